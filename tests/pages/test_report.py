"""`uc.report` writes the command's page, for any predictor, fitted or not."""

import html
import re
from pathlib import Path

import numpy as np
import pytest

import uncervals as uc
from uncervals.cli import main

VISITS = Path(__file__).parents[2] / "examples" / "visits.csv"
DATA = uc.simulate("correct", 100, random_state=0)


def quick(**settings):
    return uc.Uncervals("weibull", folds=2, random_state=0, **settings)


def words():
    text = re.sub(r"<head>.*?</head>|<[^>]*>", " ", Path("report.html").read_text(), flags=re.S)
    return " ".join(html.unescape(text).split())


def page(*arguments, **options):
    uc.report(*arguments, "report.html", **options)
    assert "couldn't be run" not in words()
    return words()


def findings(text):
    """Give a page without the data's source and the way to reproduce it, which may differ."""
    return text[text.index("Each subject gets") : text.index("How to reproduce")]


@pytest.fixture(autouse=True)
def _quickly(tmp_path, monkeypatch, few_resamples):
    monkeypatch.chdir(tmp_path)
    for section in ("data", "risks", "model", "bounds", "checks"):
        monkeypatch.setattr(f"uncervals._pages.sections.{section}.picture", lambda *_, **__: "")


def test_it_is_the_page_of_the_command_and_leaves_the_predictor_unfitted():
    Path("few.csv").write_text("\n".join(VISITS.read_text().splitlines()[:81]))
    with pytest.raises(SystemExit):
        main(["report", "few.csv", "--id", "id", "--backend", "weibull", "--folds", "2"])
    command, predictor = words(), quick()
    found = page(predictor, *uc.read_table("few.csv", id="id"))
    assert findings(found) == findings(command).replace("--doubt", "the scheme's doubt")
    assert not hasattr(predictor, "backend_")


def test_a_fitted_predictor_on_its_own_rows_gives_the_page_of_an_unfitted_one():
    X, y, counts = DATA.X.to_numpy(), DATA.y, np.resize([1, 2, 0], 100)
    settings = quick(weight_type="counts")
    expected = page(settings, X, y, sample_weight=counts)
    model = settings.fit(X, y, counts)
    assert findings(page(model, X, y, sample_weight=counts)) == findings(expected)
    with pytest.raises(ValueError, match="other weights or clusters"):
        uc.report(model, X, y)


def test_other_rows_are_all_held_out_and_a_loaded_model_suspects_its_own():
    quick().fit(DATA.X, DATA.y).save("model")
    other = uc.simulate("correct", 70, random_state=1)
    found = page(uc.load("model"), other.X, other.y)
    assert "Among 70 held-out subjects" in found
    assert "all these subjects as new" in found
    with pytest.warns(uc.DataWarning, match="flatter the model"):
        assert "same number of each kind" in page(uc.load("model"), DATA.X, DATA.y)


def test_the_outcome_chooses_the_predictor():
    cause = np.where(DATA.y.right_censored, None, np.resize(["a", "<b>"], 100))
    found = page(quick(), None, uc.Causes(DATA.y.lower, DATA.y.upper, cause))
    assert "Do the bounds for <b> hold for new subjects?" in found
    both = {"left": DATA.y, "right": DATA.y.to_frame()[::-1]}
    found = page(quick(), DATA.X, both, alpha=0.2, clusters=np.arange(100) // 2)
    assert "80% joint region" in found
    assert "100 rows in 50 clusters" in found


@pytest.mark.parametrize(
    ("predictor", "path", "message"),
    [
        ("weibull", "report.html", "predictor must be"),
        (quick(), "report.pdf", "is a web page"),
        (quick(), "absent/report.html", "folder doesn't exist"),
    ],
)
def test_what_is_refused(predictor, path, message):
    with pytest.raises(ValueError, match=message):
        uc.report(predictor, DATA.X, DATA.y, path)


@pytest.mark.parametrize("order", [("time", "value"), ("value", "time")])
def test_a_region_with_a_value_among_its_outcomes_is_not_said_to_be_of_times(order):
    logs = np.floor(np.random.default_rng(0).normal(size=100) * 3)
    outcomes = {"time": DATA.y, "value": uc.Brackets(logs, logs + 1)}
    found = page(uc.Joint(quick()), DATA.X, {name: outcomes[name] for name in order})
    assert "for each outcome, the least that it is expected to be." in found
