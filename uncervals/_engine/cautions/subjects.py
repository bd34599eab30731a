"""New subjects who are unlike the model's: the flags `extrapolated` and `unseen_gap`."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from uncervals._base.arrays import Mask, where
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.questions import Points
from uncervals._engine.model.target import Target
from uncervals._stats.observation.extent import Stray


def flag_subjects(target: Target, points: Points) -> dict[str, Mask]:
    strays = (
        *target.extent.stray_covariates(points.X),
        *target.extent.stray_entries(points.window),
    )
    unlike = [points.curves.unpredictable, _entered_where_nobody_was(target, points)]
    nobody = np.zeros(len(points.X), dtype=bool)
    return {
        "extrapolated": np.any([*unlike, *(stray.rows for stray in strays)], axis=0),
        "unseen_gap": np.any([nobody, *points.newly_missing.values()], axis=0),
    }


def caution_subjects(target: Target, points: Points, *, risks: bool = False) -> None:
    for caveat in target.caveats:
        warn(caveat, SupportWarning)
    for stray in target.extent.stray_covariates(points.X):
        warn(
            f"Covariate {stray.name!r} {_far(stray, points)}. Check the value and its unit: the "
            "result there is the model's extrapolation. See `extrapolated`.",
            SupportWarning,
        )
    caution_newly_missing(points.newly_missing, points.X.index, " See `unseen_gap`.")
    # Only risks need this warning. An unpredictable subject's set is trivial, and is warned of as
    # such.
    if risks and points.curves.unpredictable.any():
        warn(
            f"The risk of {where(points.curves.unpredictable, points.X.index)} is put at 1, the "
            f"safe end: {why_unpredictable(target.backend)} See `extrapolated`.",
            SupportWarning,
        )
    if cause := other_entry(target, points):
        warn(f"{cause}, so the result rests on the model alone.", SupportWarning)


def caution_newly_missing(
    missing: dict[Hashable, Mask], index: pd.Index, pointer: str = ""
) -> None:
    for name, rows in missing.items():
        warn(
            f"Covariate {name!r} is missing in {where(rows, index)}, but never was in the fit. "
            "Its median or commonest level stands in, and the model doesn't allow for that. Fill "
            f"it in, or fit on rows that lack it too.{pointer}",
            SupportWarning,
        )


def other_entry(target: Target, points: Points) -> str | None:
    """Say how these subjects' entry differs from that of the calibration rows, if it does."""
    calibrated = "The model was calibrated on subjects"
    if target.facts.delayed_entry and points.window.entry is None:
        return f"{calibrated} with delayed entry, but these have no entry time"
    if not target.facts.delayed_entry and points.window.delayed:
        if target.backend.observable is not None:
            return f"{calibrated} as if they had no window, but these have an entry time"
        return f"{calibrated} followed from time 0, but these have an entry time"
    for stray in target.extent.stray_entries(points.window):
        return f"entry {_far(stray, points)}"
    if (alone := _entered_where_nobody_was(target, points)).any():
        return f"Nobody in the data was followed at the entry of {where(alone, points.X.index)}"
    return None


def why_unpredictable(backend: CheckedBackend) -> str:
    cause = f"the backend {backend.name!r} leaves next to nobody event-free at their entry times"
    if backend.can.log_survival is not None:
        return f"{cause}, so it can't say what comes after. Check those times, or try 'aft'."
    return (
        f"{cause}, and has no log_survival with which to follow them. Use a backend that has, "
        "such as the default."
    )


def _entered_where_nobody_was(target: Target, points: Points) -> Mask:
    """Mark the subjects who enter well inside a stretch in which nobody was followed."""
    start = np.broadcast_to(points.window.start, len(points.X))
    opens, closes = target.support.nobody_followed.around(start)
    return np.minimum(start - opens, closes - start) > target.backend.typical


def _far(stray: Stray, points: Points) -> str:
    return (
        f"is {stray.values[stray.rows][0]:g} in {where(stray.rows, points.X.index)}, far outside "
        f"the model's range of about {stray.span.least:.4g} to {stray.span.most:.4g}"
    )
