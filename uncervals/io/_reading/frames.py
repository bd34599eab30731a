"""Reading a frame of visits for `landmarks` and `screenings`, which pass its covariates through.

Only the columns with a role become cells. Unlike `read_table`, this keeps missing values and text.
"""

from typing import NamedTuple

import pandas as pd

from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.family import Ends
from uncervals.io._formats.in_memory import frame_cells
from uncervals.io._layout import Layout, as_names
from uncervals.io._reading import excluded
from uncervals.io._reading.columns import find_columns
from uncervals.io._reading.covariates import note_excluded
from uncervals.io._shapes.base import RowMapping, Shape
from uncervals.outcome import Intervals


class FromFrame(NamedTuple):
    """What is read from a frame of visits. `X` keeps the index labels of the frame's rows.

    `subject` holds each row's id, or those same labels if the layout names no id.
    """

    X: pd.DataFrame
    y: Intervals
    subject: pd.Index


def read_frame(frame: pd.DataFrame, layout: Layout, shape: Shape) -> FromFrame:
    named = {**shape.names, **layout.other_columns()}
    constants = shape.constants(named)
    role_columns = list(
        dict.fromkeys(n for role, n in named.items() if n in frame or role not in constants)
    )
    wanted = [*role_columns, *as_names(layout.covariates), *as_names(layout.categorical)]
    if absent := [name for name in wanted if name not in frame]:
        raise ValueError(f"The visits have no column {listing(absent)}, only {listing(frame, 20)}.")
    cells = frame_cells(frame[role_columns], "the visits")
    columns = find_columns(cells, layout, shape, [], for_fit=False)
    outcome, rows = shape.read(columns)
    y, kept = outcome._ends._as_times(), frame.iloc[columns.cells.rows]
    if layout.covariates is None:
        covariates = _usable(kept.drop(columns=role_columns), rows, rows.as_recorded(y))
    else:
        read_by_shape = [shape.names[role] for role in shape.covariate_roles]
        names = [name for name in as_names(layout.covariates) if name not in read_by_shape]
        for name in set(names) & set(shape.names.values()):
            raise ValueError(f"Column {name!r} is the outcome, so it can't be a covariate too.")
        covariates = {name: rows.values(name, _without_blanks(kept[name])) for name in names}
    covariates |= {role_columns[j]: time for j, time in rows.derived_covariates().items()}
    X = pd.DataFrame(covariates, pd.RangeIndex(len(y))).set_axis(kept.index[rows.source])
    X = X.astype(dict.fromkeys(as_names(layout.categorical), "category"))
    subject = X.index if layout.id is None else pd.Index(kept[layout.id].iloc[rows.source])
    X.attrs |= rows.attrs()
    if layout.drop_missing and (incomplete := X.isna().any(axis=1).to_numpy()).any():
        warn(
            f"Dropped {incomplete.sum():,} of {len(X):,} rows, which lack a covariate.", DataWarning
        )
        return FromFrame(X[~incomplete], y[~incomplete], subject[~incomplete])
    return FromFrame(X, y, subject)


def _usable(others: pd.DataFrame, rows: RowMapping, y: Ends) -> dict[str, pd.Series]:
    """Give the columns that aren't dates and don't leak the outcome, and warn of the rest."""
    if dates := [name for name in others if others[name].dtype.kind == "M"]:
        warn(f"{listing(dates)}: dates aren't used as covariates.", DataWarning)
    found, forms = {}, rows.outcome_in_other_forms()
    for j, name in enumerate(others.columns.drop(dates)):
        values = rows.values(name, _without_blanks(others[name]))
        judged = values.astype(float) if values.dtype.kind in "fiu" else values
        reason = (
            excluded.by_outcome_forms(judged, forms)
            or excluded.by_outcome(name, judged, y)
            or excluded.by_missing_values(name, judged, y, excluded.by_outcome)
        )
        if reason:
            note_excluded(name, j, reason)
        else:
            found[name] = values
    return found


def _without_blanks(values: pd.Series) -> pd.Series:
    return values.mask(values.isin([""])) if values.dtype.kind == "O" else values
