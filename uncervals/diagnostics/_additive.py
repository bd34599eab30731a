"""A logistic additive model for a yes-or-no outcome that is only partly observed."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import interpolate, linalg, optimize, special

from uncervals._base.arrays import Floats, Labels

# A numeric covariate has this many B-splines.
_BASES = 9
# The roughness penalty is tried at each of these multiples.
_SMOOTHINGS = 10.0 ** np.arange(-2, 4.5, 1)


class Term:
    """One covariate's columns: cubic P-splines of a number, or indicators of a few values.

    `grid` holds the values at which its curve is reported.
    """

    def __init__(self, column: pd.Series) -> None:
        values = column.drop_duplicates().sort_values()
        self.smooth = column.dtype.kind == "f" and len(values) > 5
        if self.smooth:
            # The knots are at quantiles, so that one outlier doesn't claim most of the splines.
            self._cuts = np.unique(np.quantile(column, np.linspace(0, 1, _BASES - 2)))
            self.grid: Labels = np.linspace(column.quantile(0.005), column.quantile(0.995), 50)
            bends = np.diff(np.eye(_BASES), 2, axis=0)
            self.penalty = bends.T @ bends + 0.05 * np.eye(_BASES)
        else:
            self.grid = values.to_numpy()
            self.penalty = np.eye(len(values))

    def basis(self, values: pd.Series | Labels) -> Floats:
        if not self.smooth:
            return 1.0 * (np.asarray(values)[:, None] == self.grid)
        at = np.interp(
            np.asarray(values, float), self._cuts, np.linspace(0, _BASES - 3, len(self._cuts))
        )
        return interpolate.BSpline.design_matrix(at, np.arange(-3.0, _BASES + 1), 3).toarray()


class Fit(NamedTuple):
    """The coefficients, their covariance, and the log marginal likelihood by Laplace's method."""

    coef: Floats
    covariance: Floats
    marginal: float


class Evidence(NamedTuple):
    """For each row, the likelihood of its record if its outcome is yes, and if it is no.

    Where the outcome is observed, one of the two is 1 and the other 0.

    The fit is drawn weakly toward the logit `expected`, which settles it where rows say little.
    """

    yes: Floats
    no: Floats
    expected: float


def fit_smooth(basis: Floats, penalty: Floats, rows: Evidence, weight: Floats) -> Fit:
    """Fit with the smoothing that has the best marginal likelihood."""
    penalties = (linalg.block_diag(1.0, smoothing * penalty) for smoothing in _SMOOTHINGS)
    fits = (fit_logistic(basis, each, rows, weight) for each in penalties)
    return max(fits, key=lambda fit: fit.marginal)


def fit_logistic(basis: Floats, penalty: Floats, rows: Evidence, weight: Floats) -> Fit:
    """Maximise Σ weight·log(π·yes + (1 − π)·no), penalised, with logit π = basis·β.

    The first column of `basis` is constant.
    """
    start = np.zeros(basis.shape[1])
    start[0] = rows.expected

    def shares(coef: Floats) -> tuple[Floats, Floats, Floats]:
        prior = special.expit((basis @ coef).clip(-30, 30))
        total = prior * rows.yes + (1 - prior) * rows.no
        return prior, prior * rows.yes / total, total

    def loss(coef: Floats) -> tuple[Floats, Floats]:
        prior, posterior, total = shares(coef)
        penalty_slope = penalty @ (coef - start)
        value = (coef - start) @ penalty_slope / 2 - weight @ np.log(total)
        return value, penalty_slope - (weight * (posterior - prior)) @ basis

    def curvature(coef: Floats) -> Floats:
        prior, posterior, _ = shares(coef)
        known = prior * (1 - prior) - posterior * (1 - posterior)
        return (basis.T * (weight * known)) @ basis + penalty

    best = optimize.minimize(loss, start, jac=True, hess=curvature, method="trust-exact")
    information = curvature(best.x)
    log_determinants = (np.linalg.slogdet(penalty)[1] - np.linalg.slogdet(information)[1]) / 2
    return Fit(best.x, np.linalg.inv(information), log_determinants - best.fun)
