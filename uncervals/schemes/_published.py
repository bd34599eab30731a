"""The paper's schemes, their noise-free form, and the uncalibrated baseline."""

from dataclasses import replace

import numpy as np

from uncervals._base.arrays import Floats, Mask
from uncervals._stats.calibration.mixture import Mixture, score_law
from uncervals._stats.calibration.worst_case import extreme_pits, on_a_jump
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Guarantee, Query, Sample, pieces_of
from uncervals.schemes._base import QuantileScheme


class Conservative(QuantileScheme):
    """The paper's e=0: the ⌈(n + 1)(1 − α)⌉-th smallest worst-case score over [Λ, Υ].

    Coverage is at least 1 − α at any n, for any backend. Unlike Algorithm 1 it doesn't resample
    the rows, which would lose that guarantee. A row of several pieces counts as their span.
    """

    guarantee: Guarantee = "finite-sample"
    joint_rule = "worst-case"
    reads_covariates = False

    def threshold(self, query: Query) -> Floats | float:
        """Give the quantile of the worst-case scores.

        If F jumps at some exact times, a second threshold is found with those rows spread evenly
        over their jumps, and the larger of the two is given.
        """
        proven, spread = super().threshold(query), self._over_jumps(query)
        if spread is None:
            return proven
        return np.maximum(proven, Exact().fit(spread, np.random.default_rng(0)).threshold(query))

    def exceedance(self, query: Query, scores: Floats) -> Floats:
        """Give P(ψ ≥ score), with intervals at their worse end and exact times over their jumps."""
        spread = self._over_jumps(query)
        if spread is None:
            return super().exceedance(query, scores)
        return Exact().fit(spread, np.random.default_rng(0)).exceedance(query, scores)

    def _over_jumps(self, query: Query) -> Sample | None:
        """Give the sample with each row shrunk to its worse end, but for exact times on a jump.

        Those keep the whole jump of F. If there are none, the result is None.
        """
        sample = self._sample
        spans = on_a_jump(sample.lower_pit, sample.upper_pit, self._exact)
        if not spans.any():
            return None
        worst = self._worse_end(query)
        return replace(
            sample,
            lower_pit=np.where(spans, sample.lower_pit, worst),
            upper_pit=np.where(spans, sample.upper_pit, worst),
            pieces=None,
        )

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        worst = query.scores(self._worse_end(query))
        return Mixture(worst, worst, weight)

    def _worse_end(self, query: Query) -> Floats:
        """Give the F(T | x) with the worst score that each row allows."""
        lower, upper = extreme_pits(self._sample.lower_pit, self._sample.upper_pit, self._exact)
        return np.where(query.scores(lower) > query.scores(upper), lower, upper)

    @property
    def _exact(self) -> Mask:
        """A row that isn't known to be exact is taken as an interval, which is the worse case."""
        exact = self._sample.exact
        return np.zeros(len(self._sample), dtype=bool) if exact is None else exact

    def _tolerance(self, query: Query, confidence: float) -> float:
        return self._binomial_threshold(query, confidence)


class Bootstrap(QuantileScheme):
    """The paper's e=*, Algorithm 1: draw n rows with replacement, then Φ* uniformly in [Λ, Υ]."""

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        rows, each = Subjects(weight, self._sample.clusters).draw(rng)
        drawn = pieces_of(self._sample)[rows].draw(rng.random(len(rows)))
        scores = query.score.score(
            drawn, np.broadcast_to(query.center, len(weight))[rows], query.alpha
        )
        return Mixture(scores, scores, each)


class Exact(QuantileScheme):
    """The paper's e=* without its random draws.

    The threshold is a quantile of the score under the interval distribution 𝕀ₙ, in which each row's
    Φ is uniform over its [Λ, Υ].
    """

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        pieces = pieces_of(self._sample)
        weight = pieces.share_out(weight, pieces.upper - pieces.lower)
        return score_law(query, pieces.lower, pieces.upper, weight, pieces.per_piece(query.center))


class Naive(QuantileScheme):
    """A baseline for comparison: the backend's quantiles, uncalibrated, from a fit on all rows."""

    guarantee: Guarantee = "none"
    supports_confidence = False
    reads_covariates = False
    default_folds = 0
    supports_cutoff = True

    def threshold(self, query: Query) -> Floats | float:
        """Give the 1 − α quantile of the score of a uniform Φ."""
        return self._fitted_law(query).quantile(1 - query.alpha)

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        centers, counts = np.unique(query.center, return_counts=True)
        ones = np.ones(len(centers))
        return score_law(query, 0 * ones, ones, counts * ones, centers)
