"""A score as the engine uses it: with a center for each subject, if it has those."""

from collections.abc import Callable

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._plugins.abilities import ScoreAbilities
from uncervals.contracts import Score


class Scoring:
    def __init__(self, score: Score) -> None:
        self.score, self._can = score, ScoreAbilities.of(score)

    def features(self, quantile: Callable[[Floats], Floats], n: int) -> Floats:
        """Give what the score needs to know of each of n subjects. It may be no columns."""
        if self._can.features is None:
            return np.empty((n, 0))
        features = self._can.features(lambda p: quantile(np.full(n, p)))
        return np.column_stack([features]).astype(float)

    def center(self, features: Floats, alpha: float, b: float) -> Floats | float:
        if self._can.features is None or self._can.center is None:
            return b
        return self._can.center(features, alpha, b)
