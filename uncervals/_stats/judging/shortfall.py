"""The search for a slice of subjects whose sets miss them well more often than they should."""

from collections.abc import Hashable
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from uncervals._base.arrays import Floats, Mask, tally
from uncervals._base.pieces import Pieces
from uncervals._stats.calibration.self_consistency import EDGES, SelfConsistency
from uncervals._stats.judging.slices import Slices
from uncervals._stats.sampling.subjects import Subjects

# This chance of a false alarm is divided among all the slices, by Bonferroni's rule.
_FALSE_ALARMS = 0.05
# A slice is reported only if it is missed at least this many times as often as promised: coverage
# of 85% at a level of 90%. It is a judgement of what a user would mind.
_WELL_OVER = 1.5
# A slice with a smaller effective size isn't tested, since the test's χ² law is for large samples.
_FEWEST = 20
# Three things bound the time of `find_shortfall`. The rows' excesses u are rounded to `_KINDS`
# values. The tilt λ is tried only at the shares `_TILTS` of its largest value. And only the
# `_MOST_CANDIDATES` clearest slices are then tested without rounding.
_KINDS, _TILTS, _MOST_CANDIDATES = 64, np.geomspace(0.01, 0.95, 16), 6


class Judged(NamedTuple):
    """Rows on the scale of Φ, with their sets [low, high]."""

    pieces: Pieces
    low: Floats
    high: Floats
    weight: Floats

    @classmethod
    def concatenate(cls, parts: list[Self]) -> Self:
        pieces, *columns = zip(*parts, strict=True)
        return cls(Pieces.concatenate(pieces), *map(np.concatenate, columns))

    def take(self, rows: Mask) -> Self:
        return type(self)(self.pieces[rows], self.low[rows], self.high[rows], self.weight[rows])

    def on_uniform_scale(self) -> Self:
        """Give the rows on the scale on which their self-consistent law of Φ is uniform."""
        em = SelfConsistency(self.pieces, self.weight, np.zeros(len(self.weight)))
        masses = em.overall(self.weight)
        # A trace of the uniform keeps the scale strictly rising, so that no order is lost.
        reached = np.cumsum(np.append(0, masses / masses.sum() + 1e-6 * np.diff(EDGES)))
        lower, upper, low, high = (
            np.interp(end, EDGES, reached / reached[-1])
            for end in (self.pieces.lower, self.pieces.upper, self.low, self.high)
        )
        return type(self)(self.pieces.with_ends(lower, upper), low, high, self.weight)

    def missed(self) -> Floats:
        """Give each row's chance of lying outside its set, if Φ is uniform."""
        return 1 - self.pieces.chance_within(self.low, self.high)


class Shortfall(NamedTuple):
    """Where the covariate `name` is `values`, the sets cover only this share of the subjects."""

    name: Hashable
    values: str
    coverage: float


def find_shortfall(X: pd.DataFrame, rows: Judged, alpha: float) -> Shortfall | None:
    """Give the clearest slice that is covered well below 1 − α, from rows `on_uniform_scale`.

    Let p be a row's chance of being missed before its interval is known, and m that chance given
    its interval. If a slice has the same law as all the rows, m has the mean p, however the row was
    censored. So the excess u = m − max(p, α) has a mean of at most 0. Tilting the law toward misses
    by λ ≥ 0 gains Σ log(1 + λ·u) in log-likelihood, and the root of twice the best gain is a
    one-sided z statistic.

    Wide intervals draw m toward p, which would understate a shortfall. So the coverage that is
    reported comes from a law of Φ estimated on the slice alone.
    """
    expected = np.maximum(1 - (rows.high - rows.low), alpha)
    excess = rows.missed() - expected
    kind = ((excess + 1) * (_KINDS - 1) / 2).astype(np.intp)
    typical = tally(kind, rows.weight * excess, _KINDS)
    typical /= np.maximum(tally(kind, rows.weight, _KINDS), 1e-300)
    gains = _gains(typical, alpha)

    covariates = [Slices.of(column) for _, column in X.items()]
    needed = special.ndtri(_FALSE_ALARMS / sum(map(len, covariates))) ** 2 / 2
    # A quick first pass screens all slices. It uses the rounded excesses, and takes a slice's
    # number of rows as its sample size, however uneven their weights.
    candidates = []
    for slices in covariates:
        totals = slices.totals(kind, _KINDS, rows.weight)
        per_row = (totals @ gains).max(axis=1) / np.maximum(totals.sum(axis=1), 1e-300)
        for k in np.flatnonzero(slices.counts() * per_row > needed).tolist():
            candidates.append((per_row[k], slices, k))

    candidates.sort(key=lambda candidate: -candidate[0])
    for _, slices, k in candidates[:_MOST_CANDIDATES]:
        at = slices.rows(k)
        weight = rows.weight[at]
        if Subjects(weight).effective_size < _FEWEST:
            continue
        # The test uses w·u in place of u, so that a few missed rows with large weights count as a
        # few observations and not as many.
        if _gains(weight * excess[at], alpha * weight.mean()).sum(axis=0).max() > needed:
            missed = float(np.average(rows.take(at).on_uniform_scale().missed(), weights=weight))
            if missed >= _WELL_OVER * alpha:
                return Shortfall(slices.name, slices.describe(k), 1 - missed)
    return None


def _gains(excess: Floats, scale: float) -> Floats:
    """Give log(1 + λ·u) over (u, λ), for λ up to 1 / `scale` or as far as that is defined."""
    return np.log1p(np.outer(excess, _TILTS / max(scale, -excess.min())))
