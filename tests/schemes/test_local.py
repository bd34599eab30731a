import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uncervals as uc
from uncervals._base.pieces import Pieces
from uncervals._stats.calibration.leaning import law
from uncervals.contracts import Sample
from uncervals.testing import check_scheme

pytestmark = pytest.mark.filterwarnings("ignore::uncervals.UncervalsWarning")


def spread_of(X):
    return 0.35 * np.exp(0.5 * X.x.to_numpy()) * np.where(X.site == "c", 1.6, 1)


def true_cdf(t, X):
    with np.errstate(divide="ignore"):
        return stats.norm.cdf((np.log(t) - 0.2 * X.x.to_numpy()) / spread_of(X))


def subjects(n, seed):
    """The spread varies with x and with the site, which no Weibull model allows."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.uniform(-2, 2, n), "noise": rng.normal(size=n)})
    X["site"] = rng.choice(["a", "b", "c"], n)
    time = np.exp(0.2 * X.x.to_numpy() + spread_of(X) * rng.normal(size=n))
    return X, time, uc.simulation.Visits(30, 0.25).censor(time, rng)


X, TIME, Y = subjects(2000, 0)
NEW = subjects(300, 1)[0]


def fit(scheme="local", y=Y, X=X, given=None, **options):
    model = uc.Uncervals("weibull", scheme=scheme, folds=3, random_state=0, **options)
    return model.fit(X, y, **given or {})


def coverage(model, new=NEW, **asked):
    result = model.predict_interval(new, **asked).squeeze()
    return true_cdf(result.upper.to_numpy(), NEW) - true_cdf(result.lower.to_numpy(), NEW)


def error(covered, level=0.9):
    return np.sqrt(np.mean((covered - level) ** 2))


@pytest.fixture(scope="module")
def local():
    return fit()


@pytest.fixture(scope="module")
def plain():
    return fit("self-consistent")


def test_it_keeps_the_contract():
    check_scheme(uc.schemes.Local())


def test_a_scheme_that_only_claims_to_vary_fails_the_check():
    class Claims(uc.schemes.Exact):
        per_subject = True

    with pytest.raises(AssertionError, match="each kind"):
        check_scheme(Claims())


@pytest.mark.parametrize("b", [1, 0.5, 0.7])
def test_each_subject_is_covered_around_a_wrong_backend(local, plain, b):
    covered = coverage(local, b=b)
    assert covered.mean() == pytest.approx(0.9, abs=0.02)
    assert error(covered) < 0.04 < error(coverage(plain, b=b)) / 2


def test_so_with_the_shortest_score():
    assert error(coverage(fit(score="shortest"), b=0.5)) < 0.04


def test_sets_are_nested(local):
    result = local.predict_interval(NEW, alpha=[0.5, 0.2, 0.1, 0.02], b=[1, 0.5, 0])
    assert (result.lower.diff("alpha") <= 0).all()
    assert (result.upper[1:].to_numpy() >= result.upper[:-1].to_numpy()).all()


def test_the_risk_at_a_bound_is_about_alpha(local):
    bounds = local.predict(NEW[:20])
    risks = local.predict_cdf(NEW[:20], bounds).cdf.to_numpy().diagonal()
    np.testing.assert_allclose(risks, 0.1, atol=0.005)


def test_risks_are_right_for_each_subject(local, plain):
    def off(model):
        return error(model.predict_cdf(NEW, 0.7).cdf.to_numpy()[0], true_cdf(0.7, NEW))

    assert off(local) < 0.035 < off(plain) / 2


def test_it_is_the_default_where_the_backend_is_right():
    rng = np.random.default_rng(2)
    y = uc.simulation.Visits(30, 0.25).censor(np.exp(0.3 * X.x) * rng.weibull(2, len(X)), rng)
    np.testing.assert_array_equal(fit(y=y).predict(NEW), fit("self-consistent", y=y).predict(NEW))


@pytest.mark.parametrize("fitted_with_entry", [False, True])
def test_a_later_entry_gets_the_tail_of_the_subject_s_law(local, plain, fitted_with_entry):
    if fitted_with_entry:
        entry = np.random.default_rng(4).uniform(-0.5, 1, len(X)).clip(0)
        kept = entry < TIME
        y = uc.Intervals(TIME[kept], TIME[kept], entry[kept])
        local, plain = (fit(scheme, y, X[kept]) for scheme in ("local", "self-consistent"))
    # Each enters at their own median.
    entry = np.exp(0.2 * NEW.x.to_numpy())
    covered, usual = (
        2 * (1 - true_cdf(model.predict(NEW, entry=entry), NEW)) for model in (local, plain)
    )
    assert covered.mean() == pytest.approx(0.9, abs=0.02)
    assert error(covered) < min(0.035, error(usual))


def test_weights_undo_a_biased_sample():
    early = np.quantile(TIME, 0.3) > TIME
    kept = early | (np.arange(len(X)) % 2 == 0)
    model = fit(X=X[kept], y=Y[kept], given={"sample_weight": np.where(early, 1.0, 2)[kept]})
    assert error(coverage(model)) < 0.04


def test_each_group_has_its_own_law():
    model = fit(given={"groups": X.site})
    assert error(coverage(model, groups=NEW.site)) < 0.045


def test_copies_in_a_cluster_are_no_more_evidence():
    pit = np.random.default_rng(3).random(150) ** np.exp(X.x.to_numpy()[:150])

    def learnt(copies, clusters):
        rows = np.repeat(np.arange(150), copies)
        each = np.ones(len(rows))
        sample = Sample(pit[rows], pit[rows], each, each, X[["x"]].iloc[rows], clusters=clusters)
        scheme = uc.schemes.Local().fit(sample, np.random.default_rng(0))
        return scheme.get_learnt()["rows"][:, ::copies]

    once = learnt(1, None)
    np.testing.assert_allclose(learnt(10, np.arange(1500) // 10), once, atol=0.05)
    assert np.abs(learnt(10, None) - once).max() > 0.2


def test_a_saved_model_agrees_and_holds_no_row_s_covariates(local, tmp_path):
    local.save(path := tmp_path / "model.ucv")
    loaded = uc.load(path)
    asked = {"alpha": [0.1, 0.3], "b": [1, 0.5]}
    assert loaded.predict_interval(NEW, **asked).equals(local.predict_interval(NEW, **asked))
    assert loaded.predict_cdf(NEW, [0.5, 1]).equals(local.predict_cdf(NEW, [0.5, 1]))
    with zipfile.ZipFile(path) as archive:
        stored = b"".join(archive.read(name) for name in archive.namelist())
    # A few values are knots, or the ends of a range.
    assert sum(value.tobytes() in stored for value in X.x.to_numpy()[:200]) < 10


def test_the_warning_of_uneven_coverage_names_it_and_it_mends_that():
    with pytest.warns(uc.SupportWarning, match="uneven.*the scheme 'local'"):
        fit("self-consistent")
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit()
    assert not [own for own in caught if "uneven" in str(own.message)]


@pytest.mark.parametrize("n", [8, 20])
def test_few_rows_and_constant_covariates(n):
    table = X[:n].assign(same=1.0, one="level")
    model = uc.Uncervals("weibull", scheme="local", random_state=0).fit(table, Y[:n])
    assert np.isfinite(model.predict(table)).all()


def test_the_quantile_inverts_the_law():
    rng = np.random.default_rng(0)
    laws = law.Laws(rng.normal(0, 0.4, (4, 50)), rng.uniform(-1, 1, 50).clip(0))
    np.testing.assert_allclose(laws.cdf(laws.quantile(0.2)), 0.2)


def test_the_slopes_are_those_of_the_likelihood():
    rng = np.random.default_rng(0)
    ends = np.sort(rng.uniform(-0.3, 1.3, (2, 50)), axis=0).clip(0, 1)
    ends = ends[:, ends[0] < ends[1]]
    passed, predictors = np.zeros(len(ends.T)), rng.normal(0, 0.3, (4, len(ends.T)))
    pieces = law.on_line(Pieces.one_each(*ends), passed)
    values, slopes = law.log_likelihood(pieces, predictors)
    np.testing.assert_allclose(
        np.exp(values), np.diff(law.Laws(predictors, passed).cdf(ends), axis=0)[0]
    )
    for k, step in enumerate(1e-6 * np.eye(4)[:, :, None]):
        above, below = (law.log_likelihood(pieces, predictors + s)[0] for s in (step, -step))
        np.testing.assert_allclose(slopes[k], (above - below) / 2e-6, atol=1e-5)
