"""Counting the pairs of rows that a model puts in the order that their intervals show."""

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask


def count_pairs(lower: Floats, upper: Floats, rank: Ints, weight: Floats) -> Floats:
    """Give the weight of the concordant pairs, and that of all the comparable ones.

    Row i surely came before row j if (lower_i, upper_i] lies wholly below (lower_j, upper_j]. The
    pair weighs w_i · w_j. It is concordant if rank_i < rank_j, and half so if the two are equal.
    A lower end of inf is an event that never comes.

    Examples
    --------
    >>> lower, upper = np.array([1.0, 1.0, 3.0]), np.array([1.0, np.inf, 3.0])
    >>> count_pairs(lower, upper, np.array([0, 1, 0]), np.ones(3))
    array([1.5, 2. ])
    """
    ended = np.flatnonzero(np.isfinite(upper))
    # Put all the ends in one line, so that a comparable pair is an upper end before a lower one. At
    # one time an exact row's lower end comes first, then the upper ends, then the other lower ends.
    line = np.concatenate([np.flatnonzero(lower == upper), ended, np.flatnonzero(lower != upper)])
    is_upper = np.zeros(len(line), dtype=bool)
    is_upper[(lower == upper).sum() :][: len(ended)] = True
    order = np.argsort(np.where(is_upper, upper[line], lower[line]), kind="stable")
    line, is_upper = line[order], is_upper[order]
    ranks, as_earlier, as_later = rank[line], weight[line] * is_upper, weight[line] * ~is_upper
    comparable, concordant = as_later @ np.cumsum(as_earlier), 0.0
    # Two ranks are told apart by the highest bit in which they differ. Ends that agree in the bits
    # above stand together, still in the order of time, so each bit takes one pass.
    for bit in reversed(range(int(rank.max(initial=0)).bit_length())):
        high: Mask = (ranks >> bit) & 1 == 1
        concordant += _within_runs(ranks >> (bit + 1), as_earlier * ~high, as_later * high)
        order = np.argsort(high, kind="stable")
        ranks, as_earlier, as_later = ranks[order], as_earlier[order], as_later[order]
    concordant += _within_runs(ranks, as_earlier, as_later) / 2
    return np.array([np.clip(concordant, 0, comparable), comparable])


def _within_runs(key: Ints, earlier: Floats, later: Floats) -> float:
    """Give Σ earlier_i · later_j over the i < j that lie in one run of equal keys."""
    starts, reached = np.flatnonzero(np.r_[True, key[1:] != key[:-1]]), np.cumsum(earlier)
    before_the_run = reached[starts] - earlier[starts]
    return float(later @ reached - np.add.reduceat(later, starts) @ before_the_run)


def share_concordant(pairs: Floats) -> Floats:
    """Divide the two counts on the first axis. Without a comparable pair, that is NaN."""
    concordant, comparable = pairs
    return concordant / np.where(comparable > 0, comparable, np.nan)
