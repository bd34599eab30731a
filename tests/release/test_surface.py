"""Everything public in the first release is still there. Additions are free.

`data/surface.json` was written by commit 80cb1ed, through `record.py`.
"""

import io
import json
from pathlib import Path

import pytest

import uncervals as uc

DATA = Path(__file__).parent / "data"
RELEASED = json.loads((DATA / "surface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module")
def code(record):
    return record.code_surface()


@pytest.fixture(scope="module")
def results(record, tmp_path_factory):
    return record.result_surface(DATA, tmp_path_factory.mktemp("results"))


def keeps_calls(old, new):
    """Tell whether every call that the parameters `old` took means the same to `new`."""
    before, after = ([p for p in own if p[1] in POSITIONAL] for own in (old, new))
    added = [p for p in new if p not in old]
    return (
        after[: len(before)] == before
        and all(p in new for p in old)
        and all(default is not None or kind.startswith("VAR_") for _, kind, default in added)
    )


@pytest.mark.parametrize(
    ("changed", "kept"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, new=0, *, newer=0, c=2, **options: 0, True),
        (lambda a, new=0, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, new: 0, False),
        (lambda a, b=3, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1: 0, False),
        (lambda renamed, b=1, *, c=2: 0, False),
    ],
)
def test_additions_are_told_from_breaks(record, changed, kept):
    old = record.parameters(lambda a, b=1, *, c=2: 0)
    assert keeps_calls(old, record.parameters(changed)) == kept


def test_names_members_hooks_and_components(code):
    assert set(RELEASED["names"]) - set(code["names"]) == set()


def test_parameters_and_their_defaults(code):
    now = code["signatures"]
    broken = {
        path: {"released": old, "now": now.get(path)}
        for path, old in RELEASED["signatures"].items()
        if path not in now or not keeps_calls(old, now[path])
    }
    assert broken == {}


def test_what_classes_declare_and_names_stand_for(code):
    assert {path: code["values"].get(path) for path in RELEASED["values"]} == RELEASED["values"]


def test_options_of_read_table():
    """These and the next test's pass through `**options`, so no signature shows them."""
    names = (
        "time event inspection visit status positive entry origin unit id covariates encoding "
        "delimiter decimal date_format sheet"
    )
    defaults = dict.fromkeys(names.split()) | {"categorical": (), "drop_missing": False}
    X, y = uc.read_table(io.StringIO("lower,upper,x\n1,2,0.5\n2,4,0.1\n"), **defaults)
    assert (list(X), y) == (["x"], uc.Intervals([1, 2], [2, 4]))


def test_options_of_running_a_study():
    defaults = {"seed": 0, "n_jobs": 1, "client": None, "checkpoint": None, "progress": None}
    plain, spelled_out = (
        uc.studies.compare("naive", n=60, replicates=1, n_test=20, **running).coverage.item()
        for running in ({}, defaults)
    )
    assert plain == spelled_out


def test_variables_and_attributes_of_results(results):
    lost = {name: set(old) - set(results["holds"][name]) for name, old in RELEASED["holds"].items()}
    assert {name: missing for name, missing in lost.items() if missing} == {}


def test_columns_keep_their_places(results):
    old = RELEASED["columns"]
    assert {name: results["columns"][name][: len(old[name])] for name in old} == old


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_and_flags(record, monkeypatch, command):
    old, now = RELEASED["commands"][command], record.command_surface(monkeypatch.setattr)[command]
    # A flag may come to add up its repeats, where it used to drop all but the last in silence.
    kept = {
        flag: now[flag] | {"repeats": now[flag]["repeats"] and old[flag]["repeats"]} for flag in old
    }
    assert kept == old
    assert [flag for flag in now if flag not in old and now[flag]["default"] is None] == []
