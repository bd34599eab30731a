"""Reading subjects to predict for, who have covariates and no outcome."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Labels
from uncervals._base.naming import listing
from uncervals._base.progress import step
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import MISSING, Cells
from uncervals.io._formats.source import Source, read_cells
from uncervals.io._layout import Layout, option
from uncervals.io._reading.columns import find_columns
from uncervals.io._reading.covariates import Covariate, read_one
from uncervals.io._reading.table import Table, assemble
from uncervals.io._shapes.base import RowMapping, Shape
from uncervals.io._shapes.choice import choose_shape
from uncervals.io._shapes.landmarks import Landmarks
from uncervals.io._values.columns import Columns
from uncervals.io._values.covariates import BLANK_LEVEL


@step("Reading")
def read_subjects(
    source: Source, layout: Layout, levels: Mapping[Hashable, list[Hashable] | None]
) -> Table:
    """Read new subjects. `levels` has each covariate's levels in the model, or None if numeric."""
    layout, names = replace(layout, weight=None, cutoff=None, cluster=None), list(map(str, levels))
    # The origin serves only to turn a date of entry or of a visit into a time.
    if layout.entry is None and not layout.landmarks:
        layout = replace(layout, origin=None)
    visits = layout.columns_of(("visit", "status")) if layout.landmarks else {}
    wanted = [*visits.values(), *layout.other_columns().values(), *names]
    cells = _coded_like_the_fit(read_cells(source, layout, wanted), levels)
    if layout.landmarks:
        columns, rows = _latest_visits(cells, layout, names)
    else:
        columns = find_columns(cells, layout, Shape({}), names, for_fit=False)
        rows = RowMapping.unchanged(columns)
    if layout.keeps_missing and layout.id is None and columns.cells.rows[-1] >= len(columns.cells):
        warn(
            f"The empty rows of {columns.cells.source} were skipped. If they are subjects who lack "
            f"every covariate, add a column of ids, and name it in {option('id')}.",
            DataWarning,
        )
    covariates = {
        name: _like_the_fit(columns, rows, columns.covariates[str(name)], known)
        for name, known in levels.items()
    }
    entry = None
    if layout.entry is not None:
        times = columns.times()
        entry, rows = times.of["entry"], replace(rows, unit=times.unit)
    table, kept = assemble(columns, rows, covariates, None, entry)
    return table.take(kept)


def _coded_like_the_fit(cells: Cells, levels: Mapping[Hashable, list[Hashable] | None]) -> Cells:
    """Write each covariate that has value labels as the model knows it: by codes or by labels.

    A column is read as labels only if every value in it has one. That may be so by chance in a
    small file of new subjects, though it wasn't in the file of the fit.
    """
    columns = list(cells.columns)
    for name, known in levels.items():
        if not (cells.metadata.codes and cells.has(str(name))):
            continue
        j = cells.find(str(name), "")
        codes = cells.metadata.codes.get(cells.names[j], {})
        by_label = not set(codes).isdisjoint(known or ())
        swaps = {code: label for label, code in codes.items()} if by_label else codes
        if swaps and by_label != bool(cells.levels(j)):
            at = pc.index_in(columns[j], pa.array(list(swaps)))
            columns[j] = pc.coalesce(pa.array(list(swaps.values())).take(at), columns[j])
    return replace(cells, columns=columns)


def _like_the_fit(
    columns: Columns, rows: RowMapping, column: int, levels: list[Hashable] | None
) -> Covariate:
    """Read a column as categories among the model's `levels`, or as numbers if that is None."""
    if column in (from_shape := rows.derived_covariates()):
        return Covariate(column, from_shape[column])
    words = [level for level in levels or () if isinstance(level, str) and level]
    values = read_one(columns, rows, column, levels is not None, words).values
    if levels is not None:
        values = as_model_labels(values, levels)
        # Text such as "NA" is a missing value, unless the model has it as a level.
        values = values.mask(values.isin([*MISSING, BLANK_LEVEL]) & ~values.isin(levels))
        unknown = values.notna() & ~values.isin(levels)
        columns.cells.take(rows.source).reject(
            column, unknown.to_numpy(), f"the model knows only {listing(levels)}."
        )
    elif values.dtype.kind != "f":
        columns.numbers.parse_or_raise(column)
    return Covariate(column, values)


def _latest_visits(
    cells: Cells, layout: Layout, covariates: list[str]
) -> tuple[Columns, RowMapping]:
    """Read each new subject's latest visit. A status column is optional, and is used if present."""
    names = dict(choose_shape(layout).names)
    if "status" in names and not cells.has(names["status"]):
        warn(
            f"{cells.source} has no column {names.pop('status')!r}, so its subjects are taken to "
            "be event-free at every visit.",
            DataWarning,
        )
    shape = Landmarks(names, latest=True)
    columns = find_columns(cells, layout, shape, covariates, for_fit=False)
    return columns, shape.read(columns)[1]


def as_model_labels(labels: pd.Series | Labels | None, known: list[Hashable]) -> pd.Series:
    """Turn text into the labels that a model has, which may be numbers."""
    by_text: dict[str, Hashable] = {
        f"{level:g}": level for level in known if isinstance(level, float)
    }
    # A model may have a level such as 0.10000000149011612, which is 0.1 in single precision.
    for level in known:
        if re.fullmatch(r"-?\d{1,7}\.\d{8,}", str(level)):
            single = np.float32(str(level))
            by_text |= {str(single): level} if float(single) == float(str(level)) else {}
    by_text |= {str(level): level for level in known}
    texts = pd.Series(labels, dtype=object)
    return texts.map({text: by_text.get(text, text) for text in texts.dropna().unique()})
