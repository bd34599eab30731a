"""What the goodness-of-fit checks share: draws of Φ, and resamples of the rows."""

from collections.abc import Iterator

import numpy as np

from uncervals._base.arrays import Floats, check_count
from uncervals._base.pieces import Pieces
from uncervals._base.progress import track
from uncervals._outcomes.piecewise import likeliest
from uncervals._stats.judging.pit import pit_pieces
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Case

# With few visit dates or with tied times, a fit can make Φ uniform in every resample, up to its
# solver's error. So a departure from uniformity below this size is not counted as evidence. Real
# sampling noise is larger than this on up to 10⁸ rows.
SOLVER_NOISE = 1e-4


def draw_pit(pieces: Pieces, rng: np.random.Generator) -> Floats:
    """Draw the paper's Φ*: each row's Φ given its outcome, if the model is right."""
    return pieces.draw(rng.random(len(pieces)))


def resamples(case: Case, count: int, refit: bool) -> Iterator[tuple[Pieces, Floats]]:
    """Yield the case's rows on the scale of Φ, and their weights, for each of `count` resamples.

    Whole rows are drawn, so nothing need be known of how their records came about.
    """
    n, fixed = len(case.y), None if refit else pit_pieces(case.curves, case.X, case.y)
    subjects, no_event = Subjects.of(case), likeliest(case.y).right_censored
    for _ in track(range(check_count(count, "resamples", least=19)), count, "Resampling"):
        rows = subjects.resample(case.rng)
        while refit and no_event[rows].all() and not no_event.all():
            rows = subjects.resample(case.rng)
        pieces = fixed or pit_pieces(case.refit(rows), case.X, case.y)
        yield pieces, case.weight * np.bincount(rows, minlength=n)
