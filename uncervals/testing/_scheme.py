"""The check of a scheme."""

import copy
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals._plugins.abilities import SchemeAbilities
from uncervals.contracts import Guarantee, Query, Sample, Scheme
from uncervals.scores import Absolute
from uncervals.testing._checking import Checker
from uncervals.testing._pieces import between, cut_near_top

_POINTS = pd.DataFrame({"x": [-1.0, 0.0, 1.0]})
_RISKS = np.array([0.25, 0.5, 0.75])


def check_scheme(scheme: Any) -> None:
    """Hold a scheme to `contracts.Scheme`, and to the guarantee that it states."""
    check = Checker("scheme", scheme)
    guarantee = SchemeAbilities.of(check.fresh()).guarantee
    check.require(guarantee is not None, f"guarantee must be one of {get_args(Guarantee)}")
    sample = _sample(np.linspace(0.0005, 0.9995, 1000), width=0.05)
    fitted = _fit(check, check.fresh(), sample)
    can = SchemeAbilities.of(fitted)
    for b in (1.0, 0.5):
        found = np.array([_threshold(check, fitted, alpha, b) for alpha in (0.5, 0.2, 0.1, 0.05)])
        check.require(
            found[1:] >= found[:-1] - 1e-12,
            "thresholds must not fall as alpha falls, so that sets are nested",
        )
    first = _threshold(check, fitted, 0.1)
    check.require(
        first == _threshold(check, fitted, 0.1),
        "threshold must give the same answer when asked twice",
    )
    again = _fit(check, check.fresh(), sample)
    check.require(
        first == _threshold(check, again, 0.1),
        "all randomness must come from the rng that fit is given",
    )
    if can.confidence:
        sure, unsure = (_threshold(check, fitted, 0.1, confidence=c) for c in (0.95, 0.5))
        check.require(
            sure > unsure,
            "supports_confidence is set, so a higher confidence must raise the threshold",
        )
    # Saving isn't checked for a scheme with a likelihood ratio, which has no state until it is
    # given covariates.
    if can.ratio is None and (restored := check.restored(fitted)) is not None:
        loaded = _fit(check, _with_learnt(check, restored, fitted), replace(sample, X=None))
        check.require(
            first == _threshold(check, loaded, 0.1),
            "a saved scheme must give the same threshold, without sample.X",
        )
    if guarantee != "none":
        _check_coverage(check, guarantee)
        if can.cutoff:
            _check_cutoff(check)
    if can.pieces:
        _check_pieces(check, guarantee)
    if can.clusters and can.confidence:
        _check_clusters(check)
    if can.per_subject:
        _check_per_subject(check)


def _with_learnt(check: Checker, scheme: Scheme, fitted: Scheme) -> Scheme:
    get, put = SchemeAbilities.of(fitted).get_learnt, SchemeAbilities.of(scheme).set_learnt
    check.require((get is None) == (put is None), "get_learnt and set_learnt must come together")
    if get is not None and put is not None:
        with check.step("set_learnt(get_learnt())"):
            put(get())
    return scheme


def _check_per_subject(check: Checker) -> None:
    """Check that a scheme with `per_subject` covers about 80% at each of three values of x.

    Here Φ = U^(e^(x/2)) for a uniform U, so one threshold for all subjects would cover far too much
    where x is low.
    """
    sample = _sample(np.linspace(0.00025, 0.99975, 2000))
    assert sample.X is not None
    pit = sample.lower_pit ** np.exp(sample.X.x.to_numpy() / 2)
    fitted = _fit(check, check.fresh(), sample := replace(sample, lower_pit=pit, upper_pit=pit))
    threshold = _threshold(check, fitted, 0.2)
    found = 1 - np.maximum(1 - threshold, 0) ** np.exp(-_POINTS.x.to_numpy() / 2)
    check.require(
        np.abs(found - 0.8) < 0.08,
        f"per_subject is set, so each kind must be covered about 80%, not {found.round(2)}",
    )
    if (restored := check.restored(fitted)) is not None:
        loaded = _fit(check, _with_learnt(check, restored, fitted), replace(sample, X=None))
        check.require(
            threshold == _threshold(check, loaded, 0.2),
            "get_learnt must give all that was learnt from sample.X",
        )


