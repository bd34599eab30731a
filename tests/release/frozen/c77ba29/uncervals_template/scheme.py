"""A scheme needs `guarantee`, `fit` and `threshold`."""

from typing import Self

import numpy as np

from uncervals.contracts import Guarantee, Query, Sample


class WorstStratum:
    """The largest e=* threshold over strata of risk, so that no stratum is left undercovered."""

    guarantee: Guarantee = "asymptotic"
    # With clusters `query.own_weight` is that of a whole one, and nothing else here counts rows.
    # It doesn't read `sample.cutoff_pit`, so it has no `supports_cutoff`: cutoffs are refused.
    supports_clusters = True

    def __init__(self, strata: int = 3) -> None:
        self.strata = strata

    def fit(self, sample: Sample, rng: np.random.Generator) -> Self:
        self.pit_, self.weight_ = rng.uniform(sample.lower_pit, sample.upper_pit), sample.weight
        cuts = np.quantile(sample.risk, np.arange(1, self.strata) / self.strata)
        self.stratum_ = np.searchsorted(cuts, sample.risk)
        return self

    def threshold(self, query: Query) -> float:
        scores, thresholds = query.scores(self.pit_), []
        for rows in (self.stratum_ == k for k in np.unique(self.stratum_)):
            # The new subject's score is unknown, so it counts as the worst.
            values = np.append(scores[rows], np.inf)
            weights = np.append(self.weight_[rows], query.own_weight)
            thresholds.append(
                np.quantile(values, 1 - query.alpha, weights=weights, method="inverted_cdf")
            )
        return float(max(thresholds))
