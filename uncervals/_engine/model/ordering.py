"""The order in which a model expects its subjects' events, and how far the rows bear it out."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.curves import SubjectCurves, curves_of
from uncervals._outcomes.window import Window
from uncervals._stats.judging.concordance import count_pairs
from uncervals.outcome import Intervals

# Risks are averaged over these quantiles of the rows' times.
_LEVELS = (np.arange(8) + 0.5) / 8
# Predictions that agree in this many binary digits, or eleven decimal ones, are tied.
_DIGITS = 36
# Curves are worked out for at most this many rows at a time.
_BLOCK = 50_000


def pairs_in_order(
    backend: CheckedBackend, X: pd.DataFrame, y: Intervals, weight: Floats
) -> Floats:
    """Give the total weight of the concordant pairs, and that of the comparable pairs.

    The result has a row for each of the two, and a column for each cause.
    """
    backend, y = backend.for_scoring(), y._for_ranking()
    # All curves start at the first entry. If each started at its subject's entry, a late entrant
    # would rank behind an otherwise identical subject.
    start = float(np.min(Window.of(y).start))
    times = _times_to_compare_at(y, weight, start)
    counts = [
        count_pairs(*pieces.hull(), _ranks(target, X, start, times), weight)
        for target, pieces in zip(backend.targets, y._times_by_target(), strict=True)
    ]
    return np.transpose(counts)


def _times_to_compare_at(y: Intervals, weight: Floats, start: float) -> Floats:
    ends, weight = np.concatenate([y.lower, y.upper]), np.tile(weight, 2)
    known = np.isfinite(ends) & (ends > start)
    if not known.any():
        return np.array([start])
    return np.quantile(ends[known], _LEVELS, weights=weight[known], method="inverted_cdf")


def _ranks(backend: CheckedBackend, X: pd.DataFrame, start: float, times: Floats) -> Ints:
    """Rank the subjects from the soonest expected event, by their mean risk at these times.

    Risks that round to 1 are told apart by the log-survival, and those that round to 0, or leap
    from 0 to 1 between two of the times, by the median.
    """

    def by_risk(curves: SubjectCurves) -> Floats:
        return -curves.cdf_on_grid(times).mean(axis=0)

    def by_survival(curves: SubjectCurves) -> Floats:
        logs = [backend.log_survival(np.full(len(curves), t), curves.X) for t in times]
        return np.logaddexp.reduce(logs)

    def by_median(curves: SubjectCurves) -> Floats:
        return curves.quantile(np.full(len(curves), 0.5))

    def curves_at(rows: Ints) -> SubjectCurves:
        window = Window(np.full(len(rows), start) if start else None)
        return curves_of(backend, X.iloc[rows], window)

    if not X.shape[1]:
        return np.zeros(len(X), dtype=np.intp)
    alike = pd.factorize(pd.util.hash_pandas_object(X, index=False))[0]
    distinct = np.unique(alike, return_index=True)[1]
    # A cause's incidence is not one minus a survival function, so causes are ranked by risk alone.
    keys = [by_risk, by_survival, by_median] if len(backend.targets) == 1 else [by_risk]
    return _refined(keys, distinct, curves_at)[alike]


def _refined(
    keys: Sequence[Callable[[SubjectCurves], Floats]],
    rows: Ints,
    curves_at: Callable[[Ints], SubjectCurves],
) -> Ints:
    """Rank by each key in turn, which is worked out only for the rows that are still tied."""
    rank = np.zeros(len(rows), dtype=np.intp)
    for key in keys:
        tied = np.flatnonzero(np.bincount(rank)[rank] > 1)
        if not len(tied):
            break
        blocks = np.array_split(rows[tied], len(tied) // _BLOCK + 1)
        digits, exponent = np.frexp(np.concatenate([key(curves_at(block)) for block in blocks]))
        rounded = np.ldexp(np.round(digits * 2.0**_DIGITS), exponent - _DIGITS)
        finer = rank * len(rank)
        finer[tied] += np.unique(rounded, return_inverse=True)[1]
        rank = np.unique(finer, return_inverse=True)[1]
    return rank
