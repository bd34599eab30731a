"""From the commands' options to calls of the library."""

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pyarrow as pa
import xarray as xr

from uncervals import registry
from uncervals._base import archive
from uncervals._data.formula import parse, variables
from uncervals._engine.predicting.doubt import scheme_with_doubt
from uncervals._loading import load
from uncervals._model.predictor import model_of, with_model
from uncervals._plugins.discovery import PARTS
from uncervals.causes import first_events_of
from uncervals.cli._options import (
    BoundOptions,
    FileOptions,
    JointOptions,
    ModelOptions,
    OutcomeOptions,
)
from uncervals.cli._output import say
from uncervals.cli._visit_times import with_visit_times
from uncervals.competing import Competing
from uncervals.io._cells import NoColumnError
from uncervals.io._layout import Layout, as_names
from uncervals.io._reading.new_subjects import read_subjects
from uncervals.io._reading.notes import note_weights
from uncervals.io._reading.study import read_study
from uncervals.io._reading.table import Table
from uncervals.joint import Joint
from uncervals.predictor import Uncervals
from uncervals.schemes import Weighted

AnyModel: TypeAlias = Uncervals | Joint | Competing
Fitted = TypeVar("Fitted", bound=AnyModel)


def layout(*groups: OutcomeOptions | FileOptions) -> Layout:
    given = {name: value for group in groups for name, value in asdict(group).items()}
    # An option that is repeated adds up.
    given |= {name: ",".join(own) for name, own in given.items() if isinstance(own, list)}
    return Layout(**given)


def fit(data: str, layout: Layout, options: ModelOptions) -> tuple[Uncervals | Competing, Table]:
    # A wrong name or option is reported before a large file is read.
    predictor = unfitted(options)
    table = read_for_fit(data, layout, options, predictor)
    model = for_outcome(predictor, table, options)
    model.fit(table.X, table.y, table.weight, table.group, table.cluster)
    model = with_model(model, model_of(model).with_facts(unit=table.unit))
    say(repr(model).partition("\n")[2])
    return model, table


def for_outcome(predictor: Uncervals, table: Table, options: ModelOptions) -> Uncervals | Competing:
    """Give the model that takes this table's outcome, with the predictor's settings."""
    return predictor if first_events_of(table.y) is None else Competing(predictor, options.markov)


def read_for_fit(data: str, layout: Layout, options: ModelOptions, predictor: Uncervals) -> Table:
    with blaming_the_formula(options.formula):
        table = read_study(data, layout := for_model(layout, options))
    # Arrow would keep the memory that the file's text took, which is more than the fit needs.
    pa.default_memory_pool().release_unused()
    set_target(predictor, options, layout, table)
    if layout.n_tested is not None:
        predictor.set_params(weight_type="counts")
    if layout.weight and options.weight_type == "survey":
        assert table.weight is not None
        note_weights(layout.weight, table.weight, table.X, table.ends)
    return table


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
def blaming_the_formula(formula: str | None) -> Iterator[None]:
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


def doubted(model: Fitted, doubt: float | None) -> Fitted:
    """Give a saved model under another doubt, if one is given."""
    if doubt is None:
        return model
    if isinstance(model, Joint):
        raise ValueError("A joint model's doubt is set when it is fitted. Leave --doubt out.")
    return with_model(model, model_of(model).with_doubt(doubt))


def load_if_model(path: str, new: str | None, has_options: bool) -> Uncervals | Competing | None:
    """Give the model in this file, or None if it is no model file."""
    if not (Path(path).is_file() and archive.is_archive(path)):
        return None
    model = load(path)
    if isinstance(model, Joint):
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


def predict(predictor: AnyModel, table: Table, bound_options: BoundOptions) -> xr.Dataset:
    answer = (
        predictor.predict_region if isinstance(predictor, Joint) else predictor.predict_interval
    )
    result = answer(table.X, groups=table.group, entry=table.entry, **bound_options.as_arguments())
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
    own = {"formula": options.formula, "strata": as_names(",".join(options.strata or [])) or None}
    found["backend"] = {name: value for name, value in own.items() if value is not None}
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
