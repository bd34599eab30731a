"""Dates, read under one format for the whole table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._base.naming import listing
from uncervals.io._cells import Cells
from uncervals.io._layout import option
from uncervals.io._numbers import matches, missing

LOOKS_LIKE_DATE = (
    r"^(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{2,4}"
    r"|[A-Za-z]{3,9} \d{1,2},? \d{4})([ T:]\d.*)?$"
)
DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}

# Years of two digits are left out: 01/02/60 could be a birth in 1960 or a visit in 2060.
_DAYS_WRITTEN = [
    *(order.replace(" ", mark) for order in ("%d %m %Y", "%m %d %Y") for mark in "/.-"),
    *(
        "%Y/%m/%d",
        "%Y.%m.%d",
        "%d%b%Y",
        "%d-%b-%Y",
        "%d %b %Y",
        "%d %B %Y",
        "%b %d, %Y",
        "%B %d, %Y",
    ),
]
_FORMATS = [day + clock for clock in ("", " %H:%M", " %H:%M:%S") for day in _DAYS_WRITTEN]
_ISO = r"\d{4}(-\d\d-\d\d|\d{4}$)"


def read_unit(unit: str | None) -> str:
    plural = (unit or "days").lower().removesuffix("s") + "s"
    if plural not in DAYS:
        raise ValueError(f"unit must be one of {listing(DAYS)}, not {unit!r}.")
    return plural


def read_dates(cells: Cells, columns: Sequence[int], date_format: str | None) -> dict[int, Floats]:
    """Give each column in days since 1970: NaN where missing, and inf where that is written."""
    texts = {j: cells.columns[j].to_numpy(zero_copy_only=False) for j in columns}
    endless = {j: matches(cells.columns[j], r"(?i)^\+?(inf|infinity|∞)$") for j in columns}
    written = {j: ~missing(cells.columns[j]) & ~endless[j] for j in columns}
    distinct = pd.Series(
        pd.unique(np.concatenate([texts[j][written[j]] for j in columns])), dtype=object
    )
    # A workbook's true dates arrive in ISO form, beside any that were typed as text.
    iso = _days(distinct.where(distinct.str.match(_ISO)), "ISO8601")
    readings = {}
    for form in [date_format] if date_format else _plausible(distinct[np.isnan(iso)]):
        days = _days(distinct, form)
        readings[form] = np.where(np.isnan(days), iso, days)
    best = min(readings, key=lambda form: np.isnan(readings[form]).sum())

    found = {}
    for j in columns:
        at = pd.Index(distinct).get_indexer(texts[j])
        days = np.append(readings[best], np.nan)[at]
        advice = f"Give its form, such as %d/%m/%Y, with {option('date_format')}."
        cells.reject(j, written[j] & np.isnan(days), f"that isn't a date like the others. {advice}")
        for form, other in readings.items():
            if not np.isnan(other).any():
                differs = written[j] & (np.append(other, np.nan)[at] != days)
                cells.reject(j, differs, f"that could be {best} or {form}. {advice}")
        found[j] = np.where(endless[j], np.inf, days)
    return found


def _plausible(texts: pd.Series) -> list[str]:
    return [form for form in _FORMATS if not np.isnan(_days(texts[:20], form)).all()] or _FORMATS[
        :1
    ]


def _days(texts: pd.Series, form: str) -> Floats:
    dates = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
    return np.array((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1), dtype=float)
