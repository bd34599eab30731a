"""A column that says which kind of event each row had, if any."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from uncervals._base import limits
from uncervals._base.arrays import Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import MISSING, Cells, missing
from uncervals.io._layout import Layout, as_names, option
from uncervals.io._values.covariates import read_labels
from uncervals.io._values.status import distinct_words, has_value, require_value, unknown_values

# This matches a spreadsheet's error, such as #DIV/0! or Err:502, or a cell of question marks.
_CELL_ERROR = re.compile(r"#[^\W\d_].*[!?]|#n/a|#+|err:\d+|\?+")
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)")


class CauseColumn(NamedTuple):
    """Each row's cause, and which rows say that there was no event.

    The label is missing in those rows, and where the cell is blank.
    """

    labels: pd.Series
    no_event: Mask


def read_causes(cells: Cells, column: int, layout: Layout) -> CauseColumn:
    if layout.censored is None:
        no_event = has_value(cells, column, "0")
    elif set(as_names(layout.censored)) <= set(MISSING):
        no_event = np.zeros(len(cells), dtype=bool)
    else:
        no_event = require_value(cells, column, layout.censored)
    labels = read_labels(cells, column).mask(no_event | (cells.columns[column].to_pandas() == ""))
    named = labels.notna().to_numpy()
    words, code = distinct_words(cells.columns[column])
    failed = np.array([bool(_CELL_ERROR.fullmatch(word)) for word in words])
    cells.reject(
        column, failed[code] & named, "that is an error in the cell, and no cause. Correct it."
    )
    # One cause may be spelled in several ways, as 1 and 1.0 or Relapse and relapse.
    spelling = labels[named].groupby(words[code][named]).first()
    if not 0 < len(spelling) <= limits.CAUSES:
        raise ValueError(
            f"Column {cells.names[column]!r} has {len(spelling):,} kinds of event, but needs from "
            f"1 to {limits.CAUSES}. Name the right column with {option('cause')}, and merge rare "
            "kinds."
        )
    if all(word.removeprefix("-").isdecimal() for word in spelling.index):
        spelling = spelling.index.to_series().map(int)
    labels = pd.Series(words[code]).where(named).map(spelling)
    if levels := [level for level in cells.levels(column) if level in set(spelling)]:
        labels = labels.astype(pd.CategoricalDtype(levels))
    return CauseColumn(labels, no_event)


def note_unknown_causes(cells: Cells, column: int, named: Mask, remedy: str) -> Mask:
    """Warn of each label for an unknown cause, such as "undetermined" or 99, and mark its rows."""
    words, code = distinct_words(cells.columns[column])
    unknown = sorted(unknown_values(words) & set(words[np.unique(code[named])]))
    for word in unknown:
        warn(
            f"{cells.describe(column, (words == word)[code])}, which was read as a kind of event "
            f"of its own. {remedy}",
            DataWarning,
        )
    return np.isin(words, unknown)[code]


def check_stray_labels(cells: Cells, column: int, named: Mask) -> None:
    """Refuse or warn of a label that may be a mistake: an infinity, or a word among numbers."""
    words, code = distinct_words(cells.columns[column])
    is_code = np.array([word.removeprefix("-")[:1].isdecimal() for word in words])[code]
    infinite = np.array([bool(_INFINITE.fullmatch(word)) for word in words])[code] & named
    stray = infinite
    if is_code.sum() > (named & ~is_code).sum():
        cells.reject(column, infinite, "that is no code of a cause. Correct it.")
        stray = named & ~is_code
    if stray.any():
        warn(
            f"{cells.describe(column, stray)}, which was read as a kind of event. If it isn't "
            "one, correct it.",
            DataWarning,
        )


def has_a_cause(cells: Cells, column: int, layout: Layout) -> Mask:
    """Mark the rows that had an event, in a table where only the column of causes shows that."""
    labels, no_event = read_causes(cells, column, layout)
    cells.reject(
        column,
        pc.equal(cells.columns[column], "#N/A").to_numpy(zero_copy_only=False)
        & labels.isna().to_numpy()
        & ("#N/A" not in as_names(layout.censored)),
        "that is a formula's error, so it isn't known whether there was an event. Correct it.",
    )
    blank = missing(cells.columns[column], cells.levels(column))
    if no_event.any() and blank.any():
        warn(
            f"The blank cause in {cells.at(blank)} was read as no event, like "
            f"{listing(as_names(layout.censored) or ['0'])}. For events of unknown cause, say "
            f"which rows had an event with {option('event' if layout.time else 'status')}.",
            DataWarning,
        )
    return labels.notna().to_numpy()
