import numpy as np
import pytest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.svm import FastSurvivalSVM
from sksurv.util import Surv
from uncervals_sksurv import RandomSurvivalForest, SkSurv

import uncervals as uc
from uncervals.testing import check_backend


@pytest.mark.parametrize(("name", "options"), [("rsf", {"n_trees": 5}), ("sksurv", {})])
def test_is_found_by_entry_point_and_keeps_the_contract(name, options):
    check_backend(uc.registry.create("backend", name, burn_in=1, imputations=1, **options))


def test_right_censored_data_passes_straight_through():
    data = uc.simulate("correct", 150, "exact", 0)
    y = Surv.from_arrays(data.times < 1.5, np.minimum(data.times, 1.5))
    direct = CoxPHSurvivalAnalysis().fit(data.X, y)
    expected = [
        1 - f(t) for f, t in zip(direct.predict_survival_function(data.X), y["time"], strict=True)
    ]
    wrapped = SkSurv(CoxPHSurvivalAnalysis()).fit(data.X, y)
    assert len(wrapped.estimators_) == 1
    np.testing.assert_allclose(wrapped.cdf(y["time"], data.X), expected, atol=1e-9)
    prefit = uc.Uncervals(SkSurv(direct), prefit=True).calibrate(data.X, y)
    np.testing.assert_allclose(prefit.backend_.cdf(y["time"], data.X), expected, atol=1e-9)


def test_imputation_recovers_the_curve_that_midpoints_miss():
    data = uc.simulate("correct", 1000, "single", 0)
    at = np.full(1000, 1.3)
    truth = data.cdf(at, data.X).mean()
    middle = np.where(data.y.right_censored, data.y.lower, data.y.upper / 2)
    by_midpoints = uc.Intervals(middle, np.where(data.y.right_censored, np.inf, middle))
    imputed, naive = (
        SkSurv(random_state=0).fit(data.X, y).cdf(at, data.X).mean() for y in (data.y, by_midpoints)
    )
    # Two standard errors of a nonparametric estimate from one inspection each.
    assert abs(imputed - truth) < 0.06 < abs(naive - truth)


def test_forest_covers_under_a_u_shape():
    data, new = (uc.simulate("u-shape", n, random_state=seed) for n, seed in ((800, 0), (500, 1)))
    backend = RandomSurvivalForest(n_trees=10, burn_in=1, imputations=1)
    bounds = (
        uc.Uncervals(backend, calibration_size=0.5, random_state=0)
        .fit(data.X, data.y)
        .predict(new.X)
    )
    # Three standard errors of a quantile from 400 rows.
    assert 1 - new.cdf(bounds, new.X).mean() == pytest.approx(0.9, abs=0.055)
    assert bounds[abs(new.X.x) < 0.5].mean() > 1.3 * bounds[abs(new.X.x) > 1.5].mean()


def test_what_it_cannot_do_is_refused():
    data = uc.simulate("correct", 60, random_state=0)
    with pytest.raises(ValueError, match="no survival curves"):
        SkSurv(FastSurvivalSVM()).fit(data.X, data.y)
    with pytest.raises(ValueError, match="sample_weight"):
        SkSurv().fit(data.X, data.y, np.linspace(1, 2, 60))
    with pytest.raises(ValueError, match="delayed entry"):
        uc.Uncervals("rsf").fit(data.X, uc.Intervals(data.y.lower, data.y.upper, data.y.lower / 2))
