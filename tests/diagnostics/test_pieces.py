"""The checks and the log score on rows of weighted pieces, under a known exponential law."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import uncervals as uc
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise
from uncervals._stats.judging.bracket import as_true_times, rows_covered
from uncervals._stats.model_free.profile import least_mass
from uncervals.metrics import log_score

N = 1500


def oracle(speed=1.0):
    return uc.backends.Oracle(lambda t, X: -np.expm1(-speed * t * np.exp(X.x.to_numpy() / 2)))


def subjects(rng, n=N):
    X = pd.DataFrame({"x": rng.uniform(-2, 2, n), "noise": rng.normal(size=n)})
    return X, rng.exponential(np.exp(-X.x / 2))


def predictor(speed):
    """Its 80% lower bounds cover 0.8 ** (1 / speed), whatever x is."""
    X, times = subjects(np.random.default_rng(0), 300)
    model = uc.Uncervals(oracle(speed), scheme="naive", prefit=True, random_state=0)
    return model.fit(X, uc.Intervals(times, times))


def as_outcome(lower, upper, log_factor):
    count = np.full(len(lower), lower.shape[1])
    return Piecewise(Pieces(lower.ravel(), upper.ravel(), log_factor.ravel(), count))


def erring_tests(times, rng, sensitivity=0.7, specificity=0.95):
    visits = rng.uniform(0, 0.6, (len(times), 8)).cumsum(axis=1)
    positive = rng.random(visits.shape) < np.where(
        visits >= times[:, None], sensitivity, 1 - specificity
    )
    chance = np.where(np.arange(8) >= np.arange(9)[:, None], sensitivity, 1 - specificity)
    log_factor = np.log(np.where(positive[:, None], chance, 1 - chance)).sum(axis=2)
    ends = np.column_stack([np.zeros(len(times)), visits, np.full(len(times), np.inf)])
    return as_outcome(ends[:, :-1], ends[:, 1:], log_factor)


def unsure_origins(times, rng):
    """The origin is one of six times, and the event is found at the next of irregular visits."""
    origins = np.linspace(0, 0.5, 6)
    event = times + rng.choice(origins, len(times))
    visits = rng.uniform(0, 0.8, (len(times), 200)).cumsum(axis=1)
    first = np.where(visits < event[:, None], visits, 0).max(axis=1)[:, None] - origins
    last = np.where(visits < event[:, None], np.inf, visits).min(axis=1)[:, None] - origins
    possible = last > 0
    log_factor = np.full(possible.sum(), -np.log(6))
    return Piecewise(Pieces(first[possible].clip(0), last[possible], log_factor, possible.sum(1)))


def cut_in_three(y):
    top = np.minimum(y.upper, y.lower + 1)
    ends = np.column_stack([y.lower, 0.8 * y.lower + 0.2 * top, (y.lower + top) / 2, y.upper])
    return as_outcome(ends[:, :-1], ends[:, 1:], np.zeros((len(y), 3)))


@pytest.fixture(scope="module", params=[erring_tests, unsure_origins])
def rows(request):
    rng = np.random.default_rng(1)
    X, times = subjects(rng)
    return X, request.param(times, rng), times


@pytest.mark.parametrize("speed", [1.0, 0.5])
def test_coverage_finds_the_true_rate(rows, speed):
    X, y, times = rows
    found = predictor(speed).diagnose("coverage", X, y, alpha=0.2, true_times=times, resamples=19)
    found, truth = found.squeeze(), 0.8 ** (1 / speed)
    assert found.at_least <= found.rate <= found.at_most
    # Three standard errors of exact times, if the rows tell half as much as those.
    assert abs(found.estimate - truth) < 3 * np.sqrt(2 * truth * (1 - truth) / N)
    assert found.estimate_lower < truth < found.estimate_upper
    assert found.estimate_upper - found.estimate_lower < (found.at_most - found.at_least) / 2


def test_conditional_coverage_finds_who_is_missed():
    rng = np.random.default_rng(2)
    X, times = subjects(rng)
    y = erring_tests(times / np.where(X.noise > 0, 3, 1), rng)
    found = predictor(1.0).diagnose("conditional-coverage", X, y, alpha=0.2, by=X.noise > 0)
    found, truth = found.squeeze(), np.array([0.8, 0.8**3])
    assert (abs(found.coverage - truth) < 3 * np.sqrt(4 * truth * (1 - truth) / N)).all()
    assert ((found.coverage_lower < truth) & (truth < found.coverage_upper)).all()
    assert found.coverage_upper[1] < 0.8


def test_the_right_law_fits_and_a_wrong_one_does_not(rows):
    X, y, _ = rows
    for speed in (1.0, 0.5):
        model, right = predictor(speed), speed == 1
        assert (model.diagnose("ks", X, y, resamples=39).p_value > 0.025) == right
        pit = model.diagnose("pit", X, y, resamples=19)
        for line in (pit.distribution, pit.empirical):
            # Kolmogorov's bound at the level 0.001.
            assert (abs(line - pit.level).max() < 1.95 / np.sqrt(N)) == right


def test_importance_finds_the_covariate_that_matters(rows):
    found = predictor(1.0).diagnose("importance", *rows[:2], repeats=1)
    assert found.importance[0] > 5 * found.std_error[0]
    assert found.importance[1] == 0


@pytest.mark.parametrize(
    ("name", "options", "tolerance"),
    [
        # Cells of Φ round a whole interval, and its pieces, a little differently.
        ("coverage", {"b": [1, 0.5], "resamples": 19}, 0.01),
        ("conditional-coverage", {"by": np.arange(600) % 2}, 0.015),
        ("ks", {"resamples": 19}, 1e-9),
        ("pit", {"resamples": 19}, 1e-9),
    ],
)
@pytest.mark.parametrize("visits", ["dense", "common"])
def test_an_interval_cut_in_pieces_gives_the_same_answer(name, options, tolerance, visits):
    data = uc.simulate("correct", 600, visits, random_state=3)
    X = pd.DataFrame({"x": data.X.x, "noise": np.cos(np.arange(600))})
    model = predictor(0.7)
    whole, cut = (model.diagnose(name, X, y, **options) for y in (data.y, cut_in_three(data.y)))
    for variable in whole:
        assert cut[variable].values == pytest.approx(whole[variable].values, abs=tolerance)
    size = whole.attrs.get("informative_size", 0)
    assert cut.attrs.get("informative_size", 0) == pytest.approx(size, rel=0.01)


def test_the_log_score_by_hand():
    law = uc.backends.Oracle(lambda t, X: np.minimum(t / 10, 1))
    ends = np.array([2.0, 6, 3, 7]), np.array([4.0, 7, 8, 9])
    log_factor = np.log([0.5, 0.2, 0.9, 0.3]) - [0, 0, 2000, 2000]
    y = Piecewise(Pieces(*ends, log_factor, np.array([2, 2])), np.array([2.0, 0]))
    expected = np.log((0.5 * 0.2 + 0.2 * 0.1) / 0.8) + np.log(0.9 * 0.5 + 0.3 * 0.2) - 2000
    assert log_score(law, None, y) == pytest.approx(expected / 2, abs=1e-9)


def test_the_log_score_widens_exact_times_among_pieces():
    law = uc.backends.Oracle(lambda t, X: np.minimum(t / 10, 1))
    pieces = Pieces(np.array([3.0, 2, 4]), np.array([3.0, 4, 7]), np.zeros(3), np.array([1, 2]))
    assert log_score(law, None, Piecewise(pieces)) == pytest.approx(np.log([0.3, 0.5]).mean())


def test_brackets_and_true_times_look_at_the_pieces_and_not_their_hull():
    y = as_outcome(np.tile([1.0, 5], (3, 1)), np.tile([2.0, 6], (3, 1)), np.zeros((3, 2)))
    surely, possibly = rows_covered(y.pieces, np.array([[1.0, 3, 3]]), np.array([[6.0, 7, 4]]))
    assert surely.tolist() == [[True, False, False]]
    assert possibly.tolist() == [[True, True, False]]
    with pytest.raises(ValueError, match="true_times lies outside"):
        as_true_times([1.5, 5.5, 3], y)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
def test_the_likelihood_limit_agrees_with_a_general_solver():
    rng, cells = np.random.default_rng(0), np.arange(8)
    block = 4 * rng.integers(2, size=(80, 1))
    lower = block + rng.uniform(0, 3, (80, 2))
    upper = np.minimum(lower + rng.uniform(0.1, 2, (80, 2)), block + 4)
    factor, weight = rng.uniform(0.05, 1, (80, 2)), rng.uniform(0.5, 1.5, 80)
    share = (upper[..., None] - cells).clip(0, 1) - (lower[..., None] - cells).clip(0, 1)
    table, counted = (factor[..., None] * share).sum(axis=1), cells % 4 >= 1

    def least(f, *more):
        rules = [{"type": "eq", "fun": lambda h: h.sum() - 1}, *more]
        return optimize.minimize(f, np.ones(8) / 8, bounds=[(1e-9, 1)] * 8, constraints=rules).fun

    floor = -least(lambda h: -weight @ np.log(table @ h)) - stats.chi2.ppf(0.95, 1) / 2
    allowed = {"type": "ineq", "fun": lambda h: weight @ np.log(table @ h) - floor}
    pieces = as_outcome(lower, upper, np.log(factor)).pieces
    expected = least(lambda h: h @ counted, allowed)
    assert least_mass(pieces, weight, counted, 0.95) == pytest.approx(expected, abs=2e-3)
