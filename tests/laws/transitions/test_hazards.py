from types import SimpleNamespace

import numpy as np
import pandas as pd

from uncervals._engine.model.backend import CheckedBackend
from uncervals._laws.transitions.hazards import Hazard
from uncervals._outcomes.histories import Stay

# These thin out with time, so a step between their quantiles is longer than the one before.
EVENTS = -np.log1p(-np.arange(1, 500) / 500)


def curve(cumulative):
    return SimpleNamespace(fit=lambda X, y: None, cdf=lambda t, X: -np.expm1(-cumulative(t)))


def hazard(t, fit, smoothed=None):
    backend = CheckedBackend(fit, "curve", 1.0, predicting_copy=smoothed)
    stay = Stay(np.arange(len(EVENTS)), None, EVENTS, np.ones(len(EVENTS), bool), EVENTS)
    return Hazard.of_unknown_form(backend, stay)._hazard(t, pd.DataFrame(index=range(len(t))))


def test_a_rising_hazard_is_not_overstated_early_on():
    t = np.geomspace(1e-3, 1.5, 30)
    np.testing.assert_allclose(hazard(t, curve(np.square)), 2 * t, rtol=1e-4)


def test_the_smoothed_copy_serves_only_where_the_fit_is_flat_or_has_ended():
    fit = curve(lambda t: np.where(t < 3, np.maximum(t - 0.2, 0), np.inf))
    found = hazard(np.array([0.01, 1.0, 2.9]), fit, curve(lambda t: 2 * t))
    np.testing.assert_allclose(found, [2, 1, 2])
