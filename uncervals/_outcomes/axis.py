"""How far a plot's axis of the outcome reaches. The outcome's scale has it, as `axis`."""

import numpy as np

from uncervals._base.arrays import Floats


class Axis:
    """The axis of an event time, which never reaches below 0."""

    # The axis starts here, or wherever suits what is drawn if this is None.
    start: float | None = 0

    def for_rows(self, ends: Floats, last_seen: float) -> tuple[float, float]:
        """Give the places at which the open lower and upper ends of rows are drawn."""
        return 0.0, 1.08 * (last_seen or 1.0)

    def for_bounds(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        """Give the bottom of the axis, and the height at which an open upper end is drawn."""
        latest = max(lower.max(), upper[np.isfinite(upper)].max(initial=0)) or 1.0
        # The axis needn't start at 0, since on a scale such as age the bounds lie far from it.
        bottom = max(lower.min() - 0.5 * (latest - lower.min()), 0) if lower.min() < latest else 0
        return bottom, latest + 0.15 * (latest - bottom)

    def for_regions(self, lower: Floats, upper: Floats, follow_up: float) -> tuple[float, float]:
        """Give the ends of the axis for one side of joint regions."""
        reach = np.where(np.isfinite(upper), 1.1 * upper, 1.6 * lower)
        return 0, reach.max(initial=0) or follow_up


class FreeAxis(Axis):
    """The axis of a value of any sign, which surrounds what is drawn."""

    start = None

    def for_rows(self, ends: Floats, last_seen: float) -> tuple[float, float]:
        return _around(ends, 0.08)

    def for_bounds(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        return _around(np.append(lower, upper), 0.15)

    def for_regions(self, lower: Floats, upper: Floats, follow_up: float) -> tuple[float, float]:
        return _around(np.append(lower, upper), 0.3, follow_up)


def _around(values: Floats, margin: float, otherwise: float = 0.0) -> tuple[float, float]:
    """Give axis limits: the range of the finite values, plus the share `margin` on each side.

    If no value is finite, the axis is centred on `otherwise`.
    """
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.array([otherwise])
    room = margin * (np.ptp(finite) or abs(finite[0]) or 1.0)
    return float(finite.min() - room), float(finite.max() + room)
