"""The scale of the outcome: how what the user measures becomes a time, and comes back.

Calibration sees only Φ, which no rising map of the outcome changes. So values of any sign are
mapped onto (0, ∞) as they enter, and everything inside sees plain `Intervals`.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import (
    Floats,
    as_nonnegative,
    as_numbers,
    as_weights,
    labels_of,
    refuse_rows,
)
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.axis import Axis, FreeAxis
from uncervals._outcomes.family import Ends, has_any_sign
from uncervals._outcomes.words import Words
from uncervals.brackets import Brackets
from uncervals.outcome import Intervals

# The unit is this many median distances from the center, so the log times have a spread near ½,
# as durations do. Log times within `_USUAL_REACH` of 0 are then safe in any backend's arithmetic.
_UNIT, _USUAL_REACH = 3.0, 8.0
# For a model that is linear in log time, the map stays exponential for log times up to this size.
# Such a model works in logarithms, so that is safe, and it may predict far outside its data.
_LINEAR_REACH = 100.0
# The unit is widened by at most this factor to take in a far value. More would leave the bulk of
# the values fewer than nine significant digits.
_MOST_WIDENED = 1e6
# About this many of the commonest values are kept in a table, to be mapped back exactly. None of
# the others can be shared by a notable part of the rows.
_MOST_RECORDED = 10_000
# A backend's arithmetic may change a recorded time by this relative error.
_ROUNDING = 1e-15
_LARGEST = np.finfo(float).max


@dataclass(frozen=True, eq=False)
class Scale:
    """The scale of an event time, which is taken as it is.

    Its class variables depend on no data, so they also serve a result or a table that is being
    read, which know only the kind of their scale.
    """

    any_sign: ClassVar[bool] = False
    words: ClassVar[Words] = Words(any_sign)
    axis: ClassVar[Axis] = Axis()
    # This is the least that the outcome can be.
    least: ClassVar[float] = 0.0

    def read(self, values: Any, name: str) -> Floats:
        """Read numbers that the outcome can take."""
        return as_nonnegative(values, name)

    def read_entry(self, entry: Any, n: int) -> Floats:
        """Read the times that `n` subjects have reached event-free."""
        return as_nonnegative(entry, "entry", n)

    def comparable(self, quantiles: pd.DataFrame) -> pd.DataFrame:
        """Put the quantiles `early` and `median` in terms whose differences have no unit."""
        logs: pd.DataFrame = np.log(quantiles.clip(1e-300, 1e300))
        return logs

    def to_times(self, values: Floats) -> Floats:
        return values

    def to_values(self, times: Floats) -> Floats:
        return times

    def to_sets(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Give the ends of prediction sets as values."""
        return lower, upper

    def to_intervals(self, y: Any) -> Intervals:
        """Read the user's outcome."""
        return Intervals.of(y)

    def to_outcome(self, y: Intervals) -> Ends:
        """Give rows as the user would."""
        return y

    def fitted_on(self, y: Intervals, weight: Floats) -> Self:
        """Give the scale with these rows' log Jacobian, for a likelihood in the outcome's units."""
        return self

    def get_state(self) -> State:
        return asdict(self)


TIMES = Scale()


