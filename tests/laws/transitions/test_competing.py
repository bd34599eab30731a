import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.model_selection import cross_val_score

import uncervals as uc

NEW = pd.DataFrame({"x": np.linspace(-1, 1, 41)})


class WithoutEntry:
    """A plugin's backend that takes nothing optional but weights."""

    def fit(self, X, y, sample_weight=None):
        assert y.entry is None and (y.exact | y.right_censored).all()
        self.own = uc.backends.Weibull().fit(X, y, sample_weight)
        return self

    def cdf(self, t, X):
        return self.own.cdf(t, X)


@pytest.mark.parametrize("kind", ["illness", "causes"])
@pytest.mark.parametrize(
    "backend",
    [
        *("weibull", "cox", "additive", WithoutEntry()),
        *(
            pytest.param(backend, marks=pytest.mark.slow)
            for backend in ("gamma", "turnbull", uc.backends.Forest(5, 1))
        ),
    ],
    ids=lambda backend: backend if isinstance(backend, str) else type(backend).__name__,
)
def test_bounds_and_risks_are_calibrated(law, competing, backend, kind):
    data = law.draw(2000, kind=kind)
    model = competing(backend).fit(data.X, data.y)
    missed = law.incidence(model.predict(NEW), NEW).mean(axis=0)
    risks = model.predict_cdf(NEW, [1.5]).cdf.mean("point").squeeze()
    # Over eight seeds, each varied with a deviation of about 0.01.
    assert np.abs(missed - 0.1).max() < 0.035
    assert np.abs(risks - law.incidence(1.5, NEW).mean(axis=0)).max() < 0.05


@pytest.mark.parametrize("scheme", ["self-consistent", "conservative", "bootstrap"])
def test_risks_rise_to_at_most_one_whichever_times_are_asked(law, competing, scheme):
    data, times = law.draw(150), np.linspace(0, 8, 200)
    model = competing(scheme=scheme).fit(data.X, data.y)
    found = model.predict_cdf(NEW, times).cdf
    assert (found.diff("time") >= 0).all() and (found.sum("cause") <= 1).all()
    assert (
        not found[0].any() and (found[-1] == found.sel(time=data.y.end.max(), method="bfill")).all()
    )
    xr.testing.assert_equal(model.predict_cdf(NEW, times[[70]]).cdf, found[[70]])


def test_a_bound_is_where_the_risk_reaches_alpha_or_is_held_at_follow_up(law, competing):
    data = law.draw(1000)
    model = competing(scheme="exact").fit(data.X, data.y)
    with pytest.warns(uc.SupportWarning, match="Cause 'death'.*levels off"):
        found = model.predict_interval(NEW[-1:], alpha=0.4).squeeze()
    assert found.held_at_follow_up.values.tolist() == [False, True]
    assert found.lower.sel(cause="death") == found.follow_up == data.y.end.max()
    risk = model.predict_cdf(NEW[-1:], [found.lower.sel(cause="illness").item()])
    assert risk.cdf.sel(cause="illness").item() == pytest.approx(0.4, abs=0.003)


def test_conservative_covers_on_few_rows_with_a_wrong_backend(law, competing):
    covered = []
    for seed in range(25):
        data = law.draw(60, seed, "causes")
        model = competing("lognormal", scheme="conservative").fit(None, data.y)
        sets = model.predict_interval(NEW[[]], 0.3, [1, 0]).isel(alpha=0)
        late = np.where(np.isinf(sets.upper[1]), 1, law.incidence(sets.upper[1].values, NEW))
        covered.append([1 - law.incidence(sets.lower[0].values, NEW), late])
    assert (np.mean(covered, axis=(0, 2)) > 0.7).all()


