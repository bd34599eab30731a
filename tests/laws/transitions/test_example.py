"""The manual's figures for Paquid are those that its script prints."""

import re
import runpy
import sys
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_the_manual_s_figures_for_paquid(shared_data, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["paquid", str(shared_data / "paquid_illness_death.csv")])
    runpy.run_path(str(ROOT / "examples" / "paquid.py"))
    page = (ROOT / "docs" / "competing.md").read_text(encoding="utf-8")
    shown = re.findall(r"^\| (.*) \| (\d+%) \|$", page, re.M)
    printed = re.findall(r"^  (.*): (\d+%)$", capsys.readouterr().out, re.M)
    assert len(shown) == 3 and [(what.lower(), risk) for what, risk in shown] == printed
