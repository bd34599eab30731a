"""Rows of several pieces, for the checks of a component with `supports_pieces`."""

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces

# Each subject takes `_TESTS` tests, and each result is right with the chance `_ACCURACY`.
_TESTS, _ACCURACY = 4, 0.75


def between(edges: Floats, log_factor: Floats) -> Pieces:
    """Give each row the pieces between its successive edges, which are over (row, edge)."""
    lower, upper = edges[:, :-1], edges[:, 1:]
    factors = np.broadcast_to(log_factor, lower.shape).ravel()
    return Pieces(lower.ravel(), upper.ravel(), factors, np.full(len(edges), lower.shape[1]))


def from_tests(times: Floats) -> Pieces:
    """Test each subject a few times, with results that are often wrong.

    Whatever the `times`, the pieces have the same ends and span (0, ∞). Only the factors differ.
    """
    rng = np.random.default_rng(0)
    visits = np.cumsum(rng.uniform(0.2, 0.6, (len(times), _TESTS)), axis=1)
    positive = (times[:, None] <= visits) == (rng.random(visits.shape) < _ACCURACY)
    # `true` is over (piece, test), and holds the right result if the event were in that piece.
    true = np.arange(_TESTS + 1)[:, None] <= np.arange(_TESTS)
    chances = np.where(positive[:, None] == true, _ACCURACY, 1 - _ACCURACY)
    edges = np.pad(visits, [(0, 0), (1, 1)], constant_values=(0, np.inf))
    return between(edges, np.log(chances).sum(axis=2))


def cut_near_top(pieces: Pieces, cuts: Ints) -> Pieces:
    """Cut piece j at `cuts[j]` places in its top half. Only finite pieces can be cut.

    Each part keeps its piece's factor, so no row's likelihood changes. But a component that
    mistakes factors for case weights will count the top half much more.
    """
    parts = cuts + 1
    lower, upper = pieces.lower.repeat(parts), pieces.upper.repeat(parts)
    above = np.cumsum(parts).repeat(parts) - np.arange(len(lower)) - 1
    share = np.random.default_rng(0).uniform(0.3, 0.5, len(parts)) / parts
    step = np.where(np.isfinite(upper), upper - lower, 0) * share.repeat(parts)
    starts = np.where(above == parts.repeat(parts) - 1, lower, upper - (above + 1) * step)
    factors = pieces.log_factor.repeat(parts)
    return Pieces(starts, upper - above * step, factors, pieces.per_row(parts))
