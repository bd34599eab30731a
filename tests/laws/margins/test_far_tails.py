"""The flags of a region, whose ends lie further in their tails than one outcome's would."""

import warnings

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

NEW = pd.DataFrame({"x": np.linspace(-3, 2, 11)})


def region(first_visit, n=400, method="calibrated", scheme="self-consistent"):
    """Four independent outcomes are exponential with the rate exp(x / 2), which the backend knows.

    Each misses 2.6%, so the bounds of nine in ten rows lie under 0.059, and that at x = −3 is 0.12.
    """
    rng = np.random.default_rng(0)
    X, y = pd.DataFrame({"x": rng.uniform(-2, 2, n)}), {}
    for name in "abcd":
        time = rng.exponential(size=(n, 1)) / np.exp(X.to_numpy() / 2)
        visits = first_visit * np.exp(np.cumsum(rng.uniform(0, 0.3, (n, 80)), axis=1))
        lower, upper = np.where(visits < time, visits, 0), np.where(visits < time, np.inf, visits)
        y[name] = uc.Intervals(lower.max(axis=1), upper.min(axis=1))
    law = uc.backends.Oracle(lambda t, X: -np.expm1(-t * np.exp(X.x.to_numpy() / 2)))
    predictor = uc.Uncervals(law, scheme=scheme, prefit=True, random_state=0)
    joint = uc.Joint(predictor, method).fit(X, y)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = joint.predict_region(NEW).squeeze()
    return joint, found, any("share their threshold" in str(note.message) for note in caught)


@pytest.mark.parametrize("method", ["calibrated", "bonferroni"])
def test_a_threshold_that_nearly_all_reach_before_the_first_visit_flags_every_set(method):
    _, found, warned = region(0.085, 2000, method)
    assert warned and not found.rests_on_shape.all()
    assert (found.rests_on_shape | found.uninformed).all()


def test_nothing_is_flagged_where_visits_start_early():
    _, found, warned = region(0.001)
    assert not warned and not (found.rests_on_shape | found.uninformed).any()


def test_a_region_with_a_theorem_is_never_uninformed():
    assert not region(0.085, scheme="conservative")[1].uninformed.any()


def test_the_rows_are_judged_at_the_share_that_each_outcome_misses():
    # The highest risks have 30% of their events before the first visit. Their rows keep about a
    # quarter of the information on a tail of 10%, but under a tenth of that on one of 2.6%.
    joint, found, _ = region(0.14)
    for alone in joint.predictors_.values():
        assert not alone.predict_interval(NEW).uninformed.any()
    assert found.rests_on_shape.all() and found.uninformed.any("point").all()
