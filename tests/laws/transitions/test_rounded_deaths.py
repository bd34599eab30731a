"""Yearly visits, with deaths to the day, the month or the year. All three hazards are constant."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import uncervals as uc
from uncervals._outcomes.histories import step_of_deaths
from uncervals.causes import first_events_of

ILLNESS, DEATH, AFTER = 0.2, 0.15, 0.6
BY_YEAR_3 = np.array([ILLNESS, DEATH]) / 0.35 * -np.expm1(-0.35 * 3)


def cohort(n, per_year=None, seed=0):
    rng = np.random.default_rng(seed)
    first, ill = rng.exponential(1 / 0.35, n), rng.random(n) < ILLNESS / 0.35
    death = first + ill * rng.exponential(1 / AFTER, n)
    visits, onset = np.arange(1.0, 6), np.where(ill, first, np.inf)[:, None]
    made = visits <= death[:, None]
    lower = np.where(made & (visits < onset), visits, 0).max(axis=1)
    upper = np.where(made & (visits >= onset), visits, np.inf).min(axis=1)
    end = death if per_year is None else np.ceil(per_year * death) / per_year
    return uc.IllnessDeath(lower, upper, end.clip(max=5), death <= 5)


@pytest.mark.parametrize(("backend", "per_year"), [("weibull", None), ("exponential", 1)])
def test_calibration_leaves_a_right_fit_right(backend, per_year):
    model = uc.Competing(uc.Uncervals(backend, folds=2, random_state=0))
    found = model.fit(None, cohort(20_000, per_year)).predict_cdf(None, [3]).cdf
    # Three standard errors. Level pieces put illness 0.05 too high.
    np.testing.assert_allclose(found.squeeze(), BY_YEAR_3, atol=0.022)


@pytest.mark.parametrize("per_year", [12, 1])
def test_the_curves_without_a_model(per_year):
    found = uc.curves.incidence(cohort(10_000, per_year), times=[3], confidence=None).cdf
    # Three standard errors. Taken as exact, deaths by the month put illness 0.1 too high.
    np.testing.assert_allclose(found.squeeze(), BY_YEAR_3, atol=0.03)


@pytest.mark.parametrize("markov", [False, True])
def test_the_likelihood_is_the_chance_of_each_deaths_year(markov):
    y = cohort(150, per_year=1)
    model = uc.Competing(uc.Uncervals("weibull", scheme="naive"), markov).fit(None, y)
    (ill, h_ill), (dead, h_dead), (after, _) = map(weibull_of, model.backends_.values())

    def outlives(t, onset):
        t = max(t, onset)
        return np.exp(after(onset) - after(t)) if markov else np.exp(-after(t - onset))

    def chance(lower, upper, end, died):
        def with_illness(t):
            later = outlives(end - 1, t) - outlives(end, t) if died else outlives(end, t)
            return np.exp(-ill(t) - dead(t)) * h_ill(t) * later

        total = integrate.quad(with_illness, lower, min(upper, end))[0]
        if np.isinf(upper) and died:
            total += integrate.quad(lambda t: np.exp(-ill(t) - dead(t)) * h_dead(t), end - 1, end)[
                0
            ]
        return total + (np.isinf(upper) and not died) * np.exp(-ill(end) - dead(end))

    records = y.to_frame().value_counts()
    expected = sum(count * np.log(chance(*record)) for record, count in records.items())
    assert model.log_likelihood_ == pytest.approx(expected, abs=0.05)


def weibull_of(fit):
    def cumulative(t):
        return (t / np.exp(fit.intercept_)) ** (1 / fit.scale_)

    return cumulative, lambda t: cumulative(t) / (t * fit.scale_)


def test_a_nonparametric_backend_and_a_model_file_read_them_too(tmp_path):
    y = cohort(4000, per_year=1)
    model = uc.Competing(uc.Uncervals("cox", folds=2, random_state=0)).fit(None, y)
    # Three standard errors.
    np.testing.assert_allclose(model.predict_cdf(None, [3]).cdf.squeeze(), BY_YEAR_3, atol=0.05)
    model.save(tmp_path / "model")
    scores = [uc.metrics.log_score(fit, None, y) for fit in (model, uc.load(tmp_path / "model"))]
    assert scores[0] == scores[1]


@pytest.mark.parametrize(("per_year", "step"), [(None, 0), (365, 0), (12, 1 / 12), (1, 1)])
def test_the_step_is_found_where_it_matters(per_year, step):
    assert step_of_deaths(first_events_of(cohort(5000, per_year))) == pytest.approx(step)


def test_copies_of_a_few_rows_are_not_rounded_deaths():
    assert step_of_deaths(first_events_of(cohort(25)[np.tile(np.arange(25), 3)])) == 0


def test_a_warning_says_where_the_clock_decides_the_answer(shared_data, recwarn):
    states = pd.read_csv(shared_data / "cav_states.csv")[["PTNUM", "years", "state"]]
    layout = {"id": "PTNUM", "visit": "years", "status": "state", "dead": 4}
    for backend, positive, warns in [
        ("weibull", [3], True),
        ("weibull", [2, 3], False),
        ("exponential", [3], False),
    ]:
        X, y = uc.read_table(states, positive=positive, **layout)
        recwarn.clear()
        uc.Competing(uc.Uncervals(backend, scheme="naive")).fit(X, y)
        assert any("clock of death" in str(each.message) for each in recwarn) == warns
