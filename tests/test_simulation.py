import pytest
from scipy import stats

import uncervals as uc
from uncervals.simulation import SCENARIOS, SCHEDULES


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_times_follow_the_stated_law(scenario):
    data = uc.simulate(scenario, 5000, random_state=0)
    assert stats.kstest(data.cdf(data.times, data.X), "uniform").pvalue > 0.001


@pytest.mark.parametrize("visits", SCHEDULES)
def test_intervals_hold_the_times(visits):
    data = uc.simulate("early-risk", 500, visits, 0)
    assert ((data.y.lower <= data.times) & (data.times <= data.y.upper)).all()
    assert data.y.exact.all() == (visits == "exact")


def test_schedules():
    assert set(uc.simulate("correct", 500, "common", 0).y.lower) == {0, 0.6, 1.2, 1.8, 2.4}
    single = uc.simulate("correct", 500, "single", 0).y
    assert ((single.lower == 0) ^ single.right_censored).all()
    with pytest.raises(ValueError, match="'sparse'"):
        uc.simulate("correct", 5, "weekly")
