import numpy as np
import pytest
from scipy import optimize, stats

import uncervals as uc
from uncervals.contracts import Query, Sample
from uncervals.schemes import Bootstrap, Conservative, Exact
from uncervals.scores import Absolute


def fitted(scheme, lower, upper, rng=None):
    return scheme.fit(
        Sample(lower, upper, np.ones(len(lower)), lower), rng or np.random.default_rng(0)
    )


@pytest.mark.parametrize(("n", "alpha"), [(9, 0.1), (19, 0.05)])
@pytest.mark.parametrize("b", [1.0, 0.5])
@pytest.mark.parametrize("width", [0, 0.1])
def test_conservative_covers_in_finite_samples_with_a_wrong_model(n, alpha, b, width):
    rng, law, covered = np.random.default_rng(0), stats.beta(3, 2), []
    for pit in law.rvs((1500, n), rng):
        ends = (pit - width * rng.random(n)).clip(0), (pit + width * rng.random(n)).clip(max=1)
        covered.append(fitted(Conservative(), *ends).threshold(Query(alpha, Absolute(), b)))
    covered = law.cdf(b + np.array(covered)) - law.cdf(b - np.array(covered))
    # Four standard errors, while a rank off by one moves coverage by forty.
    tolerance = 4 * covered.std() / np.sqrt(1500)
    assert covered.mean() > 1 - alpha - tolerance
    assert width or covered.mean() < 1 - alpha + tolerance


def test_conservative_takes_the_worse_end(on_pit):
    model = on_pit("e=0", [0.45] * 8 + [0.4], [0.55] * 8 + [0.95])
    sets = model.predict_interval(b=[1, 0.5])
    np.testing.assert_allclose(sets.lower.squeeze(), [0.4, 0.05])
    assert sets.guarantee == "finite-sample"


@pytest.mark.parametrize(
    ("lower", "cause"), [([0.5] * 8, "needs at least 9"), ([0] * 20 + [0.5] * 80, "left-censored")]
)
def test_a_trivial_bound_says_why(on_pit, lower, cause):
    with pytest.warns(uc.SupportWarning, match=f"trivial.*{cause}"):
        sets = on_pit("conservative", lower, [0.6] * len(lower)).predict_interval()
    assert (sets.lower.item(), sets.upper.item(), sets.trivial.item()) == (0, np.inf, True)


def test_bootstrap_is_algorithm_1_and_exact_is_its_mean():
    rng, n = np.random.default_rng(0), 199
    lower = rng.uniform(0, 0.7, n)
    upper = lower + rng.uniform(0, 0.3, n)

    def as_printed():
        j = rng.integers(n, size=n)
        drawn = lower[j] + (upper[j] - lower[j]) * rng.random(n)
        return np.sort(np.abs(drawn - 0.5))[180 - 1]

    query = Query(0.1, Absolute(), 0.5)
    ours = [fitted(Bootstrap(), lower, upper, rng).threshold(query) for _ in range(1500)]
    assert stats.ks_2samp(ours, [as_printed() for _ in range(1500)]).pvalue > 0.001
    # The draws' mean is at level 0.9 and `exact` at 0.9·(1 + 1/n), a quarter of their spread apart.
    assert fitted(Exact(), lower, upper).threshold(query) == pytest.approx(
        np.mean(ours), abs=np.std(ours) / 3
    )


@pytest.mark.parametrize("b", [0, 0.3, 0.5, 1])
def test_exact_is_the_quantile_of_the_interval_distribution(b):
    lower, upper = np.sort(np.random.default_rng(0).random((2, 40)), axis=0)

    def mass(q):
        return np.mean(
            (np.minimum(upper, b + q) - np.maximum(lower, b - q)).clip(0) / (upper - lower)
        )

    expected = optimize.brentq(lambda q: mass(q) - 0.8 * 41 / 40, 0, 1)
    assert fitted(Exact(), lower, upper).threshold(Query(0.2, Absolute(), b)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("scheme", ["conservative", "exact", "self-consistent"])
def test_on_exact_times_it_is_the_conformal_rank(on_pit, scheme):
    assert on_pit(scheme, np.arange(1, 100) / 101).predict()[0] == pytest.approx(10 / 101)


def test_naive_is_the_backends_quantile_on_all_rows(data):
    bounds = uc.Uncervals("weibull", scheme="naive").fit(data.X, data.y).predict(data.X)
    np.testing.assert_allclose(
        bounds, uc.backends.Weibull().fit(data.X, data.y).quantile(0.1, data.X)
    )


def test_conservative_tolerance_rank_is_binomial(on_pit):
    # P(Binomial(100, 0.9) ≤ 94) = 0.942 and P(≤ 93) = 0.883: the 95th score, or 6th time.
    model = on_pit("conservative", np.arange(1, 101) / 101)
    assert model.predict(confidence=0.9)[0] == pytest.approx(6 / 101)
    assert on_pit("conservative", np.arange(1, 22) / 22).predict(confidence=0.9)[0] == 0


def test_counts_are_repeated_rows_and_survey_weights_are_relative(on_pit):
    times, counts = np.arange(1, 31) / 31, np.resize([1, 2, 5], 30)
    assert (
        on_pit("e=0", times, weight=counts, weight_type="counts").predict()
        == on_pit("e=0", times.repeat(counts)).predict()
    )
    survey = on_pit("e=0", times, weight=counts)
    assert survey.predict(alpha=0.3) == on_pit("e=0", times, weight=1e4 * counts).predict(alpha=0.3)
    assert survey.predict_interval().guarantee == "asymptotic"
    assert survey.predict_interval().effective_sample_size == pytest.approx(80**2 / 300)
