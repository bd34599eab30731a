"""Thresholds from the largest of a row's scores, within one group of calibration rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces
from uncervals._base.progress import track
from uncervals._engine.model.calibration import Calibration
from uncervals._engine.model.target import Target
from uncervals._laws.margins.imputation import DRAWS, ENOUGH_ROWS, Pits, impute
from uncervals._stats.calibration.level import (
    USUAL_ALPHA,
    conformal_level,
    information_kept,
    raised,
    with_confidence,
)
from uncervals._stats.calibration.mixture import Mixture
from uncervals._stats.calibration.worst_case import extreme_pits, on_a_jump
from uncervals._stats.sampling.binomial import tolerance_share
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import pieces_of

# The allowance for noise may take at most this share of α, which keeps a region on few rows from
# turning trivial. It is three times the limit for one outcome, since several thresholds share it.
_MOST_RAISED = 0.3
# EM puts too little mass in the far tails, where the thresholds of several outcomes lie. So the
# level is raised by this multiple of the standard error that censoring adds, which is 0 on exact
# times.
_MARGIN = 0.75
# A standard error from `_RESAMPLES` resamples is good to about a tenth of itself. Each resample
# makes few draws, whose noise can only make that error larger, and so errs on the safe side.
_RESAMPLES, _DRAWS_PER_RESAMPLE = 40, 10_000


class Level(NamedTuple):
    alpha: float
    b: float


class JointRows:
    """One group's calibration rows in all outcomes, which must be the same rows in one order.

    A row that is unpredictable in an outcome has no weight there. A new subject like it gets a set
    that holds every time in that outcome. So it can't be missed there, and its score doesn't count.
    """

    def __init__(self, targets: Sequence[Target], code: int) -> None:
        groups = [target.calibration.groups[code] for target in targets]
        samples = [group.sample for group in groups]
        weights = np.array([sample.weight for sample in samples])
        kept = np.flatnonzero(weights.any(axis=0))
        risk, exact = (
            np.array([getattr(sample, name) for sample in samples])[:, kept]
            for name in ("risk", "exact")
        )
        self.unpredictable, self.exact = weights[:, kept] == 0, exact.astype(bool)
        pieces = [_pieces_of_rows(target.calibration, code, kept) for target in targets]
        subjects = Subjects(weights.max(axis=0), samples[0].clusters).take(kept)
        rounded = samples[0]._rounded  # noqa: SLF001
        self.pits = Pits(pieces, risk, subjects.weight, subjects.clusters, rounded)
        self.size = subjects.effective_size
        self._features = [group.features[kept] for group in groups]
        self._scoring, self._new_weight = targets[0].scoring, groups[0].own_weight

    def scores(self, pit: Floats, level: Level, rows: Ints | slice = slice(None)) -> Floats:
        """Score values of Φ over (outcome, row, draw)."""
        found = np.empty(pit.shape)
        for j, features in enumerate(self._features):
            center = self._scoring.center(features, *level)
            if isinstance(center, np.ndarray):
                center = np.repeat(center[rows], pit.shape[2])
            found[j].flat = self._scoring.score.score(pit[j].ravel(), center, level.alpha)
        return np.where(self.unpredictable[:, rows, None], -np.inf, found)

    def law(self, largest: Floats) -> Mixture:
        """Give the law of scores over (row, draw)."""
        values = largest.ravel()
        return Mixture(values, values, np.repeat(self.pits.weight, largest.shape[1]))

    def plain_share(self, alpha: float) -> float:
        return float(conformal_level(alpha, self._new_weight, self.pits.weight))

    def least_share(self, alpha: float, confidence: float | None) -> float:
        """Give the share of the rows that the region must hold, were all times exact."""
        if confidence is None:
            return self.plain_share(alpha)
        sure = tolerance_share(self.size, alpha, confidence)
        return float(with_confidence(self.plain_share(alpha), sure, confidence))


def _pieces_of_rows(calibration: Calibration, code: int, rows: Ints) -> Pieces:
    """Give some of a group's rows. One that has no weight here may lie anywhere.

    If the law G of Φ varies with the subject, the pieces are given on the scale of each row's G(Φ).
    That has one law for all rows, as a shared threshold needs.
    """
    sample = calibration.groups[code].sample
    if calibration.can.per_subject and sample.weight.any():
        pieces = calibration.calibrated_rows(code, rows)
    else:
        pieces = pieces_of(sample)[rows]
    anywhere = pieces.per_piece(sample.weight[rows] == 0)
    lower, upper = np.where(anywhere, [[0.0], [1.0]], pieces.ends)
    return pieces.with_ends(np.minimum(lower, upper), upper)


class WorstCase:
    """`conservative`: the ⌈(n + 1)(1 − α)⌉-th smallest of the rows' largest worst-case scores.

    A subject is in their region exactly if their largest true score is within the threshold. Those
    scores are exchangeable given the fits, and none exceeds its worst case, so the theorem for one
    outcome applies as it stands. On exact times the worst case is the true score.
    """

    def __init__(self, rows: JointRows, seed: list[int]) -> None:
        self.rows, self._seed = rows, seed

    def thresholds(self, level: Level, confidence: float | None) -> Floats:
        return np.full(len(self.rows.unpredictable), self._threshold(level, confidence))

    def _threshold(self, level: Level, confidence: float | None) -> float:
        rows, pits = self.rows, self.rows.pits
        lower, upper = pits.spans
        ends = np.stack(extreme_pits(lower, upper, rows.exact), axis=-1)
        worst = rows.scores(ends, level).max(axis=-1, keepdims=True)
        share = rows.least_share(level.alpha, confidence)
        proven = float(rows.law(worst.max(axis=0)).quantile(share))
        spans = on_a_jump(lower, upper, rows.exact)
        if not spans.any():
            return proven
        along = np.random.default_rng(self._seed).random((*spans.shape, -(-DRAWS // len(pits))))
        spread = lower[..., None] + (upper - lower)[..., None] * along
        largest = np.where(spans[..., None], rows.scores(spread, level), worst).max(axis=0)
        return max(proven, float(rows.law(largest).quantile(share)))


class Imputed:
    """`self-consistent`: a quantile of the largest score, over draws of each row's unknown Φ.

    Each score is first put on the scale of its own outcome's law, so all outcomes miss equally
    often. On the raw scale, the outcome that its backend fits worst would widen all the others.
    """

    def __init__(self, rows: JointRows, seed: list[int]) -> None:
        self.rows, self._seed = rows, seed
        self._drawn = impute(rows.pits, np.random.default_rng(seed))

    def thresholds(self, level: Level, confidence: float | None) -> Floats:
        rows, alpha = self.rows, level.alpha
        ranked = _Ranked(rows, rows.scores(self._drawn, level))
        share = rows.plain_share(alpha)
        usual = float(ranked.law.quantile(1 - USUAL_ALPHA))
        kept = information_kept((ranked.largest <= usual).mean(axis=1), rows.pits.weight)
        # `apart` is the effective number of outcomes that miss independently, each of which adds
        # the noise of one more quantile. It is 1 for copies of one outcome, and about the number of
        # outcomes for independent ones.
        apart = np.clip(USUAL_ALPHA / (1 - usual), 1, len(self._drawn))
        added = np.sqrt(alpha * (1 - alpha) * apart * (1 / kept - 1) / rows.size)
        allowance = (1 - alpha) * (apart / kept - 1) / rows.size + _MARGIN * added
        share = float(raised(share, allowance, _MOST_RAISED))
        if confidence is None:
            return ranked.thresholds(share)
        least = rows.least_share(alpha, confidence)
        if max(least, share) >= 1:
            return ranked.thresholds(least)
        # The error is taken in the log odds of a miss, so the share stays below 1.
        error = self._error(level, ranked.thresholds(share)) / (alpha * (1 - alpha))
        sure = special.expit(special.logit(share) + special.ndtri(confidence) * error)
        return ranked.thresholds(max(float(sure), least))

    def missed(self, level: Level, thresholds: Floats) -> Floats:
        """Give the share of the rows that each outcome's threshold leaves out, by their draws.

        It is at least that of one draw, so that there is always a tail to judge.
        """
        outside = self.rows.scores(self._drawn, level) > thresholds[:, None, None]
        shares = np.average(outside.mean(axis=2), axis=1, weights=self.rows.pits.weight)
        return shares.clip(1 / DRAWS, level.alpha)

    def _error(self, level: Level, thresholds: Floats) -> float:
        """Give the bootstrap's standard error of the share of rows within the thresholds."""
        some, resamples = self._resamples
        shares = []
        for weight, drawn in resamples:
            covered = (self.rows.scores(drawn, level, some) <= thresholds[:, None, None]).all(
                axis=0
            )
            shares.append(np.average(covered.mean(axis=1), weights=weight))
        return float(np.std(shares, ddof=1) * np.sqrt(len(some) / len(self.rows.pits)))

    @cached_property
    def _resamples(self) -> tuple[Ints, list[tuple[Floats, Floats]]]:
        """The rows that are resampled, and each resample's weights and draws."""
        rng = np.random.default_rng([*self._seed, 1])
        some = self.rows.pits.at_most(ENOUGH_ROWS, rng)
        pits, found = self.rows.pits.take(some), []
        for _ in track(range(_RESAMPLES), _RESAMPLES, "Resampling"):
            weight = Subjects.of(pits).reweigh(rng)
            found.append((weight, impute(replace(pits, weight=weight), rng, _DRAWS_PER_RESAMPLE)))
        return some, found


class _Ranked:
    """Scores over (outcome, row, draw), as ranks: the share of an outcome's scores below each."""

    def __init__(self, rows: JointRows, scores: Floats) -> None:
        count = scores.shape[2]
        weight = np.repeat(rows.pits.weight / (rows.pits.weight.sum() * count), count)
        self._ranks: list[tuple[Floats, Floats]] = []
        self.largest = np.zeros(scores.shape[1:])
        for of_outcome in scores:
            values, place = np.unique(of_outcome.ravel(), return_inverse=True)
            below = np.append(0, np.cumsum(np.bincount(place, weight))[:-1])
            self._ranks.append((values, below))
            np.maximum(self.largest, below[place].reshape(of_outcome.shape), out=self.largest)
        self.law = rows.law(self.largest)

    def thresholds(self, share: float) -> Floats:
        """Give each outcome's score at one rank, which `share` of the rows exceed in no outcome."""
        rank = float(self.law.quantile(share))
        found = [values[np.searchsorted(below, rank, "right") - 1] for values, below in self._ranks]
        # The score −inf is that of unpredictable rows, which say nothing of the others.
        return np.where(np.isinf(found) | np.isinf(rank), np.inf, found)
