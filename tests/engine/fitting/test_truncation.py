"""Bounds for subjects without a window, from rows that each had one."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc
from uncervals._stats.observation.lifted_cutoffs import lift_latest_cutoffs
from uncervals.cli import main

EARLY = {"cutoff": lambda n, rng: rng.exponential(0.7, n)}
BOTH = {"cutoff": lambda n, rng: rng.uniform(0, 4.5, n), "width": 1.5}


@pytest.mark.parametrize("backend", ["weibull", "cox"])
@pytest.mark.parametrize(
    ("visits", "windows"), [("exact", EARLY), ("dense", EARLY), ("dense", BOTH)]
)
def test_a_wrong_model_is_calibrated(backend, visits, windows):
    data = uc.simulate("early-risk", 6000, visits, 0, **windows)
    model, X = uc.Uncervals(backend, folds=3, random_state=0).fit(data.X, data.y), data.X[:500]
    for alpha in (0.1, 0.5):
        missed = data.cdf(model.predict(X, alpha), X).mean()
        assert missed == pytest.approx(alpha, abs=0.03 if alpha == 0.1 else 0.07)
    risk = model.predict_cdf(X, 0.5).cdf.mean()
    assert risk == pytest.approx(data.cdf(0.5, X).mean(), abs=0.03)


def test_results_name_their_range_and_keep_within_it():
    data = uc.simulate("lognormal", 800, "exact", 0, entry=0.4, cutoff=1.0)
    with pytest.warns(uc.SupportWarning, match="past the last cutoff, 1,"):
        model = uc.Uncervals("lognormal", folds=3, random_state=0).fit(data.X, data.y)
    sets = model.predict_interval(data.X, b=0.5).squeeze()
    assert (sets.conditional_from, sets.conditional_until) == (0.4, 1)
    assert "after 0.4 and by 1" in repr(model)
    assert ((sets.lower > 0.4) & (sets.upper <= 1)).all()
    # With one window for all, the rows are a sample of the conditional law.
    assert ((sets.lower <= data.times) & (data.times <= sets.upper)).mean() == pytest.approx(
        0.9, abs=0.02
    )


def test_windows_that_reach_past_the_events_get_no_warning():
    data = uc.simulate("correct", 800, "exact", 0, **BOTH)
    with warnings.catch_warnings(action="error"):
        uc.Uncervals("weibull", folds=3, random_state=0).fit(data.X, data.y)


def test_a_prediction_with_entry_is_conditional_on_it():
    data = uc.simulate("correct", 4000, "exact", 0, **BOTH)
    model, X = uc.Uncervals("weibull", folds=3, random_state=0).fit(data.X, data.y), data.X[:200]
    left = (1 - data.cdf(model.predict(X, entry=0.7), X)) / (1 - data.cdf(0.7, X))
    np.testing.assert_allclose(left, 0.9, atol=0.025)


def test_groups_weights_confidence_and_model_files(tmp_path):
    data = uc.simulate("spread", 600, "dense", 0, **BOTH)
    groups, counts = data.X.x > 0, np.resize([1, 2], 600)
    model = uc.Uncervals(folds=3, random_state=0).fit(data.X, data.y, counts, groups)
    model.save(tmp_path / "model")
    both = model, uc.load(tmp_path / "model")
    plain = [each.predict_interval(data.X, [0.1, 0.3], [1, 0.5], None, groups) for each in both]
    # Each level takes its own resamples.
    sure = [each.predict_interval(data.X, 0.3, 0.5, 0.8, groups) for each in both]
    xr.testing.assert_identical(*plain)
    xr.testing.assert_identical(*sure)
    assert (sure[0].lower < plain[0].lower.sel(alpha=0.3, b=0.5)).all()


def test_what_cant_take_cutoffs_says_so():
    data = uc.simulate("correct", 200, "dense", 0, **BOTH)
    for settings in ({"backend": "forest"}, {"scheme": "conservative"}, {"scheme": "exact"}):
        with pytest.raises(ValueError, match="can't take cutoffs"):
            uc.Uncervals(**settings).fit(
                data.X, uc.Intervals(data.y.lower, data.y.upper, cutoff=data.y.cutoff)
            )
    model = uc.Uncervals("weibull", folds=2, random_state=0).fit(data.X, data.y)
    with pytest.raises(ValueError, match="'coverage' can't take rows with cutoffs"):
        model.diagnose("coverage")


def test_ks_judges_each_row_within_its_window():
    for scenario, rejected in (("correct", False), ("u-shape", True)):
        data = uc.simulate(scenario, 1000, "exact", 0, **EARLY)
        model = uc.Uncervals("weibull", scheme="naive", random_state=0).fit(data.X, data.y)
        assert (model.diagnose("ks", resamples=99).p_value <= 0.01) == rejected


def test_a_plugin_that_claims_cutoffs_and_ignores_them_is_caught():
    class Careless(uc.backends.Weibull):
        def fit(self, X, y, sample_weight=None):
            return super().fit(X, uc.Intervals(y.lower, y.upper, y.entry), sample_weight)

    class Blind(uc.schemes.Exact):
        supports_cutoff = True

    for check, component in (
        (uc.testing.check_backend, Careless()),
        (uc.testing.check_scheme, Blind()),
    ):
        with pytest.raises(uc.testing.ContractError, match="supports_cutoff is set"):
            check(component)


def test_the_outcome_takes_cutoffs_and_names_a_row_outside_its_window():
    y = uc.Intervals([1, 2, 0], [2, None, None], cutoff=[3, 5, None])
    assert (y.upper.tolist(), y[1:].cutoff.tolist()) == ([2, 5, np.inf], [5, np.inf])
    assert uc.Intervals.of(y.to_frame()) == y
    assert uc.Intervals([1], [2], cutoff=np.inf).cutoff is None
    with pytest.raises(ValueError, match=r"upper can't exceed cutoff, but row b has .*cutoff=3"):
        uc.Intervals(pd.Series([1, 2], index=["a", "b"]), [2, 4], cutoff=3)


def test_tables_and_commands(tmp_path, capsys):
    with pytest.warns(uc.DataWarning, match="1 rows have a cutoff and no upper end"):
        _, y = uc.read_table(io.StringIO("lower,upper,end\n1,2,3\n1,,4\n2,,\n"), cutoff="end")
    assert y == uc.Intervals([1, 1, 2], [2, 4, np.inf], cutoff=[3, 4, np.inf])
    with pytest.raises(ValueError, match=r"(?i)line 3.*no earlier than the event"):
        uc.read_table(io.StringIO("lower,upper,end\n1,2,3\n1,5,4\n"), cutoff="end")

    data = uc.simulate("correct", 300, "dense", 0, **BOTH)
    study, new = tmp_path / "study.csv", tmp_path / "new.csv"
    data.y.to_frame().assign(x=data.X.x).to_csv(study, index=False)
    data.X[:3].to_csv(new, index=False)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(f"bounds {study} --entry entry --cutoff cutoff --folds 3 --new {new}".split())
    expected = uc.Uncervals(folds=3, random_state=0).fit(data.X, data.y).predict(data.X[:3])
    np.testing.assert_allclose(pd.read_csv(io.StringIO(capsys.readouterr().out)).lower, expected)


def test_a_few_rows_whose_windows_outlast_the_events_get_no_warning():
    times = np.resize([3.0, 4, 5, 6, 8, 10], 24)
    y = uc.Intervals(times - 1, times, cutoff=times + np.arange(24))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        uc.Uncervals(folds=3, random_state=0).fit(np.arange(24.0)[:, None] % 5, y)
    assert not [w for w in caught if "last cutoff" in str(w.message)]


def test_joint_regions_refuse_cutoffs():
    data = uc.simulate("correct", 100, "exact", 0, **EARLY)
    plain = uc.Intervals(data.y.lower, data.y.upper)
    with pytest.raises(ValueError, match="can't take cutoffs, but 'b' has"):
        uc.Joint().fit(data.X, {"a": plain, "b": data.y})


def test_a_fit_that_runs_off_past_the_cutoffs_does_not_reach_the_bounds():
    # Here the maximum gives x a large effect, and leaves most of the law to the last window.
    data = uc.simulate("u-shape", 1500, "dense", 3, **EARLY)
    model = uc.Uncervals(folds=5, random_state=0).fit(data.X, data.y)
    plain = uc.backends.Cox().fit(data.X, data.y)
    np.testing.assert_allclose(model.backend_.coef_, plain.coef_)
    assert data.cdf(model.predict(data.X), data.X).mean() == pytest.approx(0.1, abs=0.03)


def test_a_wrong_model_gains_nothing_by_putting_the_law_past_windows_that_saw_it_end():
    # Cox could mimic one arm of the U by leaving the other arm's events past the last cutoff.
    data = uc.simulate("u-shape", 1500, "dense", 0, cutoff=lambda n, rng: rng.uniform(0, 4, n))
    lifted = np.isinf(lift_latest_cutoffs(data.y).cutoff)
    assert lifted.mean() == 0.32
    assert data.cdf(data.y.cutoff[lifted], data.X[lifted]).min() > 0.98

    still_dense = uc.simulate("lognormal", 1500, "dense", 0, cutoff=1.2)
    assert np.isinf(lift_latest_cutoffs(still_dense.y).cutoff).mean() == 0.02


def cut_off_after_the_last_visit(n, seed):
    """An event after time 3 is only known to have come by its cutoff, which may be as late as 8."""
    rng = np.random.default_rng(seed)
    x, cutoff = rng.uniform(-1, 1, 2 * n), rng.uniform(0, 8, 2 * n)
    t = 2 * (rng.exponential(size=2 * n) / np.exp(x / 2)) ** (1 / 1.5)
    x, t, cutoff = (values[t <= cutoff][:n] for values in (x, t, cutoff))
    return pd.DataFrame({"x": x}), uc.Intervals(
        t.clip(max=3), np.where(t < 3, t, cutoff), None, cutoff
    )


def test_calibration_does_not_follow_the_few_latest_windows():
    moved = []
    for seed in range(3):
        X, y = cut_off_after_the_last_visit(20_000, seed)
        calibrated, plain = (
            uc.Uncervals("weibull", random_state=0, **more).fit(X, y).predict_cdf(X[:200], [3]).cdf
            for more in ({"folds": 2}, {"scheme": "naive"})
        )
        moved.append((calibrated - plain).mean())
    # The mean has a standard error of 0.003. With steps of full length it was -0.03.
    assert abs(np.mean(moved)) < 0.015


def test_a_curve_that_rests_on_the_few_latest_windows_says_so(recwarn):
    y = cut_off_after_the_last_visit(5000, 0)[1]
    uc.curves.turnbull(y[y.exact], confidence=None)
    assert not any("windows reach" in str(each.message) for each in recwarn)
    with pytest.warns(uc.SupportWarning, match=r"which only \d+ windows reach"):
        uc.curves.turnbull(y, confidence=None)