def test_risks_from_a_later_entry_start_afresh(law, competing):
    data = law.draw(3000, kind="causes")
    entry = np.random.default_rng(0).uniform(0, 50, 3000)
    y = uc.Causes(data.y.lower + entry, data.y.upper + entry, data.y.cause, entry)
    risks = competing("exponential").fit(data.X, y).predict_cdf(NEW, [40, 41.5], entry=40).cdf
    assert not risks[0].any()
    np.testing.assert_allclose(risks[1], law.incidence(1.5, NEW), atol=0.05)


@pytest.mark.parametrize("backend", ["weibull", "cox"])
def test_a_cause_with_a_handful_of_events_is_flagged(law, competing, backend):
    data = law.draw(300, kind="causes")
    cause = data.y.cause
    cause[np.flatnonzero(cause == "a")[0]] = "rare"
    with pytest.warns(uc.SupportWarning, match="Cause 'rare': It has only 1 event,"):
        model = competing(backend).fit(data.X, uc.Causes(data.y.lower, data.y.upper, cause))
    found = model.predict_cdf(NEW, [2.0])
    assert found.few_rows.values.tolist() == [False, False, True]
    assert found.cdf.sel(cause="rare").mean() < 0.02


@pytest.mark.parametrize("kind", ["illness", "causes"])
def test_the_checks_find_the_true_rate(law, competing, kind):
    data, test = law.draw(500, kind=kind), law.draw(1500, 1, kind)
    model = competing().fit(data.X, data.y)
    found = model.diagnose("coverage", test.X, test.y, true_times=test.times, resamples=0).squeeze()
    rate = (model.predict(test.X) <= np.column_stack(list(test.times.values()))).mean(axis=0)
    np.testing.assert_allclose(found.rate, rate)
    assert ((found.at_least <= rate) & (rate <= found.at_most)).all()
    np.testing.assert_allclose(found.estimate, rate, atol=0.03)
    assert model.diagnose("importance", test.X, test.y, repeats=1).importance.min() > 0


def test_the_log_score_is_the_record_s_chance_and_prefers_the_right_model(law, competing):
    data = law.draw(1500, kind="causes")
    model, X = competing("exponential").fit(data.X, data.y), NEW[20:21]
    a, b = (np.exp(-own.intercept_) for own in model.backends_.values())
    left = np.exp(-(a + b) * np.array([0.5, 1.0]))
    for y, chance in (
        (uc.Causes([0.5], [1], ["b"]), b / (a + b) * (left[0] - left[1])),
        (uc.Causes([0.5, 0], [1, 1], [None, "a"])[:1], left[0] - left[1]),
        (uc.Causes([0.5, 0], [None, 1], [None, "a"])[:1], left[0]),
    ):
        assert uc.metrics.log_score(model, X, y) == pytest.approx(np.log(chance), abs=0.005)
    data = law.draw(600)
    right, wrong = (
        cross_val_score(competing(name), data.X, data.y, cv=2, scoring=uc.metrics.log_score).mean()
        for name in ("exponential", "lognormal")
    )
    assert right > wrong


@pytest.mark.parametrize("backend", ["weibull", "cox"])
def test_saving(law, competing, tmp_path, backend):
    data = law.draw(200)
    model = competing(backend, markov=True).fit(data.X, data.y)
    model.save(tmp_path / "model")
    again = uc.load(tmp_path / "model")
    xr.testing.assert_identical(again.predict_interval(NEW), model.predict_interval(NEW))
    xr.testing.assert_identical(again.predict_cdf(NEW, [1, 2]), model.predict_cdf(NEW, [1, 2]))
    assert repr(again) == repr(model) and again.markov
    if backend == "weibull":
        pd.testing.assert_frame_equal(again.coef_table(), model.coef_table())
    np.testing.assert_allclose(again.fit(data.X, data.y).predict(NEW).shape, (41, 2))


