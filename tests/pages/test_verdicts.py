"""A check says "No concern" only where it could have found one."""

import pytest

import uncervals as uc
from uncervals._pages.analysis import Analysis
from uncervals._pages.sections import checks as section
from uncervals.io._reading.table import Table
from uncervals.simulation import Visits


def verdicts(n, visits, which, backend="weibull", columns=("x",)):
    data = uc.simulate("correct", n, visits, 0)
    X = data.X[list(columns)]
    model = uc.Uncervals(backend, scheme="naive", random_state=0).fit(X, data.y)
    table = Table(X, data.y, None, None, None)
    steps = section.Checks(
        Analysis(model, {None: table}, model.predict_interval(X), [], None)
    ).steps()
    checks = [step() for step in steps[which]]
    assert not any("couldn't be run" in check.sentence for check in checks)
    return [check.verdict for check in checks]


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(section, "picture", lambda *args, **options: "")


def test_one_visit_on_few_subjects_cant_tell():
    assert verdicts(144, "single", slice(3)) == ["unclear"] * 3


def test_rich_data_can_tell():
    assert verdicts(3000, "dense", slice(2)) == ["fine"] * 2


def test_two_dates_cant_test_a_form():
    assert verdicts(500, Visits(dates=(0.7, 1.2)), slice(1, 2), columns=()) == ["unclear"]
