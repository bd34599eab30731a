import numpy as np
import pandas as pd
import pytest

import uncervals as uc


@pytest.mark.parametrize("delayed", [False, True])
def test_illness_unseen_before_death_is_counted(delayed):
    """With hazards of 0.3 and 0.2, 3 in 5 first events are illnesses. Visits miss many."""
    rng, n = np.random.default_rng(0), 6000
    entry = delayed * rng.uniform(-2, 2, n).clip(0)
    first, ill = entry + rng.exponential(2, n), rng.random(n) < 0.6
    death = first + ill * rng.exponential(1, n)
    end = np.minimum(death, 5)
    visits = entry[:, None] + np.c_[np.zeros(n), rng.uniform(0.3, 1.5, (n, 12)).cumsum(axis=1)]
    attended = visits <= end[:, None]
    lower = np.where(attended & (visits < first[:, None]), visits, 0).max(axis=1)
    upper = np.where(attended & (visits >= first[:, None]), visits, np.inf).min(axis=1)
    times = np.array([1.0, 2, 4])
    y = uc.IllnessDeath(lower, upper, end, death < 5, entry)
    found = uc.curves.incidence(y, times=times, confidence=None)
    truth = np.outer(1 - np.exp(-times / 2), [0.6, 0.4])
    # That is about 2.5 standard errors. Visits miss 4 in 10 illnesses, which is 0.2 by time 4.
    np.testing.assert_allclose(found.cdf, truth, atol=0.036)


def test_paquid_has_more_dementia_than_was_found(shared_data):
    table = pd.read_csv(shared_data / "paquid_illness_death.csv")
    upper = table.r.where(table.dementia == 1)
    y = uc.IllnessDeath(table.l, upper, table.t, table.death, table.e)
    found = uc.curves.incidence(y, times=[90], confidence=None)
    cause = np.select([table.dementia == 1, table.death == 1], ["illness", "death"], "")
    last = upper.fillna(table.t)
    as_found = uc.Causes(last, last.where(cause != ""), cause, table.e)
    naive = uc.curves.incidence(as_found, times=[90], confidence=None)
    assert (found.cdf - naive.cdf).sel(cause="illness") > 0.05
    # Three Weibull hazards reach −3075.3, and these have dozens more parameters.
    assert found.log_likelihood == pytest.approx(-3075.3, abs=36)


def test_the_first_gap_between_common_visits_is_not_filled_with_illness():
    """Nobody is found ill before time 2, so only later rows show how fast the ill die."""
    rng, n = np.random.default_rng(0), 8000
    first, ill = rng.exponential(1 / 0.13, n), rng.random(n) < 0.5
    death, visits = first + ill * rng.exponential(3, n), np.array([2.0, 4, 6, 8])
    lower = np.where(visits < first[:, None], visits, 0).max(axis=1)
    upper = np.where((visits >= first[:, None]) & (visits < death[:, None]), visits, np.inf)
    y = uc.IllnessDeath(lower, upper.min(axis=1), death.clip(max=8), death < 8)
    found = uc.curves.incidence(y, times=[2], confidence=None).cdf
    # Three standard errors.
    np.testing.assert_allclose(found, 0.5 * -np.expm1(-0.26), atol=0.014)
