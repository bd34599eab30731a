"""Reading the table of a fit: subjects with their outcomes."""

from dataclasses import replace

import pandas as pd

from uncervals._base.progress import step
from uncervals.io._cells import Cells
from uncervals.io._formats.in_memory import as_table, frame_cells, without_empty_rows
from uncervals.io._formats.source import Source, is_file, read_cells
from uncervals.io._layout import Layout, as_names, option
from uncervals.io._reading.columns import find_columns, wanted_names
from uncervals.io._reading.covariates import read_covariates
from uncervals.io._reading.frame_types import as_in_frame
from uncervals.io._reading.other_events import note_other_events
from uncervals.io._reading.table import Table, assemble
from uncervals.io._shapes.base import Shape
from uncervals.io._shapes.choice import choose_shape
from uncervals.io._shapes.two_ends import TwoEnds


@step("Reading")
def read_study(source: Source | pd.DataFrame, layout: Layout, shape: Shape | None = None) -> Table:
    """Read the table of a fit. Without `shape`, the layout's options choose the shape."""
    check_missing_options(layout)
    shape = shape or choose_shape(layout)
    read_by_shape = [shape.names[role] for role in shape.covariate_roles]
    chosen = [name for name in as_names(layout.covariates) if name not in read_by_shape]
    names = {**shape.names, **layout.other_columns()}
    shape.check_roles(names)
    wanted = wanted_names(names, shape, chosen)
    if is_file(source):
        frame, cells = None, read_cells(source, layout, wanted)
    else:
        frame = as_table(source, wanted)
        cells = without_empty_rows(frame_cells(frame, "the frame"))
    if declared := _declared_roles(cells, layout, shape):
        layout = replace(layout, **declared)  # type: ignore[arg-type]
        shape = choose_shape(layout)
    columns = find_columns(cells, layout, shape, chosen)
    y, rows = shape.read(columns)
    for name in set(chosen) & set(shape.names.values()):
        raise ValueError(f"Column {name!r} is the outcome, so it can't be a covariate too.")
    recorded = rows.as_recorded(y)
    if shape.other_events and y._has_follow_up and not y._states.causes:
        note_other_events(columns, rows, recorded._as_times())
    covariates = read_covariates(columns, shape, rows, recorded)
    table, kept = assemble(columns, rows, covariates, y, y._entry)
    if frame is not None:
        table = replace(table, X=as_in_frame(frame, columns, rows, covariates))
    table.X.attrs |= rows.attrs()
    return table.take(kept)


def _declared_roles(cells: Cells, layout: Layout, shape: Shape) -> dict[str, str]:
    """Give the cause and entry columns that the file stores with the two ends, as R's Surv does.

    A column that the user named for one of those roles takes precedence.
    """
    if not isinstance(shape, TwoEnds) or layout.cause or layout.end:
        return {}
    prefix, stored = shape.names["lower"].removesuffix("lower"), cells.metadata.with_ends
    found = {role: prefix + role for role in ("cause", "entry") if prefix + role in stored}
    return found | layout.columns_of(found)


def check_missing_options(layout: Layout) -> None:
    if (
        layout.keeps_missing
        and layout.drop_missing
        and not (layout.weight or layout.group or layout.cluster)
    ):
        raise ValueError(
            f"Rows that lack a covariate are kept by {option('missing')} and dropped by "
            f"{option('drop_missing')}. Give one of the two."
        )
