"""The commands on unsure origins and tests that err, and with a doubt."""

import html
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uncervals as uc
from uncervals._pages.sections.checks import Checks

EXAMPLES = Path(__file__).parents[2] / "examples"
CASES, TESTS = EXAMPLES / "incubation.csv", EXAMPLES / "screenings.csv"
DELAYS = f"{CASES} --origin exposed_from --origin-until exposed_until --time onset"
SCREENED = f"{TESTS} --id patient --visit years --status result --sensitivity .8 --specificity .97"
QUICK = "--backend weibull --folds 2"


def test_a_doubt_given_to_fit_or_to_predict_gives_the_librarys_bounds(call):
    cases = pd.read_csv(CASES)
    y = uc.Delays((cases.exposed_from, cases.exposed_until), cases.onset, growth=0.1)
    model = uc.Uncervals("weibull", scheme=uc.schemes.SelfConsistent(3), folds=2, random_state=0)
    expected = model.fit(cases[["age"]], y).predict(cases[["age"]])
    call(f"fit {DELAYS} {QUICK} --growth 0.1 --output m")
    for line in (f"bounds {DELAYS} {QUICK} --growth 0.1", f"predict m {CASES}"):
        found = pd.read_csv(io.StringIO(call(f"{line} --doubt 3")[1]))
        np.testing.assert_allclose(found.lower, expected, rtol=1e-6)
    plain, doubted = (
        pd.read_csv(io.StringIO(call(f"risk m --new {CASES} --by 3 {more}")[1])).cdf
        for more in ("", "--doubt 3")
    )
    assert (doubted > plain).all()


def test_a_scheme_without_a_doubt_refuses_one(call):
    status, _, said = call(f"bounds {DELAYS} --scheme conservative --doubt 2")
    assert status == 2
    assert "has no doubt" in said


def test_compare_scores_screenings(call):
    _, table, said = call(f"compare {SCREENED} {QUICK}")
    assert -5 < pd.read_csv(io.StringIO(table)).log_score.item() < 0
    assert "No row is certain" in said


def test_the_table_of_a_backend_on_drawn_rows_gives_way_to_the_reason(call, monkeypatch):
    class Plugin:
        def fit(self, X, y, sample_weight=None):
            self.own = uc.backends.Weibull().fit(X, y, sample_weight)
            return self

        def cdf(self, t, X):
            return self.own.cdf(t, X)

        def coef_table(self):
            return self.own.coef_table()

    monkeypatch.setattr(uc.Uncervals, "save", lambda *_: None)

    class Offer:
        @uc.hookimpl
        def uncervals_backends(self):
            return {"drawn": Plugin}

    uc.registry.register(offer := Offer())
    try:
        status, table, said = call(f"fit {SCREENED} --backend drawn --folds 2 --output m")
    finally:
        uc.registry.unregister(offer)
    assert (status, table) == (0, "")
    assert "\nThe backend 'drawn' gives no ratios" in said


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (f"{DELAYS} {QUICK}", ["are delays", "Time ratio"]),
        (f"{SCREENED} --folds 2", ["the user's", "sensitivity is 0.8", "gives no ratios"]),
    ],
)
def test_the_report_speaks_of_its_design(call, monkeypatch, options, words):
    monkeypatch.setattr(Checks, "steps", lambda _: [])
    monkeypatch.setattr("uncervals._pages.sections.data._MOST_FOR_A_BAND", 0)
    assert call(f"report {options}")[0] == 0
    page = html.unescape(Path("report.html").read_text())
    assert all(own in page for own in [*words, "bound against the doubt"])
    assert "last visit" not in page
