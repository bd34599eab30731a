"""A report on counted rows describes the subjects, and not the rows."""

import re
from pathlib import Path

import pandas as pd
import pytest

from uncervals.cli import main

VISITS = Path(__file__).parents[2] / "examples" / "visits.csv"


def test_the_page_on_counts_describes_what_repeated_rows_show(tmp_path, monkeypatch, few_resamples):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    table = pd.read_csv(VISITS).drop(columns="id").head(60)
    counts = 1 + 3 * (table.age > 70)
    table.assign(n=counts).to_csv("counts.csv", index=False)
    table.loc[table.index.repeat(counts)].to_csv("copies.csv", index=False)
    openings = []
    for data in ("counts.csv --weight n --weight-type counts", "copies.csv"):
        with pytest.raises(SystemExit):
            main(f"report {data} --backend weibull --folds 2".split())
        text = re.sub(r"<[^>]*>", " ", Path("report.html").read_text())
        openings.append(re.search(r"\d+ subjects\..*?What is known of each", text, re.S)[0])
    assert openings[0].startswith(f"{counts.sum()} subjects.")
    assert openings[0] == openings[1]