def _check_clusters(check: Checker) -> None:
    """Check that a tolerance bound counts clusters, and not rows.

    Twenty copies of each of 60 rows are only 60 subjects, and need the margin of a sample of 60.
    """
    copies = _sample(np.repeat(np.linspace(0.01, 0.99, 60), 20))
    fitted = _fit(check, check.fresh(), replace(copies, clusters=np.arange(1200) // 20))
    check.require(
        _threshold(check, fitted, 0.3, confidence=0.95) > 0.76,
        "supports_clusters is set, so a tolerance bound must count the clusters, and not the rows",
    )


def _check_cutoff(check: Checker) -> None:
    """Check that the scheme allows for cutoffs.

    Here Φ = U² for a uniform U, and a row is sampled only if Φ is below a uniform cutoff. If that
    is ignored, an 80% set covers too much.
    """
    rng = np.random.default_rng(0)
    pit, cutoff = rng.random(12_000) ** 2, rng.random(12_000)
    pit, cutoff = pit[pit <= cutoff], cutoff[pit <= cutoff]
    sample = replace(_sample(pit), entry_pit=0 * pit, cutoff_pit=cutoff)
    threshold = _threshold(check, _fit(check, check.fresh(), sample), 0.2)
    found = float(np.mean(1 - np.sqrt(np.maximum(1 - threshold, 0))))
    check.require(
        abs(found - 0.8) < 0.03,
        f"supports_cutoff is set, so it must allow for the windows: it covers {found:.0%} for 80%",
    )


def _check_pieces(check: Checker, guarantee: Guarantee | None) -> None:
    """Check the coverage on three samples, where misreading the pieces makes it far too low.

    In each, Φ = U^power for a uniform U. In the first, the pieces span (0, 1), and only their
    factors say where Φ is. In the second, an inaccurate test says whether Φ is in a short last
    piece, which would get about half of the probability if factors were taken for case weights. In
    the third, each row is the lower or the upper half of (0, 1), cut into thin pieces, which must
    change nothing.
    """
    even = np.linspace(0.01, 0.99, 1000)
    edges = np.column_stack([0 * even, 0.98 * even**2, 1.02 * even**2, 1 + 0 * even])
    sharp = between(edges, np.log([1e-12, 1, 1e-12]))
    tested = np.random.default_rng(0).uniform(0.85, 0.95, 1000)
    positive = (even <= tested) == (np.arange(1000) % 5 < 3)
    factors = np.where(positive[:, None], [0.6, 0.4], [0.4, 0.6])
    vague = between(np.column_stack([0 * even, tested, 1 + 0 * even]), np.log(factors))
    halves = Pieces.one_each(0.5 * (even > 0.5), 0.5 + 0.5 * (even > 0.5))
    for power, pieces in ((2, sharp), (1, vague), (1, cut_near_top(halves, np.full(1000, 9)))):
        lower, upper = pieces.hull()
        sample = replace(_sample(even), lower_pit=lower, upper_pit=upper, pieces=pieces)
        threshold = _threshold(check, _fit(check, check.fresh(), sample), 0.2)
        found = float(np.mean(1 - np.maximum(1 - threshold, 0) ** (1 / power)))
        check.require(
            guarantee == "none" or found > 0.72,
            "supports_pieces is set, so it must weigh each piece by factor·P(piece): it covers "
            f"{found:.0%} for 80%",
        )


def _check_coverage(check: Checker, guarantee: Guarantee | None) -> None:
    """Check that the scheme covers as it guarantees, also with weights.

    With Φ = U² for a uniform U, a threshold Q on the score 1 − Φ has the coverage 1 − √(1 − Q).
    """
    even = np.linspace(0.00025, 0.99975, 2000)

    def coverage(sample: Sample) -> float:
        threshold = _threshold(check, _fit(check, check.fresh(), sample), 0.2)
        return float(np.mean(1 - np.sqrt(np.maximum(1 - threshold, 0))))

    found = coverage(_sample(even**2))
    check.require(
        found > 0.765, f"on 2,000 exact times it must cover 80% when asked to, not {found:.0%}"
    )
    # These rows have a uniform Φ, and the weights give it the law of U².
    found = coverage(replace(_sample(even), weight=0.5 / np.sqrt(even)))
    check.require(found > 0.75, f"it must honour sample.weight: it covers {found:.0%} for 80%")
    if guarantee == "finite-sample":
        # For n = 9 and α = 0.25 the rank is ⌈(n + 1)(1 − α)⌉ = 8.
        few = _sample(np.linspace(0.3, 0.7, 9), width=0.4)
        threshold = _threshold(check, _fit(check, check.fresh(), few), 0.25)
        check.require(
            threshold >= 1 - few.lower_pit[1] - 1e-9,
            "a finite-sample guarantee needs at least the ⌈(n + 1)(1 − α)⌉-th worst-case score",
        )


def _sample(pit: Floats, width: float = 0.0) -> Sample:
    x = np.random.default_rng(0).uniform(-2, 2, len(pit))
    lower, upper = (pit - width / 2).clip(0, 1), (pit + width / 2).clip(0, 1)
    X, risk = pd.DataFrame({"x": x}), (x + 2) / 4
    return Sample(lower, upper, np.ones(len(pit)), risk, X, predicted_risk=risk)


def _fit(check: Checker, scheme: Scheme, sample: Sample) -> Scheme:
    given = copy.deepcopy(sample)
    with check.step("fit(sample, rng)"):
        returned = scheme.fit(given, np.random.default_rng(0))
    check.require(returned is scheme, "fit must return self")
    columns = ("lower_pit", "upper_pit", "weight", "risk")
    check.require(
        [getattr(given, c) == getattr(sample, c) for c in columns], "fit must not change the sample"
    )
    return scheme


def _threshold(
    check: Checker, scheme: Scheme, alpha: float, b: float = 1.0, confidence: float | None = None
) -> Floats:
    with check.step("give threshold(query)"):
        query = Query(alpha, Absolute(), b, 1.0, confidence, _POINTS, b, _RISKS)
        found = np.asarray(scheme.threshold(query), float)
    check.require(
        found.shape in ((), (len(_POINTS),)),
        "threshold must give one number, or one per test point",
    )
    check.require(~np.isnan(found), "threshold must not give NaN: inf accepts every time")
    return found
