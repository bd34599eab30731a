"""The data and measures of studies with several rows for each subject: clusters, and landmarks."""

from dataclasses import replace

import numpy as np

from uncervals._base.arrays import Ints
from uncervals.io import landmarks as landmark_rows
from uncervals.outcome import Intervals
from uncervals.predictor import Uncervals
from uncervals.simulation import SCENARIOS, SCHEDULES, Simulation, drifting_marker, simulate
from uncervals.studies import _measures
from uncervals.studies._drawing import between, correlated_levels, quantiles
from uncervals.studies._study import HeldOut, Measures, Question, Trial

# These are correlations within a cluster, between the rows' normal scores of F(T | x).
_NEAR_IDENTICAL, _STRONG = 0.99, 0.8
_TEST_PATIENTS = 2000


def clustered(
    scenario: str, count: int, correlation: float, rng: np.random.Generator
) -> tuple[Simulation, Ints]:
    """Draw clusters of 2 to 8 rows, which share their covariates and their dense visits."""
    law, owner = SCENARIOS[scenario], np.repeat(np.arange(count), rng.integers(2, 9, count))
    X = law.covariates(count, rng).iloc[owner].reset_index(drop=True)
    shared, separate = rng.standard_normal(count)[owner], rng.standard_normal(len(owner))
    times = quantiles(law, X, correlated_levels(correlation, shared, separate))
    dense = SCHEDULES["dense"]
    visits = np.cumsum(rng.uniform(0, dense.gap, (count, dense.count)), axis=1)[owner]
    return Simulation(X, Intervals(*between(visits, times)), times, law.cdf), owner


def near_identical(scenario: str, n: int, rng: np.random.Generator) -> Trial:
    data, owner = clustered(scenario, n, _NEAR_IDENTICAL, rng)
    return Trial(data.X, data.y, simulate(scenario, 2000, None, rng), clusters=owner)


def two_samples(n: int, rng: np.random.Generator) -> Trial:
    """Draw two clustered samples, one to fit and one to hold out.

    Both get the covariate `noise`, which is constant within a cluster and has no effect.
    """
    (data, owner), (test, test_owner) = (clustered("correct", n, _STRONG, rng) for _ in range(2))
    X, new = (
        sample.X.assign(noise=rng.standard_normal(n)[at])
        for sample, at in ((data, owner), (test, test_owner))
    )
    population = simulate("correct", 4000, None, rng)
    population = replace(population, X=population.X.assign(noise=rng.standard_normal(4000)))
    return Trial(X, data.y, population, HeldOut(new, test.y, test_owner), owner)


def error_rates(model: Uncervals, trial: Trial, question: Question) -> Measures:
    held_out, truth = trial.extra, _measures.against_truth(model, trial, question)["coverage"]
    found = model.diagnose(
        "coverage", held_out.X, held_out.y, clusters=held_out.clusters, resamples=39, **question
    )
    plain = type(model.backend_)().fit(trial.X, trial.y)
    return {
        "rejected": model.backend_.coef_table().p_value["noise"] <= 0.05,
        "rejected_ignoring": plain.coef_table().p_value["noise"] <= 0.05,
        "ks_rejected": model.diagnose("ks", resamples=39).p_value <= 0.05,
        "interval_holds": (found.estimate_lower <= truth) & (found.estimate_upper >= truth),
    }


def cohorts(n: int, rng: np.random.Generator) -> Trial:
    """Draw a cohort to fit and one to test, each with a row for every landmark visit.

    The trial's `extra` holds the true time left to the event from each test visit. The column
    `first` is the patient's marker at their first visit.
    """
    found = []
    for size in (n, _TEST_PATIENTS):
        cohort = drifting_marker(size, rng)
        visits = cohort.visits.assign(
            first=cohort.visits.groupby("patient").marker.transform("first")
        )
        found.append(landmark_rows(visits, id="patient", visit="years", status="status"))
    (X, y, patient), (new, new_y, whose) = found
    left = cohort.times[whose] - new.years.to_numpy()
    return Trial(X, y, HeldOut(new, new_y), left, patient.to_numpy())


def with_marker(column: str, trial: Trial) -> Trial:
    return replace(trial, X=trial.X[["years", column]])


def over_visits(model: Uncervals, trial: Trial, question: Question) -> Measures:
    """Give the coverage over all test visits, and over the fifth with the highest marker."""
    X = trial.test.X
    lower = model.predict_interval(X, **question).lower.to_numpy()
    covered, high = lower <= trial.extra, (X.marker > X.marker.quantile(0.8)).to_numpy()
    return {
        "coverage": covered.mean(axis=-1),
        "coverage_high": covered[..., high].mean(axis=-1),
        "mean_lower": lower.mean(axis=-1),
    }
