"""The examples, and the code in the manual, run as written and print what the manual shows."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import uncervals as uc
from uncervals._plugins import catalogue
from uncervals.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("plugins/*/README.md")),
]
REAL_TABLES = {
    "nhanes": "nhanes_tlac.csv 2",
    "aids": "aids_transfusion.csv",
    "areds": "areds_both_eyes.csv",
    "udder": "udder_infection.csv",
    "transplants": "cav_visits.csv",
}

pytestmark = pytest.mark.filterwarnings("ignore::uncervals.DataWarning")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(catalogue, "_found", [])


def blocks(page):
    return re.findall(
        r"^```(python|sh|text)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    )


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p)], ids=lambda p: str(p.relative_to(ROOT))
)
def test_pages(page, capsys, request):
    if page.name == "tutorial.md":
        pytest.importorskip("lifelines")
    else:
        request.getfixturevalue("few_repeats")
    if page.parent.parent.name == "plugins":
        pytest.importorskip(page.parent.name.replace("-", "_"))
    names = {"__name__": __name__}
    for language, code in blocks(page):
        printed = capsys.readouterr().out
        if language == "text":
            assert printed.split() == code.split()
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        for line in re.findall(r"^uncervals (.*)", code.replace("\\\n", ""), re.M):
            with pytest.raises(SystemExit, match=r"^0$"):
                main(shlex.split(line, comments=True))


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("diabetes", "a woman: at least"),
        ("nhanes", "3241"),
        ("aids", "at age 60"),
        ("areds", "both bounds held"),
        ("udder", "clusters:    1,196"),
        ("transplants", "next_visit_by"),
        ("sleep", "covers"),
        ("backends", "forest"),
        ("pipeline", "Held-out"),
        ("plots", "bounds.png"),
    ],
)
def test_examples(name, shown, few_repeats, request, monkeypatch, capsys):
    if name == "diabetes":
        pytest.importorskip("lifelines")
    if name in REAL_TABLES:
        table, *rest = REAL_TABLES[name].split()
        monkeypatch.setattr(
            sys, "argv", [name, str(request.getfixturevalue("shared_data") / table), *rest]
        )
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert shown in capsys.readouterr().out


def test_the_page_of_the_interface_names_all_of_it():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    modules = [getattr(uc, name) for name in uc.__all__]
    names = {name for own in (uc, *modules) for name in getattr(own, "__all__", ())}
    assert {name for name in names if not re.search(rf"\b{name}\b", page)} == {"__version__"}
