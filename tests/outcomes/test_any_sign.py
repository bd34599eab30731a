"""Models of `Brackets`: against Tobin's reference, closed forms and known laws."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import special, stats
from sklearn.model_selection import cross_val_score

import uncervals as uc

pytestmark = pytest.mark.usefixtures("few_repeats")

ENDS = ["lower", "upper", "lower_min", "lower_max", "upper_min", "upper_max"]
OF_TIMES = re.compile(r"\b(times?|events?|visits?|follow-up|dates?)\b", re.I)


def draw(n, seed=0, noise="standard_normal"):
    """Values of −3 + 2x + noise, each in a bracket of a grid of its own, open beyond −7 and 1."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.standard_normal(n)})
    values, shift = -3 + 2 * X.x.to_numpy() + getattr(rng, noise)(n), rng.random(n)
    upper = np.ceil(values - shift) + shift
    lower = np.where(upper - 1 < -7, -np.inf, np.minimum(upper - 1, 1 + shift))
    upper = np.where(upper > 1 + shift, np.inf, np.maximum(upper, shift - 7))
    return X, uc.Brackets(lower, upper), values


def fitted(backend, X, y, **settings):
    return uc.Uncervals(backend, random_state=0, **{"folds": 2} | settings).fit(X, y)


def covered(result, values):
    return ((result.lower <= values) & (values <= result.upper)).mean("point").to_numpy().ravel()


@pytest.fixture(scope="module")
def rows():
    return draw(300)


@pytest.fixture(scope="module")
def gaussian(rows):
    return fitted("lognormal", *rows[:2])


def test_tobins_model(shared_data):
    table = pd.read_csv(shared_data / "tobin.csv")
    X, y = (
        table[["age", "quant"]],
        uc.Brackets(table.durable.where(table.durable > 0), table.durable),
    )
    for fit in (uc.backends.LogNormal().fit(X, y), fitted("lognormal", X, y).backend_):
        found = [fit.intercept_, *fit.coef_table().coef, fit.scale_, fit.log_likelihood_]
        assert found == pytest.approx([15.145, -0.12906, -0.04554, 5.5725, -28.940], rel=5e-5)


@pytest.mark.parametrize("far", [5.0, -1e5])
def test_exact_values_give_least_squares_even_with_one_far_out(rows, far):
    X, values = rows[0], np.append(far, rows[2][1:])
    fit = uc.backends.LogNormal().fit(X, uc.Brackets(values, values))
    line = stats.linregress(X.x, values)
    middle = line.intercept + line.slope * X.x
    spread = np.std(values - middle)
    assert [fit.intercept_, fit.coef_.x, fit.scale_] == pytest.approx(
        [line.intercept, line.slope, spread], rel=1e-5
    )
    assert fit.log_likelihood_ == pytest.approx(stats.norm.logpdf(values, middle, spread).sum())
    assert fit.coef_table().std_error.x == pytest.approx(line.stderr, rel=0.02)
    assert fit.cdf(-4.0, X) == pytest.approx(stats.norm.cdf(-4, middle, spread), abs=1e-5)
    far_out = line.intercept + line.slope * 50
    assert fit.quantile(0.5, {"x": [50.0]}) == pytest.approx(far_out, rel=1e-5)


def test_a_far_end_that_stands_for_no_limit_changes_no_coefficient(rows, gaussian):
    X, y, _ = rows
    fit = uc.backends.LogNormal().fit(X, uc.Brackets(y.lower.clip(-1e9), y.upper.clip(max=1e9)))
    assert fit.coef_.x == pytest.approx(gaussian.backend_.coef_.x, rel=1e-4)


def test_a_backend_forgets_a_fit_of_the_other_kind(rows, data):
    backend = uc.backends.Weibull().fit(data.X, data.y)
    before = backend.quantile(0.1, data.X)
    assert pickle.loads(pickle.dumps(backend.fit(*rows[:2]))).quantile(0.1, rows[0]).min() < 0
    assert backend.fit(data.X, data.y).quantile(0.1, data.X).tolist() == before.tolist()


