"""The covariance of fitted coefficients: from the information, or robust to clusters."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._base.warnings import DataWarning, warn
from uncervals._stats.subjects import Subjects

# A subject who alone has some level has a leverage of 1, and a score of about 0.
_MOST_LEVERAGE = 0.75


class Uncertainty(NamedTuple):
    """Tests use Student's law with `freedom`. A model file of format 1 has no `covariance`."""

    variance: Floats
    covariance: Floats | None = None
    freedom: float = np.inf

    @classmethod
    def of(cls, covariance: Floats, freedom: float = np.inf) -> Self:
        return cls(np.diag(covariance).copy(), covariance, freedom)

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**{name: state[name] for name in cls._fields if name in state})


def sandwich(bread: Floats, scores: Iterable[Floats], X: Floats, subjects: Subjects) -> Uncertainty:
    """Give the covariance of the coefficients' change, which is `bread` times the summed scores.

    `scores` has a column of the rows' values for each parameter. Each subject's sum is one
    independent draw. The fit has drawn it toward 0 by the subject's leverage h, so it is divided by
    1 − h, as in a jackknife. h is that of least squares on the standardised columns `X`, were those
    uncorrelated.
    """
    p = len(bread)
    freedom = len(subjects) - p - 1
    if not p:
        return Uncertainty.of(np.empty((0, 0)))
    if freedom < 1:
        warn(
            f"{len(subjects)} clusters are too few for the standard errors of {p} coefficients, "
            "which are left out. Use fewer covariates.",
            DataWarning,
        )
        return Uncertainty.of(np.full((p, p), np.nan))
    leverage = (
        subjects.sum(subjects.weight * (1 + np.einsum("ij,ij->i", X, X))) / subjects.weight.sum()
    )
    sums = np.array([subjects.sum(column) for column in scores]) / (
        1 - leverage.clip(max=_MOST_LEVERAGE)
    )
    return Uncertainty.of(bread @ (sums @ sums.T) @ bread.T, freedom)
