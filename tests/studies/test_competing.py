"""The truth on which the study of competing risks is judged."""

import numpy as np
import pytest

import uncervals as uc
from uncervals.studies._competing import Mortal


@pytest.mark.parametrize("scenario", ["early-risk", "spread"])
def test_the_true_incidence_is_the_share_who_fall_ill(scenario):
    law = Mortal(uc.simulation.SCENARIOS[scenario], 3.0, 0.4, dated_deaths=False)
    trial = law(2500, np.random.default_rng(0))
    found = uc.curves.incidence(trial.extra[1], times=[1.5], confidence=None)
    risk = law.incidence(np.full(2500, 1.5), trial.X).mean()
    # Three standard errors.
    assert found.cdf.sel(cause="illness").item() == pytest.approx(risk, abs=0.03)
