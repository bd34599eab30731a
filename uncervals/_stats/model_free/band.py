"""The pointwise band of a curve that was estimated without a model.

It spans the bootstrap's percentiles, the binomial limits that exact times would have and, for one
kind of event without windows, the limits of the likelihood ratio.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.progress import track
from uncervals._base.warnings import SupportWarning, withheld
from uncervals._data.rows import Rows
from uncervals._outcomes.piecewise import by_piece
from uncervals._stats.model_free.profile import least_mass
from uncervals._stats.sampling.binomial import binomial_limits
from uncervals._stats.sampling.subjects import Subjects

# For the likelihood ratio, time is cut at the quantiles `_CUTS` of the visits, which lie closest
# together in the tails. If there are many cuts, limits are found only at one in `_EVERY`.
_CUTS, _EVERY = np.sin(np.linspace(0, np.pi / 2, 49)) ** 2, 4


class Estimate(NamedTuple):
    """`cdf` gives the curves over (time, cause)."""

    cdf: Callable[[Floats], Floats]
    log_likelihood: float = np.nan

    def of_any_cause(self, times: Floats) -> Floats:
        return self.cdf(times).sum(axis=1)


# An estimator is made for some rows, and then takes their weights, as in each resample.
Estimator = Callable[[Floats], Estimate]


def band(
    rows: Rows,
    estimator: Estimator,
    estimate: Estimate,
    times: Floats,
    level: float,
    count: int,
    rng: np.random.Generator,
) -> list[Floats]:
    """Give the lower and the upper limits of the curves, each over (time, cause)."""
    y, subjects = rows.y, Subjects.of(rows)
    visits = np.unique(np.concatenate([[0, np.inf], *y.pieces.ends]))
    ends = np.append(
        visits[np.searchsorted(visits, times, "right") - 1], visits[np.searchsorted(visits, times)]
    )
    draws = []
    with withheld(SupportWarning):
        for _ in track(range(count), count, "Resampling"):
            weight = rows.weight * np.bincount(subjects.resample(rng), minlength=len(rows))
            draws.append(estimator(weight).cdf(ends))
    before, after = np.split(np.array(draws), 2, axis=1)
    least, most = binomial_limits(estimate.cdf(times), subjects.effective_size, level)
    if least.shape[1] == 1 and y.entry is None and y.cutoff is None and len(visits) > 2:
        low, high = _likelihood_limits(rows, times, lambda t: estimate.cdf(t)[:, 0], level)
        least, most = np.minimum(least, low[:, None]), np.maximum(most, high[:, None])
    return [
        np.minimum(np.quantile(before, (1 - level) / 2, axis=0, method="weibull"), least),
        np.maximum(np.quantile(after, (1 + level) / 2, axis=0, method="weibull"), most),
    ]


def _likelihood_limits(
    rows: Rows, times: Floats, cdf: Callable[[Floats], Floats], level: float
) -> tuple[Floats, Floats]:
    """Give how far the likelihood lets the curve move down, and up.

    These limits are needed because the bootstrap's can be too narrow. Before the first event is
    found, every resample gives 0, even if there were few visits that could have found one.
    """
    pieces, weight = rows.y.pieces, rows.weight / Subjects.of(rows).own_weight
    y = by_piece(rows.y)
    ends = np.concatenate([y.lower, y.upper])
    cuts = np.unique(np.quantile(ends[(ends > 0) & (ends < np.inf)], _CUTS, method="lower"))
    edges, places = np.append(0, cuts), np.arange(len(cuts) + 1)
    # A row of one piece is rounded to whole cells. The pieces of other rows are not rounded, since
    # they are often narrower than a cell.
    first, stop = (
        np.where(pieces.per_piece(pieces.count > 1), place, place.round())
        for place in (np.interp(end, edges, places) for end in (y.lower, y.upper))
    )
    stop[y.right_censored] = len(edges)
    # A piece that is left with no width is given the whole cell in which it ends.
    narrow = first >= stop
    stop[narrow] = np.searchsorted(edges, y.upper[narrow]).clip(1)
    first[narrow] = stop[narrow] - 1
    runs = pieces.with_ends(first, stop)
    at = np.unique([*places[1 :: _EVERY if len(cuts) > 3 * _EVERY else 1], len(cuts)])
    before, after = (
        np.array([least_mass(runs, weight, (places < k) == early, level) for k in at])
        for early in (True, False)
    )
    knots = edges[at]
    curve, limits = _angle(cdf(knots)), _angle(np.array([before, 1 - after]))
    # Between the knots the band spans the limits themselves, and their distances from the curve.
    lines = [np.interp(times, knots, limit) for limit in limits]
    lines += [_angle(cdf(times)) + np.interp(times, knots, limit - curve) for limit in limits]
    return _share(np.min(lines, axis=0)), _share(np.max(lines, axis=0))


def _angle(share: Floats) -> Floats:
    """Give arcsin √share, a scale on which a binomial share's variance is about constant."""
    return np.arcsin(np.sqrt(share.clip(0, 1)))


def _share(angle: Floats) -> Floats:
    return np.sin(angle.clip(0, np.pi / 2)) ** 2
