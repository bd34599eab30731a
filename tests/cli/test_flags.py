"""What the commands say of their own options, and of flagged bounds."""

import io
import json
import sys
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("always::uncervals.UncervalsWarning")
BOUNDS = "bounds data.csv --folds 2"


@pytest.fixture(autouse=True)
def table(call, data):
    """Most subjects outlast this follow-up."""
    ends = data.y.to_frame()
    ends["upper"] = ends.upper.where(ends.upper < 0.4)
    ends["lower"] = ends.lower.clip(upper=0.4)
    ends.assign(a=data.X.x, b=data.X.x**2, c=data.X.x**3, n=2).to_csv("data.csv", index=False)


def test_repeats_add_up_and_doubtful_options_get_a_word(call):
    err = call(f"{BOUNDS} --covariates a --covariates b,c --alpha 0.9")[2]
    assert "covariates:  a, b, c" in err
    assert "For 90%, give --alpha 0.1" in err
    assert call("report data.csv --output r.pdf")[0] == 2
    assert not Path("r.pdf").exists()


def test_counts_given_as_survey_weights(call):
    Path("table.csv").write_text("lower,upper,k\n0,1,30\n1,2,50\n2,3,9\n3,4,7\n4,,4\n")
    assert "If they count 100, add --weight-type counts" in call("bounds table.csv --weight k")[2]


def test_flags_are_columns_on_request(call):
    plain = pd.read_csv(io.StringIO(call(f"{BOUNDS} --covariates a")[1]))
    _, out, err = call(f"{BOUNDS} --covariates a --flags")
    flagged = pd.read_csv(io.StringIO(out))
    pd.testing.assert_frame_equal(flagged.iloc[:, :5], plain)
    assert 0 < flagged.held_at_follow_up.sum() == (flagged.lower == 0.4).sum()
    assert "held there" in err
    assert "extrapolation" not in err

    err = call(f"{BOUNDS} --covariates a --backend weibull --flags --output out.json")[2]
    rows = pd.DataFrame(json.loads(Path("out.json").read_text()))
    assert (rows.beyond_follow_up.any(), rows.held_at_follow_up.any()) == (True, False)
    assert "held there" not in err
    assert "extrapolation" in err


def test_a_terminal_gets_the_first_rows_with_their_flags(call, monkeypatch):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True, raising=False)
    monkeypatch.setenv("LINES", "40")
    monkeypatch.setenv("COLUMNS", "100")
    _, out, err = call(f"{BOUNDS} --covariates a")
    assert "the first 16 of 400 rows" in err
    assert len(out.splitlines()) < 22
    assert "held_at_follow_up" in out
