"""What the built-in schemes share: each estimates the score's law, and takes a quantile of it."""

from abc import abstractmethod
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.options import Options
from uncervals._stats.calibration.level import conformal_level, with_confidence
from uncervals._stats.calibration.mixture import Mixture
from uncervals._stats.sampling.binomial import tolerance_share
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Guarantee, Query, Sample


class QuantileScheme(Options):
    guarantee: Guarantee = "asymptotic"
    supports_confidence = supports_clusters = supports_pieces = True
    supports_cutoff = False
    reads_covariates = False
    default_folds: int | None = None

    def fit(self, sample: Sample, rng: np.random.Generator) -> Self:
        """Take in the calibration rows."""
        self._sample = sample
        self._seed = int(rng.integers(2**62))
        return self

    def threshold(self, query: Query) -> Floats | float:
        """Give the (1 − α)(1 + 1/n) quantile of the score.

        The 1/n is for the new subject, whose unknown score is counted as the worst.
        """
        level = conformal_level(query.alpha, query.own_weight, self._sample.weight)
        plain = self._quantile(query, level)
        if query.confidence is None:
            return plain
        return with_confidence(plain, self._tolerance(query, query.confidence), query.confidence)

    def exceedance(self, query: Query, scores: Floats) -> Floats:
        """Give P(ψ ≥ score) under the estimated law."""
        return 1 - self._fitted_law(query).cdf(scores - 1e-12)

    @abstractmethod
    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        """Estimate the score's law, were the rows weighted by `weight`."""

    def _quantile(self, query: Query, level: Floats | float) -> Floats:
        return self._fitted_law(query).quantile(level)

    def _fitted_law(self, query: Query) -> Mixture:
        """Estimate the score's law from the rows with their actual weights."""
        return self._law(query, self._sample.weight, np.random.default_rng(self._seed))

    def _tolerance(self, query: Query, confidence: float) -> float:
        """Give the `confidence` quantile of the threshold over resamples of the rows.

        It is never below the threshold that exact times would need for this confidence, since
        intervals can't tell more than exact times do.
        """
        least = self._binomial_threshold(query, confidence)
        if np.isinf(least):
            return least
        subjects, n = Subjects.of(self._sample), len(self._sample)
        rng = np.random.default_rng([self._seed, 1])
        level = min((1 - query.alpha) * (1 + 1 / subjects.effective_size), 1.0)
        # There are enough resamples for about two to lie above the quantile, within limits.
        count = int(np.clip(2 / (1 - confidence), 200 if n <= 50_000 else 50, 2000))
        thresholds = [
            self._law(query, subjects.reweigh(rng), rng).quantile(level) for _ in range(count)
        ]
        return max(least, float(np.quantile(thresholds, confidence, method="weibull")))

    def _binomial_threshold(self, query: Query, confidence: float) -> float:
        """Give the score whose rank would reach this confidence on exact times."""
        share = tolerance_share(Subjects.of(self._sample).effective_size, query.alpha, confidence)
        return float(self._fitted_law(query).quantile(share))
