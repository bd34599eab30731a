"""Steps of drawing data that several studies share."""

import numpy as np
import pandas as pd
from scipy import special

from uncervals._base.arrays import Floats, Mask
from uncervals._engine.model.bisection import first_time
from uncervals._outcomes.screenings import Screenings
from uncervals.simulation import Scenario


def between(visits: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Give the last visit before each time, and the next one. Visits are over (subject, visit)."""
    before = visits < t[:, None]
    return np.where(before, visits, 0).max(axis=1), np.where(before, np.inf, visits).min(axis=1)


def screened(
    visits: Floats,
    t: Floats,
    accuracy: tuple[float, float],
    rng: np.random.Generator,
    overstated: float = 0.0,
) -> tuple[Screenings, Mask]:
    """Simulate a test that may err at each visit. Give the `Screenings`, and which were positive.

    `accuracy` is the true sensitivity and specificity. The sensitivity that the outcome states is
    too high by `overstated`.
    """
    sensitivity, specificity = accuracy
    chance = np.where(visits >= t[:, None], sensitivity, 1 - specificity)
    subject, positive = (
        np.repeat(np.arange(len(t)), visits.shape[1]),
        rng.random(visits.shape) < chance,
    )
    stated = sensitivity + overstated, specificity
    return Screenings(subject, visits.ravel(), positive.ravel(), *stated), positive


def correlated_levels(correlation: float, shared: Floats, separate: Floats) -> Floats:
    """Mix standard normals into uniforms whose normal scores have this correlation."""
    return special.ndtr(np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * separate)


def quantiles(law: Scenario, X: pd.DataFrame, levels: Floats) -> Floats:
    """Give the time at which each row's true law reaches its level."""
    return first_time(lambda t: law.cdf(t, X), levels, 1.0, lambda *_: None)
