"""The page of tuned constants shows those of the study, at the values that they now have."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "figures" / "constants.md"


@pytest.fixture
def constants(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("constants").CONSTANTS


def test_each_constant_exists_and_has_one_row_with_its_value(constants):
    shown = re.findall(r"^\| `(\S+)` \| (.*?) \|", PAGE.read_text(encoding="utf-8"), re.M)
    assert shown == [(own.label, str(own.value)) for own in constants]


def test_half_and_double_are_other_values(constants):
    for own in constants:
        assert len({own.value, own.vary(own.value, 0.5), own.vary(own.value, 2)}) == 3, own.label