@pytest.mark.parametrize("backend", ["cox", "loglogistic", "additive"])
def test_results_follow_any_shift_and_rescaling(rows, backend):
    X, y, _ = rows
    # In 64ths, the ends keep all their digits beside 1e12.
    ends = np.round(64 * np.array(y)) / 64

    def results(shift, factor):
        model = fitted(backend, X, uc.Brackets(*(shift + factor * ends).T))
        sets = model.predict_interval(X[:20], b=[1, 0.5, 0])
        risks = model.predict_cdf(X[:20], shift + factor * np.array([-4.0, 0.0]))
        return (sets[ENDS].to_array() - shift) / factor, sets.rests_on_shape, risks.cdf

    plain = results(0, 1)
    for change in [(1e12, 1), (-1e12, 2.0**40), (0, 2.0**-900)]:
        for own, expected in zip(results(*change), plain, strict=True):
            np.testing.assert_allclose(1.0 * own, 1.0 * expected, atol=1e-3)


@pytest.mark.parametrize(
    ("backend", "scheme"),
    [("cox", "self-consistent"), ("lognormal", "local"), ("loglogistic", "weighted")],
)
def test_bounds_cover_with_heavy_tails(backend, scheme):
    X, _, values = draw(6000, noise="standard_cauchy")
    scheme = uc.schemes.Weighted(lambda X: np.ones(len(X))) if scheme == "weighted" else scheme
    model = fitted(backend, X[:2000], uc.Brackets(values, values)[:2000], scheme=scheme, folds=None)
    found = covered(model.predict_interval(X[2000:], b=[1, 0.5, 0]), values[2000:])
    assert found == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 1000 + 0.09 / 4000))


@pytest.mark.parametrize("far", [1e12, 1e300])
def test_the_bulk_keeps_its_precision_beside_a_huge_value(rows, far):
    X, _, values = rows
    y = uc.Brackets(*[np.append([far, -far], values[2:])] * 2)
    with pytest.warns(uc.DataWarning, match="were drawn in"):
        linear = fitted("loglogistic", X, y)
    for model in (linear, fitted("cox", X, y)):
        sets = model.predict_interval({"x": [0.0]}, b=0.5)
        assert [sets.lower.item(), sets.upper.item()] == pytest.approx([-4.64, -1.36], abs=0.6)


def test_a_bound_on_a_tied_value_is_that_very_value(rows):
    X, values = rows[0], 0.1 * rows[2].round()
    sets = fitted("cox", X, uc.Brackets(values, values)).predict_interval(X[abs(X.x) < 1], b=0.5)
    assert np.isin(sets.upper, values).all()


def test_where_the_data_cannot_say_the_lower_end_is_open(rows):
    X, _, values = rows
    y = uc.Brackets(np.where(values > -3, values, None), values.clip(-3))
    with pytest.warns(uc.SupportWarning) as caught:
        shaped = fitted("cox", X, y).predict_interval({"x": [-1.0]}).squeeze()
        safe = fitted("cox", X, y, scheme="conservative", folds=None).predict_interval(X).squeeze()
        fitted("cox", X, y).predict_cdf(X, [-5, 1e6])
    assert shaped.rests_on_shape and (shaped.lower_min, shaped.lower_max) == (-np.inf, -3)
    assert safe.trivial.all() and (safe.lower == -np.inf).all()
    said = " ".join(str(own.message) for own in caught)
    assert "from -inf to -3" in said and f"which is {values.max():.7g}" in said
    assert not OF_TIMES.search(said + repr(fitted("cox", X, y)))


def test_the_shortest_set_is_shortest_in_the_outcomes_units(rows):
    model = fitted("lognormal", *rows[:2], score="shortest")
    sets = model.predict_interval(rows[0][:5], b=0.5).squeeze()
    middle = model.backend_.quantile(0.5, rows[0][:5])
    assert ((sets.lower + sets.upper) / 2).to_numpy() == pytest.approx(middle)


