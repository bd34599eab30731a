"""A fitted additive model: from rows to its curves, and what is kept of it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
from scipy import special

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals._base.threads import one_thread
from uncervals._outcomes.piecewise import likeliest
from uncervals._outcomes.window import Window
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends._smooth.likelihood import WIDEST_LOG_SPREAD
from uncervals.backends._smooth.noise import Noise
from uncervals.backends._smooth.penalties import Fit
from uncervals.backends._smooth.rows import AdditiveRows
from uncervals.backends._smooth.selection import fit_additive
from uncervals.backends._smooth.terms import Axis, Target, Term, positions_among
from uncervals.backends._smooth.time_scale import TimeScale
from uncervals.backends._smooth.weights import repeated, ties_of
from uncervals.outcome import Intervals

# An exact time counts as an interval that reaches this far to each side, in standard deviations of
# log time. The likelihood is then its density, times a constant.
_HALF_WIDTH = 1e-4
# Interactions are evaluated on this many rows at a time.
_BLOCK = 65_536
# Events have died away if the hazard summed over the second half of follow-up is under `_DIED_AWAY`
# times that over the first. The ratio is 1 for a constant hazard, and 0.41 for a Weibull of shape
# ½. Many are left if at least the share `_MANY_LEFT` of the rows is right-censored.
_DIED_AWAY, _MANY_LEFT = 0.2, 0.05


@dataclass(frozen=True)
class Effect:
    """One covariate's effect on μ or on s at each of its nodes, with the standard error."""

    target: str
    covariate: int
    value: Floats
    error: Floats


@dataclass(frozen=True)
class AdditiveModel:
    """What a fitted additive model needs in order to predict.

    `pairs` are the interactions in μ. Their coefficients are folded into their tables, so that
    `Term.along_both` gives their effects.
    """

    nodes: list[Floats]
    location: float
    log_spread: float
    effects: list[Effect]
    pairs: list[Term]
    scale: TimeScale
    log_slopes: Floats
    noise: Noise

    def log_odds(self, t: Floats, values: Floats) -> Floats:
        location, spread = self._predictors(values)
        return self.noise.log_odds((self.scale.forward(t, self.log_slopes) - location) / spread)

    def time(self, w: Floats, values: Floats) -> Floats:
        location, spread = self._predictors(values)
        return self.scale.inverse(location + spread * self.noise.inverse(w), self.log_slopes)

    def along(self, j: int, levels: Floats, errors: float = 0.0) -> Floats:
        """Give quantiles over (level, node) as one covariate varies, the others' effects being 0.

        `errors` moves μ by that many of the effect's standard errors.
        """
        sums = {"location": np.full(len(self.nodes[j]), self.location)}
        sums["spread"] = np.full(len(self.nodes[j]), self.log_spread)
        for effect in self.effects:
            if effect.covariate == j:
                sums[effect.target] += effect.value + errors * effect.error * (
                    effect.target == "location"
                )
        noise = np.exp(sums["spread"]) * self.noise.inverse(special.logit(levels))[:, None]
        return self.scale.inverse(sums["location"] + noise, self.log_slopes)

    def _predictors(self, values: Floats) -> tuple[Floats, Floats]:
        """Give μ and exp(s) for rows of covariates, with a category as its code."""
        n = len(values)
        sums = {"location": np.full(n, self.location), "spread": np.full(n, self.log_spread)}
        for effect in self.effects:
            j = effect.covariate
            sums[effect.target] += np.interp(values[:, j], self.nodes[j], effect.value)
        for start in range(0, n if self.pairs else 0, _BLOCK):
            rows = slice(start, start + _BLOCK)
            positions = positions_among(self.nodes, values[rows])
            for pair in self.pairs:
                sums[pair.target][rows] += pair.along_both(positions)
        return sums["location"], np.exp(sums["spread"].clip(-WIDEST_LOG_SPREAD, WIDEST_LOG_SPREAD))

    def get_state(self) -> State:
        pairs = [[pair.target, list(pair.covariates), list(pair.tables)] for pair in self.pairs]
        return asdict(self) | {"pairs": pairs}

    @classmethod
    def from_state(cls, state: State) -> Self:
        parts: State = {
            "effects": [Effect(**effect) for effect in state["effects"]],
            "pairs": [
                Term(target, tuple(js), tuple(tables)) for target, js, tables in state["pairs"]
            ],
            "noise": Noise(**state["noise"]),
            "scale": TimeScale(**state["scale"]),
        }
        return cls(**state | parts)


