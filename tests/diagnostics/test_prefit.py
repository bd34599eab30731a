"""A backend that was fitted elsewhere is checked as it is, and not as a refit would be."""

import numpy as np
import pytest

import uncervals as uc


@pytest.fixture(scope="module", params=["prefit", "calibrate"])
def stale(request):
    """A model of times three times too long that ignores x, and the curve's true departure."""
    old, new = (uc.simulate("correct", 400, "exact", seed) for seed in (0, 1))
    X, y = old.X[::-1].reset_index(drop=True), uc.Intervals(3 * old.times, 3 * old.times)
    if request.param == "prefit":
        model = uc.Uncervals(uc.Uncervals("weibull").fit(X, y).backend_, prefit=True)
    else:
        model = uc.Uncervals("weibull").fit(X, y)
    model.set_params(random_state=0).calibrate(new.X, new.y)
    return model, new


def test_pit_and_ks_find_the_departure_of_the_users_curves(stale):
    model, new = stale
    pit = np.sort(model.backend_.cdf(new.times, new.X))
    found = model.diagnose("pit", resamples=19)
    np.testing.assert_allclose(
        found.distribution, np.searchsorted(pit, found.level, "right") / 400, atol=1e-9
    )
    departure = (np.arange(1, 401) / 400 - pit).max()
    assert departure > 0.5
    test = model.diagnose("ks", resamples=19)
    # The margin is for the grid of levels.
    assert test.statistic.item() == pytest.approx(departure, abs=0.02)
    assert test.p_value == 1 / 20
    with pytest.warns(uc.SupportWarning, match="isn't calibrated"):
        assert model.diagnose("ks", method="plain").statistic.item() == pytest.approx(departure)


def test_importance_is_that_of_the_users_curves(stale):
    model, new = stale
    own, given = model.diagnose("importance"), model.diagnose("importance", new.X, new.y)
    assert own.importance.item() == given.importance.item()
