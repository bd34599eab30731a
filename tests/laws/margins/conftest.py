import numpy as np
import pandas as pd
import pytest

import uncervals as uc
from uncervals.studies._joint import dependent_levels


@pytest.fixture(scope="session")
def eyes():
    """Two Weibull outcomes with a Gaussian copula, each seen at its own visits."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.uniform(-2, 2, 900)})
    times = np.sqrt(
        -np.log1p(-dependent_levels("gaussian", 2, 900, rng)) / np.exp(0.5 * X.x.values)
    )
    times = dict(zip(["left", "right"], times, strict=True))
    return X, {k: uc.simulation.SCHEDULES["dense"].censor(t, rng) for k, t in times.items()}, times