def test_counts_are_repeated_rows_and_rows_of_no_weight_have_no_say(rows):
    X, y, _ = rows
    counts = np.arange(len(y)) % 3
    at = np.repeat(np.arange(len(y)), counts)
    counted = uc.Uncervals(folds=2, random_state=0, weight_type="counts").fit(X, y, counts)
    xr.testing.assert_allclose(
        counted.predict_interval(X), fitted("cox", X.iloc[at], y[at]).predict_interval(X)
    )


@pytest.mark.parametrize("backend", [uc.backends.Cox(formula="bs(x, df=4)"), "lognormal"])
def test_a_saved_model_predicts_the_same(rows, backend, tmp_path):
    X, y, _ = rows
    X, groups = X.assign(z=X.x.where(X.index > 20) ** 2), np.arange(len(y)) % 2
    model = uc.Uncervals(backend, folds=2, missing="indicator")
    model.fit(X, y, 1.0 + groups, groups, np.arange(len(y)) // 3).save(tmp_path / "model")
    loaded = uc.load(tmp_path / "model")
    xr.testing.assert_identical(*(m.predict_interval(X, groups=groups) for m in (model, loaded)))
    assert loaded.backend_.coef_table().equals(model.backend_.coef_table())
    assert loaded.backend_.log_likelihood_ == model.backend_.log_likelihood_


def test_a_backend_fitted_elsewhere_is_calibrated_on_its_own_scale(rows, gaussian, tmp_path):
    X, y, _ = draw(300, seed=1)
    own = uc.backends.LogNormal().fit(*rows[:2])
    normal = uc.backends.Oracle(lambda t, X: stats.norm.cdf(t, own.quantile(0.5, X), own.scale_))
    expected = pickle.loads(pickle.dumps(gaussian)).calibrate(X, y).predict(X[:5])
    for backend in (normal, gaussian.backend_, own):
        model = uc.Uncervals(backend, prefit=True, random_state=0).calibrate(X, y)
        assert model.predict(X[:5]) == pytest.approx(expected, abs=1e-6)
        score = uc.metrics.log_score(backend, X, y)
        assert score == pytest.approx(uc.metrics.log_score(gaussian, X, y))
    model.save(tmp_path / "model")
    assert uc.load(tmp_path / "model").calibrate(X, y).predict(X[:5]) == pytest.approx(expected)


def test_checks_and_scores_are_in_the_outcomes_units(gaussian):
    X, y, values = draw(400, seed=2)
    sets = gaussian.predict_interval(X, b=0.5)
    found = gaussian.diagnose("coverage", X, y, b=0.5, true_times=values, resamples=0).squeeze()
    assert found.at_least < found.rate == covered(sets, values)[0] < found.at_most
    assert found.median_lower == pytest.approx(float(sets.lower.median()), abs=0.05)
    assert found.median_width == pytest.approx(float((sets.upper - sets.lower).median()))
    law = stats.norm(gaussian.backend_.quantile(0.5, X), gaussian.backend_.scale_)
    expected = np.log(law.cdf(y.upper) - law.cdf(y.lower)).mean()
    assert uc.metrics.log_score(gaussian, X, y) == pytest.approx(expected, abs=0.02)
    # Two normal variables with a correlation of 2 / √5 are in the same order so often.
    share = uc.metrics.concordance(gaussian, X, uc.Brackets(values, values))
    assert share == pytest.approx(0.5 + np.arcsin(2 / np.sqrt(5)) / np.pi, abs=0.03)


@pytest.mark.usefixtures("few_resamples")
@pytest.mark.parametrize("name", ["coverage", "conditional-coverage", "ks", "pit", "importance"])
def test_new_rows_far_outside_the_fit_can_be_checked(gaussian, name):
    X, y, _ = draw(100, seed=3)
    far = [[1e300, 1e300], [-1e300, -1e300], [1e12, 1e12 + 1], [-np.inf, -1e12]]
    y = uc.Brackets(*np.vstack([far, np.array(y)[4:]]).T)
    found = gaussian.diagnose(name, X, y)
    assert not OF_TIMES.search(found.attrs.get("where", ""))
    assert np.isfinite(next(iter(found.values()))).all()
    assert np.isfinite(uc.metrics.log_score(gaussian, X, y))


def test_a_subject_far_outside_the_fit_gets_no_empty_set(rows):
    X, y, _ = rows
    model = fitted("lognormal", X, y, folds=None, calibration_size=0.5)
    sets = model.predict_interval({"x": [-1e6, 1e3]}, b=0.5).squeeze()
    ends = np.array(y)[np.isfinite(y)]
    assert sets.extrapolated.all()
    assert sets.lower.to_numpy().tolist() == [-np.inf, ends.max()]
    assert sets.upper.to_numpy().tolist() == [ends.min(), np.inf]


def test_backends_are_compared_on_brackets(rows):
    X, y, _ = rows
    settings = uc.Uncervals(folds=2, random_state=0)
    found = uc.studies.compare_backends(["turnbull", "lognormal"], X, y, predictor=settings)
    assert found.log_score[1] > found.log_score[0]
    assert (found.at_least < 0.9).all() and (found.at_most > 0.9).all()
    assert float(found.median_lower[1]) == pytest.approx(-3 - 1.28, abs=0.4)
    split = uc.studies.compare_on_table({"own": {"backend": "lognormal", "folds": 2}}, X, y, 2)
    assert float(split.median_lower.mean()) == pytest.approx(-3 - 1.28, abs=0.6)
    scores = cross_val_score(uc.backends.LogNormal(), X, y, scoring=uc.metrics.log_score)
    assert scores.mean() == pytest.approx(float(found.log_score[1]), abs=0.03)


def test_turnbulls_curve_of_exact_values_is_their_share(rows):
    values = rows[2].round(1)
    found = uc.curves.turnbull(uc.Brackets(values, values), confidence=None)
    assert found.time[0] == values.min()
    shares = (values <= found.time.to_numpy()[:, None]).mean(axis=1)
    assert found.cdf.to_numpy() == pytest.approx(shares, abs=1e-4)


def test_additive_effects_are_differences(rows):
    table = fitted("additive", *rows[:2]).backend_.effects()
    table = table[table.value.abs() < 1]
    assert table["median"].to_numpy() == pytest.approx(
        -3 + 2 * table.value.to_numpy(float), abs=0.3
    )
    assert (table.late - table.early).mean() == pytest.approx(2 * special.ndtri(0.9), abs=0.4)


def test_a_joint_region_takes_values_beside_times():
    X, y, values = draw(1600)
    times = np.exp(X.x.to_numpy() + np.random.default_rng(1).standard_normal(1600))
    both = {"change": y, "relapse": uc.Intervals(times, times)}
    joint = uc.Joint(uc.Uncervals("lognormal", folds=2, random_state=0))
    joint.fit(X[:800], {name: own[:800] for name, own in both.items()})
    held_out = {name: own[800:] for name, own in both.items()}
    truth = {"change": values[800:], "relapse": times[800:]}
    found = joint.diagnose("coverage", X[800:], held_out, true_times=truth)
    region = joint.predict_region(X[800:])
    rate = (region.lower <= np.column_stack(list(truth.values()))).all("outcome").mean()
    assert found.rate.item() == rate == pytest.approx(0.9, abs=3 * np.sqrt(2 * 0.09 / 800))
    ax = uc.plots.regions(region, ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Value of change", "Time of relapse")
    assert ax.get_xlim()[0] < -5 and "any sign [change]" in repr(joint)


@pytest.mark.usefixtures("few_resamples")
def test_plots_speak_of_values_and_reach_below_zero(rows, gaussian):
    X, y, _ = rows
    plots = [
        ("x", uc.plots.intervals, y),
        ("x", uc.plots.turnbull, y),
        ("x", uc.plots.risk, gaussian.predict_cdf(X, np.arange(-8, 9))),
        ("y", uc.plots.effect, fitted("additive", X, y)),
        ("y", uc.plots.doubt, gaussian, X[:1]),
        *(("y", uc.plots.bounds, gaussian.predict_interval(X, b=b)) for b in (0, 0.5, 1)),
        ("", uc.plots.pit, gaussian.diagnose("pit")),
        ("", uc.plots.departure, gaussian.diagnose("ks")),
    ]
    for axis, plot, *arguments in plots:
        ax = plot(*arguments, ax=Figure().subplots())
        assert not OF_TIMES.search(" ".join(text.get_text() for text in ax.findobj(Text)))
        assert not axis or -20 < getattr(ax, f"get_{axis}lim")()[0] < -3


@pytest.mark.usefixtures("few_resamples")
def test_the_report_speaks_of_values(rows, tmp_path):
    X, y, _ = rows
    model = fitted("lognormal", X, y)
    uc.report(model, X, y, tmp_path / "page.html", b=[0, 1])
    page = re.sub(r'src="data:[^"]*"', "", (tmp_path / "page.html").read_text(encoding="utf-8"))
    assert OF_TIMES.findall(page.replace("so many times", "").replace("repeated 2 times", "")) == []
    assert f"<td>higher values</td><td>{model.backend_.coef_.x:.3g}</td>" in page
    assert "<td>at most -" in page and "couldn" not in page


def test_what_has_no_meaning_is_refused(rows, gaussian, data, model):
    X, y, _ = rows
    for call, message in [
        (lambda: gaussian.predict(X, entry=1), "Brackets, which hold values and have no entry"),
        (lambda: gaussian.predict_cdf(X, [0, np.nan]), "times must be finite, but row 1"),
        (lambda: gaussian.diagnose("coverage", data.X, data.y), "fitted on Brackets"),
        (lambda: model.diagnose("coverage", X, y), "y is Brackets"),
        (lambda: uc.Competing().fit(X, y), "not as Brackets"),
        (lambda: fitted("cox", X, uc.Brackets(y.lower, np.nan * y.upper)), "a finite upper end"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_one_edge_for_all_gives_no_scale():
    x = np.linspace(-1, 1, 60)
    above = x + np.random.default_rng(0).normal(size=60) > 0
    y = uc.Brackets(np.where(above, 0, -np.inf), np.where(above, np.inf, 0))
    with pytest.warns(uc.DataWarning, match="which side of 0 .* no scale"):
        uc.backends.LogNormal().fit(x[:, None], y)


@pytest.mark.parametrize("backend", ["exponential", "gamma"])
def test_the_coefficients_of_a_law_of_durations_come_with_a_warning(rows, backend, tmp_path):
    X, y, _ = rows
    model = fitted(backend, X, y)
    model.save(tmp_path / "model")
    alone = type(model.backend_.on_times)().fit(X, y)
    for fit in (model.backend_, uc.load(tmp_path / "model").backend_, alone):
        for table in (fit.coef_table, fit.term_table):
            with pytest.warns(uc.DataWarning, match=f"the {backend} law is one of durations"):
                table()


def test_aft_warns_only_where_it_chose_the_exponential_law(rows):
    # Two edges say little of the spread, so a scale of 1 can have the lowest AIC.
    rng = np.random.default_rng(0)
    X, edge = pd.DataFrame({"x": rng.standard_normal(100)}), rng.choice([-1.0, 1.0], 100)
    below = X.x + 3 * np.log(rng.exponential(size=100)) <= edge
    y = uc.Brackets(np.where(below, -np.inf, edge), np.where(below, edge, np.inf))
    with pytest.warns(uc.DataWarning, match="the exponential law"):
        uc.backends.AFT().fit(X, y).coef_table()
    with warnings.catch_warnings(action="error"):
        uc.backends.AFT().fit(*rows[:2]).coef_table()


@pytest.mark.usefixtures("few_resamples")
def test_the_report_warns_of_the_coefficients_of_a_law_of_durations(rows, tmp_path):
    X, y, _ = rows
    uc.report(fitted("exponential", X, y), X, y, tmp_path / "page.html")
    assert "law is one of durations" in (tmp_path / "page.html").read_text(encoding="utf-8")
