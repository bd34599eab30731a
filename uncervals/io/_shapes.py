"""From the shapes that outcomes are recorded in, to the two ends of an interval."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, folded
from uncervals.io._dates import DAYS, LOOKS_LIKE_DATE, read_dates, read_unit
from uncervals.io._layout import Layout, as_names, option
from uncervals.io._numbers import Numbers, matches, missing

_TIMES = ("lower", "upper", "time", "inspection", "visit", "entry", "cutoff")
_YES = {"1", "true", "t", "yes", "y", "positive", "pos", "+", "event", "dead", "failed"}
_NO = {"0", "false", "f", "no", "n", "negative", "neg", "-", "censored", "alive"}


class Ends(NamedTuple):
    lower: Floats
    upper: Floats


def read_times(
    cells: Cells,
    roles: dict[str, int],
    numbers: Numbers,
    layout: Layout,
    subject: Ints | None = None,
) -> dict[str, Floats]:
    """Give each time column as numbers. Dates are measured from the origin, in the unit."""
    columns = {role: roles[role] for role in _TIMES if role in roles}
    if layout.origin is None:
        if layout.unit or layout.date_format:
            raise ValueError(f"unit and date_format are for dates, which need {option('origin')}.")
        for j in columns.values():
            if numbers.parse(j).unread.any():
                advice = f"Name the column of dates that time starts from with {option('origin')}."
                cells.reject(
                    j, matches(cells.columns[j], LOOKS_LIKE_DATE), f"that is a date. {advice}"
                )
        remedy = ", or write an open end as a blank, NA or Inf"
        times = {role: numbers.strictly(j, remedy) for role, j in columns.items()}
    else:
        unit = read_unit(layout.unit)
        dates = read_dates(cells, [*columns.values(), roles["origin"]], layout.date_format)
        origin = dates[roles["origin"]]
        if subject is not None:
            which = "min" if roles["origin"] == roles["visit"] else "first"
            origin = pd.Series(origin).groupby(subject).transform(which).to_numpy()
        cells.reject(
            roles["origin"], ~np.isfinite(origin), "every row needs an origin. Fill it in."
        )
        times = {role: (dates[j] - origin) / DAYS[unit] for role, j in columns.items()}

    for role, values in times.items():
        j, early = columns[role], values < 0
        failed = pc.starts_with(cells.columns[j], "#").to_numpy(zero_copy_only=False)
        cells.reject(j, failed, "that is a formula's error, not an open end. Correct it.")
        if role == "lower":
            early &= np.isfinite(values)
            cells.reject(
                j, values == np.inf, "a lower end can't be infinite. If open, leave it blank."
            )
        cause = "that is before the origin." if layout.origin else "times can't be negative."
        cells.reject(j, early, f"{cause} Correct it, or leave an open end blank.")
        if role not in ("lower", "upper", "cutoff"):
            unknown = ~np.isfinite(values) & (role != "entry" or subject is None)
            cells.reject(
                j, unknown, "this time must be known and finite. Fill it in, or remove the row."
            )
    return times if layout.origin is None else times | {"origin": origin}


def read_ends(
    cells: Cells, roles: dict[str, int], times: dict[str, Floats], layout: Layout
) -> Ends:
    """Give the ends for the shapes with one row per subject. An open lower end is NaN."""
    if "lower" in roles:
        lower, upper = times["lower"], times["upper"]
        crossed = f"that is above the upper end in {cells.names[roles['upper']]!r}"
        cells.reject(roles["lower"], lower > upper, f"{crossed}. Check whether they are swapped.")
        _note_sentinel(upper, lower, cells.names[roles["upper"]])
        return Ends(lower, upper)
    column = roles["event" if "event" in roles else "status"]
    cells.reject(column, missing(cells.columns[column]), "the status must be known. Fill it in.")
    happened = _read_flag(cells, column, layout)
    if "event" in roles:
        return Ends(times["time"], np.where(happened, times["time"], np.inf))
    seen = times["inspection"]
    return Ends(np.where(happened, np.nan, seen), np.where(happened, seen, np.inf))


def ends_from_visits(
    cells: Cells, column: int, time: Floats, subject: Ints, layout: Layout
) -> tuple[Ends, Mask]:
    """Give each subject's first positive visit and the last negative one before it.

    Also marks the visits at which the subject was known to be event-free.
    """
    untested = missing(cells.columns[column])
    if untested.any():
        warn(f"{untested.sum():,} visits have no status, and were left out.", DataWarning)
    positive = _read_flag(cells, column, layout)
    negative = ~positive & ~untested
    upper, lower = np.full(subject.max() + 1, np.inf), np.full(subject.max() + 1, -np.inf)
    np.minimum.at(upper, subject[positive], time[positive])
    before = negative & (time < upper[subject])
    np.maximum.at(lower, subject[before], time[before])
    if reverted := len(np.unique(subject[negative & ~before])):
        warn(
            f"{reverted:,} subjects tested negative after a positive. Their first positive visit "
            "is taken as the event.",
            DataWarning,
        )
    if not layout.landmarks and (prevalent := int((upper == 0).sum())):
        warn(f"{prevalent:,} subjects were already positive at time 0, and are kept.", DataWarning)
    return Ends(lower, upper), before


def _read_flag(cells: Cells, column: int, layout: Layout) -> Mask:
    encoded = cells.columns[column].dictionary_encode()
    words = [_flag_word(word) for word in encoded.dictionary.to_pylist()]
    code, known = encoded.indices.to_numpy(), ~missing(encoded.dictionary)
    advice = f"Give the value that means an event with {option('positive')}."
    name = cells.names[column]
    if layout.positive is None:
        if folded(name).startswith(("cens", "cnsr")):
            raise ValueError(f"In a column named {name!r}, 1 could mean censored or not. {advice}")
        strange = known & ~np.isin(words, list(_YES | _NO))
        cells.reject(column, strange[code], f"a status is 0 or 1, or no or yes. {advice}")
        return np.isin(words, list(_YES))[code]
    chosen = np.isin(words, [_flag_word(word) for word in as_names(layout.positive)])
    others = sorted(set(np.array(words)[known & ~chosen].tolist()))
    if not chosen.any():
        raise ValueError(f"Column {name!r} never has {layout.positive!r}, only {listing(others)}.")
    if len(others) > 1:
        warn(f"In column {name!r}, each of {listing(others)} counts as no event.", DataWarning)
    return chosen[code]


def _flag_word(text: str) -> str:
    whole, _, zeros = text.replace(",", ".").partition(".")
    return whole if whole.isdigit() and not zeros.strip("0") else text.casefold()


def _note_sentinel(upper: Floats, lower: Floats, name: str) -> None:
    finite = upper[np.isfinite(upper)]
    top = finite.max(initial=0)
    others = max(finite[finite < top].max(initial=0), lower[np.isfinite(lower)].max(initial=0))
    if top >= 99 and set(f"{top:.10g}") <= set("9.") and top > 1.5 * others:
        warn(
            f"Column {name!r} has {top:.10g} in {(upper == top).sum():,} rows, far above every "
            "other time. It was read as a time. If it means no event was seen, leave it blank.",
            DataWarning,
        )
