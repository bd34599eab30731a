"""Reading new subjects as a fitted model needs them."""

from dataclasses import replace

from uncervals._base.archive import State
from uncervals._base.warnings import DataWarning, warn
from uncervals._model.model import Model
from uncervals.cli._options import FileOptions
from uncervals.io._layout import Layout
from uncervals.io._reading.new_subjects import as_model_labels, read_subjects
from uncervals.io._reading.table import Table
from uncervals.io._values.dates import read_unit


def read(source: str, layout: Layout, model: Model) -> Table:
    schemas, first = [target.schema for target in model.targets.values()], model.first
    needed = {name: levels for schema in schemas for name, levels in schema.needed.items()}
    if (first.facts.groups is None) != (layout.group is None):
        how = "without" if layout.group else "within"
        raise ValueError(
            f"The model was calibrated {how} groups. Give --group to both commands or neither."
        )
    if first.filling is not None and not layout.drop_missing:
        layout = replace(layout, missing="indicator")
    if layout.cutoff is not None:
        # --entry is then one end of the study's windows, and a new subject has no window.
        layout = replace(layout, entry=None)
    unit = first.facts.unit
    if unit and layout.unit and read_unit(layout.unit) != unit:
        raise ValueError(f"The model's times are in {unit}, not {layout.unit}. Leave --unit out.")
    layout = replace(layout, unit=layout.unit or unit)
    if first.facts.landmarks is not None:
        layout = _like_the_fit(layout, first.facts.landmarks)
    elif layout.landmarks and layout.visit not in first.schema.levels:
        raise ValueError(
            "--landmarks needs a model of the time left from a visit, but this one doesn't have "
            "the time of --visit as a covariate. Fit it with --landmarks too."
        )
    table = read_subjects(source, layout, needed)
    if table.unit and not (layout.unit or layout.landmarks):
        warn(
            f"The model doesn't know the unit of its times, and the entry was read in "
            f"{table.unit}. If the model has another, name it with --unit.",
            DataWarning,
        )
    dated = first.facts.landmarks and first.facts.landmarks["dated"]
    if dated and table.origin is None:
        raise ValueError("These visits are numbers, but the model's were dates. Give dates.")
    if table.origin is not None and not (dated or layout.unit):
        raise ValueError(
            "These visits are dates, but the model's were numbers. Say what those measured with "
            "--unit, and from which date with --origin."
        )
    if first.facts.groups is None:
        return table
    return replace(table, group=as_model_labels(table.group, first.facts.groups).to_numpy())


def check_visits(model: Model, file: FileOptions) -> None:
    """Refuse options of `predict` that this model would have no use for."""
    # Only a model of a single event can have landmarks. Its `law.dimension` is empty, because its
    # results have no dimension of causes or outcomes.
    if not model.law.dimension and (file.landmarks or model.first.facts.landmarks):
        return
    if file.visit or file.status or file.positive or file.landmarks:
        raise ValueError(
            "This model wasn't fitted with --landmarks, so it takes one row for each new subject. "
            "Leave out --visit, --status, --positive and --landmarks."
        )


def _like_the_fit(layout: Layout, landmarks: State) -> Layout:
    """Fill in the options that a model of landmarks stored, unless they are given again."""
    known = dict(landmarks["columns"])
    if known["unit"] and layout.unit and read_unit(layout.unit) != known["unit"]:
        raise ValueError(
            f"The model's times are in {known['unit']}, not {layout.unit}. Leave --unit out."
        )
    if layout.origin and landmarks["dated"] and not known["origin"]:
        raise ValueError(
            "The model counts time from each subject's first visit. Leave --origin out."
        )
    known = {name: getattr(layout, name) or value for name, value in known.items()}
    return replace(layout, **known, landmarks=True)
