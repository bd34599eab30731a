"""Rows on the scale of Φ = F(T | x)."""

import pandas as pd

from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import by_piece
from uncervals.contracts import Curves
from uncervals.outcome import Intervals


def pit_pieces(curves: Curves, X: pd.DataFrame, y: Intervals) -> Pieces:
    """Give the rows' pieces with the ends [Λ, Υ], each given its row's window."""
    pieces = y.pieces
    return pieces.with_ends(*curves.pit(pieces.per_piece(X), by_piece(y)))
