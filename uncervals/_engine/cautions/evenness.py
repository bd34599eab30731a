"""The warning, at the fit, that the default bounds fall short for some kind of subject."""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._base.warnings import SupportWarning, warn, withheld
from uncervals._engine.model.calibration import ratio_of
from uncervals._engine.model.target import Target
from uncervals._stats.judging.shortfall import Judged, Shortfall, find_shortfall
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Query, pieces_of

# The check is of the bounds that `predict` gives by default, which are 90% lower bounds.
_ALPHA, _B = 0.1, 1.0
# To limit its time, the check takes about this many rows at most, from this many of the largest
# groups. The coverage in a tenth of those rows has a standard error of one percentage point.
_MOST_ROWS, _MOST_GROUPS = 10_000, 8


def caution_evenness(target: Target) -> None:
    """Warn if the rows with some values of a covariate are covered well below the level.

    The calibration rows must be out of sample.
    """
    found = _shortfall(target)
    if found is None:
        return
    untried = {
        # A backend that has smooth effects is already like 'additive'.
        "the backend 'additive'": target.backend.can.effects is None,
        "the scheme 'local'": not target.calibration.can.per_subject,
    }
    others = " or ".join(name for name, untried in untried.items() if untried)
    remedy = f"Try {others}, or calibrate" if others else "Calibrate"
    remedy += " those subjects on their own, with `groups` (--group)."
    warn(
        f"Coverage is uneven: where {found.name!r} is {found.values}, the {1 - _ALPHA:.0%} lower "
        f"bounds hold for only about {found.coverage:.0%} of the out-of-sample rows. {remedy}",
        SupportWarning,
    )


def _shortfall(target: Target) -> Shortfall | None:
    # Rows with cutoffs are no sample of the subjects that the bounds are for.
    if not target.schema.levels or target.backend.observable is not None:
        return None
    groups = target.calibration.groups
    largest = np.argsort([-len(group.sample) for group in groups], kind="stable")[:_MOST_GROUPS]
    share = _MOST_ROWS / sum(len(Subjects.of(groups[code].sample)) for code in largest)
    rng = np.random.default_rng([target.facts.seed, 3])
    frames, parts = [], []
    for code in largest.tolist():
        sample = groups[code].sample
        assert sample.X is not None
        # The test needs independent rows, so one stands for each subject.
        subjects = Subjects.of(sample)
        kept = (subjects.totals > 0) & (rng.random(len(subjects)) < share)
        at = subjects.one_each(rng)[kept]
        if not len(at):
            continue
        frames.append(sample.X.iloc[at])
        try:
            with withheld(), np.errstate(all="ignore"):
                parts.append(_judged(target, code, at, frames[-1], subjects.totals[kept]))
        except Exception:
            # The user hasn't asked for these bounds yet, so the fit must not fail. A plugin that
            # can't give them will raise its error at the prediction.
            return None
    if not parts:
        return None
    rows = Judged.concatenate([part.on_uniform_scale() for part in parts])
    X = frames[0] if len(frames) == 1 else pd.concat(frames)
    return find_shortfall(X, rows, _ALPHA)


def _judged(target: Target, code: int, at: Ints, X: pd.DataFrame, weight: Floats) -> Judged:
    """Give some of a group's calibration rows, with the sets that the model would give them."""
    calibration, scoring = target.calibration, target.scoring
    group = calibration.groups[code]
    center = scoring.center(group.features[at], _ALPHA, _B)
    query = Query(_ALPHA, scoring.score, _B, point_center=center, **group.about(at))
    ratio = ratio_of(calibration.can, X)
    threshold = calibration.thresholds(query, scoring, np.full(len(X), code), ratio)
    limits = scoring.score.limits(threshold, center, _ALPHA)
    low, high = (np.broadcast_to(end, len(X)).clip(0, 1) for end in limits)
    if not (low <= high).all():
        raise ValueError("The score's limits are out of order.")
    sample = group.sample
    lower, upper = sample.lower_pit[at], sample.upper_pit[at]
    if sample.exact is not None:
        # A set that reaches into the jump at a tied time holds that time.
        low = np.where(sample.exact[at] & (lower < low) & (low <= upper), lower, low)
    return Judged(pieces_of(sample)[at], low, high, weight)
