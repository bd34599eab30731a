import lifelines
import numpy as np
import pandas as pd
import pytest
from uncervals_lifelines import Lifelines

import uncervals as uc


def mixed(n=300):
    data = uc.simulate("correct", n, "sparse", 0)
    exact = np.arange(n) % 4 == 0
    lower, upper = (
        np.where(exact, data.times, data.y.lower),
        np.where(exact, data.times, data.y.upper),
    )
    lower[1], upper[1] = 0, np.inf
    return data.X.assign(site=np.resize(["a", "b c", "d"], n)), lower, upper


def right_censored(n=200):
    data = uc.simulate("correct", n, "exact", 1)
    return data, uc.Intervals(
        np.minimum(data.times, 1.5), np.where(data.times < 1.5, data.times, np.inf)
    )


def test_is_found_by_entry_point():
    assert isinstance(uc.registry.create("backend", "lifelines"), Lifelines)


@pytest.mark.parametrize("unit", [1, 365, 1e-3])
def test_weibull_bounds_match_the_built_in(unit):
    X, lower, upper = mixed()
    y = uc.Intervals(unit * lower, unit * upper)
    ours, theirs = (
        uc.Uncervals(backend, scheme="exact", random_state=0)
        .fit(X, y)
        .predict_interval(X[:20], b=0.5)
        for backend in ("weibull", "lifelines")
    )
    np.testing.assert_allclose(theirs.lower, ours.lower, rtol=2e-3)
    np.testing.assert_allclose(theirs.upper, ours.upper, rtol=2e-3)


def test_formula_equals_the_same_columns_by_hand():
    data = uc.simulate("u-shape", 300, random_state=0)
    theirs = Lifelines("LogNormalAFTFitter", formula="x + I(x**2)").fit(data.X, data.y)
    squared = data.X.assign(square=data.X.x**2)
    ours = uc.backends.LogNormal().fit(squared, data.y)
    np.testing.assert_allclose(
        theirs.cdf(data.times, data.X), ours.cdf(data.times, squared), atol=1e-3
    )


@pytest.mark.parametrize("fitter", ["WeibullAFTFitter", "WeibullFitter"])
def test_no_covariates_and_weights(fitter):
    _, lower, upper = mixed()
    y, weight = uc.Intervals(lower, upper), 1 + (upper < 1)
    theirs, ours = (
        backend.fit(None, y, weight) for backend in (Lifelines(fitter), uc.backends.Weibull())
    )
    np.testing.assert_allclose(theirs.cdf([0.5, 1]), ours.cdf([0.5, 1]), atol=1e-3)


def test_right_censoring_fitters_take_only_such_data():
    data, y = right_censored()
    cox = Lifelines(lifelines.CoxPHFitter()).fit(data.X, y)
    assert cox.fitter_.params_["x"] == pytest.approx(
        uc.backends.Cox().fit(data.X, y).coef_["x"], abs=0.02
    )
    assert (uc.Uncervals(cox, scheme="exact").fit(data.X, y).predict(data.X[:5]) > 0).all()
    product_limit = Lifelines("KaplanMeierFitter").fit(None, y)
    np.testing.assert_allclose(
        product_limit.cdf(data.times),
        uc.backends.Turnbull().fit(None, y).cdf(data.times),
        atol=1e-6,
    )
    with pytest.raises(ValueError, match="right-censored data only"):
        Lifelines("CoxPHFitter").fit(data.X, uc.Intervals(y.lower / 2, y.upper))


@pytest.mark.parametrize("width", [0, 0.5])
@pytest.mark.parametrize("fitter", ["WeibullAFTFitter", "WeibullFitter"])
def test_delayed_entry_is_honoured(fitter, width):
    data, y = right_censored()
    X = data.X if "AFT" in fitter else None
    late = uc.Intervals(y.lower, y.upper + width, 0.5 * y.lower)
    theirs, ours = (backend.fit(X, late) for backend in (Lifelines(fitter), uc.backends.Weibull()))
    np.testing.assert_allclose(theirs.cdf(data.times, X), ours.cdf(data.times, X), atol=2e-3)


def test_a_fitted_fitter_is_calibrated_as_it_is():
    data, y = right_censored()
    table = data.X.assign(time=y.lower, event=y.exact)
    fitter = lifelines.WeibullAFTFitter().fit(table, "time", "event")
    model = uc.Uncervals(Lifelines(fitter), scheme="naive", prefit=True).calibrate(data.X, y)
    new = pd.DataFrame({"x": [-1.0, 1.0]})
    np.testing.assert_allclose(model.predict(new), fitter.predict_percentile(new, p=0.9), rtol=1e-6)
    with pytest.raises(ValueError, match="isn't fitted"):
        uc.Uncervals(Lifelines(lifelines.WeibullAFTFitter()), prefit=True).calibrate(data.X, y)
