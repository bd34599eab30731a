"""Seeded jobs give the numbers in `data/seeded.json`, so a change of structure changes none.

A change that is meant to move them writes that file again, by running this one as a script.
"""

import json
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import uncervals as uc
from uncervals.studies._large import Recorded

STORED = Path(__file__).parents[1] / "data" / "seeded.json"
N = 240
BACKENDS = "cox proportional-odds turnbull weibull lognormal loglogistic exponential aft gamma"
OTHER_OUTCOMES = ("entry", "cutoffs", "brackets", "causes", "illness and death", "delays")


def draw(outcome="intervals", timing="smooth"):
    rng = np.random.default_rng(0)
    X, y = Recorded(outcome, timing, covariates=True).draw(N, rng)
    return X.assign(site=rng.choice(["a", "b"], N)), y


def predictor(backend, scheme="self-consistent"):
    folds = 3 if scheme in ("self-consistent", "local") else None
    return uc.Uncervals(backend, scheme=scheme, folds=folds, random_state=0)


def ratios(fit):
    try:
        return [fit.coef_table()[["coef", "std_error"]]]
    except (AttributeError, ValueError):
        return []


def job(backend, outcome="intervals", timing="smooth", scheme="self-consistent", weighted=False):
    (X, y), model = draw(outcome, timing), predictor(backend, scheme)
    model = uc.Competing(model) if outcome in ("causes", "illness and death") else model
    rows = (
        {"sample_weight": 1 + np.arange(N) % 3, "clusters": np.arange(N) // 2} if weighted else {}
    )
    model.fit(X, y, **rows)
    new = {"X": X[:3], "entry": 0.5 if outcome == "entry" else None}
    sets = model.predict_interval(alpha=0.2, b=[1, 0.5], **new)
    found = [sets.lower, sets.upper, model.predict_cdf(times=[0.6, 1.5], **new).cdf]
    return [*found, *ratios(getattr(model, "backend_", model)), uc.metrics.log_score(model, X, y)]


def regions(scheme, method="calibrated"):
    (X, y), other = draw(), draw("brackets", "rounded")[1]
    model = uc.Joint(predictor("weibull", scheme), method).fit(X, {"a": y, "b": other})
    sets = model.predict_region(X[:3], 0.3, [1, 0.5])
    return [sets.lower, sets.upper, model.diagnose("coverage", X, {"a": y, "b": other}).estimate]


def checks(outcome):
    X, y = draw(outcome)
    model = predictor("weibull")
    model = (uc.Competing(model) if outcome == "illness and death" else model).fit(X, y)
    return [model.diagnose("coverage", X, y, resamples=19).estimate]


def curves(outcome, timing):
    estimate = (
        uc.curves.incidence if outcome in ("causes", "illness and death") else uc.curves.turnbull
    )
    return [estimate(draw(outcome, timing)[1], times=[0.6, 1.5], confidence=None).cdf]


JOBS = {name: partial(job, name) for name in [*BACKENDS.split(), "additive"]}
JOBS["forest"] = partial(job, uc.backends.Forest(n_trees=3))
JOBS["formula"] = partial(job, uc.backends.Cox(formula="bs(x, df=3)", strata="site"))
JOBS["common dates"] = partial(job, "cox", timing="common dates")
for backend in ("cox", "weibull"):
    JOBS[f"{backend}, weighted"] = partial(job, backend, weighted=True)
    for outcome in (*OTHER_OUTCOMES, "screenings"):
        JOBS[f"{backend}, {outcome}"] = partial(job, backend, outcome)
for outcome in ("intervals", "causes", "illness and death", "screenings"):
    JOBS[f"cox, {outcome}, at 0"] = partial(job, "cox", outcome, "events at 0")
for outcome in ("entry", "causes", "illness and death", "delays"):
    JOBS[f"aft, {outcome}, rounded"] = partial(job, "aft", outcome, "rounded", weighted=True)
for scheme in ("local", "conservative", "exact", "bootstrap", "naive"):
    JOBS[scheme] = partial(job, "weibull", scheme=scheme)
JOBS["gamma, delays"] = partial(job, "gamma", "delays", weighted=True)
JOBS["gamma, causes"] = partial(job, "gamma", "causes")
JOBS["regions"] = partial(regions, "self-consistent")
JOBS["conservative regions"] = partial(regions, "conservative")
JOBS["Bonferroni's regions"] = partial(regions, "exact", "bonferroni")
for outcome in ("intervals", "illness and death"):
    JOBS[f"checks, {outcome}"] = partial(checks, outcome)
for outcome in ("brackets", "causes", "illness and death", "delays", "screenings"):
    JOBS[f"curves, {outcome}"] = partial(curves, outcome, "rounded")


def numbers(name):
    with warnings.catch_warnings(action="ignore", category=uc.UncervalsWarning):
        return np.concatenate([np.asarray(part, float).ravel() for part in JOBS[name]()]).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_the_numbers_are_the_stored_ones(name):
    # A solver may stop a little sooner or later.
    np.testing.assert_allclose(numbers(name), json.loads(STORED.read_text())[name], 1e-4, 1e-6)


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(numbers(name))}" for name in JOBS)
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
