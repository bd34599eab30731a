"""Every kind of outcome, with every kind of timing: on many rows, answers are near the truth."""

from itertools import product

import numpy as np
import pytest

from uncervals.studies._large import Recorded, errors, fitted, without_a_model
from uncervals.studies._recordings import OUTCOMES, TIMINGS

QUESTION = {"alpha": np.array([0.1]), "b": np.array([1.0])}
DESIGNS = list(product(OUTCOMES, TIMINGS))


def largest_errors(source, n, n_for_curves, **settings):
    rng = np.random.default_rng(0)
    trial, smaller = source(n, rng), source(n_for_curves, rng)
    model = errors(fitted(settings, trial, 0), trial, QUESTION)
    curve = errors(without_a_model(smaller, 0), smaller, QUESTION)
    # Flags must leave something to judge, unless windows of whole days hide all of the curve.
    in_whole_days = source.outcome == "delays" and source.timing in ("rounded", "common dates")
    assert model["risks_flagged"] <= 0.2 or in_whole_days
    return np.nan_to_num(np.abs([model["bound_error"], model["risk_error"], curve["risk_error"]]))


@pytest.mark.parametrize(("outcome", "timing"), DESIGNS)
def test_on_8000_rows(outcome, timing):
    # Every outcome and every timing meets a covariate in half of its designs.
    covariates = bool((list(OUTCOMES).index(outcome) + TIMINGS.index(timing)) % 2)
    n_for_curves = 2000 if outcome == "screenings" else 8000
    found = largest_errors(Recorded(outcome, timing, covariates), 8000, n_for_curves, folds=2)
    # In points: four standard errors of a share, where censoring takes half the information.
    np.testing.assert_array_less(
        found, 400 * np.sqrt(2 * np.array([0.09, 0.25, 0.25]) / [8000, 8000, n_for_curves])
    )


@pytest.mark.slow
@pytest.mark.parametrize("covariates", [False, True])
@pytest.mark.parametrize(("outcome", "timing"), DESIGNS)
def test_on_30000_rows(outcome, timing, covariates):
    found = largest_errors(Recorded(outcome, timing, covariates), 30_000, 30_000)
    np.testing.assert_array_less(found, [1.5, 1.5, 1.5])


def test_the_true_risks_are_the_shares_of_those_drawn():
    source = Recorded("causes", "rounded", covariates=True)
    y = source(100_000, np.random.default_rng(0)).y
    x = np.linspace(-1, 1, 201)
    for t in (0.5, 2):
        share = np.mean((y.cause == "illness") & (y.upper <= t))
        # Three standard errors.
        assert share == pytest.approx(source.risk(t + 0 * x, x).mean(), abs=0.005)
