"""Confidence limits for the coverage of some rows, from what their visits can tell."""

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import by_piece
from uncervals._stats.model_free.profile import least_mass
from uncervals._stats.observation.support import Support
from uncervals._stats.sampling.binomial import binomial_limits
from uncervals._stats.sampling.subjects import Subjects
from uncervals.diagnostics._covering import Covering

# A row's time has three parts: before its set, in it, and after it.
_EARLY, _COVERED, _LATE = range(3)
# Each part is cut into cells by Φ. The cells are finest near the ends of the part, and so of the
# set, where a visit says most about coverage. The cell at the very end only widens the limits, so
# it is made small. With twice as many cells, the limits for 3,000 densely visited rows move by a
# few tenths of a percentage point.
_EDGES = np.sin(np.pi / 48 * np.array([0, 1 / 3, *range(1, 24), 24 - 1 / 3, 24])) ** 2
_CELLS = len(_EDGES) - 1
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
# A piece over which the backend's curve is flat keeps this share of a cell, and so some chance.
_LEAST_WIDTH = 1e-6


class Limits:
    """What the rows `at` say about the chance that their sets hold the event.

    The limits come from a likelihood ratio, which assumes no form for the law of the event's place
    before, in or after its set. So they widen as the visits say less, and don't depend on the point
    estimate, which does rest on the shape of the backend's curve. If `covered` says which rows were
    truly covered, the limits are binomial.
    """

    def __init__(self, rows: Covering, at: Ints, covered: Mask | None = None) -> None:
        self._rows, self._at = rows, at
        case = rows.law.case
        self._y, self._weight = case.y[at], case.weight[at]
        self._by_piece = by_piece(self._y)
        self._surely, self._possibly = rows.surely[at], rows.possibly[at]
        if covered is not None:
            self._surely = self._possibly = covered[at]
        self._bracket = np.average([self._surely, self._possibly], weights=self._weight, axis=1)
        # Most of a share's variance comes from the rarer outcome, covered or missed. If the rows
        # with that outcome have the larger weights, Kish's effective size for all the rows is too
        # large, so their weights set the size instead.
        rare = ~self._surely if self._bracket.sum() > 1 else self._possibly
        subjects = Subjects.of(case).take(at)
        self._unit = max(subjects.own_weight, subjects.take(rare).own_weight)
        self._size = self._weight.sum() / self._unit

    def in_bracket(self, estimate: float) -> float:
        """Clip an estimate to lie between the shares of rows surely and possibly covered."""
        return float(np.clip(estimate, self._bracket[0], self._bracket[1]))

    def around(
        self, estimate: float, confidence: float, also: Floats | None = None
    ) -> tuple[float, float]:
        """Give limits that hold the estimate's binomial interval, and the values `also`.

        They are cut back to the binomial limits of the shares surely and possibly covered, which
        assume nothing about the visits.
        """
        ends = [*binomial_limits(estimate, self._size, confidence), *([] if also is None else also)]
        if (self._surely != self._possibly).any():
            inner, outer = self._sets_at_visits()
            ends.append(self._least(*inner, True, confidence))
            ends.append(1 - self._least(*outer, False, confidence))
        least, most = binomial_limits(self._bracket, self._size, confidence)
        lower, upper = max(min(ends), least[0]), min(max(ends), most[1])
        # Rounding may leave a weighted mean just past 1.
        return float(min(lower, estimate)), float(max(upper, estimate))

    def _sets_at_visits(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Give the sets shrunk, and grown, to the nearest times at which somebody was seen.

        Nothing tells where events fall between two such times. With irregular visits the sets
        barely change. With common dates, the shrunk sets cover the rows that were surely covered,
        and the grown sets those that possibly were.
        """
        y = self._by_piece
        visits = np.unique(np.concatenate([[0, np.inf], y.lower, y.upper]))
        # Pieces may end at visits, or divide the time between two, so gaps are sought in both the
        # pieces and the whole rows.
        gaps = [Support.of(intervals).gaps for intervals in ([y] if y is self._y else [y, self._y])]
        lower, upper = self._rows.lower[self._at], self._rows.upper[self._at]

        def before(t: Floats) -> Floats:
            opens = np.min([stretches.around(t)[0] for stretches in gaps], axis=0)
            return visits[np.searchsorted(visits, opens, "right") - 1]

        def after(t: Floats) -> Floats:
            closes = np.max([stretches.around(t)[1] for stretches in gaps], axis=0)
            return visits[np.searchsorted(visits, closes)]

        # A set holds its lower end, so an event found on that very date may be covered.
        return (after(lower), before(upper)), (before(np.nextafter(lower, 0)), after(upper))

    def _least(self, lower: Floats, upper: Floats, covered: bool, confidence: float) -> float:
        """Give the lower limit of the share that these sets cover or, if not `covered`, miss."""
        law, y = self._rows.law, self._y
        pieces = law.pieces[self._at]
        start = 0 if y.entry is None else y.entry
        first, stop = self._in_cells(pieces, lower, np.maximum(lower, upper))
        # A set with no time in it covers nothing, whichever side the event fell on.
        empty = (lower >= upper) & ~self._surely
        first[pieces.per_piece(empty)], stop[pieces.per_piece(empty)] = 0, 1
        # Rows share a law only if they have a like risk, and can miss on the same sides.
        kind = np.where(empty, 4, (lower > start) + 2 * np.isfinite(upper))
        strata, stratum = np.unique(5 * law.em.stratum[self._at] + kind, return_inverse=True)
        part = np.tile(np.repeat([_EARLY, _COVERED, _LATE], _CELLS), len(strata))
        counted: Mask = (part == _COVERED) == covered
        offset = pieces.per_piece(3 * _CELLS * stratum)
        runs = pieces.with_ends(first + offset, stop + offset)
        return least_mass(runs, self._weight / self._unit, counted, confidence)

    def _in_cells(self, pieces: Pieces, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Give the positions among the cells at which these pieces of Φ start and stop.

        The part (before, in or after the set) is found from the times, since a backend's curve may
        be flat. The cell within that part is found from Φ.
        """
        case, at, y = self._rows.law.case, self._at, self._by_piece
        each, per_piece = np.arange(len(y)), pieces.per_piece
        low, high = (case.curves.cdf(t, case.X.iloc[at], self._y.entry) for t in (lower, upper))
        levels = np.array([np.zeros(len(y)), per_piece(low), per_piece(high), np.ones(len(y))])
        start = np.zeros(len(y)) if y.entry is None else y.entry
        times = np.array([start, per_piece(lower), per_piece(upper), np.full(len(y), np.inf)])
        # A row that its original set surely covers, or surely misses, stays in that part however
        # the set was shrunk or grown.
        side = np.where(y.upper < per_piece(self._rows.lower[at]), _EARLY, _LATE)
        known = np.where(per_piece(self._surely), _COVERED, side)
        decided = per_piece(self._surely == self._possibly)

        def place(pit: Floats, part: Ints) -> Floats:
            span = levels[part + 1, each] - levels[part, each]
            share = np.full(len(y), 0.5)
            return np.divide(pit - levels[part, each], span, out=share, where=span > 0)

        opens = np.where(decided, known, (y.lower >= times[1:3]).sum(axis=0))
        closes = np.where(decided, known, (y.upper > times[1:3]).sum(axis=0))
        begin, end = place(pieces.lower, opens), place(pieces.upper, closes)
        # A row of one piece is rounded to whole cells, so that like rows can be merged. Rounding
        # the pieces of other rows would change what they weigh beside each other.
        alone = per_piece(pieces.count == 1)
        first, stop = (_position(share, alone) for share in (begin, end))
        first = _CELLS * opens + np.where(y.lower <= times[opens, each], 0, first)
        stop = _CELLS * closes + np.where(y.upper >= times[closes + 1, each], _CELLS, stop)
        narrow = alone & (first >= stop)
        middle_cell = _CELLS * opens + np.searchsorted(_EDGES[1:-1], (begin + end) / 2)
        first = np.where(
            narrow, middle_cell, np.minimum(first, _CELLS * (opens + 1) - 2 * _LEAST_WIDTH)
        )
        return first, np.where(narrow, middle_cell + 1, np.maximum(stop, first + _LEAST_WIDTH))


def _position(share: Floats, rounded: Mask) -> Floats:
    """Give the position among a part's cells that lies this share of the way through the part.

    Where `rounded`, the position goes to the nearest edge between two cells. It is never rounded to
    the part's first or last edge, which only a row that truly reaches them may have.
    """
    position = np.searchsorted(_MIDDLES, share).clip(1, _CELLS - 1).astype(float)
    position[~rounded] = np.interp(share[~rounded], _EDGES, np.arange(_CELLS + 1))
    return position
