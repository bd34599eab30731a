"""A row that counts k times is k equal rows, for every outcome, backend and scheme.

`fit` repeats counted rows, so its backends and schemes never see the counts. They are therefore
also handed the counts directly, as weights.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.base import clone

import uncervals as uc
from uncervals._model.predictor import model_of
from uncervals._stats.sampling.subjects import Subjects
from uncervals.causes import first_events_of
from uncervals.contracts import Query
from uncervals.schemes import Conservative, Exact, Local, Naive, SelfConsistent

N = 90
rng = np.random.default_rng(0)
X = pd.DataFrame({"x": rng.normal(size=N)})
TIME = np.exp(0.5 * X.x.to_numpy()) * rng.weibull(2, N) + 0.05
EXACT, UNSEEN = np.arange(N) % 4 == 0, TIME > 1.7
LOWER = np.minimum(np.where(EXACT, TIME, TIME * rng.uniform(0.4, 1, N)), 1.7)
UPPER = np.where(UNSEEN, np.inf, np.where(EXACT, TIME, TIME + rng.uniform(0, 0.6, N)))
# Early events count the most, so that dropping the counts moves every answer.
COUNTS = np.where(TIME < 0.6, 4, rng.integers(1, 3, N))
COPIES = np.repeat(np.arange(N), COUNTS)


def illness_and_death():
    ill = ~UNSEEN & (np.arange(N) % 3 > 0)
    end = np.where(ill, UPPER, LOWER) + np.resize([0.2, 0.5, 0.9, 0.35, 0.6], N)
    return uc.IllnessDeath(LOWER, np.where(ill, UPPER, np.inf), end, np.arange(N) % 5 < 3)


def screenings():
    tests = pd.DataFrame({"id": np.repeat(np.arange(N), 3), "at": np.tile([0.4, 0.9, 1.5], N)})
    tests["at"] += np.repeat(np.linspace(-0.2, 0.2, N), 3)
    tests["positive"] = (tests["at"] > np.repeat(TIME, 3)) ^ (np.arange(3 * N) % 11 == 0)
    columns = {"id": "id", "visit": "at", "status": "positive"}
    return uc.screenings(tests, **columns, sensitivity=0.85, specificity=0.95)[1]


OUTCOMES = {
    "intervals": lambda: uc.Intervals(LOWER, UPPER),
    "entry": lambda: uc.Intervals(LOWER, UPPER, entry=LOWER / 3),
    "cutoffs": lambda: uc.Intervals(LOWER, TIME + 0.2, cutoff=TIME + np.resize([0.3, 1, 2], N)),
    "brackets": lambda: uc.Brackets(10 * LOWER - 8, 10 * UPPER - 8),
    "causes": lambda: uc.Causes(LOWER, UPPER, np.where(UNSEEN, None, np.resize(list("aab"), N))),
    "illness and death": illness_and_death,
    "delays": lambda: uc.Delays((0 * TIME, 0 * TIME + 0.3), (TIME + 0.1, TIME + 0.5)),
    "screenings": screenings,
}
SCHEMES = {
    "self-consistent": SelfConsistent(),
    "doubt": SelfConsistent(doubt=3),
    "local": Local(doubt=2),
    "exact": Exact(),
    "conservative": Conservative(),
    "naive": Naive(),
}
# Every outcome meets the default scheme, with and without a doubt, and every scheme two outcomes.
CASES = [(outcome, scheme) for outcome in OUTCOMES for scheme in list(SCHEMES)[:2]]
CASES += [(outcome, scheme) for outcome in ("entry", "delays") for scheme in list(SCHEMES)[2:]]


def fitted(outcome, scheme, counted):
    y = OUTCOMES[outcome]()
    folds = None if scheme in ("conservative", "naive") else 2
    model = uc.Uncervals("weibull", scheme=SCHEMES[scheme], folds=folds, random_state=0)
    model.set_params(weight_type="counts")
    model = model if first_events_of(y) is None else uc.Competing(model)
    return model.fit(X, y, COUNTS) if counted else model.fit(X.iloc[COPIES], y[COPIES])


def assert_same_fit(first, second):
    """Optimisers stop at slightly different places, which the tolerance allows for."""
    pd.testing.assert_frame_equal(first.coef_table(), second.coef_table(), rtol=1e-4)
    assert first.log_likelihood_ == pytest.approx(second.log_likelihood_, rel=1e-6)


@pytest.mark.parametrize(("outcome", "scheme"), CASES)
def test_a_model_of_counts_is_that_of_repeated_rows(outcome, scheme):
    models = [fitted(outcome, scheme, counted) for counted in (True, False)]
    xr.testing.assert_allclose(*(model.predict_interval(X[:4], 0.2, [1, 0.5]) for model in models))
    xr.testing.assert_allclose(*(model.predict_cdf(X[:4], [0.5, 1]) for model in models))
    assert_same_fit(*(getattr(model, "backend_", model) for model in models))


@pytest.mark.parametrize(
    ("outcome", "backend"),
    [
        *((name, "weibull") for name in ("intervals", "entry", "cutoffs", "delays", "screenings")),
        *(("brackets", name) for name in ("lognormal", "weibull", "cox")),
        ("entry", "cox"),
    ],
)
def test_a_backend_takes_whole_weights_as_repeated_rows(outcome, backend):
    y = OUTCOMES[outcome]()
    weighted = uc.registry.create("backend", backend).fit(X, y, COUNTS)
    repeated = uc.registry.create("backend", backend).fit(X.iloc[COPIES], y[COPIES])
    assert_same_fit(weighted, repeated)
    times = np.linspace(0.3, 1.5, N)
    np.testing.assert_allclose(weighted.cdf(times, X), repeated.cdf(times, X), atol=1e-4)


@pytest.mark.parametrize("outcome", ["brackets", "causes", "illness and death"])
def test_counts_too_many_to_repeat_give_the_fit_of_repeated_rows(monkeypatch, outcome):
    repeated = fitted(outcome, "naive", counted=False)
    monkeypatch.setattr("uncervals._data.rows._MOST_REPEATED", 0)
    monkeypatch.setattr("uncervals._data.rows._SAMPLED", N)
    weighted = fitted(outcome, "naive", counted=True)
    assert weighted.predict_interval(X[:1]).n_calibration < len(COPIES)
    assert_same_fit(*(getattr(model, "backend_", model) for model in (weighted, repeated)))


def copies_of(sample, rows):
    columns = {name: value for name, value in vars(sample).items() if value is not None}
    taken = {name: value[rows] for name, value in columns.items() if name not in ("X", "_rounded")}
    return replace(sample, **taken, X=sample.X.iloc[rows])


@pytest.mark.parametrize(
    ("outcome", "scheme"),
    [case for case in CASES if case[0] not in ("causes", "illness and death")],
)
def test_a_scheme_takes_whole_weights_as_repeated_rows_of_one_subject(outcome, scheme):
    """A weight doesn't add to the sample size, so the copies of a row are given as a cluster."""
    y = OUTCOMES[outcome]()
    backend = uc.backends.Weibull().fit(X, y)
    model = uc.Uncervals(backend, prefit=True, random_state=0).calibrate(X, y)
    (group,) = model_of(model).first.calibration.groups
    # Strata of risk and knots lie at quantiles of the rows, whatever they weigh. So all rows get
    # one risk, and the only covariate is a category, for which `local` has something to learn.
    early = pd.DataFrame({"early": pd.Categorical(TIME < 0.7)})
    sample = replace(group.sample, X=early, risk=np.zeros(N), predicted_risk=np.full(N, 0.5))
    weighted = replace(sample, weight=1.0 * COUNTS)
    repeated = replace(copies_of(sample, COPIES), weight=np.ones(len(COPIES)), clusters=COPIES)

    def risks(rows):
        found = clone(SCHEMES[scheme]).fit(rows, np.random.default_rng(0))
        about = {"X": early[:5], "predicted_risk": sample.predicted_risk[:5], "point_center": 1.0}
        query = Query(0.2, uc.scores.Absolute(), 1.0, Subjects.of(rows).own_weight, **about)
        return found.exceedance(query, np.linspace(0.1, 0.9, 5))

    if scheme == "local":
        # It only approximates a fit without each subject, so the two can't be equal. They must
        # differ by a small part of what ignoring the weights would change.
        expected = risks(repeated)
        assert abs(risks(weighted) - expected).max() < abs(risks(sample) - expected).max() / 10
    else:
        np.testing.assert_allclose(risks(weighted), risks(repeated), rtol=1e-6)
