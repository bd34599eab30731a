"""Turnbull's innermost intervals: the only places where a nonparametric fit puts mass."""

from dataclasses import dataclass

import numpy as np

from uncervals._base.arrays import Floats, Ints, tally
from uncervals.outcome import Intervals


@dataclass(frozen=True)
class Innermost:
    """The m innermost intervals (left, right], and the run `first:stop` of them in each row.

    A row's subject entered after the first `entered` intervals. With cutoffs, their window
    ended after the first `until`.
    """

    left: Floats
    right: Floats
    first: Ints
    stop: Ints
    entered: Ints
    until: Ints | None = None


def innermost(y: Intervals, *, beyond: bool = False) -> Innermost:
    """Find every left end that is directly followed by a right end.

    Entry times count as right ends (Frydman 1994), since the likelihood changes at them, and
    cutoffs as left ends. With `beyond`, there is an interval after the last cutoff too.
    """
    limits = [end for end in (y.entry, y.cutoff) if end is not None]
    times, rank = _ranks(np.array([y.lower, y.upper, *limits]))
    if y.cutoff is not None:
        rank, cut = rank[:-1], rank[-1]
    exact = y.exact
    # Ends at the same time t are ordered thus: first the closed left end of an exact time, then
    # right ends, and last open left ends.
    closed, is_right, is_open = np.zeros((3, len(times)), dtype=bool)
    closed[rank[0, exact]] = is_right[rank[1:]] = is_open[rank[0, ~exact]] = True
    if y.cutoff is not None:
        is_open[cut] = True
    ends_one = is_right & (closed | np.append(False, is_open[:-1]))
    if y.cutoff is not None:
        # An interval that no row holds would only make the windows likelier, so it gets no mass.
        ends_one &= covering(rank[0] + ~exact, rank[1] + 1, np.ones(len(y)), len(times)) > 0
        ends_one[-1] |= beyond
    ended_by = np.cumsum(ends_one)
    first, stop = ended_by[rank[0]] - exact, ended_by[rank[1]]
    entered = np.zeros_like(first)
    if y.entry is not None:
        # An entry of 0 is no limit, so its window holds the events at 0 too.
        entered = np.minimum(ended_by[rank[2]], first) * (y.entry > 0)
    at = np.flatnonzero(ends_one)
    return Innermost(
        times[at - 1 + closed[at]],
        times[at],
        first,
        stop,
        entered,
        None if y.cutoff is None else ended_by[cut],
    )


def _ranks(ends: Floats) -> tuple[Floats, Ints]:
    """Give the distinct times, with 0 and inf added, and the index of each end among them.

    Ends at 0 or inf are left out of the sort, since their places are known.
    """
    inner = (ends > 0) & (ends < np.inf)
    times, places = np.unique(ends[inner], return_inverse=True)
    rank = (ends > 0) * (len(times) + 1)
    rank[inner] = places + 1
    return np.concatenate([[0], times, [np.inf]]), rank


def covering(first: Ints, stop: Ints, weight: Floats, m: int) -> Floats:
    """Sum, for each of m cells, the weights of the runs `first:stop` that hold it."""
    steps = tally(first, weight, m + 1) - tally(stop, weight, m + 1)
    return np.cumsum(steps)[:m]
