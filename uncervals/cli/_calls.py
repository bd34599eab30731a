"""From the commands' options to calls of the library."""

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import xarray as xr

from uncervals import registry
from uncervals._base import archive
from uncervals._base.progress import step
from uncervals._choosing import predictor_for
from uncervals._data.formula import parse, variables
from uncervals._engine.predicting.doubt import scheme_with_doubt
from uncervals._laws.law import Data, NewSubjects, first_of
from uncervals._model import model_file
from uncervals._model.model import Model
from uncervals._model.predictor import Predictor, model_of, with_model
from uncervals._plugins.discovery import PARTS
from uncervals.cli import _new_subjects, _outcomes
from uncervals.cli._options import (
    BoundOptions,
    FileOptions,
    JointOptions,
    ModelOptions,
    OutcomeOptions,
)
from uncervals.cli._output import say
from uncervals.cli._visit_times import with_visit_times
from uncervals.io._cells import NoColumnError
from uncervals.io._layout import Layout, as_names
from uncervals.io._reading.joint import read_joint_study
from uncervals.io._reading.new_subjects import read_subjects
from uncervals.io._reading.notes import note_weights
from uncervals.io._reading.study import read_study
from uncervals.io._reading.table import Table, Tables
from uncervals.predictor import Uncervals
from uncervals.schemes import Weighted


def layout(*groups: OutcomeOptions | FileOptions) -> Layout:
    given = {name: value for group in groups for name, value in asdict(group).items()}
    # The values of a repeated option are joined into one list, with commas between them.
    given |= {name: ",".join(value) for name, value in given.items() if isinstance(value, list)}
    return Layout(**given)


def fit(
    data: str, layout: Layout, options: ModelOptions, joint: JointOptions | None = None
) -> tuple[Predictor, Tables]:
    """Read the table, and fit the predictor that takes its outcome."""
    joint = joint or JointOptions()
    # A wrong name or option is reported before a large file is read.
    ends, settings = _outcomes.columns_of(joint), unfitted(options)
    method = _outcomes.method_of(joint, settings)
    tables = read_for_fit(data, layout, options, settings, ends)
    rows = data_of(tables)
    predictor = predictor_for(settings, rows.y, options.markov, method).fit(*rows)
    model = model_of(predictor).with_facts(unit=first_of(tables).unit)
    say(model.summary())
    return with_model(predictor, model), tables


def fit_for_answers(
    data: str,
    new: str | None,
    layout: Layout,
    options: ModelOptions,
    joint: JointOptions | None = None,
) -> tuple[Model, Table]:
    """Fit on `data`, and give the model and the subjects to predict for.

    Those are the rows of `new`, or without it the rows of `data`.
    """
    predictor, tables = fit(data, layout, options, joint)
    model = model_of(predictor)
    if new is None:
        return model, first_of(tables).to_predict_for()
    return model, _new_subjects.read(new, layout, model)


def data_of(tables: Tables) -> Data:
    table = first_of(tables)
    y = table.y if None in tables else {name: outcome.y for name, outcome in tables.items()}
    return Data(table.X, y, table.weight, table.group, table.cluster)


def read_for_fit(
    data: str,
    layout: Layout,
    options: ModelOptions,
    predictor: Uncervals,
    ends: dict[str, tuple[str, str]] | None = None,
) -> Tables:
    """Read a table for each outcome whose columns `ends` names, or else for the only outcome."""
    tables: Tables = {}
    with citing_formula_terms(options.formula):
        layout = for_model(layout, options)
        if ends:
            tables.update(read_joint_study(data, layout, ends).items())
        else:
            tables[None] = read_study(data, layout)
    # Arrow would keep the memory that the file's text took, which is more than the fit needs.
    pa.default_memory_pool().release_unused()
    table = first_of(tables)
    set_target(predictor, options, layout, table)
    if layout.n_tested is not None:
        predictor.set_params(weight_type="counts")
    if layout.weight and options.weight_type == "survey":
        assert table.weight is not None
        note_weights(layout.weight, table.weight, table.X, table.ends)
    return tables


def for_model(layout: Layout, options: ModelOptions) -> Layout:
    """Give a layout that reads the formula's columns and the strata, whatever they look like."""
    if options.markov and layout.died is None and layout.dead is None:
        raise ValueError("--markov is about death after illness. Give --end and --died, or --dead.")
    strata, covariates = as_names(",".join(options.strata or [])), layout.covariates
    if (
        covariates is None
        and options.formula is not None
        and not _uses_every_column(options.formula)
    ):
        covariates = list(variables(parse(options.formula)))
    if covariates is not None:
        covariates = list(dict.fromkeys([*as_names(covariates), *strata]))
    categorical = [*as_names(layout.categorical), *strata]
    return replace(
        layout,
        missing=options.missing,
        covariates=covariates,
        categorical=categorical,
        forced_covariates=strata,
    )