def test_what_is_refused(law, competing):
    data, causes = law.draw(100), law.draw(100, kind="causes")
    for model, y, message in (
        (competing(), uc.Intervals(data.y.lower, data.y.upper), "Causes or IllnessDeath"),
        (competing(markov=True), causes.y, "needs y as IllnessDeath"),
        (competing("forest", markov=True), data.y, "entry, which markov needs"),
        (competing(uc.backends.Weibull(), scheme="exact", prefit=True), data.y, "prefit"),
    ):
        with pytest.raises(ValueError, match=message):
            model.fit(data.X, y)


def test_fits_on_drawn_histories_give_no_ratios_even_from_a_file(law, competing, tmp_path):
    data = law.draw(100)
    model = competing("cox").fit(data.X, data.y)
    model.save(tmp_path / "model")
    for own in (model, uc.load(tmp_path / "model")):
        assert len(own.backends_) == 3
        for fit in (own, *own.backends_.values()):
            with pytest.raises(ValueError, match=r"'cox' gives no ratios here.*too small"):
                fit.coef_table()


def test_the_picture_stacks_a_subject_s_risks_from_their_entry(law, competing):
    data = law.draw(200)
    model = competing().fit(data.X, data.y)
    ax = uc.plots.incidence(model, NEW[:1], entry=0.5)
    times = ax.lines[0].get_xdata()
    assert (times[0], times[-1]) == (0.5, data.y.end.max())
    risks = model.predict_cdf(NEW[:1], times, entry=0.5).cdf.squeeze("point")
    tops = np.array([line.get_ydata() for line in ax.lines[:2]]).T
    np.testing.assert_allclose(tops, risks.cumsum("cause"))
    assert not tops[0].any()
    with pytest.raises(ValueError, match="entry is 99, but the follow-up ends"):
        uc.plots.incidence(model, NEW[:1], entry=99)


def test_the_summary_says_why_folds_are_not_repeated(law, competing):
    data = law.draw(100)
    assert "not repeated with several causes" in str(competing().fit(data.X, data.y))


@pytest.mark.parametrize("backend", ["cox", "proportional-odds"])
def test_a_nonparametric_backend_ranks_the_subjects_of_each_cause(backend):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=300)})
    one, other = rng.exponential(np.exp(X.x)), rng.exponential(np.exp(-X.x))
    t = np.minimum(one, other)
    y = uc.Causes(t, t, np.where(one < other, "a", "b"))
    model, exponential = (
        uc.Competing(uc.Uncervals(name, scheme="naive")).fit(X, y)
        for name in (backend, "exponential")
    )
    # Both rank by x alone, so they agree on every pair.
    assert uc.metrics.concordance(model, X, y, cause="a") == pytest.approx(
        uc.metrics.concordance(exponential, X, y, cause="a"), abs=0.01
    )


def test_conservative_does_not_understate_a_cause_that_comes_late():
    """Each cause's limit claims all who left early, so the limits soon add up to 1."""
    rng = np.random.default_rng(0)
    is_late, last_visit = rng.random(4000) < 0.7, np.where(rng.random(4000) < 0.35, 0.1, 3)
    t = np.where(is_late, 2, 0.3) * rng.weibull(4, 4000)
    cause = pd.Series(np.where(is_late, "late", "early")).where(t < last_visit)
    y = uc.Causes(t.clip(max=last_visit), np.where(t < last_visit, t, np.inf), cause)
    model = uc.Competing(uc.Uncervals("weibull", scheme="conservative", random_state=0))
    times = np.linspace(0.2, 3, 15)
    with pytest.warns(uc.SupportWarning, match="add up to"):
        found = model.fit(None, y).predict_cdf(None, times).cdf.squeeze().to_numpy()
    true = [0.3, 0.7] * -np.expm1(-((times[:, None] / [0.3, 2]) ** 4))
    # Three standard errors of the 1,300 rows that calibrate and were followed.
    np.testing.assert_array_less(true - 0.04, found)
    assert found.sum(axis=1).max() <= 1
    assert np.diff(found, axis=0).min() >= 0
