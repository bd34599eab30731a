"""Gamma times with a common shape: an accelerated failure time model."""

import numpy as np

from uncervals.backends._aft import AFT


class Gamma(AFT):
    """T is gamma, with one shape for all and a scale of exp(intercept + x·β).

    Parameters
    ----------
    ridge : float
        Subtracts ridge·shape·|β|²/2 from the log-likelihood, with β on standardised columns.
    formula : str, optional
        The terms, such as `"bs(age, df=4) + sex * arm"`. By default each column is a term.

    Attributes
    ----------
    coef_ : pandas.Series
        Log time ratios: a positive one means later events. Their errors allow for the shape.
    shape_, intercept_ : float
        The mean time is shape·exp(intercept + x·β).
    scale_ : float
        The scale of the noise in log time, as in `AFT`: 1 / √shape. It is not the gamma's scale.
    log_likelihood_ : float
        The log-likelihood at the fitted parameters, without the penalty.
    """

    _candidates = ("gamma",)
    # The joint fit of several transitions needs a law that doesn't change with the scale. Without
    # that fit, competing risks treat this backend as any other.
    fit_transitions = None  # type: ignore[assignment]

    def _set_scale(self, location: float, scale: float) -> None:
        super()._set_scale(location, scale)
        self.shape_ = scale**-2
        # The location is the log of the mean, which is the shape times the gamma's scale.
        self.intercept_ -= float(np.log(self.shape_))
