"""What the goodness-of-fit checks share: Φ's intervals, and resamples of the rows."""

from collections.abc import Iterator

import numpy as np

from uncervals._base.arrays import Floats, check_count
from uncervals._base.progress import track
from uncervals._stats.subjects import Subjects
from uncervals.contracts import Case

# With few dates or tied times, a fit can make Φ uniform in every resample, but for its solver's
# error. A departure below this is no evidence: sampling noise is larger up to 10⁸ rows.
SOLVER_NOISE = 1e-4


def draw_pit(lower: Floats, upper: Floats, rng: np.random.Generator) -> Floats:
    """Draw the paper's Φ*, uniformly in each row's [Λ, Υ]."""
    return lower + (upper - lower) * rng.random(len(lower))


def resamples(case: Case, count: int, refit: bool) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield Λ, Υ and the weights of the case's rows, for each of `count` resamples."""
    n, fixed = len(case.y), None if refit else case.curves.pit(case.X, case.y)
    subjects = Subjects.of(case)
    for _ in track(range(check_count(count, "resamples", least=19)), count, "Resampling"):
        rows = subjects.resample(case.rng)
        while refit and case.y.right_censored[rows].all():
            rows = subjects.resample(case.rng)
        ends = fixed or case.refit(rows).pit(case.X, case.y)
        yield *ends, case.weight * np.bincount(rows, minlength=n)
