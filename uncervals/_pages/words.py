"""Numbers, sets and subjects, as a page writes them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.arrays import Floats, Ints
from uncervals._base.warnings import Note
from uncervals._engine.cautions.words import words_of
from uncervals.io._reading.table import Table

_EXAMPLES = 9


def number(value: object) -> str:
    """Write a number to three or more figures, and leave text as it is."""
    if not isinstance(value, float | np.floating):
        return str(value)
    value = float(value)
    if np.isinf(value):
        return "no limit"
    return (
        "–" if np.isnan(value) else f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.3g}"
    )


def percent(share: float) -> str:
    return f"{100 * float(share):.4g}%"


def cause_in_words(label: object) -> str:
    """Write a numeric label as "cause 2", since a bare number would read as a count or a time."""
    return f"cause {label}" if str(label).isdecimal() else str(label)


def subjects_per_row(table: Table, weight_type: str) -> Ints:
    if table.weight is None or weight_type != "counts":
        return np.ones(len(table.X), dtype=np.intp)
    return np.asarray(table.weight, dtype=np.intp)


def quantiles_in_words(values: Floats, subjects: Ints, levels: list[float]) -> list[str]:
    """Write quantiles of `values`, where each row counts for its number of `subjects`."""
    order = np.argsort(values)
    ranks = np.floor(np.multiply(levels, subjects.sum() - 1))
    rows = order[np.searchsorted(np.cumsum(subjects[order]), ranks, side="right")]
    return [number(value) for value in values[rows]]


def spread_over(values: Floats) -> Ints:
    """Give the positions of a few examples, from nearly the least value to nearly the greatest."""
    ranks = (np.linspace(0.02, 0.98, _EXAMPLES) * (len(values) - 1)).round().astype(int)
    return np.argsort(values, kind="stable")[np.unique(ranks)]


def as_answers(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "f" and set(column.dropna().unique()) == {0, 1}:
        return column.map({0: "no", 1: "yes"})
    return column


def set_in_words(point: xr.Dataset) -> str:
    lower, upper = float(point.lower), float(point.upper)
    text = f"{number(lower)} to {number(upper)}"
    if np.isinf(upper):
        text = f"{words_of(point).no_less_than} {number(lower)}"
    elif np.isinf(lower):
        text = f"at most {number(upper)}"
    text += f" {point.attrs['unit']}" if "unit" in point.attrs else ""
    text += " *" if point.beyond_follow_up or point.rests_on_shape or point.uninformed else ""
    return f"any {words_of(point).noun}" if point.trivial else text


def with_subjects(
    table: Table, rows: Ints, header: list[str], cells: list[list[str]], most: int = 4
) -> tuple[list[object], list[list[str]]]:
    """Give a table's header and rows, for display.

    Each row has the subject's id, their `cells`, up to `most` covariates, and any entry time.
    """
    columns = list(table.X.iloc[:, :most].items())
    if table.entry is not None:
        columns.append(("Event-free at entry", pd.Series(table.entry)))
    shown = [[number(value) for value in as_answers(column).iloc[rows]] for _, column in columns]
    return [table.X.index.name or "Row", *header, *(name for name, _ in columns)], [
        [str(table.X.index[row]), *answers, *covariates]
        for row, answers, *covariates in zip(rows, cells, *shown, strict=True)
    ]


def cautions_of(caught: Iterable[Note]) -> list[str]:
    """Give the package's warnings, without their pointers to variables that a page lacks."""
    return [note.message.partition(" See `")[0] for note in caught]
