"""Every command on every design in `examples/`: each gives a result or a stated refusal."""

import io
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import typer.main

EXAMPLES = Path(__file__).parents[2] / "examples"
DEFAULT = "cox"
# Building the parser of all the options takes as long as a small fit.
parser_of = cache(typer.main.get_command)


class Design(NamedTuple):
    """`outcome` holds the options for the fit alone, and `subjects` those for new subjects too."""

    table: str
    outcome: str
    subjects: str
    times: tuple[float, float]
    other_backend: str = "weibull"


DEATHS = "--end end --died died"
ONSETS = "--origin exposed_from --origin-until exposed_until --time onset"
TESTS = "--visit years --status result"
DESIGNS = {
    "visits": Design("visits", "", "--id id", (30, 60)),
    "entry": Design("visits", "", "--id id --entry entry", (30, 60), "lognormal"),
    "groups and weights": Design("visits", "--weight w", "--id id --group smoker", (30, 60)),
    "counts": Design("visits", "--weight w --weight-type counts", "--id id", (30, 60), "gamma"),
    "any sign": Design("visits", "--any-sign", "--id id", (-20, 10), "lognormal"),
    "joint": Design(
        "visits", "--outcome a=lower,upper --outcome b=start,stop", "--id id", (30, 60)
    ),
    "illness and death": Design("deaths", DEATHS, "--id id --entry entry", (82, 88)),
    "markov": Design("deaths", f"{DEATHS} --markov", "--id id --entry entry", (82, 88)),
    "causes": Design("deaths", "--cause cause", "--id id --entry entry", (82, 88)),
    "delays": Design("incubation", ONSETS, "", (4, 8), "gamma"),
    "cutoff": Design("incubation", f"{ONSETS} --cutoff closed", "", (4, 8), "lognormal"),
    "accuracies": Design(
        "screenings", f"{TESTS} --sensitivity 0.8 --specificity 0.97", "--id patient", (2, 5)
    ),
    "screenings": Design("screenings", TESTS, "--id patient", (2, 5), "loglogistic"),
    "landmarks": Design("screenings", "", f"--id patient {TESTS} --landmarks", (1, 3)),
}
# The commands that refuse a design, each with the reason that it must give.
REFUSALS = {
    ("joint", "risk"): "No such option",
    ("joint", "risk of a saved model"): "is a joint model, and a risk is for one outcome",
    ("joint", "compare"): "No such option",
}
# The designs that a backend refuses.
BACKEND_REFUSALS = {
    **dict.fromkeys(
        [(name, "forest") for name in ("entry", "illness and death", "markov", "causes")],
        "can't take delayed entry",
    ),
    ("cutoff", "forest"): "can't take cutoffs",
}
BACKENDS = ["additive", "aft", "cox", "exponential", "forest", "gamma", "loglogistic", "lognormal"]
BACKENDS += ["proportional-odds", "turnbull", "weibull"]


def table_of(name):
    """Give the first subjects of a file in `examples/`, with any columns that the design adds."""
    table = pd.read_csv(EXAMPLES / f"{DESIGNS[name].table}.csv")
    table = table[table.patient <= 60] if "patient" in table else table.head(80)
    match name:
        case "entry":
            return table.assign(entry=table.lower / 4)
        case "groups and weights" | "counts":
            return table.assign(w=np.resize([1, 2, 1, 3], len(table)))
        case "any sign":
            return table.assign(lower=table.lower - 50, upper=table.upper - 50)
        case "joint":
            return table.assign(start=np.roll(table.lower, 1), stop=np.roll(table.upper, 1))
        case "causes":
            ill, died = table.upper.notna(), table.died == 1
            return table.drop(columns=["end", "died"]).assign(
                lower=table.lower.where(ill, table.end),
                upper=table.upper.where(ill, table.end.where(died)),
                cause=np.select([ill, died], ["illness", "death"], ""),
            )
        case "cutoff":
            return table.assign(closed=table.onset.max())
    return table


@pytest.fixture
def run(call, name, few_resamples, monkeypatch):
    """Run a command on the design. Give its output, or None after the refusal that is expected."""
    table = table_of(name)
    table.to_csv("data.csv", index=False)
    one_each = table.drop_duplicates("patient") if "patient" in table else table
    (table if name == "landmarks" else one_each).head(20).to_csv("new.csv", index=False)
    monkeypatch.setattr(typer.main, "get_command", parser_of)

    def run(command, line):
        status, output, messages = call(line)
        if reason := REFUSALS.get((name, command)):
            assert (status, output) == (2, "")
            assert reason in messages
            return None
        assert status == 0, messages
        return output

    return run


