"""A backend as the engine uses it: its inputs and answers are checked, and its curves inverted."""

import copy
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._base.warnings import SupportWarning, warn
from uncervals._data.rows import Rows
from uncervals._data.units import for_the_user
from uncervals._engine.model.bisection import SPAN, first_time
from uncervals._outcomes.piecewise import Fineness, after_day_zero
from uncervals._outcomes.scale import TIMES, Scale
from uncervals._plugins.abilities import BackendAbilities
from uncervals._stats.observation.ties import Ties
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Backend, Reach
from uncervals.outcome import Intervals

# A backend's answer may lie outside its range by this much, as rounding error.
_ROUNDING = 1e-9
# A curve can be conditioned on an entry only if its log-survival there is at least this: the first
# for a backend that gives only F, and the second for one with `log_survival`. Below that, rounding
# would move a conditional probability by more than 1e-7.
_LEAST_BY_CDF, _LEAST_BY_LOG_SURVIVAL = np.log(1e-9), -1e9


class Range(NamedTuple):
    """The observable range of data with cutoffs: from the first entry to the last cutoff."""

    start: float
    end: float


@dataclass(frozen=True)
class CheckedBackend:
    """A backend, with what the framework must know to use its curves.

    Attributes
    ----------
    component : Backend
        The fit that the user reads, through `shown`.
    typical : float
        A typical duration in the data.
    ties : Ties
        How coarsely the data records times.
    predicting_copy : Backend or None
        A copy that gives the curves instead: a smoothed one, or one fitted with lifted cutoffs.
    observable : Range or None
        Data with cutoffs says nothing outside this range, so every curve is conditional on it.
    on_drawn_rows : bool
        Whether the fit took drawn pieces for known intervals.
    scale : Scale
        How the outcome became the times that the backend, and all of the engine, work with.
    subjects : int
        How many subjects there are to calibrate on, which sets the `fineness`. No file holds it.
    """

    component: Backend
    name: str
    typical: float
    ties: Ties = field(default_factory=Ties)
    predicting_copy: Backend | None = None
    observable: Range | None = None
    on_drawn_rows: bool = False
    scale: Scale = TIMES
    subjects: int = 0
    # This is the cost of fitting one row, relative to a plain interval. The fits on the folds of a
    # large table take this many times fewer rows.
    work_per_row: ClassVar[float] = 1

    @cached_property
    def can(self) -> BackendAbilities:
        return BackendAbilities.of(self._curves)

    @cached_property
    def component_can(self) -> BackendAbilities:
        """What the fit that the user reads can do. Every table comes from that one."""
        return BackendAbilities.of(self.shown)

    @property
    def shown(self) -> Backend:
        """The fit in the outcome's own units."""
        return for_the_user(self.component, self.scale)

    @property
    def _curves(self) -> Backend:
        return self.component if self.predicting_copy is None else self.predicting_copy

    @property
    def attributes(self) -> dict[str, object]:
        """The attributes that a fitted predictor gets, such as `backend_`."""
        return {"backend_": self.shown}

    @property
    def labels(self) -> list[Hashable]:
        """The names of the `targets`. With one kind of event, the only target's name is `None`."""
        return [None]

    @property
    def targets(self) -> list["CheckedBackend"]:
        """A backend for each time that is modelled and calibrated alone, such as each cause's."""
        return [self]

    def as_one_event(self, X: pd.DataFrame, y: Intervals) -> Intervals:
        """Give what the rows say of this target's time, as the checks need it."""
        return self.to_calibrate(y)

    def to_calibrate(self, y: Intervals) -> Intervals:
        """Give the rows as calibration's EM needs them, with a factor that is right at every time.

        Smooth factors become outlines. With events at 0, the intervals from 0 start after day zero.
        """
        return after_day_zero(y._outlined(self.fineness), self.ties.day_zero)

    @property
    def fineness(self) -> Fineness:
        return Fineness(self.typical, self.subjects)

    def fitted(self, rows: Rows, seed: int, smooth: bool) -> Self:
        """Fit a copy of the backend. What it can't take is refused, never ignored."""
        X, y, weight, subjects = rows.X, rows.y, rows.weight, Subjects.of(rows)
        backend: Any = copy.deepcopy(self.component)
        if self.can.wants_seed:
            backend.random_state = seed
        if y.entry is not None and not self.can.entry:
            raise ValueError(
                f"The backend {self.name!r} can't take delayed entry. Choose one that can, such "
                "as the default."
            )
        if y.cutoff is not None and not self.can.cutoff:
            raise ValueError(
                f"The backend {self.name!r} can't take cutoffs. Choose one that can, such as the "
                "default or 'additive'."
            )
        assert y.pieces.single or self.can.pieces
        clusters = self.clusters_for_errors(rows)
        options = {} if clusters is None else {"clusters": clusters}
        if np.ptp(weight) == 0 and not rows.counted:
            backend.fit(X, y, **options)
        elif self.can.weights:
            backend.fit(X, y, sample_weight=weight, **options)
        else:
            raise ValueError(
                f"The backend {self.name!r} can't take sample_weight. Choose one that can, such "
                "as the default, or use weight_type='counts' if the weights are counts."
            )
        smoothen = BackendAbilities.of(backend).smoothed if smooth else None
        smoothed = None if smoothen is None else smoothen(X, y, weight / subjects.inflation)
        return replace(
            self,
            component=backend,
            predicting_copy=smoothed,
            on_drawn_rows=False,
            scale=self.scale.fitted_on(y, weight),
        )

    def clusters_for_errors(self, rows: Rows) -> Ints | None:
        """Give each row's subject, if the backend's standard errors need the sandwich."""
        # A survey weight isn't a count, so it needs the sandwich over single rows.
        survey = bool(np.ptp(rows.weight)) and not rows.counted and self.can.coef_table is not None
        subjects = Subjects.of(rows)
        robust = (rows.clusters is not None or survey) and self.can.clusters and len(subjects) > 1
        return subjects.owner if robust else None

    def without_ratios(self) -> Self:
        """Mark a fit as made on drawn rows, which leaves its standard errors too small."""
        if (withhold := BackendAbilities.of(self.component).withhold_ratios) is not None:
            withhold(self.why_no_ratios)
        elif self.can.coef_table is not None:
            warn(f"{self.why_no_ratios} Don't use its own coef_table.", SupportWarning)
        return replace(self, on_drawn_rows=True)

    @property
    def why_no_ratios(self) -> str:
        return (
            f"The backend {self.name!r} gives no ratios here: it was fitted on times drawn from "
            "what each row leaves open, as if they were known, so its errors would be too small. "
            "Use 'weibull' or 'aft', whose likelihood allows for what is unknown."
        )

    def without_events(self, rows: Rows) -> Self:
        """Stand in for a fit on rows that are all right-censored."""
        return replace(self, component=_NoEvents(len(Subjects.of(rows))))

    def with_levels_of(self, X: pd.DataFrame) -> Self:
        """Tell the backend of all the covariates, so that no fit on a part lacks a level."""
        return (
            self
            if self.can.with_levels_of is None
            else replace(self, component=self.can.with_levels_of(X))
        )

    def reach(self, X: pd.DataFrame, follow_up: float) -> tuple[Floats | float, Floats | float]:
        """Give the horizon and the last visit: for all rows or, with strata, for each."""
        found = Reach() if self.can.reach is None else self.can.reach(X)
        return (
            self.can.horizon if found.horizon is None else found.horizon,
            follow_up if found.follow_up is None else found.follow_up,
        )

    def rises(self, X: pd.DataFrame) -> Floats | None:
        """Give `Reach.rises` of the fit itself, since a smoothed copy has spread them out."""
        reach = replace(self, predicting_copy=None).can.reach
        return None if reach is None else reach(X).rises

    def for_scoring(self) -> Self:
        """Give this backend with the curves by which new rows are scored and ordered."""
        smoothed = self.can.for_scoring
        return self if smoothed is None else replace(self, predicting_copy=smoothed())

    def predicting_with(self, other: Self) -> Self:
        """Keep this component for the user to read, and take the other's curves."""
        return replace(self, predicting_copy=other._curves)

    def probe(self, X: pd.DataFrame) -> None:
        """Check on a grid of times that a few rows' curves never fall.

        A curve may fall between the ends of the rows' intervals, where no other check would see it.
        """
        times = self.typical * np.geomspace(0.02, 20, 32)
        rows = np.linspace(0, len(X) - 1, min(len(X), 8)).astype(int)
        values = self._ask(np.tile(times, len(rows)), X.iloc[np.repeat(rows, len(times))])
        curves = values.reshape(len(rows), -1)
        self.check_rising(curves[:, :-1], curves[:, 1:])

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        """Give F(t[i] | X[i]), for any t from −inf to inf."""
        values = self._ask(self._finite(t), X)
        values[np.isinf(t)] = 1.0
        values[t < 0] = 0.0
        return values

    def log_survival(self, t: Floats, X: pd.DataFrame) -> Floats:
        """Give log(1 − F(t[i] | X[i])), for any t, as precisely as the backend can."""
        with np.errstate(over="ignore", divide="ignore"):
            if self.can.log_survival is None:
                return np.log1p(-self.cdf(t, X))
            answer = self.can.log_survival(self._finite(t), X)
        values = self._column(answer, len(t), "log_survival")
        if not (values <= _ROUNDING).all():
            raise self._broken("log_survival gave NaN or a positive number")
        return np.where(np.isinf(t), -np.inf, np.where(t < 0, 0.0, np.minimum(values, 0)))

    @property
    def least_log_survival(self) -> float:
        return _LEAST_BY_CDF if self.can.log_survival is None else _LEAST_BY_LOG_SURVIVAL

    def quantile(self, p: Floats, X: pd.DataFrame) -> Floats:
        """Give the first time at which `cdf` reaches p, or inf, for p strictly between 0 and 1."""
        if self.can.quantile is None:
            times = first_time(lambda t: self._ask(t, X), p, self.typical, self.check_rising)
        else:
            times = self._column(self.can.quantile(p, X), len(p), "quantile")
        if not (times >= 0).all():
            raise self._broken("quantile gave NaN or a negative time")
        return np.where(times <= self.ties.day_zero, 0.0, times)

    def _finite(self, t: Floats) -> Floats:
        """Give times that a backend must take: finite and positive."""
        return np.where(
            np.isinf(t),
            self.typical,
            np.maximum(t, max(self.typical / SPAN**2, self.ties.day_zero)),
        )

    def _ask(self, t: Floats, X: pd.DataFrame) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            values = self._column(self._curves.cdf(t, X), len(t), "cdf")
        if len(t) and not (values.min() >= -_ROUNDING and values.max() <= 1 + _ROUNDING):
            row = np.argmax(~((values >= -_ROUNDING) & (values <= 1 + _ROUNDING)))
            found = "NaN" if np.isnan(values[row]) else f"{values[row]:g}"
            at = self.scale.to_values(t)[row]
            raise self._broken(f"cdf gave {found} at t = {at:g}, but must lie in [0, 1]")
        return values.clip(0, 1)

    def _column(self, answer: object, n: int, method: str) -> Floats:
        values = np.asarray(answer, dtype=float)
        if values.shape != (n,):
            raise self._broken(f"{method} gave shape {values.shape}, not one value per row, ({n},)")
        return values

    def check_rising(self, earlier: Floats, later: Floats) -> None:
        falls = earlier > later + 1e-7
        if falls.any():
            raise self._broken(
                f"cdf falls from {earlier[falls][0]:.6g} to {later[falls][0]:.6g} as time grows, "
                "but must never decrease (is it the survival function?)"
            )

    def _broken(self, what: str) -> ValueError:
        return ValueError(
            f"The backend {self.name!r} broke its contract: {what}. Choose another backend, or "
            "run uncervals.testing.check_backend on it."
        )


@dataclass(frozen=True)
class _NoEvents:
    """The estimate from n subjects who all had no event: F = ½ / (n + 1) at every time."""

    n: int

    def fit(self, X: pd.DataFrame, y: Intervals) -> Self:
        return self

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        return np.full(len(t), 0.5 / (self.n + 1))
