"""A score as the engine uses it. Some scores give each subject a different center."""

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._engine.model.curves import SubjectCurves
from uncervals._plugins.abilities import ScoreAbilities
from uncervals.contracts import Score


class Scoring:
    def __init__(self, score: Score) -> None:
        self.score, self._can = score, ScoreAbilities.of(score)
        if (self._can.features is None) != (self._can.center is None):
            raise ValueError(
                f"The score {type(score).__name__} has only one of the methods features and "
                "center, which come as a pair. Add the other."
            )

    def features(self, curves: SubjectCurves) -> Floats:
        """Give what the score needs to know of each subject, which may be no columns at all."""
        if self._can.features is None:
            return np.empty((len(curves), 0))
        # A score may compare lengths, as for the shortest interval, so it gets the outcome's units.
        to_values = curves.backend.scale.to_values
        features = self._can.features(lambda p: to_values(curves.quantile(np.full(len(curves), p))))
        return np.column_stack([features]).astype(float)

    def center(self, features: Floats, alpha: float, b: float) -> Floats | float:
        if self._can.center is None:
            return b
        return self._can.center(features, alpha, b)
