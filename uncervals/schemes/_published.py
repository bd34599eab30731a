"""The paper's schemes, their noise-free form, and the uncalibrated baseline."""

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._stats.mixture import Mixture, score_law
from uncervals._stats.subjects import Subjects
from uncervals.contracts import Guarantee, Query
from uncervals.schemes._base import QuantileScheme


class Conservative(QuantileScheme):
    """The paper's e=0: the ⌈(n + 1)(1 − α)⌉-th smallest worst-case score over [Λ, Υ].

    Coverage is at least 1 − α at any n, for any backend. Unlike Algorithm 1 it doesn't resample
    the rows, which would lose that guarantee.
    """

    guarantee: Guarantee = "finite-sample"

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        ends = (self._sample.lower_pit, self._sample.upper_pit)
        worst = np.maximum(*map(query.scores, ends))
        return Mixture(worst, worst, weight)

    def _tolerance(self, query: Query, confidence: float) -> float:
        return self._binomial_threshold(query, confidence)


class Bootstrap(QuantileScheme):
    """The paper's e=*, Algorithm 1: draw n rows with replacement, then Φ* uniformly in [Λ, Υ]."""

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        n = len(weight)
        rows = Subjects(weight).draw(rng)
        lower, upper = self._sample.lower_pit[rows], self._sample.upper_pit[rows]
        drawn = lower + (upper - lower) * rng.random(n)
        scores = query.score.score(drawn, np.broadcast_to(query.center, n)[rows], query.alpha)
        return Mixture(scores, scores, np.ones(n))


class Exact(QuantileScheme):
    """e=* without the draws: a quantile of the score under the interval distribution 𝕀ₙ."""

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        sample = self._sample
        return score_law(query, sample.lower_pit, sample.upper_pit, weight, query.center)


class Naive(QuantileScheme):
    """The backend's own quantiles, uncalibrated, from a fit on all rows. A baseline."""

    guarantee: Guarantee = "none"
    supports_confidence = False
    default_folds = 0

    def threshold(self, query: Query) -> Floats | float:
        """Give the 1 − α quantile of the score of a uniform Φ."""
        return self._own_law(query).quantile(1 - query.alpha)

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        centers, counts = np.unique(query.center, return_counts=True)
        ones = np.ones(len(centers))
        return score_law(query, 0 * ones, ones, counts * ones, centers)
