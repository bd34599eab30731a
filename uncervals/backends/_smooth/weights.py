"""How the additive model uses weights outside its likelihood. A weight is a count of subjects."""

from dataclasses import replace

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals._stats.observation.ties import Ties
from uncervals._stats.sampling.subjects import Subjects
from uncervals.outcome import Intervals

# Both are shares of one subject's weight. A row lighter than `_NEGLIGIBLE` is dropped, and one
# lighter than `_LIGHT` is ignored when ties are looked for.
_NEGLIGIBLE, _LIGHT = 1e-6, 0.01
# Weights are expanded into at most this many repeated rows, unless the table itself has more.
_ENOUGH_TO_DESCRIBE = 100_000


def counted(weight: Floats) -> Mask:
    """Mark the rows whose weight isn't negligible.

    If the others were kept, they would still set the covariates' ranges, nodes and levels.
    """
    return weight > _NEGLIGIBLE * _one_subject(weight)


def ties_of(y: Intervals, weight: Floats) -> Ties:
    """Find the tied exact times.

    Rows that are fractions of one subject repeat that subject's time, which is not a tie.
    """
    heavy = weight >= _LIGHT * _one_subject(weight)
    heavy_rows, weight = y[heavy], weight[heavy]
    if weight.min() < weight.max() <= 1:
        exact = np.flatnonzero(heavy_rows.exact)
        _, first, time = np.unique(heavy_rows.upper[exact], return_index=True, return_inverse=True)
        subjects = np.ceil(tally(time, weight[exact], len(first)) - _LIGHT / 2)
        weight = tally(exact[first], subjects, len(heavy_rows))
    ties = Ties.of(heavy_rows, weight)
    return ties if heavy.all() else replace(ties, day_zero=Ties.of(y).day_zero)


def repeated(weight: Floats) -> Ints:
    """Give the indices of an unweighted sample, in which rows recur in proportion to weight."""
    if weight.min() == weight.max():
        return np.arange(len(weight))
    count = max(len(weight), round(min(weight.sum(), _ENOUGH_TO_DESCRIBE)))
    return _by_weight(weight, count, np.random.default_rng(0))


def sample(subjects: Subjects, most: int) -> tuple[Ints | slice, Floats]:
    """Give about `most` of the rows, drawn by weight, and what each then weighs."""
    weight, rng = subjects.weight, np.random.default_rng(0)
    if len(weight) <= most:
        return slice(None), weight
    equal = weight.min() == weight.max()
    if subjects.clusters is not None:
        size = len(weight) if equal else np.minimum(weight, 1).sum()
        weight = weight * subjects.random_share(most / size, rng) if size > most else weight
    if equal:
        rows = np.flatnonzero(weight)
        if subjects.clusters is None:
            rows = np.sort(rng.choice(len(weight), most, replace=False))
        return rows, weight[rows]
    # A draw stands for one subject, or for the lightest row if that is more.
    each = min(float(weight.sum()) / most, max(float(subjects.weight.min()), 1.0))
    rows, draws = np.unique(_by_weight(weight, most, rng), return_counts=True)
    return rows, each * draws.astype(float)


def _one_subject(weight: Floats) -> float:
    return min(float(weight.max()), 1.0)


def _by_weight(weight: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Cut the total weight into `count` equal stretches, and draw a row from each."""
    reached = np.cumsum(weight)
    return np.searchsorted(
        reached, (np.arange(1, count + 1) - rng.random(count)) / count * reached[-1]
    )
