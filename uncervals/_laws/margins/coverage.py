"""How often regions cover all outcomes of rows whose times are only known to lie in intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats
from uncervals._base.several import for_each
from uncervals._engine.model.curves import SubjectCurves
from uncervals._laws.law import RowsOfTargets, Targets, first_of
from uncervals._laws.margins.imputation import Pits, impute
from uncervals._laws.margins.outcomes import check_same_names
from uncervals._outcomes.window import Window
from uncervals._stats.judging.bracket import as_true_times, rows_covered
from uncervals._stats.sampling.binomial import binomial_limits
from uncervals._stats.sampling.subjects import Subjects

_CONFIDENCE = 0.95


def joint_coverage(
    targets: Targets, rows: RowsOfTargets, region: xr.Dataset, true_times: Any
) -> xr.Dataset:
    """Give limits on the regions' coverage, and an estimate from draws of the unknown times.

    A row is surely covered if it surely is in every outcome, and likewise for possibly covered.
    """
    subjects = Subjects.of(first_of(rows).as_sample())
    weight = subjects.weight
    curves = [
        SubjectCurves(model.backend, model.conform(rows[name].X), Window.of(rows[name].y))
        for name, model in targets.items()
    ]
    ys = [target.backend.to_calibrate(rows[name].y) for name, target in targets.items()]
    lower, upper = (
        np.stack(
            [
                target.scale.to_times(region[end].sel(outcome=name).to_numpy())
                for name, target in targets.items()
            ],
            axis=2,
        )
        for end in ("lower", "upper")
    )
    each = [
        rows_covered(rows[name].y.pieces, lower[:, :, k], upper[:, :, k])
        for k, name in enumerate(targets)
    ]
    surely, possibly = np.stack(each, axis=3)
    pieces = [outcome.pieces(y) for outcome, y in zip(curves, ys, strict=True)]
    risk = np.array([outcome.risk() for outcome in curves])
    rng = np.random.default_rng([first_of(targets).facts.seed, 2])
    drawn = impute(Pits(pieces, risk, weight, subjects.clusters), rng)
    chance = np.empty((*lower.shape[:2], len(weight)))
    for at in np.ndindex(lower.shape[:2]):
        low, high = (
            np.array([curve.cdf(t) for curve, t in zip(curves, end[at], strict=True)])[..., None]
            for end in (lower, upper)
        )
        inside = possibly[at][..., None] & (low <= drawn) & (drawn <= high)
        chance[at] = (surely[at][..., None] | inside).all(axis=0).mean(axis=1)

    shares = {"at_least": surely.all(axis=2), "at_most": possibly.all(axis=2), "estimate": chance}
    if true_times is not None:
        times = _read_times(true_times, {name: rows[name] for name in targets})
        shares["rate"] = ((lower <= times) & (times <= upper)).all(axis=2)
    found = {name: np.average(share, weights=weight, axis=-1) for name, share in shares.items()}
    size = subjects.effective_size
    found["limit_lower"] = binomial_limits(found["at_least"], size, _CONFIDENCE)[0]
    found["limit_upper"] = binomial_limits(found["at_most"], size, _CONFIDENCE)[1]
    return xr.Dataset(
        {name: (("alpha", "b"), values) for name, values in found.items()},
        {"alpha": region.alpha, "b": region.b},
        region.attrs | {"diagnostic": "coverage", "n_checked": len(weight), "held_out": 1},
    )


def _read_times(given: Any, rows: RowsOfTargets) -> Floats:
    check_same_names(given if isinstance(given, Mapping) else [], rows, "true_times")
    times = for_each(
        rows,
        lambda name: as_true_times(
            rows[name].in_order(given[name], "true_times"), rows[name].y, rows[name].scale
        ),
    )
    return np.array(list(times.values()))
