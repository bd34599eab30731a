"""The odds that a row belongs to one population and not another, given its covariates."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Mask
from uncervals._data.design import Design

# Each population is sampled down to this many rows, which is plenty for so few coefficients.
_MOST_ROWS = 50_000


@dataclass(frozen=True)
class Odds:
    """A logistic regression of a row's population on each covariate and its square.

    The squares make the model exact for a covariate that is normal in both populations.

    Beyond the range that it was fitted on, a covariate counts as at the end of that range.
    """

    design: Design
    least: Floats
    most: Floats
    curved: Mask
    coef: Floats
    intercept: float

    @classmethod
    def learn(cls, source: pd.DataFrame, weight: Floats, target: pd.DataFrame) -> Self:
        """Fit the odds of `target` against `source`, whose rows have the case weights `weight`."""
        from sklearn.linear_model import LogisticRegression

        rng = np.random.default_rng(0)
        parts, weights = [], []
        for frame, frame_weight in ((source, weight), (target, np.ones(len(target)))):
            rows = np.sort(rng.choice(len(frame), min(len(frame), _MOST_ROWS), replace=False))
            parts.append(frame.iloc[rows])
            weights.append(frame_weight[rows] * len(frame) / len(rows))
        label = np.repeat([0, 1], [len(part) for part in parts])
        both = np.concatenate(weights)
        both /= both.mean()
        design, matrix = Design.learn(pd.concat(parts), both)
        least, most = matrix.min(axis=0), matrix.max(axis=0)
        curved = ((least < matrix) & (matrix < most)).any(axis=0)
        if not matrix.shape[1]:
            overall = float(np.log(both @ label / (both @ (1 - label))))
            return cls(design, least, most, curved, np.zeros(0), overall)
        model = LogisticRegression(solver="newton-cholesky")
        model.fit(_with_squares(matrix, curved), label, sample_weight=both)
        return cls(design, least, most, curved, model.coef_[0], float(model.intercept_[0]))

    def __call__(self, X: pd.DataFrame) -> Floats:
        matrix = self.design.matrix(X)
        np.clip(matrix, self.least, self.most, out=matrix)
        return np.exp(_with_squares(matrix, self.curved) @ self.coef + self.intercept)

    def get_state(self) -> State:
        return {**vars(self), "design": self.design.get_state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**{**state, "design": Design.from_state(state["design"])})


def _with_squares(matrix: Floats, curved: Mask) -> Floats:
    return np.hstack([matrix, matrix[:, curved] ** 2])