@dataclass(frozen=True, eq=False)
class WholeLine(Scale):
    """time = exp(z), with z = (value − center) / unit, for |z| up to `reach`.

    Beyond that, an excess e of |z| over `reach` counts as tail·log(1 + e / tail), so that no value
    overflows.

    Attributes
    ----------
    values, times : ndarray
        The recorded values (of very many, the commonest and the outermost), and their times.
        They are looked up, since a bound on a tied value that came back one rounding error off
        would miss all the rows that have it.
    log_jacobian : float
        Σ log(d time / d value) over the exact rows that the backend was fitted on.
    """

    any_sign: ClassVar[bool] = True
    words: ClassVar[Words] = Words(any_sign)
    axis: ClassVar[Axis] = FreeAxis()
    least: ClassVar[float] = -np.inf
    center: float
    unit: float
    reach: float
    tail: float
    values: Floats
    times: Floats
    log_jacobian: float = 0.0

    @classmethod
    def of(cls, y: Brackets, linear: bool) -> Self:
        """Choose a map whose times don't change if values are shifted, rescaled or repeated.

        For a model that is `linear` in log time, any bend would change the fit, and the unit
        changes nothing. So its unit is widened until the map is exponential over all the data.
        """
        ends = np.concatenate([y.lower[~y.exact], y.upper])
        values, counts = np.unique(ends[np.isfinite(ends)], return_counts=True)
        center = float(np.median(values)) if len(values) else 0.0
        distances = np.abs(values[values != center] - center)
        unit = _UNIT * float(np.quantile(distances, 0.5, method="lower")) if len(distances) else 1.0
        if len(values) == 1 and not y.exact.any():
            warn(
                f"Every row says only on which side of {center:g} its value lies. That gives no "
                "scale, so the size of any coefficient, and any bound but that value, is "
                "arbitrary. Use a model for a yes-or-no outcome, or add rows with another edge.",
                DataWarning,
            )
        reach = _USUAL_REACH
        if linear:
            # A far outer end, as in (50, 1e9], doesn't say that any value is far.
            furthest = max(
                y.lower.max(initial=center) - center, center - y.upper.min(initial=center)
            )
            if furthest / _MOST_WIDENED <= _USUAL_REACH * unit:
                unit, reach = max(unit, float(furthest) / _USUAL_REACH), _LINEAR_REACH
            else:
                _caution_drawn_in(center, reach * unit, furthest)
        # The further the data goes, the smaller `tail` is, so that the most extreme log time is
        # never far beyond `reach`.
        length = np.log(distances.max(initial=unit)) - np.log(unit)
        tail = 1 / max(float(length), 2.0)
        blank = cls(center, unit, reach, tail, np.empty(0), np.empty(0))
        if len(values) > _MOST_RECORDED:
            common = counts > np.partition(counts, -_MOST_RECORDED)[-_MOST_RECORDED]
            common[[0, -1]] = True
            values = values[common]
        return replace(blank, values=values, times=blank.to_times(values))

    def read(self, values: Any, name: str) -> Floats:
        numbers = as_numbers(values, name)
        rule = (~np.isfinite(numbers), f"{name} must be finite", "Correct or remove that value.")
        refuse_rows([rule], {name: numbers}, labels_of(values))
        return numbers

    def read_entry(self, entry: Any, n: int) -> Floats:
        raise ValueError(
            "entry is a time reached event-free, but the model was fitted on Brackets, which "
            "hold values and have no entry. Leave it out."
        )

    def comparable(self, quantiles: pd.DataFrame) -> pd.DataFrame:
        """Divide by the typical distance from the early quantile to the median."""
        spread = (quantiles["median"] - quantiles.early).dropna()
        return quantiles / (spread.median() if spread.any() else 1.0)

    def to_times(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            z = (values - self.center) / self.unit
            within = z.clip(-self.reach, self.reach)
            excess = np.minimum(np.abs(z - within) / self.tail, _LARGEST)
        times = np.exp(within + np.sign(z) * self.tail * np.log1p(excess))
        # Rounding mustn't carry a value onto a recorded one, or past it.
        at, known = np.searchsorted(self.values, values), np.r_[0, self.times, np.inf]
        before, after = np.nextafter(known, np.inf)[at], np.nextafter(known, 0)[at + 1]
        recorded = np.append(self.values, np.nan)[at] == values
        times = np.where(recorded, known[at + 1], times.clip(before, after))
        return np.where(np.isinf(values), np.maximum(values, 0), times)

    def to_values(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            z = np.log(times)
            within = z.clip(-self.reach, self.reach)
            excess = self.tail * np.expm1(np.abs(z - within) / self.tail)
            values = self.center + self.unit * (within + np.sign(z) * excess)
        at = np.searchsorted(self.times, times * (1 - _ROUNDING))
        recorded = np.append(self.times, np.nan)[at] <= times * (1 + _ROUNDING)
        return np.where(recorded, np.append(self.values, np.nan)[at], values)

    def to_sets(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Give the ends of prediction sets as values.

        A lower end of inf or an upper end of −inf would leave the set empty, so it becomes the
        largest or the least recorded value.
        """
        lower, upper = self.to_values(lower), self.to_values(upper)
        least, most = self.values[[0, -1]] if len(self.values) else (self.center, self.center)
        return np.where(lower == np.inf, most, lower), np.where(upper == -np.inf, least, upper)

    def to_intervals(self, y: Any) -> Intervals:
        if not has_any_sign(y):
            raise ValueError(
                f"The model was fitted on Brackets, but y is of the type {type(y).__name__}. Give "
                "uncervals.Brackets(lower, upper)."
            )
        lower, upper = self.to_times(y.lower), self.to_times(y.upper)
        # A bracket whose ends round to one time stays a bracket.
        least = np.nextafter(lower, np.inf)
        return Intervals(lower, np.where(y.exact, lower, np.maximum(upper, least)))

    def to_outcome(self, y: Intervals) -> Brackets:
        return Brackets(self.to_values(y.lower), self.to_values(y.upper))

    def fitted_on(self, y: Intervals, weight: Floats) -> Self:
        z = np.log(y.upper[y.exact])
        log_slopes = z - np.log(self.unit) - (np.abs(z) - self.reach).clip(0) / self.tail
        return replace(self, log_jacobian=float(weight[y.exact] @ log_slopes))


def scale_for(y: Any, sample_weight: Any = None, *, linear: bool = False) -> Scale:
    """Choose the scale of an outcome, ignoring the rows of no weight."""
    if not has_any_sign(y):
        return TIMES
    return WholeLine.of(y[as_weights(sample_weight, len(y)) > 0], linear)


def scale_to_fit(y: Any, sample_weight: Any, *, linear: bool) -> Scale:
    """Choose the scale for a backend's fit. Refuse brackets with no finite end on one side."""
    if has_any_sign(y) and len(y):
        kept = as_weights(sample_weight, len(y)) > 0
        for name, ends in (("upper", y.upper), ("lower", y.lower)):
            if np.isinf(ends[kept]).all():
                raise ValueError(
                    f"None of the {kept.sum():,} rows has a finite {name} end, so nothing says "
                    f"where the values lie. Check the column of {name} ends."
                )
    return scale_for(y, sample_weight, linear=linear)


def scale_from_state(state: State | None) -> Scale:
    return WholeLine(**state) if state else TIMES


def _caution_drawn_in(center: float, reach: float, furthest: float) -> None:
    warn(
        f"A value lies {furthest:.3g} from the middle of the others, too far for one linear fit to "
        f"keep their digits. So values outside {center - reach:.6g} to {center + reach:.6g} were "
        "drawn in, and the coefficients are those of the values so changed. The bounds are "
        "calibrated all the same. Check that value, or use the backend 'cox'.",
        DataWarning,
    )
