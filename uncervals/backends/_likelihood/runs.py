"""The rows of a semiparametric likelihood, each as a run of innermost intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals.backends._likelihood.innermost import Innermost, covering

# Without covariates, equal rows are merged here only if there are fewer rows than this.
_FEW_ROWS = 5_000


@dataclass(frozen=True)
class Runs:
    """Rows that each add weight · log(F[stop] − F[first]), with F indexed from 0 to m.

    Delayed entry divides by S(entry), which is a right-censored row of negative weight. A window
    with a cutoff is likewise an interval of negative weight.

    The rows after the first `observed` are not data: they are the imagined half subjects of
    `_survivors` and `_untruncated`. `size` is the data's total weight. An `offset`, if given, takes
    the place of each row's x·β.
    """

    first: Ints
    stop: Ints
    weight: Floats
    X: Floats
    m: int
    observed: int
    size: float
    offset: Floats | None = None

    @classmethod
    def of(cls, cells: Innermost, X: Floats, weight: Floats, *, unique: bool = True) -> Self:
        m, size = len(cells.left), float(weight.sum())
        until = np.full(len(weight), m) if cells.until is None else cells.until
        half = 0.5 * min(1.0, size / len(weight))
        rows: Ints | slice = slice(None)
        # Many rows without covariates are merged by the solver, which makes this work needless.
        if X.shape[1] or len(weight) < _FEW_ROWS:
            rows, weight = _distinct([cells.first, cells.stop, cells.entered, until, *X.T], weight)
        first, stop, entered = cells.first[rows], cells.stop[rows], cells.entered[rows]
        X, until = X[rows], until[rows]
        if cells.until is None and not entered.any():
            return cls(first, stop, weight, np.asfortranarray(X), m, len(X), size)

        added: tuple[Ints, Ints, Floats]
        if cells.until is None:
            added = _survivors(entered, first, m, half)
        else:
            # Backward in time, a cutoff is an entry.
            last = int(stop.max())
            starts, stops, halves = _survivors(
                last - np.minimum(until, last), last - stop, last, half
            )
            parts = (
                _survivors(entered, first, last, half),
                (last - stops, last - starts, halves),
                _untruncated(first, stop, weight, m, half, unique),
            )
            added = _joined(parts)
        late = (entered > 0) | (until < m)
        first = np.concatenate([first, entered[late], added[0]])
        stop = np.concatenate([stop, until[late], added[1]])
        weight = np.concatenate([weight, -weight[late], added[2]])
        matrix = np.zeros((len(weight), X.shape[1]), order="F")
        observed = len(X) + int(late.sum())
        matrix[: len(X)], matrix[len(X) : observed] = X, X[late]
        return cls(first, stop, weight, matrix, m, observed, size)

    def gather(self, at_first: Floats, at_stop: Floats) -> Floats:
        """Sum the rows' values at each index of F."""
        return at_both_ends(self.first, self.stop, at_first, at_stop, self.m + 1)

    def rough_cdf(self) -> Floats:
        """Give a start: Nelson–Aalen, with each event spread evenly over its run."""
        m, first, stop, weight = self.m, self.first, self.stop, self.weight
        ending = weight * (stop < m)
        if ending.min() < 0:
            kept = weight > 0
            return replace(
                self, first=first[kept], stop=stop[kept], weight=weight[kept]
            ).rough_cdf()
        events = covering(first, stop, ending / np.maximum(stop - first, 1), m)[:-1]
        events = np.maximum(events, 1e-6 * self.size / m)
        leaving = tally(first, weight - ending, m + 1)
        surviving = np.cumsum(leaving[::-1])[::-1][1:m] + events.sum() - np.cumsum(events)
        hazard = np.cumsum(events / (np.maximum(surviving, 0) + events))
        hazard *= min(1.0, 20 / hazard.max(initial=1.0))
        stepped = np.maximum.accumulate(np.where(self._rough_support()[:-1], hazard, 0))
        return np.concatenate([[0], -np.expm1(-stepped), [1]])

    def _rough_support(self) -> Mask:
        """Mark a small set of intervals such that every run holds at least one of them.

        The maximum puts mass on few intervals, and each one that has mass at the start costs time.
        """
        m = self.m
        earliest_stop = np.full(m + 1, m)
        np.minimum.at(earliest_stop, self.first, self.stop)
        earliest_stop = np.minimum.accumulate(earliest_stop[::-1])[::-1]
        next_stop = np.minimum(earliest_stop, np.arange(m + 1) + m // 100 + 1)
        stops = [1]
        while stops[-1] < m:
            stops.append(next_stop.item(stops[-1]))
        return np.bincount(stops)[1:] > 0


def at_both_ends(first: Ints, stop: Ints, at_first: Floats, at_stop: Floats, size: int) -> Floats:
    """Sum the values that runs have at their two ends, for each index below `size`."""
    sums = np.zeros(size)
    np.add.at(sums, first, at_first)
    np.add.at(sums, stop, at_stop)
    return sums


def _joined(parts: Sequence[tuple[Ints, Ints, Floats]]) -> tuple[Ints, Ints, Floats]:
    first, stop, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
    return first, stop, weight


def _survivors(entered: Ints, first: Ints, m: int, half: float) -> tuple[Ints, Ints, Floats]:
    """Give rows that add half a survivor of each interval that nobody is known to have survived.

    Under delayed entry the maximum would otherwise put all the mass at or before such an interval,
    and say nothing of those who entered later.
    """
    unsurvived = np.flatnonzero(covering(entered, first, np.ones(len(first)), m)[:-1] == 0)
    starts = np.concatenate([unsurvived + 1, unsurvived])
    return starts, np.full(len(starts), m), np.repeat([half, -half], len(unsurvived))


def _untruncated(
    first: Ints, stop: Ints, weight: Floats, m: int, half: float, unique: bool
) -> tuple[Ints, Ints, Floats]:
    """Give rows that add half a subject without a window, where the windows leave mass unfixed.

    If the maximum isn't `unique`, half a subject is spread over the rows' runs, in proportion to
    their weights. If no row reaches the last interval, half a subject is split equally between that
    interval and the run of all the others.
    """
    count = 0 if unique else len(first)
    added = first[:count], stop[:count], half * weight[:count] / weight.sum()
    if stop.max() == m:
        return added
    return _joined([added, (np.array([0, m - 1]), np.array([m - 1, m]), np.full(2, half / 2))])


def _distinct(columns: list[Floats | Ints], weight: Floats) -> tuple[Ints | slice, Floats]:
    """Merge equal rows into one with their summed weight, unless most rows are distinct."""
    # Sorting by this key brings equal rows together, unless another shares it by rare chance.
    key = sum(np.sqrt(j + np.pi) * column for j, column in enumerate(columns))
    if np.count_nonzero(np.diff(np.sort(key))) >= 0.8 * len(weight):
        return slice(None), weight
    order = np.argsort(key)
    changes = np.any([np.diff(column[order]) for column in columns], axis=0)
    starts = np.flatnonzero(np.append(True, changes))
    return order[starts], np.add.reduceat(weight[order], starts)
