"""Whether each row's event fell in its prediction set: surely, surely not, or how probably."""

from typing import Any

import numpy as np

from uncervals._base.arrays import Floats, Mask
from uncervals._base.warnings import SupportWarning, warn
from uncervals._outcomes.piecewise import by_piece
from uncervals._stats.calibration.self_consistency import SelfConsistency
from uncervals._stats.judging.bracket import as_true_times, covered, rows_covered
from uncervals._stats.observation.ties import Ties
from uncervals.contracts import Case


class Covering:
    """A comparison of each row's pieces with its prediction set, for one α and b.

    `surely` marks the rows whose event must lie in their set, and `possibly` those where it may.
    """

    def __init__(self, law: "RowLaw", lower: Floats, upper: Floats) -> None:
        case, y = law.case, law.case.y
        self.lower, self.upper, self.law = lower, upper, law
        pieces = y.pieces
        self.surely, self.possibly = rows_covered(pieces, lower, upper)
        sets = pieces.per_piece(lower), pieces.per_piece(upper)
        self._piece_surely, self._piece_possibly = covered(pieces.lower, pieces.upper, *sets)
        # Where times are recorded in whole days, a smooth curve's rise between two days is the
        # chance of the later day. So the set's ends are rounded down before the curve is read.
        before, until = law.ties.round_down(np.nextafter(lower, 0)), law.ties.round_down(upper)
        self._low = np.where(lower > 0, case.curves.cdf(before, case.X, y.entry), 0)
        self._high = case.curves.cdf(until, case.X, y.entry)

    def chances(self, masses: Floats, assumed: Floats | None = None) -> tuple[Floats, Floats]:
        """Give each row's chance of being covered, before and after its outcome is known.

        With `assumed`, each row's law is first tilted so that its chance of being covered, before
        its outcome is known, equals `assumed`.
        """
        em, pieces = self.law.em, self.law.pieces
        pits = pieces.per_piece(self._low), pieces.per_piece(self._high), pieces.lower, pieces.upper
        ends = np.array([em.cdf(masses, pit) for pit in pits])
        if assumed is not None:
            ends = _tilted(ends, pieces.per_piece(assumed))
        low, high, first, last = ends
        overlap, mass = np.minimum(high, last) - np.maximum(low, first), last - first
        # If the model's curve is flat over a piece that straddles an end of the set, nothing says
        # on which side the event fell, and the chance is taken as a half.
        share = np.divide(overlap, mass, out=np.full(len(low), 0.5), where=mass > 0)
        share = np.where(self._piece_surely, 1.0, self._piece_possibly * share.clip(0, 1))
        # The chance before the outcome is known is the same for all the pieces of a row, so their
        # maximum just picks it out.
        return pieces.per_row(high - low, np.maximum), pieces.expected(share, mass)

    def holds(self, times: Floats) -> Mask:
        return (self.lower <= times) & (times <= self.upper)


def _tilted(ends: Floats, coverage: Floats) -> Floats:
    """Scale the odds of both tails, so that the mass from ends[0] to ends[1] is `coverage`.

    `ends` are values u of a row's distribution function. Its set misses m = ends[0] + 1 − ends[1],
    a share e of that early. Give u a depth from the nearer extreme: d = u / e below e, and
    (1 − u) / (1 − e) above. Both ends of the set then have the depth m. Multiplying the odds of
    every depth by r gives d′ = r·d / (1 − d + r·d), which keeps 0 and 1 in place, and with
    r = odds(1 − coverage) / odds(m) it takes m to 1 − coverage. So the new tails, e·d′ and
    (1 − e)·d′, add up to 1 − coverage.

    The density stays continuous at the set's ends. A jump there would exaggerate what the
    intervals that straddle them say.
    """
    missed = (ends[0] + 1 - ends[1]).clip(1e-9, 1 - 1e-9)
    odds = (1 - coverage) / coverage * (1 - missed) / missed
    early = (ends[0] / missed).clip(1e-12, 1 - 1e-12)
    side = np.where(ends < early, early, 1 - early)
    depth = np.where(ends < early, ends, 1 - ends).clip(0) / side
    tail = side * odds * depth / (1 - depth + odds * depth)
    return np.where(ends < early, tail, 1 - tail)


class RowLaw:
    """The law of Φ, estimated from the outcomes of the rows being checked.

    Taking Φ to be uniform would assume that the model under test is right.

    `pieces` are the rows on the scale of Φ.
    """

    def __init__(self, case: Case) -> None:
        if not case.held_out:
            warn(
                "Coverage is being checked on the rows that the model was fitted on, which "
                "flatters it. Give diagnose held-out X and y.",
                SupportWarning,
            )
        self.case, self.ties = case, Ties.of(case.y)
        X, y = case.y.pieces.per_piece(case.X), by_piece(case.y)
        lower, upper = case.curves.pit(X, y)
        # A tied exact time, such as a whole day, stands for the curve's whole rise over that day.
        day_before = case.curves.cdf(self.ties.before(y.lower), X, y.entry)
        lower = np.where(y.exact, np.minimum(lower, day_before), lower)
        self.pieces = case.y.pieces.with_ends(lower, upper)
        risk = case.curves.risk(case.X, case.y.entry)
        self.em = SelfConsistency(self.pieces, case.weight, risk, case.clusters)
        self.masses = self.em.masses(case.weight)

    def coverings(self, alpha: Any, b: Any) -> tuple[dict[str, Floats], list[Covering]]:
        """Give the coordinates alpha and b, and a `Covering` for each pair of them in turn."""
        sets = self.case.predict(alpha, b)
        ends = (sets[end].to_numpy().reshape(-1, len(self.pieces)) for end in ("lower", "upper"))
        coords = {name: sets[name].to_numpy() for name in ("alpha", "b")}
        return coords, [Covering(self, *pair) for pair in zip(*ends, strict=True)]


def read_true_times(values: Any, case: Case) -> Floats | None:
    if values is None:
        return None
    return as_true_times(case.in_order(values, "true_times"), case.y, case.scale)
