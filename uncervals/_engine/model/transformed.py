"""Rows on the scale of Φ = F(T | x), which is all that calibration knows of them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.pieces import Pieces
from uncervals._data.rows import Rows
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.scoring import Scoring
from uncervals.contracts import Sample


@dataclass(frozen=True)
class Transformed:
    """Rows after the probability integral transform by a fitted backend.

    Attributes
    ----------
    pieces : Pieces
        Where each row's Φ may lie.
    risk : ndarray
        Higher where the backend expects an earlier event.
    from_the_start : ndarray
        Over (row, 2): a sample's `predicted_risk` and `passed`.
    features : ndarray
        What the score needs of each row, over (row, feature). There may be none.
    unpredictable : ndarray
        The rows of which the backend can say nothing: see `SubjectCurves.unpredictable`.
    windows : Pieces or None
        With cutoffs, where each row's Φ had to lie for the row to be sampled.
    """

    pieces: Pieces
    risk: Floats
    from_the_start: Floats
    features: Floats
    unpredictable: Mask
    windows: Pieces | None

    @classmethod
    def of(cls, rows: Rows, backend: CheckedBackend, scoring: Scoring) -> list[Self]:
        """Transform the rows for each of the backend's targets."""
        curves = SubjectCurves.to_calibrate(backend, rows)
        rows = replace(rows, y=backend.to_calibrate(rows.y))
        return [cls._by(curves.for_target(target), rows, scoring) for target in backend.targets]

    @classmethod
    def _by(cls, curves: SubjectCurves, rows: Rows, scoring: Scoring) -> Self:
        windows = None if rows.y.cutoff is None else rows.y._window_pieces()
        if windows is not None:
            each = curves.per_piece(windows)
            opens = each.cdf(windows.lower) * (windows.lower > 0)
            windows = windows.with_ends(opens, each.cdf(windows.upper))
        pieces, risk = curves.pieces(rows.y), curves.risk()
        whole, passed = (risk, 0 * risk) if curves.window.entry is None else curves.from_the_start()
        start = np.column_stack([whole, np.asarray(passed)])
        return cls(pieces, risk, start, scoring.features(curves), curves.unpredictable, windows)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        pieces, risk, from_the_start, features, unpredictable, windows = (
            [getattr(part, field.name) for part in parts] for field in fields(cls)
        )
        return cls(
            Pieces.concatenate(pieces),
            np.concatenate(risk),
            np.concatenate(from_the_start),
            np.concatenate(features),
            np.concatenate(unpredictable),
            None if windows[0] is None else Pieces.concatenate(windows),
        )

    def take(self, rows: Ints | slice) -> Self:
        columns = (
            self.risk[rows],
            self.from_the_start[rows],
            self.features[rows],
            self.unpredictable[rows],
        )
        return type(self)(self.pieces[rows], *columns, self.windows and self.windows[rows])

    def sample(self, rows: Rows, weight: Floats, clusters: Ints | None) -> Sample:
        """Give the rows as a scheme gets them."""
        entry_pit, cutoff_pit = (None, None) if self.windows is None else self.windows.hull()
        predicted_risk, passed = self.from_the_start.T
        return Sample(
            *self.pieces.hull(),
            weight=weight,
            risk=self.risk,
            predicted_risk=predicted_risk.copy(),
            passed=passed.copy() if passed.any() else None,
            X=rows.X,
            exact=rows.y.exact & (self.pieces.count == 1),
            entry_pit=entry_pit,
            cutoff_pit=cutoff_pit,
            clusters=clusters,
            pieces=None if self.pieces.single else self.pieces,
            windows=None if self.windows is None or self.windows.single else self.windows,
        )
