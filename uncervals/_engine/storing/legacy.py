"""What a target from a file of format 1 carries along, so that it predicts as it did."""

from dataclasses import dataclass, replace

import numpy as np

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.target import Target


def with_legacy(target: Target, legacy: State) -> Target:
    """Give a restored model what it carries along from an earlier format."""
    target = replace(target, caveats=tuple(legacy["doubts"]))
    if np.isinf(legacy["held_from"]):
        return target
    return _LevelFromHorizon(
        **vars(target), level_from=legacy["held_from"], rises_after=legacy["rises_after"]
    )


def legacy_of(target: Target) -> State:
    """Undo `with_legacy`, to save the model again."""
    legacy = {"doubts": list(target.caveats), "held_from": np.inf, "rises_after": False}
    if isinstance(target, _LevelFromHorizon):
        legacy |= {"held_from": target.level_from, "rises_after": target.rises_after}
    return legacy


@dataclass(frozen=True, kw_only=True)
class _LevelFromHorizon(Target):
    """A model of format 1, whose rows were calibrated on curves that stayed level from a time on.

    A risk after that time is the risk by then, plus the fitted curve's rise since if `rises_after`.
    """

    level_from: float
    rises_after: bool

    def calibrated_cdf(self, curves: SubjectCurves, group: Ints, times: Floats) -> Floats:
        before = np.minimum(times, np.nextafter(self.level_from, 0))
        risk = super().calibrated_cdf(curves, group, before)
        if self.rises_after:
            risk += curves.cdf_on_grid(times) - curves.cdf_on_grid(before)
        return risk
