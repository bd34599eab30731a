"""Tables with missing covariates, through `read_table` and the commands."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

pytestmark = pytest.mark.filterwarnings("always::uncervals.UncervalsWarning")
FIT = "data.csv --backend weibull --scheme exact"


@pytest.fixture
def run(call, data):
    row = np.arange(120)
    table = data.y[:120].to_frame()
    table["x"] = data.X.x[:120].mask(row % 5 == 0)
    table["site"] = np.resize(["a", "b", None], 120)
    table.to_csv("data.csv", index=False)
    Path("new.csv").write_text("id,x,site\nann,NA,a\nbo,1,\ncy,,\n")
    return call


def lower(out):
    return pd.read_csv(io.StringIO(out)).lower.to_numpy()


@pytest.mark.parametrize("weighted", [False, True])
def test_bounds_and_saved_models_are_pythons(run, weighted):
    X, y = uc.read_table("data.csv", missing="indicator")
    assert X.isna().sum().tolist() == [24, 40]
    scheme = uc.schemes.Weighted(target=X) if weighted else "exact"
    model = uc.Uncervals("weibull", scheme=scheme, random_state=0, missing="indicator").fit(X, y)
    expected = pytest.approx(model.predict(pd.read_csv("new.csv")))
    fit = f"{FIT} --missing indicator" + " --scheme weighted --target data.csv" * weighted
    assert lower(run(f"bounds {fit} --new new.csv")[1]) == expected
    run(f"fit {fit} --output model")
    assert lower(run("predict model new.csv --id id")[1]) == expected


def test_errors_name_the_remedy(run):
    assert "(--missing indicator)" in run(f"bounds {FIT}")[2]
    run(f"fit {FIT} --drop-missing --output model")
    code, _, err = run("predict model new.csv")
    assert code == 2
    assert "fit the model with --missing indicator" in err
    assert "Give one of the two" in run(f"bounds {FIT} --missing indicator --drop-missing")[2]
    assert "'error' or 'indicator', not 'mean'" in run(f"bounds {FIT} --missing mean")[2]


def test_an_empty_row_of_new_subjects_is_noted(run):
    Path("new.csv").write_text("x,site\n1,a\n,\n2,b\n")
    assert "empty rows" in run(f"bounds {FIT} --missing indicator --new new.csv")[2]
    assert "empty rows" not in run(f"bounds {FIT} --missing indicator --new data.csv")[2]


def test_the_report_runs_every_check(run, monkeypatch):
    # Drawing takes most of a report's time.
    for section in ("data", "model", "bounds", "checks"):
        monkeypatch.setattr(f"uncervals._pages.sections.{section}.picture", lambda *_, **__: "")
    line = f"report {FIT} --missing indicator --scheme weighted --target data.csv"
    assert run(line)[0] == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert "be run" not in page
    assert "(missing) (40)" in page


def test_columns_whose_missing_values_would_hide_what_they_are(data):
    table = data.y.to_frame().assign(
        x=data.X.x,
        grade=np.where(data.y.right_censored, np.nan, np.arange(400) % 7),
        notes=[f"note {k}" if k % 4 == 0 else None for k in range(400)],
    )
    with pytest.warns(uc.DataWarning) as caught:
        X, _ = uc.read_table(io.StringIO(table.to_csv(index=False)), missing="indicator")
    assert list(X) == ["x"]
    assert "'grade' has missing values that give the outcome away" in str(caught[0].message)
