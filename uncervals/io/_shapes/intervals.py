"""What the shapes share: from two ends to an outcome, with any entry and cutoff."""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._shapes.any_sign import as_brackets
from uncervals.io._shapes.base import Outcome, RowMapping
from uncervals.io._shapes.other_events import with_other_events
from uncervals.io._values.columns import Columns
from uncervals.io._values.times import Times, equate_if_rounding
from uncervals.outcome import Intervals


def as_outcome(
    columns: Columns, times: Times, lower: Floats, upper: Floats, rows: RowMapping | None = None
) -> tuple[Outcome, RowMapping]:
    """Build the outcome from the two ends and any columns of entry, cutoff, cause or death.

    Without `rows`, each row of the table is a subject.
    """
    rows = rows or RowMapping.unchanged(columns, times.unit)
    if columns.layout.any_sign:
        return as_brackets(columns, lower, upper), rows
    y = as_intervals(columns, times, lower, upper, rows)
    return with_other_events(columns, times, y, rows), rows


def as_intervals(
    columns: Columns, times: Times, lower: Floats, upper: Floats, rows: RowMapping
) -> Intervals:
    """Check the ends against any entry and cutoff. An open lower end may be NaN."""
    cells, roles = columns.cells, columns.roles
    if "entry" in times.of or "cutoff" in times.of:
        cells = cells.take(rows.source)
    entry, cutoff = (
        rows.values(cells.names[roles[role]], pd.Series(times.of[role])).to_numpy()
        if role in times.of
        else None
        for role in ("entry", "cutoff")
    )
    if entry is not None:
        entry = np.where(np.equal(*equate_if_rounding(entry, lower)), lower, entry)
        late = np.isnan(entry) | (np.isfinite(lower) & (entry > lower)) | (entry > upper)
        complaint = "entry must be known, and no later than the last time seen event-free."
        cells.reject(roles["entry"], late, complaint)
    if cutoff is not None:
        cutoff = np.where(np.equal(*equate_if_rounding(cutoff, upper)), upper, cutoff)
        # A row is in the table only if its event came by the cutoff, even with no upper end.
        open_ended = ~np.isfinite(upper) & np.isfinite(cutoff)
        start = np.zeros(len(cutoff)) if entry is None else entry
        # The entry may equal the cutoff only for an exact event at that very moment.
        empty = (cutoff < start) | ((cutoff == start) & ((lower != upper) | (entry is None)))
        early = (upper > cutoff) & ~open_ended | (lower >= cutoff) & open_ended | empty
        complaint = "the cutoff must be after any entry, and no earlier than the event."
        cells.reject(roles["cutoff"], early, complaint)
        if open_ended.any():
            warn(
                f"{open_ended.sum():,} rows have a cutoff and no upper end, so their event is "
                "taken to have come by then. If they may have had none, it is no cutoff.",
                DataWarning,
            )
        upper = np.where(open_ended, cutoff, upper)
    return Intervals(lower, upper, entry, cutoff)
