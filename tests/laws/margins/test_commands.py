import io
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import uncervals as uc
from uncervals.cli import main

pytestmark = pytest.mark.filterwarnings("always::uncervals.UncervalsWarning")
BOTH = "--outcome left=a,b --outcome right=c,d --backend weibull --folds 2"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, eyes):
    monkeypatch.chdir(tmp_path)
    X, y, _ = eyes
    left, right = y.values()
    table = X.assign(a=left.lower, b=left.upper, c=right.lower, d=right.upper)[:300]
    table.loc[:9, ["c", "d"]] = None
    table.to_csv("data.csv", index=False)

    def call(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return call


def test_bounds_are_those_of_python_on_the_rows_kept(run):
    table = pd.read_csv("data.csv")
    table.loc[20, "x"] = None
    table.assign(again=table.d.lt(float("inf")).astype(int)).to_csv("data.csv", index=False)
    code, out, err = run(f"bounds data.csv {BOTH} --drop-missing")
    assert code == 0
    assert "'again' looks like the outcome" in err
    table = table.drop(20)
    y = {"left": table[["a", "b"]], "right": table[["c", "d"]]}
    model = uc.Joint(uc.Uncervals("weibull", folds=2, random_state=0)).fit(table[["x"]], y)
    expected = uc.results.to_frame(model.predict_region(table))
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected, check_dtype=False)


def test_fit_and_predict(run):
    assert run(f"fit data.csv {BOTH} --output m")[0] == 0
    assert run("predict m data.csv")[1] == run(f"bounds data.csv {BOTH}")[1]
    for ending in ("nc", "json", "xlsx"):
        assert (
            run(f"predict m data.csv --outcome right=c,d --outcome left=a,b --output r.{ending}")[0]
            == 0
        )
    assert xr.load_dataset("r.nc").outcome.values.tolist() == ["left", "right"]
    assert pd.read_json("r.json").outcome[1] == pd.read_excel("r.xlsx").outcome[1] == "right"
    assert "names others" in run("predict m data.csv --outcome up=a,b")[2]


def test_report(run, few_resamples):
    assert run(f"report data.csv {BOTH}")[0] == 0
    page = Path("report.html").read_text(encoding="utf-8")
    for text in (
        "90% joint region",
        "Among 90 held-out subjects",
        "Outcome: right",
        "--outcome left=a,b",
    ):
        assert text in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--outcome left=a", "must look like"),
        ("--outcome left=a,b", "2 to 10"),
        ("--outcome left=a,b --outcome left=c,d", "'left' twice"),
        ("--outcome left=a,b --outcome right=c,e", "'e'"),
        (f"{BOTH} --lower a", "--lower has no meaning"),
        (f"{BOTH} --covariates x,c", "'c' is an outcome"),
        (f"{BOTH} --scheme naive", "--joint-method bonferroni"),
        ("--joint-method bonferroni", "Name them with --outcome"),
    ],
)
def test_mistakes(run, options, message):
    code, _, err = run(f"bounds data.csv {options}")
    assert code == 2
    assert message in err
