"""A model's answers as labelled datasets, with their provenance and the flags that qualify them."""

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.arrays import Floats, storable
from uncervals._engine.cautions import follow_up, shape
from uncervals._engine.cautions.information import flag_uninformed
from uncervals._engine.cautions.sample_size import flag_few_rows
from uncervals._engine.cautions.subjects import flag_subjects
from uncervals._engine.cautions.trivial import flag_trivial
from uncervals._engine.model.facts import Facts
from uncervals._engine.model.questions import Points, Request, Sets
from uncervals._engine.model.target import Target
from uncervals._outcomes.in_results import attrs_for
from uncervals._outcomes.scale import Scale
from uncervals._version import __version__
from uncervals.results import SCHEMA_VERSION

_DIMS = ("alpha", "b", "point")
_RECORDED = ("backend", "score", "scheme", "guarantee", "seed", "folds", "effective_sample_size")
# Tables of bounds have their columns in this order, so a new variable goes last.
_VARIABLES = (
    *("lower", "upper", "threshold", "lower_min", "lower_max", "upper_min", "upper_max"),
    *("rests_on_shape", "beyond_follow_up", "trivial", "few_rows", "effective_sample_size"),
    *("extrapolated", "unseen_gap", "held_at_follow_up", "uninformed"),
)
ENDS = ("lower", "upper", "lower_min", "lower_max", "upper_min", "upper_max")


def provenance(facts: Facts) -> dict[str, object]:
    sizes = {name: getattr(facts, name) for name in ("repeats", "n_rows", "n_fit", "n_calibration")}
    sizes |= {name: getattr(facts, name) for name in ("n_clusters", "unit") if getattr(facts, name)}
    versions = {"schema_version": SCHEMA_VERSION, "uncervals_version": __version__}
    return versions | {name: getattr(facts, name) for name in _RECORDED} | sizes


def bounds(target: Target, points: Points, request: Request, sets: Sets) -> xr.Dataset:
    late = follow_up.LateEnds.of(target, points, sets)
    missed = request.alphas[:, None, None] if request.missed is None else request.missed
    missed = np.broadcast_to(missed, sets.lower.shape)
    variables = {
        "lower": sets.lower,
        "upper": sets.upper,
        "threshold": sets.threshold,
        "trivial": flag_trivial(points, sets),
        "uninformed": flag_uninformed(target, points, request.bs, missed, sets),
        **follow_up.flag_bounds(sets, late),
        **shape.flag_bounds(target.support, points.curves, sets, request.alphas, late),
    }
    variables |= _as_values(target.scale, {end: np.asarray(variables[end], float) for end in ENDS})
    result = _about_points(target, points).assign_coords(alpha=request.alphas, b=request.bs)
    if request.confidence is not None:
        result.attrs["confidence"] = request.confidence
    labelled = {name: (_DIMS[: values.ndim], values) for name, values in variables.items()}
    return result.assign(labelled).assign(few_rows=flag_few_rows(result))[list(_VARIABLES)]


def _as_values(scale: Scale, times: dict[str, Floats]) -> dict[str, Floats]:
    values = {end: scale.to_values(times[end]) for end in ("lower_max", "upper_min")}
    for lower, upper in (("lower", "upper"), ("lower_min", "upper_max")):
        values[lower], values[upper] = scale.to_sets(times[lower], times[upper])
    return values


def risks(target: Target, points: Points, values: Floats, cdf: Floats) -> xr.Dataset:
    result = _about_points(target, points).assign_coords(time=values)
    times = target.scale.to_times(values)
    return result.assign(
        cdf=(("time", "point"), cdf),
        rests_on_shape=("time", shape.flag_times(target.support, points.curves, times)),
        beyond_follow_up=("time", follow_up.flag_times(target, points, times)),
        few_rows=flag_few_rows(result),
    )


def _about_points(target: Target, points: Points) -> xr.Dataset:
    """Start a result with what doesn't depend on the question."""
    facts = target.facts
    sizes = np.array([group.size for group in target.calibration.groups])
    coords: dict[str, object] = {"point": storable(points.X.index)}
    size: float | tuple[str, Floats] = sizes[0]
    if facts.groups is not None:
        coords["group"] = ("point", storable(pd.Index(facts.groups))[points.group])
        size = ("point", sizes[points.group])
    if points.entry is not None:
        coords["entry"] = ("point", points.entry)
    follow_up = float(target.scale.to_values(np.array(target.support.follow_up)))
    attrs = provenance(facts) | attrs_for(target.scale) | {"follow_up": follow_up}
    if target.calibration.can.doubt > 1:
        attrs["doubt"] = target.calibration.can.doubt
    if (observable := target.backend.observable) is not None:
        attrs |= {"conditional_from": observable.start, "conditional_until": observable.end}
    flags = {name: ("point", flag) for name, flag in flag_subjects(target, points).items()}
    return xr.Dataset({"effective_sample_size": size, **flags}, coords, attrs)
