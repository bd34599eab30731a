"""The table of coefficients, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uncervals as uc


def test_two_exponential_samples_give_the_textbook_wald_test():
    treated = np.repeat([0.0, 1.0], [30, 50])
    times = np.random.default_rng(0).exponential(1 + 0.5 * treated)
    fit = uc.backends.Exponential().fit(pd.DataFrame({"arm": treated}), uc.Intervals(times, times))
    # The log of a mean of n exponential times has the information n.
    coef, error = np.log(times[30:].mean() / times[:30].mean()), np.sqrt(1 / 30 + 1 / 50)
    lower, upper = stats.norm.interval(0.9, coef, error)
    p_value = stats.chi2.sf((coef / error) ** 2, df=1)
    found = fit.coef_table(0.9).loc["arm", ["coef", "std_error", "lower", "upper", "p_value"]]
    np.testing.assert_allclose(found, [coef, error, lower, upper, p_value], rtol=1e-4)


@pytest.mark.parametrize("name", ["cox", "proportional-odds", "weibull", "lognormal"])
def test_the_interval_of_confidence_one_minus_p_ends_at_zero(data, name):
    X = data.X.assign(noise=np.random.default_rng(1).normal(size=len(data.X)))
    fit = uc.registry.create("backend", name).fit(X, data.y)
    row = fit.coef_table(1 - fit.coef_table().p_value["noise"]).loc["noise"]
    assert min(abs(row.lower), abs(row.upper)) < 1e-8 * row.std_error
