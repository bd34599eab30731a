"""The commands and their arguments."""

import re
from pathlib import Path
from typing import Annotated

import typer

from uncervals._version import __version__
from uncervals.cli._options import (
    BoundOptions,
    CompareOptions,
    Doubt,
    FileOptions,
    JointOptions,
    ModelOptions,
    OutcomeOptions,
    with_groups,
)

app = typer.Typer(
    help="Calibrated prediction intervals for interval-censored outcomes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Data = Annotated[
    str,
    typer.Argument(
        metavar="DATA", help="CSV, xlsx, Parquet, Stata, SAS, SPSS or R; - for standard input."
    ),
]
BoundsFile = Annotated[
    Path | None, typer.Option(help="A .csv, .xlsx, .json or .nc file (default: standard output).")
]
NewFile = Annotated[str | None, typer.Option(metavar="FILE", help="Subjects to predict for.")]
Flags = Annotated[
    bool, typer.Option("--flags", help="Add the flags, lower_min and upper_max as columns.")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"uncervals {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


@app.command()
@with_groups
def bounds(
    data: Data,
    outcome: OutcomeOptions,
    joint: JointOptions,
    file: FileOptions,
    model: ModelOptions,
    bound_options: BoundOptions,
    new: NewFile = None,
    output: BoundsFile = None,
    flags: Flags = False,
) -> None:
    """Fit on DATA, and give bounds for the rows of --new, or else of DATA."""
    from uncervals.cli import _calls, _output

    _output.check_bounds_file(output, data, new, model.target)
    layout = _calls.layout(outcome, file)
    fitted, subjects = _calls.fit_for_answers(data, new, layout, model, joint)
    _output.output_result(_calls.bounds(fitted, subjects, bound_options), output, flags)


@app.command()
@with_groups
def fit(
    data: Data,
    outcome: OutcomeOptions,
    joint: JointOptions,
    file: FileOptions,
    model: ModelOptions,
    output: Annotated[Path, typer.Option(metavar="MODEL", help="The model file to write.")],
) -> None:
    """Fit on DATA, save the model, and print any ratios."""
    from uncervals._model.predictor import model_of
    from uncervals.cli import _calls, _output, _tables

    _output.check_output(output, data, model.target)
    fitted = _calls.fit(data, _calls.layout(outcome, file), model, joint)[0]
    fitted.save(output)
    _tables.show_ratios(model_of(fitted))
    _output.say(f"Wrote {output}")


@app.command()
@with_groups
def predict(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A file from `uncervals fit`.")],
    new: Annotated[str, typer.Argument(metavar="FILE", help="Subjects to predict for.")],
    file: FileOptions,
    bound_options: BoundOptions,
    output: BoundsFile = None,
    flags: Flags = False,
    outcome: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOWER,UPPER", help="Optional: must name the model's outcomes."),
    ] = None,
    doubt: Doubt = None,
) -> None:
    """Give bounds for the rows of FILE, from a saved model."""
    from uncervals.cli import _calls, _new_subjects, _outcomes, _output

    _output.check_bounds_file(output, model, new)
    fitted = _calls.with_doubt(_calls.load(model), doubt)
    _outcomes.check_outcomes(fitted, outcome)
    _new_subjects.check_visits(fitted, file)
    subjects = _new_subjects.read(new, _calls.layout(file), fitted)
    _output.output_result(_calls.bounds(fitted, subjects, bound_options), output, flags)


@app.command()
@with_groups
def risk(
    data: Data,
    by: Annotated[
        list[float], typer.Option(metavar="TIME", help="The time to give it for. Repeatable.")
    ],
    outcome: OutcomeOptions,
    file: FileOptions,
    model: ModelOptions,
    new: NewFile = None,
    output: BoundsFile = None,
    flags: Flags = False,
) -> None:
    """Give the calibrated risk of each event by a time. With --new, DATA may be a saved model."""
    from uncervals.cli import _calls, _new_subjects, _output

    _output.check_bounds_file(output, data, new, model.target)
    layout = _calls.layout(outcome, file)
    has_options = (outcome, model) != (OutcomeOptions(), ModelOptions(doubt=model.doubt))
    if (saved := _calls.load_if_model(data, new, has_options)) is None:
        fitted, subjects = _calls.fit_for_answers(data, new, layout, model)
    else:
        assert new is not None
        fitted = _calls.with_doubt(saved, model.doubt)
        subjects = _new_subjects.read(new, layout, fitted)
    _output.output_result(_calls.risks(fitted, subjects, by), output, flags)


@app.command()
@with_groups
def compare(
    data: Data,
    outcome: OutcomeOptions,
    file: FileOptions,
    model: CompareOptions,
    bound_options: BoundOptions,
    output: Annotated[
        Path | None, typer.Option(help="A .csv file (default: standard output).")
    ] = None,
) -> None:
    """Set backends side by side, on held-out rows of DATA."""
    from uncervals.cli import _calls, _compare, _output, _tables

    if output is not None:
        _output.check_output(output, data, model.target)
        if output.suffix.lower() != ".csv":
            raise ValueError(f"--output must end in .csv, but is {output}.")
    _tables.show_comparison(
        _compare.compare(data, _calls.layout(outcome, file), model, bound_options), output
    )


@app.command()
@with_groups
def report(
    data: Data,
    outcome: OutcomeOptions,
    joint: JointOptions,
    file: FileOptions,
    model: ModelOptions,
    bound_options: BoundOptions,
    output: Annotated[Path, typer.Option(help="The page to write.")] = Path("report.html"),
) -> None:
    """Write one self-contained page on DATA: the bounds, and whether to trust them."""
    from uncervals._pages.analysis import Origin
    from uncervals._pages.report import check_page_name, write_report
    from uncervals.cli import _calls, _output

    _output.check_output(output, data, model.target)
    check_page_name(output, "--output")
    # The page is for passing on, so it names the file and not the folders that lead to it.
    source, layout = Path(data).name, _calls.layout(outcome, file)
    command = _calls.command_line(["report", source], outcome, joint, file, model, bound_options)
    with _output.recording_warnings() as notes:
        fitted, tables = _calls.fit(data, layout, model, joint)
    origin = Origin(source, command, notes)
    write_report(fitted, tables, bound_options.as_arguments(), origin, output)
    _output.say(f"Wrote {output}")


def _study_names() -> list[str]:
    """Read the names from the text of their table, since importing it would slow every help."""
    table = Path(__file__).parents[1] / "studies" / "_table.py"
    return re.findall(r'^    "([a-z-]+)": ', table.read_text(encoding="utf-8"), re.MULTILINE)


@app.command()
def study(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help=f"One of {', '.join(_study_names())}.")
    ],
    replicates: Annotated[int, typer.Option(help="Data sets for each setting.")] = 100,
    jobs: Annotated[int, typer.Option(help="Local processes; -1 for one per core.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE.nc", help="Keep every replicate here.")
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Resume from here (default: beside --output, until it is written)."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
) -> None:
    """Run a simulation study, and print its means with Monte Carlo standard errors."""
    from uncervals.cli._study import run

    run(name, output, checkpoint, replicates=replicates, n_jobs=jobs, client=scheduler, seed=seed)


@app.command()
def plugins() -> None:
    """List the installed backends, scores, schemes and diagnostics, and any broken plugin."""
    from uncervals.cli._output import list_plugins

    list_plugins()
