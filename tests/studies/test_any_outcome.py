"""Studies of every kind of outcome, and of methods from elsewhere."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import uncervals as uc
from uncervals import studies
from uncervals.simulation import SCENARIOS, SCHEDULES, Scenario

QUICK = {"backend": "weibull", "folds": 2}
RATES = {"illness": 1.0, "death": 0.5}
ONE_X = SCENARIOS["correct"].covariates
EXPONENTIAL = Scenario.weibull(ONE_X, 1, lambda X: 0 * X.x)
NORMAL = Scenario(
    ONE_X, lambda X, rng: rng.normal(X.x), lambda t, X: stats.norm.cdf(t, X.x.to_numpy())
)
COMPETING = Scenario(
    ONE_X,
    lambda X, rng: {cause: rng.exponential(1 / rate, len(X)) for cause, rate in RATES.items()},
    lambda t, X: {cause: rate / 1.5 * -np.expm1(-1.5 * t) for cause, rate in RATES.items()},
)


def recorder(censor):
    return SimpleNamespace(censor=censor)


def brackets(values, rng):
    return uc.Brackets(np.floor(2 * values) / 2, np.floor(2 * values) / 2 + 0.5)


def delays(times, rng):
    event = np.floor(4 * (rng.uniform(0, 0.25, len(times)) + times)) / 4
    return uc.Delays((0 * times, 0 * times + 0.25), (event, event + 0.25))


def screenings(times, rng):
    at = rng.uniform(0, 0.5, (len(times), 6)).cumsum(axis=1)
    positive = rng.random(at.shape) < np.where(at >= times[:, None], 0.9, 0)
    tests = pd.DataFrame({"id": np.arange(len(at)).repeat(6), "t": at.flat, "ill": positive.flat})
    return uc.screenings(tests, id="id", visit="t", status="ill", sensitivity=0.9, specificity=1)[1]


def entry(times, rng):
    start = rng.uniform(-1, 1, len(times)).clip(0)
    kept = times > start
    return uc.Intervals(times[kept], times[kept], start[kept]), kept


def cutoffs(times, rng):
    end = rng.uniform(0, 12, len(times))
    kept = times <= end
    return uc.Intervals(times[kept], times[kept], cutoff=end[kept]), kept


def illness_and_death(times, rng):
    ill = times.illness < times.death
    death = np.where(ill, times.illness + rng.exponential(1, len(times)), times.death)
    seen = SCHEDULES["dense"].censor(times.min(axis=1).to_numpy(), rng)
    return uc.IllnessDeath(
        seen.lower, np.where(seen.upper < death, seen.upper, np.inf), death, death > 0
    )


DESIGNS = {
    "brackets": (NORMAL, recorder(brackets)),
    "delays": (EXPONENTIAL, recorder(delays)),
    "screenings": (EXPONENTIAL, recorder(screenings)),
    "entry": (EXPONENTIAL, recorder(entry)),
    "cutoffs": (EXPONENTIAL, recorder(cutoffs)),
    "causes": (COMPETING, "dense"),
    "illness and death": (COMPETING, recorder(illness_and_death)),
}


@dataclass
class Gives:
    """A method that knows nothing of uncervals, and returns `answer(X, alpha)`."""

    answer: object

    def fit(self, X, y):
        X["x"] = np.nan

    def predict_interval(self, X, alpha):
        return self.answer(X, alpha)


def true_quantile(X, alpha):
    return np.full(len(X), -np.log1p(-alpha)), np.inf


def true_normal_quantile(X, alpha):
    return {"lower": X.x + stats.norm.ppf(alpha), "upper": np.inf}


def true_quantile_by_cause(X, alpha):
    return {cause: -np.log1p(-1.5 * alpha / rate) / 1.5 for cause, rate in RATES.items()}, np.inf


def oracle(law):
    answers = {NORMAL: true_normal_quantile, COMPETING: true_quantile_by_cause}
    return Gives(answers.get(law, true_quantile))


@pytest.mark.parametrize("design", DESIGNS)
def test_every_outcome_is_judged_by_its_true_law(design):
    law, visits = DESIGNS[design]
    methods = {"oracle": oracle(law), "ours": QUICK}
    found = studies.compare(methods, law, 400, 1, visits=visits, alpha=[0.1, 0.2], n_test=50)
    assert not found.failed.any()
    assert ("cause" in found.dims) == (law is COMPETING)
    miss = 1 - found.coverage - found.alpha
    np.testing.assert_allclose(miss.sel(predictor="oracle"), 0, atol=1e-12)
    # Three standard errors of a share of 0.2, where censoring takes half the information.
    np.testing.assert_allclose(miss.sel(predictor="ours"), 0, atol=3 * np.sqrt(0.16 / 200))


@pytest.mark.parametrize("design", DESIGNS)
def test_a_table_may_hold_any_outcome(design):
    law, visits = DESIGNS[design]
    data = uc.simulate(law, 400, visits, random_state=0)
    found = studies.compare_on_table({"oracle": oracle(law), "ours": QUICK}, data.X, data.y, 1)
    assert not found.failed.any()
    ours, theirs = found.sel(predictor="ours"), found.sel(predictor="oracle")
    estimated = (ours.at_least <= ours.coverage) & (ours.coverage <= ours.at_most)
    assert (estimated == (design != "cutoffs")).all()
    assert found.median_lower.notnull().all()
    assert theirs.coverage.isnull().all()
    if design in ("entry", "cutoffs"):
        assert theirs.at_least.isnull().all()
    else:
        # Three standard errors of a share of 0.9 in 100 rows.
        assert ((theirs.at_least < 0.99) & (theirs.at_most > 0.81)).all()


class Forwards:
    def __init__(self, random_state=None):
        self.random_state = random_state

    def fit(self, X, y):
        model = uc.Uncervals(**QUICK, random_state=self.random_state)
        self.model = (uc.Competing(model) if hasattr(y, "causes") else model).fit(X, y)

    def predict_interval(self, X, alpha, b, entry=None):
        return self.model.predict_interval(X, alpha, b, entry=entry)


@pytest.mark.parametrize("design", ["brackets", "entry", "causes"])
def test_an_outsider_that_forwards_to_us_gets_our_numbers(design):
    law, visits = DESIGNS[design]
    ours = uc.Competing(uc.Uncervals(**QUICK)) if law is COMPETING else QUICK
    settings = {"replicates": 1, "alpha": [0.1, 0.2], "b": [1, 0.5]}
    data = uc.simulate(law, 200, visits, random_state=0)
    simulated = studies.compare([ours, Forwards()], law, 150, visits=visits, n_test=20, **settings)
    split = studies.compare_on_table([ours, Forwards()], data.X, data.y, **settings)
    for first, second in (
        simulated.coverage,
        simulated.median_width,
        split.at_least,
        split.at_most,
    ):
        np.testing.assert_allclose(first, second, equal_nan=False)


def test_causes_are_summarized_plotted_and_resumed(tmp_path):
    def run(method):
        laws = {"two": COMPETING}
        return studies.compare({"m": method}, laws, 30, 2, n_test=5, checkpoint=tmp_path / "c")

    found = run(oracle(COMPETING))
    xr.testing.assert_identical(found, run(oracle(COMPETING)))
    with pytest.raises(ValueError, match="other settings: methods"):
        run(oracle(NORMAL))
    assert studies.summarize(found).index.unique("cause").tolist() == ["death", "illness"]
    assert uc.plots.study(found.sel(cause="death"), ax=Figure().subplots()).has_data()
    found.to_netcdf(tmp_path / "found.nc")


@pytest.mark.slow
def test_outsiders_and_recorders_go_to_other_processes():
    # Workers can't import this module, so the objects are made here, as a script's would be.
    class Constant:
        def fit(self, X, y):
            self.bound = np.quantile(y.upper, 0.1)

        def predict_interval(self, X, alpha):
            return self.bound, np.inf

    visits = recorder(lambda times, rng: uc.Brackets(np.floor(times), np.ceil(times)))
    methods = {"theirs": Constant(), "ours": QUICK}
    here, there = (
        studies.compare(methods, n=100, replicates=2, visits=visits, n_test=5, n_jobs=jobs)
        for jobs in (1, 2)
    )
    assert not there.failed.any()
    xr.testing.assert_identical(here.coverage, there.coverage)


@pytest.mark.parametrize(
    ("law", "answer", "complaint"),
    [
        (EXPONENTIAL, np.zeros(5), "must return the pair"),
        (EXPONENTIAL, ([0, 1], np.inf), "lower in the shape"),
        (EXPONENTIAL, (0, None), "no upper in row"),
        (EXPONENTIAL, ({"a": 0}, np.inf), "causes: none"),
        (COMPETING, (0, np.inf), "sets are for: no cause"),
        (COMPETING, ({"death": 0}, {"illness": 1}), "but upper has"),
    ],
)
def test_an_outsiders_wrong_answer_is_explained(law, answer, complaint):
    with pytest.warns(uc.DataWarning, match=complaint):
        studies.compare(Gives(lambda X, alpha: answer), law, 20, 1, n_test=5)


def test_what_is_no_method_or_schedule_is_refused():
    with pytest.raises(ValueError, match=r"as an instance, Forwards\(\)"):
        studies.compare(Forwards)
    with pytest.raises(ValueError, match="methods fit and predict_interval"):
        studies.compare(uc.backends.Cox())
    with pytest.raises(ValueError, match="with the method censor"):
        studies.compare("naive", visits=delays)
    with pytest.raises(ValueError, match="censor must return an outcome"):
        uc.simulate(visits=recorder(lambda times, rng: (times, times)))
    with pytest.raises(ValueError, match="let censor draw the windows"):
        uc.simulate(visits=recorder(delays), cutoff=2)


def test_subjects_who_are_left_out_are_replaced():
    data = uc.simulate("correct", 300, recorder(entry), random_state=0)
    assert len(data.X) == len(data.y) == 300
    np.testing.assert_array_equal(data.y.lower, data.times)
    # Given its entry, each time follows the law of its own row's covariates.
    passed = data.cdf(data.y.entry, data.X)
    levels = (data.cdf(data.times, data.X) - passed) / (1 - passed)
    assert stats.kstest(levels, "uniform").pvalue > 0.001
