"""What is measured of a fitted method. Each gives numbers, or arrays over (alpha, b)."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.arrays import Floats
from uncervals._base.naming import listing
from uncervals._outcomes.scale import scale_for
from uncervals._stats.judging.bracket import rows_covered
from uncervals.causes import first_events_of
from uncervals.predictor import Uncervals
from uncervals.simulation import Simulation
from uncervals.studies._outsiders import FittedOutsider, takes
from uncervals.studies._study import HeldOut, Measures, Question, Trial

BOUND_MEASURES = ("coverage", "conditional_error", "median_lower", "median_width", "unbounded")


def against_truth(model: Uncervals, trial: Trial, question: Question) -> Measures:
    """Judge the sets by the true law: no event times are drawn, so only X adds noise."""
    test = trial.truth
    causes = list(test.times) if isinstance(test.times, pd.DataFrame) else []

    def judge(sets: xr.Dataset, cause: Hashable) -> Measures:
        if not causes:
            return _judged(sets, test)
        return _judged(sets, replace(test, cdf=lambda t, X: test.cdf(t, X)[cause]))

    return _for_each_cause(model.predict_interval(test.X, **question), causes, judge)


def with_tolerance(model: Uncervals, trial: Trial, question: Question) -> Measures:
    found = against_truth(model, trial, question)
    return found | {"reached": np.asarray(found["coverage"]) >= 1 - question["alpha"][:, None]}


def with_support(model: Uncervals, trial: Trial, question: Question) -> Measures:
    result = model.predict_interval(trial.test.X, **question)
    supported = chances_covered(result.lower_min, result.upper_max, trial.truth).mean(axis=-1)
    warned = result.rests_on_shape.any("point")
    return _judged(result, trial.truth) | {"supported_coverage": supported, "warned": warned}


def from_intervals(model: Any, trial: Trial, question: Question) -> Measures:
    """Judge the sets by held-out intervals, as a user with real data must."""
    test = trial.test
    assert isinstance(test, HeldOut)
    if isinstance(model, FittedOutsider) or getattr(test.y, "cutoff", None) is not None:
        return _bracketed(model, test, question)
    found = model.diagnose(
        "coverage", test.X, test.y, clusters=test.clusters, resamples=0, **question
    )
    names = ("at_least", "at_most", "median_lower", "median_width", "unbounded")

    def judge(part: xr.Dataset, cause: Hashable) -> Measures:
        return {"coverage": part.estimate} | {name: part[name] for name in names}

    return _for_each_cause(found, getattr(test.y, "causes", []), judge)


def _bracketed(model: Any, test: HeldOut, question: Question) -> Measures:
    """Give the shares of rows that are surely covered, and that are possibly covered.

    The coverage itself is NaN, since estimating it would need a model's Φ.
    """
    scale, causes = scale_for(test.y), getattr(test.y, "causes", [])
    y = scale.to_intervals(first_events_of(test.y) or test.y)
    # Truncated rows show the coverage only of bounds that are conditioned on the same window.
    representative = y.cutoff is None and (
        y.entry is None or takes(model.model.predict_interval, "entry")
    )
    times = dict(zip(causes or [None], y._times_by_target(), strict=True))

    def judge(sets: xr.Dataset, cause: Hashable) -> Measures:
        lower, upper = sets.lower.to_numpy(), sets.upper.to_numpy()
        covered = rows_covered(times[cause], scale.to_times(lower), scale.to_times(upper))
        least, most = np.mean(covered, axis=-1) * (1 if representative else np.nan)
        found: Measures = {"coverage": least * np.nan, "at_least": least, "at_most": most}
        return found | _sizes(lower, upper)

    options = {"entry": y.entry} if representative and y.entry is not None else {}
    return _for_each_cause(model.predict_interval(test.X, **question, **options), causes, judge)


def _for_each_cause(
    result: xr.Dataset, causes: list[Hashable], judge: Callable[[xr.Dataset, Hashable], Measures]
) -> Measures:
    """Judge each cause of the result apart. Without causes, judge the whole, as the cause None."""
    given = result.cause.to_numpy().tolist() if "cause" in result.dims else []
    if bool(given) != bool(causes) or not set(given) <= set(causes):
        raise ValueError(
            f"The data has the causes: {listing(causes) or 'none'}. The method's sets are for: "
            f"{listing(given) or 'no cause'}. Give lower and upper by cause only if causes compete."
        )
    if not causes:
        return judge(result, None)
    parts = {str(cause): judge(result.sel(cause=cause), cause) for cause in given}
    return {
        name: {cause: np.asarray(part[name]) for cause, part in parts.items()}
        for name in parts[str(given[0])]
    }


def estimate_against_truth(model: Uncervals, trial: Trial, question: Question) -> Measures:
    test = trial.truth
    found = model.diagnose("coverage", test.X, test.y, true_times=test.times, **question)
    truth = against_truth(model, trial, question)["coverage"]
    return {
        "coverage": truth,
        "estimate": found.estimate,
        "absolute_error": abs(found.estimate - truth),
        "bracket_holds": (found.at_least <= found.rate) & (found.rate <= found.at_most),
        "interval_holds": (found.estimate_lower <= truth) & (found.estimate_upper >= truth),
    }


def rejections(model: Uncervals, trial: Trial, question: Question) -> Measures:
    return {
        "rejected": model.diagnose("ks", resamples=99).p_value <= 0.05,
        "rejected_plain": model.diagnose("ks", method="plain").p_value <= 0.05,
    }


def _judged(result: xr.Dataset, test: Simulation) -> Measures:
    chances = chances_covered(result.lower, result.upper, test)
    nominal = 1 - result.alpha.to_numpy()[:, None, None]
    return {
        "coverage": chances.mean(axis=-1),
        "conditional_error": 100 * np.sqrt(np.mean((chances - nominal) ** 2, axis=-1)),
        **_sizes(result.lower.to_numpy(), result.upper.to_numpy()),
    }


def _sizes(lower: Floats, upper: Floats) -> Measures:
    return {
        "median_lower": np.median(lower, axis=-1),
        "median_width": np.median(upper - lower, axis=-1),
        "unbounded": np.isinf(upper).mean(axis=-1),
    }


def chances_covered(lower: xr.DataArray, upper: xr.DataArray, test: Simulation) -> Floats:
    """Give P(lower ≤ T ≤ upper | x), over (alpha, b, point). An event that never comes is inf."""
    # The true law is asked about negative values only if it draws some.
    least = -np.inf if (np.asarray(test.times) < 0).any() else 0.0

    def cdf(t: Floats) -> Floats:
        inside = np.isfinite(t) & (t > least)
        return np.where(inside, test.cdf(np.where(inside, t, 1.0), test.X), t > least)

    below = np.apply_along_axis(cdf, -1, np.nextafter(lower.to_numpy(), least))
    return np.apply_along_axis(cdf, -1, upper.to_numpy()) - below