def options(name, *backends):
    design = DESIGNS[name]
    chosen = " ".join(f"--backend {backend}" for backend in backends)
    forest = "--option backend.n_trees=10" * ("forest" in backends)
    return f"data.csv {design.outcome} {design.subjects} {chosen} {forest} --folds 2"


def check_predictions(run, name, backend):
    design, fit = DESIGNS[name], options(name, backend)
    question = "--alpha 0.1 --alpha 0.3 --b 1 --b 0.5"
    direct = run("bounds", f"bounds {fit} {question} --new new.csv")
    run("fit", f"fit {fit} --output model")
    assert run("predict", f"predict model new.csv {design.subjects} {question}") == direct
    wide, narrow = (part for _, part in pd.read_csv(io.StringIO(direct)).groupby("alpha"))
    assert np.isfinite(narrow.lower).all()
    assert (narrow.lower <= narrow.upper).all()
    assert (wide.lower.to_numpy() <= narrow.lower.to_numpy()).all()
    assert (wide.upper.to_numpy() >= narrow.upper.to_numpy()).all()

    question = "--by {} --by {} --new new.csv".format(*design.times)
    direct = run("risk", f"risk {fit} {question}")
    assert run("risk of a saved model", f"risk model {design.subjects} {question}") == direct
    if direct is not None:
        risks = pd.read_csv(io.StringIO(direct))
        early, late = (part.cdf.to_numpy() for _, part in risks.groupby("time"))
        assert (early <= late).all()
        assert 0 < early.mean() < late.mean() < 1
        assert risks.groupby(["point", "time"]).cdf.sum().between(0, 1 + 1e-9).all()


def check_comparison(run, name, backends):
    if (output := run("compare", f"compare {options(name, *backends)}")) is not None:
        table = pd.read_csv(io.StringIO(output))
        assert table.backend.unique().tolist() == backends
        assert table.log_score.between(-10, 0).all()
        assert table.difference.max() == 0
        # Rows with a cutoff are no fair sample, so they give no coverage.
        assert (
            table.at_least.isna() if name == "cutoff" else table.at_least <= table.at_most
        ).all()


def check_report(run, name, backend):
    run("report", f"report {options(name, backend)} --output page.html")
    page = re.sub(r"<style.*?</style>|<[^>]*>", " ", Path("page.html").read_text(), flags=re.S)
    table = table_of(name)
    subjects = table.patient.nunique() if "patient" in table else len(table)
    subjects = table.w.sum() if name == "counts" else subjects
    assert re.search(
        r"\d+ visits in \d+" if name == "landmarks" else f", {subjects} subjects", page
    )
    assert f"--backend {backend}" in page
    assert not re.search(r"\b(nan|inf|None)\b", page)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_default_backend_and_one_other(run, name, monkeypatch):
    # Pictures take most of a report's time. The slow test draws them, and has every report.
    for section in ("data", "risks", "model", "bounds", "checks"):
        monkeypatch.setattr(f"uncervals._pages.sections.{section}.picture", lambda *_, **__: "")
    # No figure here needs to be precise, so a comparison has two folds, EM has one short step,
    # and coverage is checked at one level.
    monkeypatch.setattr("uncervals.studies._backends._FOLDS", 2)
    monkeypatch.setattr("uncervals._engine.fitting.drawing._STEPS", 1)
    monkeypatch.setattr("uncervals._engine.fitting.drawing._MOST_DRAWS", 2)
    monkeypatch.setattr("uncervals._pages.sections.checks._LEVELS", ())
    backends = [DEFAULT, DESIGNS[name].other_backend]
    check_comparison(run, name, backends)
    for backend in backends:
        check_predictions(run, name, backend)
    check_report(run, name, DEFAULT)


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", DESIGNS)
def test_every_backend(call, run, name, backend):
    if reason := BACKEND_REFUSALS.get((name, backend)):
        for command in ("bounds", "fit --output model", "risk --by 1", "compare", "report"):
            status, _, messages = call(f"{command} {options(name, backend)}")
            assert status == 2
            assert reason in messages
        return
    check_comparison(run, name, [backend])
    check_predictions(run, name, backend)
    check_report(run, name, backend)
