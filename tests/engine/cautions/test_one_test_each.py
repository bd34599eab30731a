"""One imperfect test for each subject, on which a fit can put all onsets at nearly one time."""

import warnings

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

NEW = pd.DataFrame({"x": np.linspace(-1.5, 1.5, 7)})


def screened(n, seed, tests=1):
    """Onsets are Weibull of shape 2. Tests have a sensitivity of 0.8 and a specificity of 0.9."""
    rng = np.random.default_rng(seed)
    x, who = rng.normal(size=n), np.repeat(np.arange(n), tests)
    onset, visit = (
        5 * np.sqrt(rng.exponential(size=n) / np.exp(x / 2)),
        rng.uniform(0, 10, who.size),
    )
    positive = rng.random(who.size) < np.where(onset[who] <= visit, 0.8, 0.1)
    table = pd.DataFrame({"id": who, "x": x[who], "visit": visit, "status": positive.astype(int)})
    return uc.screenings(
        table, id="id", visit="visit", status="status", sensitivity=0.8, specificity=0.9
    )


def predicted(X, y):
    """Give two-sided sets, and whether a warning said that they rest on the model alone."""
    model = uc.Uncervals("weibull", folds=5, random_state=0).fit(X, y)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = model.predict_interval(NEW, b=0.5).squeeze()
    return found, any("rest on the model alone" in str(note.message) for note in caught)


@pytest.mark.parametrize(
    ("n", "tests", "expected"), [(25, 1, True), (60, 1, True), (300, 4, False)]
)
def test_rows_that_together_say_next_to_nothing_flag_every_set_and_warn(n, tests, expected):
    for seed in range(4):
        found, warned = predicted(*screened(n, seed, tests))
        assert warned == expected and found.uninformed.all() == expected


def test_the_fit_does_not_collapse_on_few_rows():
    coverages = []
    for seed in range(20):
        found = predicted(*screened(25, seed))[0]
        left = [np.exp(-((found[end] / 5) ** 2) * np.exp(NEW.x / 2)) for end in ("lower", "upper")]
        coverages.append(np.mean(left[0] - left[1]))
    # Three standard errors are allowed. The plain maximum covers about half.
    error = np.std(coverages, ddof=1) / np.sqrt(len(coverages))
    assert np.mean(coverages) == pytest.approx(0.9, abs=3 * error)


def test_a_well_determined_fit_is_the_plain_maximum(monkeypatch):
    X, y = screened(1000, 0)
    scale = uc.backends.Weibull().fit(X, y).scale_
    monkeypatch.setattr("uncervals.backends._likelihood.parametric._IMAGINED_ROWS", 0.0)
    assert uc.backends.Weibull().fit(X, y).scale_ == scale
