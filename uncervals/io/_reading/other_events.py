"""Warnings for a table that is read for one event, but seems to record competing events too."""

import re

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.arrays import Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import name_in_words
from uncervals.io._layout import option
from uncervals.io._shapes.base import RowMapping
from uncervals.io._values.columns import Columns
from uncervals.io._values.results import negative_values
from uncervals.io._values.status import (
    NO,
    YES,
    distinct_words,
    has_value,
    means_no_event,
    unknown_values,
)
from uncervals.outcome import Intervals

_DEATH = re.compile(r"(is |has )?(death|dead|died|deceased)( (status|flag|indicator|event))?")
_DEATH_TIME = re.compile(r"(date|time|age|year|day)s? (of|at|to) death|death (date|time|age)|dod")
_DEATH_WORD = re.compile(r"\b(death|dead|died|deceased)\b")
_CAUSE = re.compile(r"\b(causes?|status|state|event|etype|outcome|reason|(failure )?mode)\b")
# If at most this share of the deaths are in right-censored rows, death is taken to be the event
# itself and those rows to be data errors. With more, death is a competing event.
_DATA_ERROR_SHARE = 0.05
_OVERSTATES = "That gives the risk in a world without {}, which is higher than the real one."


def note_other_events(columns: Columns, rows: RowMapping, y: Intervals) -> None:
    """Give the first note that applies, if any."""
    unused = [*columns.others, *columns.covariates.values()]
    notes = (
        _about_status(columns),
        *(_about_deaths(columns, j, rows, y) for j in unused),
        *(_about_causes(columns, j, y) for j in unused if "visit" not in columns.roles),
    )
    if note := next(filter(None, notes), None):
        warn(note, DataWarning)


def _about_status(columns: Columns) -> str | None:
    """Give a warning if status values that were read as no event may be competing events."""
    cells, roles = columns.cells, columns.roles
    column = roles.get("event", roles.get("status"))
    if column is None or columns.layout.positive is None or columns.layout.censoring == "left":
        return None
    words, code = distinct_words(cells.columns[column])
    others = set(words[np.unique(code[~has_value(cells, column, columns.layout.positive)])]) - {""}
    if "inspection" in roles:
        # The remaining values were read as no result, and get a separate warning.
        others = negative_values(cells, column, columns.layout)
    if "visit" not in roles:
        others -= {word for word in unknown_values(words) if not _DEATH_WORD.search(word)}
    if not 1 < len(others) <= limits.CAUSES:
        return None
    events, name = sorted(word for word in others if not means_no_event(word)), cells.names[column]
    if "visit" in roles:
        final = [word for word in events if _is_final(columns, words[code] == word, word)]
        if not final:
            return None
        return (
            f"In column {name!r}, {final[0]!r} looks like a death, but wasn't read as one. "
            f"{_OVERSTATES.format('death')} Name it with {option('dead')}."
        )
    # The further values of a test's status are more often inconclusive results than competing
    # events. So they get a warning only if one is a numeric code or a word for death.
    if not any("event" in roles or word.isdigit() or _DEATH_WORD.search(word) for word in events):
        return None
    return (
        f"Column {name!r} seems to have other kinds of event, which were read as censoring. "
        f"{_OVERSTATES.format('them')} For each one's real risk, name the column with "
        f"{option('cause')} instead."
    )


def _is_final(columns: Columns, marked: Mask, word: str) -> bool:
    """Whether a status is a word for death, or a numeric code found only in subjects' last rows."""
    if _DEATH_WORD.search(word):
        return True
    ids = pd.Series(columns.ids)
    at_an_end = ~ids.duplicated(keep="last").to_numpy()
    followed = ids.duplicated(keep=False).to_numpy()
    return bool(word.isdigit() and (marked & followed).sum() >= 5 and at_an_end[marked].all())


def _about_deaths(columns: Columns, column: int, rows: RowMapping, y: Intervals) -> str | None:
    name = name_in_words(columns.cells.names[column])
    flag = _DEATH.fullmatch(name) or name == "vital status"
    if not (flag or _DEATH_TIME.fullmatch(name)):
        return None
    words, code = distinct_words(columns.cells.columns[column])
    is_flag = set(words) <= YES | NO | {""}
    died = rows.any_of((np.isin(words, list(YES)) if is_flag else words != "")[code])
    if y.right_censored.any():
        competes = (died & y.right_censored).sum() > _DATA_ERROR_SHARE * died.sum()
    else:
        # Without open ends, an event that was found in the living can't be the death.
        competes = died.any() and (~died & ~y.exact).any() and (died & y.exact).any()
    if not competes or (died.all() and not is_flag and flag):
        return None
    return (
        f"Column {columns.cells.names[column]!r} looks like deaths, which were read as censoring. "
        f"{_OVERSTATES.format('death')} For the real risk, name who died with {option('died')}, "
        f"and the time of death or of the last news with {option('end')}."
    )


def _about_causes(columns: Columns, column: int, y: Intervals) -> str | None:
    """Give a warning if a column looks like the causes of the events.

    Such a column has one value in the rows without an event, and several others in those with one.
    """
    name = columns.cells.names[column]
    if not _CAUSE.search(name_in_words(name)):
        return None
    words, code = distinct_words(columns.cells.columns[column])
    if len(words) > limits.CAUSES + 2:
        return None
    event, word = ~y.right_censored, words[code]
    kinds, none = set(word[event]) - {""}, set(word[~event]) - {""}
    if len(kinds) < 2 or len(none) > 1 or kinds & none:
        return None
    if event.all() and not name_in_words(name).startswith("cause"):
        return None
    # A code of censoring also has several values, but each goes with one form of interval.
    form = (y.exact + 2 * (y.lower == 0))[event]
    if (pd.Series(word[event]).groupby(form).nunique() == 1).all():
        return None
    return (
        f"Column {name!r} looks like several kinds of event ({listing(sorted(kinds), 4)}), which "
        f"were read as one. For the risk of each, name it with {option('cause')}."
    )
