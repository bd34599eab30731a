"""Calibration that doesn't trust the model inside each interval."""

from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._stats.mixture import Mixture, score_law
from uncervals._stats.self_consistency import EDGES, SelfConsistency
from uncervals._stats.subjects import Subjects
from uncervals.contracts import Query, Sample
from uncervals.schemes._base import QuantileScheme

# Limits on the allowance for censoring, so that it never makes a set trivial on few rows: the least
# share of information that is assumed, and the most that it takes of what the level leaves.
_LEAST_KEPT, _MOST_OF_THE_REST = 0.1, 0.1


class SelfConsistent(QuantileScheme):
    """A quantile of the score under the law of Φ that the intervals themselves support.

    `Exact` spreads each row uniformly over [Λ, Υ], which is one EM step from the uniform law.
    This takes about 0.7·√n steps, in 1 + n^⅓ / 5 strata of predicted risk. Simulation shows that
    it keeps its coverage when the backend is wrong. By default it cross-fits over five folds.
    """

    default_folds = 5

    def fit(self, sample: Sample, rng: np.random.Generator) -> Self:
        """Run EM on the calibration rows."""
        self._em = SelfConsistency(sample.lower_pit, sample.upper_pit, sample.weight, sample.risk)
        self._masses = self._em.masses(sample.weight)
        return super().fit(sample, rng)

    def _level(self, query: Query, law: Mixture) -> Floats | float:
        """Raise the level as for the smaller number of exact times that would tell as much.

        The usual 1/n makes up for the noise in a quantile of n exact times. Intervals that straddle
        an end of the set keep only a share f of the information on who is missed, so it is 1/(f·n).
        """
        level, sample = super()._level(query, law), self._sample
        if sample.exact is None:
            # Such a sample comes from a model file of format 1, which must predict as it did.
            return level
        low, high = query.score.limits(law.quantile(1 - query.alpha), query.center, query.alpha)
        lower, upper = sample.lower_pit, sample.upper_pit
        overlap = np.minimum(upper, high) - np.maximum(lower, low)
        covered = (overlap / np.maximum(upper - lower, 1e-300)).clip(0, 1)
        unknown = np.average(covered * (1 - covered) * ~sample.exact, weights=sample.weight)
        kept = max(1 - unknown / (query.alpha * (1 - query.alpha)), _LEAST_KEPT)
        allowance = (1 - query.alpha) * (1 / kept - 1) / Subjects(sample.weight).effective_size
        return level + np.minimum(allowance, _MOST_OF_THE_REST * np.maximum(1 - level, 0))

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        sample, narrow = self._sample, self._em.narrow
        masses = self._masses if weight is sample.weight else self._em.masses(weight)
        # Exact times, and intervals within one cell, keep their own place.
        centers = np.broadcast_to(query.center, len(weight))
        pieces = [
            (sample.lower_pit[narrow], sample.upper_pit[narrow], weight[narrow], centers[narrow])
        ]
        distinct = np.unique(query.center)
        if len(distinct) > 100:
            centers = centers.round(2)
            distinct = np.unique(centers)
        for center in distinct:
            cells = self._em.spread(masses, weight * (~narrow & (centers == center)))
            pieces.append((EDGES[:-1], EDGES[1:], cells, np.full(len(cells), center)))
        return score_law(query, *(np.concatenate(column) for column in zip(*pieces, strict=True)))
