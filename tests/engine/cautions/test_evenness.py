"""The warning that some kind of subject is covered well below the level."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

UNIFORM = uc.backends.Oracle(lambda t, X: t.clip(0, 1))


def said(model, *data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(*data)
    return "".join(str(w.message) for w in caught if "uneven" in str(w.message))


def prefit(scheme="self-consistent"):
    return uc.Uncervals(UNIFORM, scheme=scheme, prefit=True, random_state=0)


def with_early_fifth(n, visits):
    """F(t) is t, but √t in the first fifth of the rows."""
    rng = np.random.default_rng(0)
    early = np.arange(n) < n / 5
    return early, visits.censor(rng.random(n) ** (1 + early), rng)


@pytest.mark.parametrize("scheme", ["self-consistent", "conservative"])
@pytest.mark.parametrize(
    ("column", "words"), [(["b", "a"], "'b'"), ([True, False], "1"), ([0, 1], "0")]
)
def test_it_names_the_subjects_and_the_coverage_that_the_model_gives_them(scheme, column, words):
    """The tolerance is 3 standard errors of a share of half the 800 rows, as they are censored."""
    early, y = with_early_fifth(4000, uc.simulation.Visits(40, 0.06))
    X = pd.DataFrame({"noise": np.arange(4000) % 17, "v": np.where(early, *column)})
    model = prefit(scheme)
    message = said(model, X, y)
    assert re.search(f"'v' is {words},.*'additive'.*`groups`", message)
    truth = 1 - np.sqrt(model.predict(X[:1])[0])
    estimate = int(re.search(r"about (\d+)%", message)[1]) / 100
    assert abs(estimate - truth) < 3 * np.sqrt(truth * (1 - truth) / 400)


def test_it_names_a_range_that_groups_then_mend():
    early, y = with_early_fifth(30_000, uc.simulation.Visits(20, 0.1))
    X = pd.DataFrame({"v": np.arange(30_000)})
    least, most = re.search(r"'v' is from (\d+) to (\d+),", said(prefit(), X, y)).groups()
    assert early[int(least) : int(most)].mean() > 0.8
    assert not said(prefit(), X, y, None, early)


def test_a_few_heavy_rows_are_no_evidence():
    rng = np.random.default_rng(0)
    times, weight = rng.random(1000), np.ones(1000)
    times[:3], weight[:3] = 0.001, 20
    assert not said(prefit(), np.arange(1000), uc.Intervals(times, times), weight)


def test_it_is_rare_when_the_model_is_right():
    """At a rate of 5%, more than 5 of 40 has a chance of 1.4%."""
    rng, alarms = np.random.default_rng(0), 0
    for visits in ["dense", "sparse", "single", "common"] * 10:
        data = uc.simulate("correct", 500, visits, rng)
        X = data.X.assign(a=rng.random(500), b=rng.choice(["u", "v", "w"], 500))
        alarms += bool(said(uc.Uncervals("weibull", folds=2, random_state=0), X, data.y))
    assert alarms <= 5


def test_it_needs_rows_that_are_out_of_sample():
    data = uc.simulate("spread", 2000, random_state=0)
    for settings in ({"folds": 2}, {"calibration_size": 0.5}):
        assert "'x' is from" in said(uc.Uncervals(random_state=0, **settings), data.X, data.y)
    assert not said(uc.Uncervals(scheme="naive"), data.X, data.y)


def test_a_backend_with_smooth_effects_is_not_sent_to_additive():
    class Smooth(uc.backends.Oracle):
        def effects(self):
            return pd.DataFrame()

    model = uc.Uncervals(Smooth(lambda t, X: t.clip(0, 1)), prefit=True, random_state=0)
    message = said(model, *with_early_fifth(2000, uc.simulation.Visits()))
    assert "`groups`" in message
    assert "additive" not in message


def test_a_schemes_error_waits_for_the_question(data):
    class Broken(uc.schemes.Exact):
        def threshold(self, query):
            raise RuntimeError("not this level")

    model = prefit(Broken()).fit(data.X, data.y)
    with pytest.raises(RuntimeError, match="not this level"):
        model.predict(data.X)