@contextmanager
def citing_formula_terms(formula: str | None) -> Iterator[None]:
    """Point to the term of --formula, if the table lacks a column that it names."""
    try:
        yield
    except NoColumnError as error:
        terms = {} if formula is None else variables(parse(formula, ["every column"]))
        for name, term in terms.items():
            if f"no column {name!r}." in str(error):
                said = str(error).rpartition(" Name the right one")[0] or error
                raise ValueError(f"{said} Correct the term {term!r} of --formula.") from None
        raise


def _uses_every_column(formula: str) -> bool:
    """Whether the formula has a `.`, which stands for all the other columns."""
    return "every column" in variables(parse(formula, ["every column"]))


@step("Loading")
def load(path: str | Path) -> Model:
    return model_file.read(path)


def with_doubt(model: Model, doubt: float | None) -> Model:
    """Give the model with its doubt set to `doubt`, or unchanged if that is None."""
    if doubt is None:
        return model
    if model.law.joint:
        raise ValueError("A joint model's doubt is set when it is fitted. Leave --doubt out.")
    return model.with_doubt(doubt)


def load_if_model(path: str, new: str | None, has_options: bool) -> Model | None:
    """Give the model in this file, or None if it is no model file."""
    if not (Path(path).is_file() and archive.is_archive(path)):
        return None
    model = load(path)
    if model.law.joint:
        raise ValueError(
            f"{path} is a joint model, and a risk is for one outcome. Fit that one alone."
        )
    if new is None or has_options:
        raise ValueError(
            f"{path} is a fitted model. Give its subjects with --new, and no options for the "
            "outcome or the model."
        )
    return model


def unfitted(options: ModelOptions) -> Uncervals:
    defaults, given = Uncervals(), component_options(options)
    names = {kind: getattr(options, kind) or getattr(defaults, kind) for kind in PARTS}
    parts = {kind: registry.create(kind, names[kind], **given[kind]) for kind in PARTS}
    if isinstance(parts["scheme"], Weighted) != (options.target is not None):
        raise ValueError("--scheme weighted and --target FILE go together. Give both or neither.")
    if options.doubt is not None:
        given["scheme"]["doubt"] = options.doubt
        parts["scheme"] = scheme_with_doubt(parts["scheme"], names["scheme"], options.doubt)
    return Uncervals(
        **{k: parts[k] if given[k] or isinstance(parts[k], Weighted) else names[k] for k in PARTS},
        calibration_size=options.calibration_size,
        folds=options.folds,
        random_state=options.seed,
        weight_type=options.weight_type,
        missing=options.missing,
    )


def set_target(predictor: Uncervals, options: ModelOptions, layout: Layout, table: Table) -> None:
    if options.target is not None and isinstance(predictor.scheme, Weighted):
        levels = {
            name: None if values.dtype.kind == "f" else sorted(values.dropna().unique())
            for name, values in table.X.items()
        }
        covariates_only = replace(layout, id=None, entry=None, group=None, landmarks=False)
        predictor.scheme.target = read_subjects(options.target, covariates_only, levels).X


@step("Predicting")
def risks(model: Model, table: Table, times: list[float]) -> xr.Dataset:
    return model.risks(NewSubjects(table.X, table.group, table.entry), times)


@step("Predicting")
def bounds(model: Model, table: Table, bound_options: BoundOptions) -> xr.Dataset:
    subjects = NewSubjects(table.X, table.group, table.entry)
    result = model.bounds(subjects, **bound_options.as_arguments())
    if table.visit is None:
        return result
    return with_visit_times(result, table.visit, table.origin, table.unit or "days")


def command_line(
    words: list[str],
    *groups: OutcomeOptions | JointOptions | FileOptions | ModelOptions | BoundOptions,
) -> str:
    """Give the command that these options stand for."""
    for group in groups:
        for field in fields(group):
            value, flag = getattr(group, field.name), "--" + field.name.replace("_", "-")
            if value is True:
                words = [*words, flag]
            elif value != field.default or field.name == "seed":
                for item in value if isinstance(value, list | tuple) else [value]:
                    words = [*words, flag, str(item)]
    return shlex.join(["uncervals", *words])


def component_options(options: ModelOptions) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {kind: {} for kind in PARTS}
    for_backend = {
        "formula": options.formula,
        "strata": as_names(",".join(options.strata or [])) or None,
    }
    found["backend"] = {name: value for name, value in for_backend.items() if value is not None}
    for setting in options.option or []:
        key, equals, text = setting.partition("=")
        kind, _, name = key.strip().partition(".")
        if not (equals and name and kind in found):
            raise ValueError(
                f"--option must look like backend.n_trees=200, and start with one of "
                f"{', '.join(PARTS)}, but is {setting!r}."
            )
        try:
            value = json.loads({"True": "true", "False": "false", "None": "null"}.get(text, text))
        except ValueError:
            value = text
        found[kind][name.replace("-", "_")] = value
    return found
