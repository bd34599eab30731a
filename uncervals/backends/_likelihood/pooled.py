"""Turnbull's estimate on many rows, by solving small problems.

Without covariates, rows differ only in their ends, and the estimate puts mass on only a few hundred
of the innermost intervals. So each pass over all the rows only proposes candidate intervals: those
that have mass, or would get some from a convex minorant step in F. Rows that hold the same
candidates are merged, and the general solver takes a step on the merged rows.
"""

import numpy as np
from scipy import optimize

from uncervals._base.arrays import Floats, Ints, tally
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import GAIN_TOLERANCE, MAX_STEPS
from uncervals.backends._likelihood.npmle import Solution, maximise
from uncervals.backends._likelihood.runs import Runs

# Rows are merged only if there are at least `_LEAST_ROWS` of them, and a table of all pairs of
# candidate ends has at most `_PAIRS_PER_ROW` entries for each row. Otherwise it saves no time.
_LEAST_ROWS, _PAIRS_PER_ROW = 5_000, 8
# If rows have windows, the solver takes this many steps on each merged problem, and not just one.
_STEPS_WITH_WINDOWS = 4


def maximise_pooled(runs: Runs, law: Law) -> Solution | None:
    """Give the maximum, or None if merging wouldn't pay, as with many exact times."""
    n, size = len(runs.weight), runs.size
    if n < _LEAST_ROWS or runs.m < 2:
        return None
    cdf, solution = runs.rough_cdf(), None
    if np.count_nonzero(np.diff(cdf)) ** 2 > _PAIRS_PER_ROW * n:
        return None
    # Windows couple distant times, so the merged problem takes longer to settle.
    steps = 1 if runs.weight.min() > 0 else _STEPS_WITH_WINDOWS
    for _ in range(MAX_STEPS):
        target, gain = _minorant(runs, cdf)
        if solution and gain < GAIN_TOLERANCE * max(size, abs(solution.log_likelihood)):
            added = slice(runs.observed, None)
            of_added_rows = runs.weight[added] @ np.log(
                cdf[runs.stop[added]] - cdf[runs.first[added]]
            )
            total = float(solution.log_likelihood - of_added_rows)
            return Solution(law.quantile(cdf), solution.beta, solution.information, total, True)
        rises = (np.diff(cdf) > 0) | (np.diff(target) > 0)
        block = np.append(0, np.cumsum(rises))
        start = law.quantile(cdf[np.append(True, rises)])
        solution = maximise(_merged(runs, block), law, 0.0, start, steps)
        before, cdf = cdf, law.cdf(solution.theta)[block]
        if np.array_equal(before, cdf):
            break
    return None


def _minorant(runs: Runs, cdf: Floats) -> tuple[Floats, float]:
    """Give the rising F nearest to a diagonal Newton step, and the gain that it promises.

    A row adds w·log P for P = F[stop] − F[first]: a slope ±w/P at its ends, and a curvature w/P².
    A window's curvature is negative, and is left out.
    """
    chance = cdf.take(runs.stop) - cdf.take(runs.first)
    slope = runs.weight / chance
    bend = np.maximum(slope / chance, 0)
    gradient, curvature = runs.gather(-slope, slope)[1:-1], runs.gather(bend, bend)[1:-1]
    curvature += 1e-14 * runs.size
    inner = optimize.isotonic_regression(cdf[1:-1] + gradient / curvature, weights=curvature).x
    inner = inner.clip(0, 1)
    return np.concatenate([[0], inner, [1]]), float(gradient @ (inner - cdf[1:-1]))


def _merged(runs: Runs, block: Ints) -> Runs:
    m = int(block[-1])
    table = tally(block.take(runs.first) * (m + 1) + block.take(runs.stop), runs.weight)
    pairs = np.flatnonzero(table)
    first, stop = np.divmod(pairs, m + 1)
    return Runs(first, stop, table[pairs], np.empty((len(pairs), 0)), m, len(pairs), runs.size)
