"""The first stage: read the cells, and find the column that each option names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, NoColumnError, matches
from uncervals.io._formats.source import Source, read_cells
from uncervals.io._formats.units_row import skip_units_row
from uncervals.io._layout import Layout, option
from uncervals.io._shapes.base import Shape
from uncervals.io._values.columns import Columns
from uncervals.io._values.numbers import Numbers

SEVERAL_ROWS = (
    "Each row is taken as a subject. For several outcomes of one subject, such as teeth, use "
    f"{option('cluster')}. For one row per visit, use {option('visit')}."
)
_UNCOMPUTED = "that formula was never computed. Open the workbook in a spreadsheet, and save it."


def find_columns(
    source: Source | Cells,
    layout: Layout,
    shape: Shape,
    covariates: Sequence[str],
    for_fit: bool = True,
) -> Columns:
    """Read the cells, and locate the column of each role and each named covariate.

    In a table `for_fit`, all other columns may be covariates, unless the layout lists covariates.
    """
    names = {**shape.names, **layout.other_columns()}
    shape.check_roles(names)
    wanted = wanted_names(names, shape, covariates)
    cells = skip_units_row(read_cells(source, layout, wanted), wanted)
    cells.reject_totals()
    constants = {role: text for role, text in shape.constants(names).items() if not cells.has(text)}
    names = {role: name for role, name in names.items() if role not in constants}
    if "id" not in names and cells.metadata.index not in (None, *wanted):
        layout, names["id"] = replace(layout, id=cells.metadata.index), str(cells.metadata.index)
    names |= {role: role for role in shape.optional_roles if role not in names and cells.has(role)}

    roles = _find_roles(cells, names, shape)
    chosen = {name: cells.find(name, "covariates" if for_fit else "") for name in covariates}
    used = {*roles.values(), *chosen.values()}
    others = [j for j in range(len(cells.names)) if j not in used]
    if for_fit and layout.covariates is None:
        used.update(others)
    for j in sorted(used):
        if note := cells.metadata.notes.get(cells.names[j]):
            warn(f"Column {cells.names[j]!r} {note}.", DataWarning)
        if cells.names[j] in cells.metadata.uncomputed:
            cells.reject(j, matches(cells.columns[j], "^="), _UNCOMPUTED)

    cells, roles = shape.prepare(cells, roles, others)
    text = [roles.get(role) for role in ("id", "cluster", *shape.text_roles)]
    numeric = [j for j in sorted({*used, *cells.parts}) if j not in text]
    numbers, ids = Numbers(cells, numeric, layout.decimal), _ids(cells, roles.get("id"), layout.id)
    if for_fit and shape.one_row_per_subject and "cluster" not in roles and not ids.is_unique:
        warn(
            f"The id {ids[ids.duplicated()].tolist()[0]!r} is in more than one row. {SEVERAL_ROWS}",
            DataWarning,
        )
    return Columns(cells, layout, roles, chosen, others, numbers, ids, constants)


def wanted_names(names: Mapping[str, str], shape: Shape, covariates: Sequence[str]) -> list[str]:
    """Give the names by which the table's header is found."""
    constants = shape.constants(names)
    return [*(name for role, name in names.items() if role not in constants), *covariates]


def _find_roles(cells: Cells, names: Mapping[str, str], shape: Shape) -> dict[str, int]:
    try:
        return {role: cells.find(name, role) for role, name in names.items()}
    except NoColumnError as error:
        if (advice := shape.advice(cells)) is None:
            raise
        raise ValueError(f"{error}{advice}") from None


def _ids(cells: Cells, column: int | None, name: str | None) -> pd.Index:
    if column is None:
        return pd.RangeIndex(len(cells))
    text = cells.columns[column]
    cells.reject(column, matches(text, "^$"), "every row needs an id. Fill it in.")
    # Ids become integers only if that loses nothing, such as a leading zero.
    if matches(text, r"^(0|[1-9]\d{0,14})$").all():
        text = text.cast("int64")
    return pd.Index(text.to_numpy(zero_copy_only=False), name=name)
