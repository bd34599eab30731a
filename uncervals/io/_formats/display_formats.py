"""What the display formats of SAS, Stata and SPSS say about a column of numbers.

These programs store a date or a duration as a plain number, and only its format shows which it is.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals.io._cells import Clock
from uncervals.io._formats.typed import (
    DAY,
    NotUnderstoodError,
    TypedColumn,
    as_dates,
    as_durations,
    start_of_month,
)
from uncervals.io._layout import option

_Reading: TypeAlias = Callable[[Floats], pd.Series]

# These are 1 January 1960 and 14 October 1582, in days since 1970.
_1960, _1582 = -3653, -141_428
# These are the ways in which each program stores dates as numbers. They are tried on a column of
# dates that has lost its display format.
CLOCKS = {
    "SAS": (Clock(_1960, 1), Clock(_1960, DAY)),
    "Stata": (Clock(_1960, 1), Clock(_1960, 1000 * DAY)),
    "SPSS": (Clock(_1582, DAY), Clock(_1582, 1)),
    "R": (Clock(0, 1), Clock(0, DAY)),
}
# These months began just after a leap second. Stata's format %tC counts those seconds.
_AFTER_LEAP_SECONDS = np.array(
    [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)]
    + [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)],
    "M8[s]",
).astype(float)


def days_since_1960(days: Floats) -> pd.Series:
    return as_dates((days + _1960) * DAY)


def _seconds_since_1960(seconds: Floats) -> pd.Series:
    return as_dates(seconds + _1960 * DAY)


def _time_of_day(seconds: Floats) -> pd.Series:
    """Read seconds whose format shows only the time of day, as durations or as dates.

    Such a format is used for both. The values are dates if any is more than 366 days from 0.
    """
    is_date = (np.abs(seconds) > 366 * DAY).any()
    return _seconds_since_1960(seconds) if is_date else as_durations(seconds)


def _without_leap_seconds(milliseconds: Floats) -> pd.Series:
    seconds = milliseconds / 1000 + _1960 * DAY
    counted = np.sort(_AFTER_LEAP_SECONDS) + np.arange(1, len(_AFTER_LEAP_SECONDS) + 1)
    return as_dates(seconds - np.searchsorted(counted, seconds, side="right"))


def _periods_since_1960(months: int) -> _Reading:
    return lambda count: as_dates(start_of_month(months * np.floor(count) - 120))


def _weeks_since_1960(count: Floats) -> pd.Series:
    """Stata gives every year 52 weeks, of which the first starts on 1 January."""
    years, weeks = np.divmod(np.floor(count), 52)
    return as_dates(start_of_month(12 * years - 120) + 7 * DAY * weeks)


# For each program, this maps a pattern of display formats to the function that reads their numbers.
# None means that they stay numbers. The first pattern that matches the whole format is taken. SAS's
# formats for other languages start with three letters for the language, and then DF.
_FORMATS: dict[str, dict[str, _Reading | None]] = {
    "SAS": {
        r"DATETIME|(DATE|MDY)AMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM\w*|\w{3}DFDT|TWMDY"
        r"|(B|E|IS|ND)8601(D[NTXZ]|LX)|JDATEYTW?|JNENGOTW?|YMDDTTM|ANYDTDTM": _seconds_since_1960,
        r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYQZ|XYYMMDD|YYMON|YEAR"
        r"|MON(NAME|TH|YY)|QTRR?|WEEK(DAT[EX]|DAY)|(YY)?WEEK[UVW]|WORDDAT[EX]|JUL(DATE|DAY|IAN)"
        r"|PDJUL[GI]|(B|E|IS|ND)8601DA|NLDATE\w*|\w{3}DF(D[DEN]|DWN|M[NY]|W[DK]X)|H(EB)?DATE"
        r"|MINGUO|J?NENGOW?|JDATE\w+|ANYDTDTE": days_since_1960,
        r"TIME|HHMM|HOUR|MMSS|STIMER|ANYDTTME": as_durations,
        r"TOD|TIMEAMPM|NLTIM(E|AP)|JTIME\w+|(B|E|IS|ND)8601(T[MXZ]|LZ)": _time_of_day,
        r"|[DEFZ]|BEST[DX]?|(COMMA|DOLLAR|EURO)X?|NUMX|YEN|PERCENTN?|NEGPAREN|FRACT|PVALUE|ODDSR"
        r"|NL(BEST|MN|NUM|PCT|PVALUE)\w*|ROMAN|WORD[FS]|SSN|BINARY|HEX|OCTAL": None,
    },
    "Stata": {
        # This is a %tc format that shows only the time of day, and no year, month or day.
        r"%-?t[cC]([Hh]{2}|MM|mm|SS|ss|\.s+|[AaPp]\.?[Mm]|[.,:_+ -]|!.)+": (
            lambda milliseconds: _time_of_day(milliseconds / 1000)
        ),
        r"%-?tc.*": lambda milliseconds: _seconds_since_1960(milliseconds / 1000),
        r"%-?tC.*": _without_leap_seconds,
        r"%-?t?d.*": days_since_1960,
        r"%-?tw.*": _weeks_since_1960,
        r"%-?tm.*": _periods_since_1960(1),
        r"%-?tq.*": _periods_since_1960(3),
        r"%-?th.*": _periods_since_1960(6),
        r"%-?ty.*": lambda years: _periods_since_1960(12)(years - 1960),
        r"%-?tg.*|(%[-~]?[\d.,]*([efg]c?|[xHL]))?": None,
    },
    "SPSS": {
        r"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS": lambda seconds: as_dates(
            seconds + _1582 * DAY
        ),
        r"[DM]?TIME": as_durations,
        r"|[EFNPZ]|COMMA|DOT|DOLLAR|PCT|CC[A-E]|PK|P?IB|RB|(PIB|RB)HEX": None,
    },
}


def as_displayed(column: TypedColumn, program: str, display: str | None) -> TypedColumn:
    """Give a column of numbers as the dates or durations that its format shows them to be."""
    if column.values.dtype.kind not in "fiu":
        return column
    display = (display or "").strip()
    name = display if program == "Stata" else re.sub(r"\d*\.?\d*$", "", display.upper())
    known = _FORMATS[program]
    pattern = next((candidate for candidate in known if re.fullmatch(candidate, name)), None)
    if pattern is None and program == "Stata":
        why = "counts the days of a business calendar" if "tb" in name[:4] else "isn't known"
        return column.refused(f"has the format {display}, which {why}")
    if pattern is None:
        # Numbers with an unlisted format are nearly always codes for categories, as with SPSS's
        # WKDAY and MONTH, or a format that a user of SAS defined.
        note = (
            f"has the format {name}, and was read as the numbers that are stored. If they stand "
            f"for categories, name it in {option('categorical')}"
        )
        return replace(column, note=note)
    if (read := known[pattern]) is None:
        return column
    try:
        values = read(column.values.to_numpy(dtype=float, na_value=np.nan))
    except NotUnderstoodError as error:
        return column.refused(f"{error} (its format is {display})")
    labelled = column.values.isin(list(column.labels)).to_numpy()
    labels = zip(values[labelled], column.values[labelled].map(column.labels), strict=True)
    return replace(column, values=values, labels=dict(labels))
