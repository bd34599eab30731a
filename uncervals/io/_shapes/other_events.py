"""What the columns `cause`, or `end` and `died`, add to the intervals of any shape."""

from dataclasses import replace

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.causes import Causes, IllnessDeath
from uncervals.io._layout import Layout, as_names, option
from uncervals.io._shapes.base import Outcome, RowMapping
from uncervals.io._values.causes import (
    check_stray_labels,
    has_a_cause,
    note_unknown_causes,
    read_causes,
)
from uncervals.io._values.columns import Columns
from uncervals.io._values.no_event_label import (
    check_censoring,
    note_ambiguous_labels,
    refuse_plain_censoring,
)
from uncervals.io._values.status import read_flag, require_status
from uncervals.io._values.times import Times, equate_if_rounding
from uncervals.outcome import Intervals

ROLES = ("cause", "end", "died")
SETTINGS = ("censored", "dead")


def check_options(layout: Layout) -> None:
    given = list(layout.columns_of((*ROLES, "dead")))
    has_results = layout.positive is not None and (layout.visit or layout.inspection)
    if layout.censored is not None and "cause" not in given and not has_results:
        raise ValueError(
            f"censored names the values that mean no event. It goes with {option('cause')}, or "
            f"with {option('positive')} in a table of visits or inspections."
        )
    if given in (["end"], ["died"]):
        raise ValueError(
            f"An illness and a death need both {option('end')}, the time of the last news, and "
            f"{option('died')}, which says if that is a death. Add the other."
        )
    if given not in ([], ["cause"], ["end", "died"], ["dead"]):
        raise ValueError(
            f"For several kinds of event, give {option('cause')}. For an illness and a death, give "
            f"{option('end')} with {option('died')}, or with one row per visit {option('dead')}. "
            f"Give one of these three, and not {' and '.join(given)}."
        )
    if given and layout.cutoff is not None:
        raise ValueError(
            f"Competing risks can't be fitted on rows with a cutoff. Leave out {option('cutoff')} "
            f"or {option(given[0])}."
        )


def read_happened(columns: Columns, role: str) -> Mask:
    """Mark the events by the column of this role, which may be that of the causes."""
    cells, column = columns.cells, columns.roles[role]
    if column == columns.roles.get("cause"):
        return has_a_cause(cells, column, columns.layout)
    require_status(cells, column)
    return read_flag(cells, column, columns.layout)


def with_other_events(columns: Columns, times: Times, y: Intervals, rows: RowMapping) -> Outcome:
    if "cause" in columns.roles:
        return _with_causes(columns, y)
    return _with_deaths(columns, times, y, rows) if "end" in columns.roles else y


def _with_causes(columns: Columns, y: Intervals) -> Causes:
    cells, column = columns.cells, columns.roles["cause"]
    labels, no_event = read_causes(cells, column, columns.layout)
    # Some tables have no open end, and repeat the last visit where there was no event.
    only_ends = not ({"event", "status", "code"} & set(columns.roles))
    repeated = no_event & y.exact & (only_ends and not y.right_censored.any())
    cells.reject(
        column,
        no_event & ~y.right_censored & ~repeated,
        "that means no event, but the row has one by its other columns. Correct one of them, or "
        "leave an unknown cause blank. If this is a kind of event, name the label of no event with "
        f"{option('censored')}, or NA if that is blank.",
    )
    cells.reject(
        column,
        y.right_censored & labels.notna().to_numpy(),
        "a row without an event can't have a cause. Give the event's time. If that label means no "
        f"event, name it with {option('censored')}.",
    )
    # Blank upper ends, or a separate status column, show which rows had no event. Without either,
    # only the labels of the causes show it, so those need further checks.
    only_causes_say = _serves_as_status(columns) or (only_ends and not y.right_censored.any())
    # A Surv object from R records its censoring separately, so its labels need no such checks.
    only_causes_say &= cells.name(column) not in cells.metadata.with_ends
    named = labels.notna().to_numpy()
    unknown = note_unknown_causes(cells, column, named, _about_unknown(columns, only_causes_say))
    check_stray_labels(cells, column, named & ~unknown)
    if only_causes_say:
        _check_no_event_labels(columns, y, named & ~unknown, no_event)
    return Causes(y.lower, np.where(repeated, np.inf, y.upper), labels, y.entry)


def _serves_as_status(columns: Columns) -> bool:
    return columns.roles["cause"] in (columns.roles.get("event"), columns.roles.get("status"))


def _about_unknown(columns: Columns, only_causes_say: bool) -> str:
    remedy = "For an event of unknown cause, leave the cell blank"
    if _serves_as_status(columns):
        status = option("event" if columns.layout.time else "status")
        remedy += f", and say which rows had an event with {status}"
    if only_causes_say:
        remedy += f". If no event is known, add the label to those named with {option('censored')}"
    return f"{remedy}."


def _check_no_event_labels(columns: Columns, y: Intervals, named: Mask, no_event: Mask) -> None:
    """Check whether a label that was read as a cause really means "no event".

    The check is skipped if the user gave `censored` and no row has that label.
    """
    cells, column, censored = columns.cells, columns.roles["cause"], columns.layout.censored
    if no_event.any():
        others = listing(as_names(censored) or ["0"])
        remedy = f"If it means no event, name both it and {others} with {option('censored')}."
        note_ambiguous_labels(cells, column, named, remedy)
    elif censored is None:
        if _serves_as_status(columns):
            refuse_plain_censoring(cells, column, named)
        check_censoring(cells, column, y.lower if y.exact.mean() > 0.5 else None, y.right_censored)
        note_ambiguous_labels(cells, column, named)


def _with_deaths(
    columns: Columns, times: Times, illness: Intervals, rows: RowMapping
) -> IllnessDeath:
    cells, roles = columns.cells, columns.roles
    require_status(cells, roles["died"])
    died = rows.any_of(_read_deaths(columns))
    end = rows.values(cells.names[roles["end"]], pd.Series(times.of["end"])).to_numpy()
    ill = ~illness.right_censored
    last_visit: Floats = np.where(ill, illness.upper, illness.lower)
    end = np.where(np.equal(*equate_if_rounding(end, last_visit)), last_visit, end)
    end = np.where(np.isinf(end), np.nan, end)
    last_news = "The end is the death or the last news of all, so correct one of the two."
    for bad, complaint in (
        (np.isnan(end) & died, "a death needs its time. Fill it in."),
        (end < illness.lower, f"that is before the last visit in health. {last_news}"),
        (end < last_visit, f"the illness was found after that. {last_news}"),
    ):
        cells.take(rows.source).reject(roles["end"], bad, complaint)
    if ill.all() and illness.exact.any() and not {"event", "status", "code"} & set(roles):
        warn(
            "Every row has an upper end, so every subject was read as ill. If a column says who "
            f"was found ill, name it with {option('status')}.",
            DataWarning,
        )
    return IllnessDeath(illness.lower, illness.upper, end, died, illness.entry)


def _read_deaths(columns: Columns) -> Mask:
    """Mark the deaths. They must be written as 1, yes, dead or the like.

    The option `positive` can't name other words, because it refers to the illness.
    """
    cells, column = columns.cells, columns.roles["died"]
    plain = replace(columns.layout, positive=None, censoring=None, event=None, inspection=None)
    advice = f"For {option('died')}, write 1, yes or dead for a death, and 0, no or alive for none."
    return read_flag(cells, column, plain, advice)
