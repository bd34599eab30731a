"""Two linear parts: the trend from which the trees start, and the logarithm of the scale.

Trees are level beyond their last split, and they split only where the intervals tell rows apart.
Subjects whose events come before most first visits would all get one location, too late for the
earliest of them, and calibration has no rows there to see that. A trend carries on where they stop.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, sparse, special

from uncervals_xgboost._noise import Floats, Ints, Law, LogTimes

# A number's score is linear between its values at these normal quantiles, and level beyond them.
_SCORES = np.linspace(-3, 3, 13)
# The prior standard deviation of a term's effect on the log scale.
_SCALE_EFFECT = 0.2
# The step of the numerical derivatives.
_STEP = 1e-4
# The limits of a coefficient, by the direction of its monotone constraint.
_LIMITS = {0: (None, None), 1: (0, None), -1: (None, 0)}


class Terms(NamedTuple):
    """A number's normal score by rank, which no outlier or unit moves, and a flag for each level.

    `knots` has the values and the scores of each number. `widths` counts each column's terms.
    """

    knots: list[Floats | None]
    widths: list[int]

    @classmethod
    def learn(cls, values: Floats, counts: list[int | None]) -> Self:
        """`counts` has each category's number of levels, and None for a number."""
        knots = [
            _knots(own) if n is None else None for own, n in zip(values.T, counts, strict=True)
        ]
        return cls(knots, [1 if n is None else n for n in counts])

    def of(self, values: Floats) -> sparse.csr_array:
        """Give the terms, and a last one of 1. A missing value has none."""
        entries, place = np.ones((len(values), len(self.widths) + 1)), np.cumsum([0, *self.widths])
        place = np.tile(place, (len(values), 1))
        for k, knots in enumerate(self.knots):
            known = ~np.isnan(values[:, k])
            if knots is None:
                entries[:, k] = known
                place[known, k] += values[known, k].astype(int)
            else:
                entries[:, k] = np.where(known, np.interp(values[:, k], *knots), 0)
        starts = np.arange(len(values) + 1) * entries.shape[1]
        shape = (len(values), sum(self.widths) + 1)
        return sparse.csr_array((entries.ravel(), place.ravel(), starts), shape)

    def directions(self, of_columns: Sequence[int]) -> Ints:
        """Give each term its column's direction. A term rises with its number, so they agree."""
        return np.append(np.repeat(of_columns, self.widths), 0)

    def places(self, columns: Sequence[int]) -> Ints:
        """Give the positions of these columns' terms, and of the last term."""
        column = np.repeat(np.arange(len(self.widths)), self.widths)
        return np.flatnonzero(np.append(np.isin(column, columns), True))


def _knots(values: Floats) -> Floats:
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return np.zeros((2, 1))
    at = np.unique(np.quantile(ordered, special.ndtr(_SCORES), method="nearest"))
    ranks = np.searchsorted(ordered, at, "left") + np.searchsorted(ordered, at, "right")
    return np.array([at, special.ndtri(ranks / (2 * len(ordered)))])


def fit_trend(
    terms: sparse.csr_array, times: LogTimes, law: Law, spread: float, directions: Ints
) -> Floats:
    """Give the terms' coefficients, for log times of center 0 and this scale without covariates.

    A normal prior expects the terms together to explain about that much, and keeps the fit finite.
    A coefficient has the sign of its term's direction, unless that is 0.
    """
    times, total = times.less(0, spread), times.weight.sum()
    precision = np.append(np.full(terms.shape[1] - 1, terms.nnz / terms.shape[0]), [1, 1])

    def loss(at: Floats) -> tuple[float, Floats]:
        location, scale = terms @ at[:-1], np.exp(at[-1])
        here = times.less(location).log_likelihoods(law, scale)
        later = times.less(location + _STEP * scale).log_likelihoods(law, scale)
        wider = times.less(location).log_likelihoods(law, scale * np.exp(_STEP))
        slope = np.append((later - here) @ terms / scale, (wider - here).sum()) / _STEP
        return (precision @ at**2 / 2 - here.sum()) / total, (precision * at - slope) / total

    limits = [*(_LIMITS[direction] for direction in directions), (-4, 1)]
    start = np.zeros(len(precision))
    best = optimize.minimize(loss, start, jac=True, bounds=limits, options={"ftol": 1e-5})
    return spread * best.x[:-1]


def fit_log_scale(
    terms: sparse.csr_array, residuals: LogTimes, law: Law, scale: float, choices: Sequence[Ints]
) -> Floats:
    """Give the terms' coefficients in log(a row's scale / `scale`).

    AIC picks one of the `choices` of terms, or none. All other coefficients are 0.
    """
    coefficients, best_gain = np.zeros(terms.shape[1]), 0.0
    for places in choices:
        fitted, gain = _fit_log_scale(terms[:, places], residuals, law, scale)
        if gain - len(places) > best_gain:
            coefficients, best_gain = np.zeros(terms.shape[1]), gain - len(places)
            coefficients[places] = fitted
    return coefficients


def _fit_log_scale(
    terms: sparse.csr_array, residuals: LogTimes, law: Law, scale: float
) -> tuple[Floats, float]:
    """Give the coefficients of all these terms, and what they add to the log-posterior."""
    total = residuals.weight.sum()

    def loss(at: Floats) -> tuple[float, Floats]:
        own = scale * np.exp((terms @ at).clip(-10, 10))
        here = residuals.log_likelihoods(law, own)
        slope = (residuals.log_likelihoods(law, own * np.exp(_STEP)) - here) @ terms / _STEP
        pull = at / _SCALE_EFFECT**2
        return (pull @ at / 2 - here.sum()) / total, (pull - slope) / total

    none = np.zeros(terms.shape[1])
    best = optimize.minimize(loss, none, jac=True, method="L-BFGS-B", options={"ftol": 1e-5})
    return best.x, total * (loss(none)[0] - best.fun)
