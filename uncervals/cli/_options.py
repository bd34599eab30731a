"""The options that commands share, in groups. A command takes a group as one argument."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import Annotated, Any

import typer

from uncervals._base.warnings import DataWarning, warn


def _in_panel(panel: str) -> Callable[..., Any]:
    def option(text: str, *names: str, metavar: str | None = None) -> Any:
        return typer.Option(
            *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
        )

    return option


_outcome, _columns, _file, _model, _bounds = map(
    _in_panel,
    ("The outcome's columns", "Other columns", "Reading the file", "The model", "The bounds"),
)
_others = _in_panel("Competing risks, and deaths")
_unsure = _in_panel("Unsure origins, and tests that err")
Text = str | None
Texts = list[str] | None
Doubt = Annotated[
    float | None, _model("How far visits may depend on the event (default: 1, not at all).")
]


@dataclass(frozen=True)
class OutcomeOptions:
    lower: Annotated[Text, _outcome("Last time seen event-free (default: lower).")] = None
    upper: Annotated[Text, _outcome("First time seen with the event (default: upper).")] = None
    time: Annotated[Text, _outcome("An event or censoring time, with --event.")] = None
    event: Annotated[Text, _outcome("Whether --time is the event.")] = None
    censoring: Annotated[Text, _outcome("left: a --time that is no event is a limit above it.")] = (
        None
    )
    code: Annotated[
        Text, _outcome("How to read --lower and --upper: R's Surv codes, or words.")
    ] = None
    range: Annotated[Text, _outcome("One column of text, such as <=0.5, 10-20 or 75000+.")] = None
    inspection: Annotated[Text, _outcome("The one inspection time, with --status.")] = None
    cutoff: Annotated[Text, _columns("A time by which each event had to come, to be recorded.")] = (
        None
    )
    covariates: Annotated[Texts, _columns("As a,b, or repeated (default: the other columns).")] = (
        None
    )
    categorical: Annotated[Texts, _columns("Covariates whose numbers are categories.")] = None
    weight: Annotated[Text, _columns("Case weights: see --weight-type.")] = None
    cluster: Annotated[Text, _columns("Rows with one value of it are one subject.")] = None
    coding: Annotated[
        Texts, _outcome("What --code's values mean, such as 0=exact,1=right,2=interval.")
    ] = None
    n_positive: Annotated[Text, _outcome("With --inspection: how many had had the event.")] = None
    n_tested: Annotated[Text, _outcome("With --n-positive: out of how many.")] = None
    cause: Annotated[Text, _others("The kind of each event, with two ends or with --time.")] = None
    censored: Annotated[Texts, _others("The --cause, or the visits' --status, of no event.")] = None
    end: Annotated[Text, _others("The time of death or of the last news, with --died.")] = None
    died: Annotated[Text, _others("Whether --end is a death. The event is then an illness.")] = None
    dead: Annotated[Texts, _others("With --visit: the --status that marks a death.")] = None
    origin_until: Annotated[Text, _unsure("Time 0 lies between --origin and this column.")] = None
    growth: Annotated[
        float | None, _unsure("The rate at which origins grow, per unit of time.")
    ] = None
    sensitivity: Annotated[
        Text, _unsure("A test's chance to be positive after the onset, or its column.")
    ] = None
    specificity: Annotated[
        Text, _unsure("A test's chance to be negative before it, or its column.")
    ] = None
    any_sign: Annotated[
        bool,
        _outcome("Values that may be negative. A blank lower end is -inf.", "--any-sign"),
    ] = False


@dataclass(frozen=True)
class FileOptions:
    visit: Annotated[Text, _outcome("A visit's time, with --status and --id.")] = None
    status: Annotated[Text, _outcome("Whether the event had happened by then.")] = None
    positive: Annotated[Texts, _outcome("The values that mean an event (default: 1, yes).")] = None
    landmarks: Annotated[
        bool, _outcome("With --visit: bound the time left from each visit.", "--landmarks")
    ] = False
    id: Annotated[Text, _columns("Labels the subjects (default: row numbers from 0).")] = None
    entry: Annotated[Text, _columns("A time each subject is known to have reached event-free.")] = (
        None
    )
    group: Annotated[Text, _columns("Calibrate within each of its values.")] = None
    origin: Annotated[Text, _columns("For times given as dates: the date of time 0.")] = None
    unit: Annotated[Text, _file("hours, days (default for dates), weeks, months or years.")] = None
    date_format: Annotated[Text, _file("Such as %d/%m/%Y, where dates are ambiguous.")] = None
    drop_missing: Annotated[bool, _file("Drop rows that lack a covariate.", "--drop-missing")] = (
        False
    )
    encoding: Annotated[Text, _file("Such as cp1250 (default: detected).")] = None
    delimiter: Annotated[Text, _file("One character, or tab (default: detected).")] = None
    decimal: Annotated[Text, _file("The decimal mark, . or , (default: detected).")] = None
    sheet: Annotated[Text, _file("The sheet, or R's or SAS's table (default: detected).")] = None
    time_zone: Annotated[
        Text, _file("Such as Europe/Berlin: that of plain dates, beside zoned times.")
    ] = None


@dataclass(frozen=True)
class ModelOptions:
    backend: Annotated[Text, _model("The model (default: cox). See `uncervals plugins`.")] = None
    formula: Annotated[
        Text, _model("A regression's terms, such as 'bs(age, df=4) + sex * arm'.")
    ] = None
    strata: Annotated[Texts, _model("Columns whose every value gets a baseline of its own.")] = None
    score: Annotated[Text, _model("The shape of the sets (default: absolute).")] = None
    scheme: Annotated[Text, _model("The calibration (default: self-consistent).")] = None
    option: Annotated[
        list[str] | None,
        _model("Such as backend.n_trees=200. Repeatable.", metavar="KIND.NAME=VALUE"),
    ] = None
    calibration_size: Annotated[float | None, _model("Split once: the share that calibrates.")] = (
        None
    )
    folds: Annotated[int | None, _model("Cross-fit over this many folds.")] = None
    target: Annotated[
        Text, _model("For --scheme weighted: the target's table.", metavar="FILE")
    ] = None
    weight_type: Annotated[str, _model("survey (default) or counts.")] = "survey"
    seed: Annotated[int, _model("The same seed gives the same result (default: 0).")] = 0
    missing: Annotated[
        str, _model("A missing covariate: error (default), or indicator to fill and flag it.")
    ] = "error"
    markov: Annotated[
        bool,
        _others("Death after illness depends on the clock, not on the onset.", "--markov"),
    ] = False
    doubt: Doubt = None


@dataclass(frozen=True)
class CompareOptions(ModelOptions):
    backend: Annotated[Texts, _model("Repeat it for each (default: cox, aft and additive).")] = None  # type: ignore[assignment]


@dataclass(frozen=True)
class BoundOptions:
    alpha: Annotated[
        list[float] | None, _bounds("The share missed (default: 0.1). Repeatable.")
    ] = None
    b: Annotated[
        list[float] | None,
        _bounds("1 for a lower bound (default), 0.5 for two-sided. Repeatable.", "--b"),
    ] = None
    confidence: Annotated[
        float | None, _bounds("Reach the coverage in this share of data sets, not on average.")
    ] = None

    def __post_init__(self) -> None:
        for alpha in self.alpha or []:
            if 0.5 < alpha < 1:
                warn(
                    f"--alpha is the share that is missed, so {alpha:g} gives bounds that hold for "
                    f"only {100 * (1 - alpha):.4g}%. For {100 * alpha:.4g}%, give --alpha "
                    f"{1 - alpha:.4g}.",
                    DataWarning,
                )

    def as_arguments(self) -> dict[str, Any]:
        return {"alpha": self.alpha or [0.1], "b": self.b or [1.0], "confidence": self.confidence}


@dataclass(frozen=True)
class JointOptions:
    outcome: Annotated[
        list[str] | None,
        _outcome("For a joint region: repeat it for each outcome.", metavar="NAME=LOWER,UPPER"),
    ] = None
    joint_method: Annotated[
        Text, _model("With --outcome: calibrated (default), or the baseline bonferroni.")
    ] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that Typer sees each field of a dataclass argument as a separate option."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        n: p.annotation for n, p in parameters.items() if is_dataclass(p.annotation)
    }
    flat = [p.replace(kind=p.KEYWORD_ONLY) for name, p in parameters.items() if name not in groups]
    flat += [
        inspect.Parameter(
            f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default, annotation=f.type
        )
        for group in groups.values()
        for f in fields(group)
    ]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        grouped = {
            name: group(**{f.name: values.pop(f.name) for f in fields(group)})
            for name, group in groups.items()
        }
        command(**values, **grouped)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
