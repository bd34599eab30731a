"""The paper's score."""

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.options import Options


class Absolute(Options):
    """ψ(Φ) = |Φ − b|: a lower bound for b = 1, equal tails for b = ½, an upper bound for b = 0."""

    def score(self, pit: Floats, center: Floats | float, alpha: float) -> Floats:
        """Give ψ(pit)."""
        return np.abs(pit - center)

    def limits(
        self, threshold: Floats, center: Floats | float, alpha: float
    ) -> tuple[Floats, Floats]:
        """Give the ends of {Φ : ψ(Φ) ≤ threshold}."""
        return center - threshold, center + threshold
