"""A score centred, for each subject, on their shortest interval."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.options import Options

# How α is split between the two tails is chosen at each of these values of α, while the covariates
# are at hand. Any α can then be asked for later, even of a saved model. Model files hold one column
# for each value, so don't change them.
_ALPHAS = np.array([0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.5])
# These are the shares of α that are tried for the lower tail.
_SHARES = np.linspace(0, 1, 11)


class Shortest(Options):
    """ψ(Φ) = |Φ − b(x)|, centred as in Chernozhukov, Wüthrich and Zhu (2021).

    b(x) = z + (1 − α)/2, where z in [0, α] minimises F⁻¹(z + 1 − α | x) − F⁻¹(z | x). For a
    subject with no finite interval the requested b stands. Because the center moves with α, the
    sets for different α need not be nested.
    """

    def features(self, quantile: Callable[[float], Floats]) -> Floats:
        """Give the best z / α at each of a few levels of α, and NaN where none is finite."""
        at = lru_cache(maxsize=32)(quantile)
        columns = []
        for alpha in _ALPHAS:
            starts = [round(float(alpha * share), 12) for share in _SHARES]
            ends = np.array([at(round(z + 1 - float(alpha), 12)) for z in starts])
            lengths = ends - np.where(np.isinf(ends), 0, [at(z) for z in starts])
            least = lengths.min(axis=0)
            # Among lengths that only rounding tells apart, the first is taken.
            best = np.argmax(lengths <= least * (1 + 1e-9), axis=0)
            columns.append(np.where(np.isinf(least), np.nan, _SHARES[best]))
        return np.column_stack(columns)

    def center(self, features: Floats, alpha: float, b: float) -> Floats:
        """Give each subject's b(x), with the tails shared as at the nearest level of α."""
        share = features[:, np.argmin(np.abs(np.log(_ALPHAS / alpha)))]
        return np.where(np.isnan(share), b, share * alpha + (1 - alpha) / 2)

    def score(self, pit: Floats, center: Floats | float, alpha: float) -> Floats:
        """Give ψ(pit)."""
        return np.abs(pit - center) / _stretch(center, alpha)

    def limits(
        self, threshold: Floats, center: Floats | float, alpha: float
    ) -> tuple[Floats, Floats]:
        """Give the ends of {Φ : ψ(Φ) ≤ threshold}."""
        reach = threshold * _stretch(center, alpha)
        return center - reach, center + reach


def _stretch(center: Floats | float, alpha: float) -> Floats:
    """Give the factor by which a set must reach further if 0 or 1 cuts off one side of it.

    That happens to a subject with no finite interval, whose center is the requested b, such as 1.
    For a subject with a finite interval the factor is 1. Dividing the score by it lets one
    threshold serve both kinds of subject.
    """
    return np.maximum(1, 2 * (1 - alpha - np.minimum(center, 1 - center)) / (1 - alpha))
