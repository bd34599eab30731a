"""Confidence limits for a share of independent subjects."""

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats


def binomial_limits(share: Floats | float, size: float, confidence: float) -> tuple[Floats, Floats]:
    """Give Clopper and Pearson's limits or Wilson's, whichever is wider on each side.

    `size` need not be a whole number.
    """
    share, tail = np.clip(share, 0, 1), (1 - confidence) / 2
    spread = special.ndtri(tail) ** 2 / size

    def lower(p: Floats) -> Floats:
        exact = special.betaincinv(np.maximum(p * size, 1e-12), (1 - p) * size + 1, tail)
        wilson = (p + spread / 2 - np.sqrt(spread * p * (1 - p) + spread**2 / 4)) / (1 + spread)
        return np.minimum(exact, wilson).clip(0, p)

    return lower(share), np.maximum(1 - lower(1 - share), share)


def tolerance_share(size: float, alpha: float, confidence: float) -> float:
    """Give k / n, for the least k with P(Binomial(n, 1 − α) < k) ≥ confidence."""
    n = max(int(size + 1e-6), 1)
    return float(1 + np.searchsorted(special.bdtr(np.arange(n), n, 1 - alpha), confidence)) / n
