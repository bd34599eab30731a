"""Ages in whole years, where an event can be recorded in the very year of entry."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc

pytestmark = pytest.mark.filterwarnings("ignore:The event is at the very entry")
# The chance of the event in any one year, which is also that in the year of entry.
YEARLY = -np.expm1(-1 / 3)


@pytest.fixture(scope="module")
def ages():
    rng = np.random.default_rng(0)
    entry = 1.0 * rng.integers(60, 70, 3000)
    return pd.DataFrame({"x": rng.normal(size=3000)}), entry, entry + rng.exponential(3, 3000) // 1


def test_a_new_subjects_entry_is_read_as_those_of_the_fit_were(ages, tmp_path):
    X, entry, t = ages
    uc.Uncervals(folds=3, random_state=0).fit(X, uc.Intervals(t, t, entry)).save(tmp_path / "model")
    model = uc.load(tmp_path / "model")
    np.testing.assert_array_equal(model.predict(X, entry=entry), entry)
    risk = model.predict_cdf(X[:100], [64, 65], entry=65)
    # About 700 are at risk at 65, so three standard errors are 0.05.
    np.testing.assert_allclose(risk.cdf.mean("point"), [0, YEARLY], atol=0.05)
    assert (risk.entry == 65).all()


def test_the_outcomes_own_entries_are_not_moved_a_second_time(ages):
    X, entry, t = ages
    y = uc.Intervals(t, t, entry)
    np.testing.assert_array_equal(y.entry, entry - 1)
    model = uc.Uncervals("weibull", folds=2, random_state=0).fit(X, y)
    expected = model.predict(X[:50], entry=entry[:50])
    remade = uc.Intervals(y.lower, y.upper, y.entry)
    for other in (y, remade, pickle.loads(pickle.dumps(y))):
        np.testing.assert_array_equal(model.predict(X[:50], entry=other[:50].entry), expected)
    np.testing.assert_array_equal(model.predict(X[:50], entry=y.entry[:50] + 1), expected)


def test_causes_read_entries_in_the_same_way(ages):
    X, entry, t = ages
    cause = np.resize(["a", "b"], len(t))
    given, moved = (
        uc.Competing(uc.Uncervals("cox", folds=2, random_state=0))
        .fit(X, uc.Causes(t, t, cause, entry - back))
        .predict_cdf(X[:5], [65, 67], entry=65 - back)
        .drop_vars("entry")
        for back in (0, 1)
    )
    xr.testing.assert_allclose(given, moved)
    np.testing.assert_allclose(given.cdf.sel(time=65).sum("cause"), YEARLY, atol=0.06)