def fit_model(
    values: Floats, levels: list[int | None], y: Intervals, subjects: Subjects
) -> tuple[AdditiveModel, bool]:
    """Give the model, and whether its fit converged.

    `levels` has the number of levels of each covariate, or None for one that is a number.
    """
    weight = subjects.weight
    axes = [Axis.of(column, weight, count) for column, count in zip(values.T, levels, strict=True)]
    scale, pieces = _standard_pieces(y, weight)
    rows = AdditiveRows.of(positions_among([axis.nodes for axis in axes], values), pieces, weight)
    with one_thread():
        fits = fit_additive(axes, rows, scale, subjects)
    return _model_from_fits(fits, axes, scale), all(fit.converged for fit in fits)


def plateau(model: AdditiveModel, values: Floats, y: Intervals, weight: Floats) -> float:
    """Give a time by which events have died away though many are event-free, or else inf.

    Those subjects may be cured. The model's curves still creep up to 1, but that is unreliable.
    """
    rows = repeated(weight)
    left = y.lower[rows[y.right_censored[rows]]]
    if len(left) < _MANY_LEFT * len(rows):
        return np.inf
    start, end = 0.0 if y.entry is None else float(y.entry.min()), float(np.quantile(left, 0.9))
    some = values[rows[:: len(rows) // 1000 + 1]]
    first, middle, last = (
        special.expit(-model.log_odds(np.full(len(some), t), some)).mean()
        for t in (start, (start + end) / 2, end)
    )
    if not last > 0:
        return np.inf
    return (
        (start + end) / 2 if np.log(middle / last) < _DIED_AWAY * np.log(first / middle) else np.inf
    )


def _standard_pieces(y: Intervals, weight: Floats) -> tuple[TimeScale, list[Pieces]]:
    """Give the scale of time, and on it the pieces of the rows and of any windows.

    An exact time that several rows share is taken as rounded, and stands for its whole day.
    """
    pieces, likely = y.pieces, likeliest(y)
    lower, upper, exact = pieces.lower.copy(), pieces.upper.copy(), pieces.per_piece(y.exact)
    ties = ties_of(likely, weight)
    lower[exact] = ties.around(lower[exact])[0]
    times = np.concatenate([likely.lower, likely.upper])
    usable = np.isfinite(times) & (times > 0)
    if not usable.any():
        raise ValueError("Every time is 0, so there is no curve to fit. Check the time columns.")
    # Log time has no room for an event at 0, so it counts as one before any other time.
    upper[upper == 0] = ties.day_zero
    lower[exact & (lower == 0) & (pieces.upper > 0)] = ties.day_zero
    scale = TimeScale.of(times[usable], np.tile(weight, 2)[usable])

    def standard(in_time: Pieces) -> Pieces:
        standardised = in_time.with_ends(
            scale.standard(in_time.lower), scale.standard(in_time.upper)
        )
        return standardised.widened(2 * _HALF_WIDTH).scaled()[0]

    np.maximum(lower, pieces.per_piece(Window.of(y).start), out=lower)
    events = standard(pieces.with_ends(lower, upper))
    narrow = np.flatnonzero(events.lower > events.upper - 2 * _HALF_WIDTH)
    middle = (events.lower[narrow] + events.upper[narrow]) / 2
    events.lower[narrow], events.upper[narrow] = middle - _HALF_WIDTH, middle + _HALF_WIDTH
    windows = y._window_pieces()
    return scale, [events] if windows is None else [events, standard(windows)]


def _model_from_fits(fits: list[Fit], axes: list[Axis], scale: TimeScale) -> AdditiveModel:
    """Keep what a prediction needs: μ and h from the first fit, σ and the noise from the last."""
    first, last = fits[0], fits[-1]
    pairs = [
        part.term.times(part.coef)
        for part in first.parts
        if part.term is not None and len(part.term.covariates) == 2
    ]
    return AdditiveModel(
        [axis.nodes for axis in axes],
        sum(_intercept(fit, "location") for fit in fits),
        _intercept(last, "spread"),
        [*_effects(first, "location"), *_effects(last, "spread")],
        pairs,
        scale,
        first.likelihood.shape(first.coef)[0],
        last.likelihood.shape(last.coef)[1],
    )


def _intercept(fit: Fit, target: Target) -> float:
    return next(float(p.coef[0]) for p in fit.parts if p.is_intercept and p.target == target)


def _effects(fit: Fit, target: Target) -> Iterator[Effect]:
    """Add each covariate's terms up at its nodes."""
    tables: dict[int, list[Floats]] = {}
    columns: dict[int, list[int]] = {}
    start = 0
    for part in fit.parts:
        positions, start = range(start, start + len(part.coef)), start + len(part.coef)
        if part.term is not None and part.target == target and len(part.term.covariates) == 1:
            tables.setdefault(part.term.covariates[0], []).extend(part.term.tables)
            columns.setdefault(part.term.covariates[0], []).extend(positions)
    for j, at in columns.items():
        table = np.hstack(tables[j])
        variance = np.einsum("ij,ij->i", table @ fit.covariance[np.ix_(at, at)], table)
        yield Effect(target, j, table @ fit.coef[at], np.sqrt(np.abs(variance)))
