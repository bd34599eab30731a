"""Competing risks: the chance of each kind of event coming first, and bounds on when."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from uncervals._engine.fitting.setup import Settings
from uncervals._laws.transitions.describing import coef_table
from uncervals._laws.transitions.law import CompetingCauses
from uncervals._model.predictor import SetPredictor, model_of
from uncervals.predictor import Uncervals, as_predictor

__all__ = ["Competing"]


class Competing(SetPredictor):
    """Calibrated risks and bounds for kinds of event that rule each other out.

    A cause's risk is its cumulative incidence: the chance that it has come first by a time, in a
    world where the others happen too. Its lower bound says that it doesn't come first before then.
    Risks never fall, add up to at most 1, and stay level after the follow-up. A lower end that the
    incidence never reaches is held at follow-up. The methods are those of `Uncervals`.

    Parameters
    ----------
    predictor : Uncervals, optional
        Its backend is copied for each transition, and its scheme calibrates each cause.
    markov : bool
        For `IllnessDeath`: the hazard of death after illness depends on the time itself, such as
        age. By default it depends on the time since the illness began.

    Attributes
    ----------
    causes_ : list
    backends_ : dict
        Each transition's fitted backend. Its curves are for a world without the other causes.
    log_likelihood_ : float or None
        The log-likelihood of all transitions together, if the backend is `aft` or one of its laws.

    Examples
    --------
    >>> import uncervals as uc
    >>> data = uc.simulate("correct", 300, random_state=0)
    >>> cause = [None if none else "ab"[i % 2] for i, none in enumerate(data.y.right_censored)]
    >>> y = uc.Causes(data.y.lower, data.y.upper, cause)
    >>> risks = Competing(uc.Uncervals("weibull", folds=3, random_state=0)).fit(data.X, y)
    >>> risks.predict_cdf(data.X[:3], times=[1, 2]).cdf.sel(cause="a").shape
    (2, 3)
    """

    causes_: list[Hashable]
    backends_: dict[Hashable, Any]
    log_likelihood_: float | None

    def __init__(self, predictor: Uncervals | None = None, markov: bool = False) -> None:
        self.predictor = predictor
        self.markov = markov

    @property
    def _settings(self) -> Settings:
        return as_predictor(self.predictor)

    def _law(self) -> CompetingCauses:
        return CompetingCauses(bool(self.markov))

    def coef_table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Give each transition's ratios, by (transition, term), as a backend's table does.

        They are hazard ratios for `weibull` and `exponential`, and the standard errors allow for
        histories that nobody saw. If a backend's standard errors wouldn't allow for those, an
        exception is raised that says why.
        """
        return coef_table(model_of(self).first, confidence)
