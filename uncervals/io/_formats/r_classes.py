"""Converting R's classes of column to pandas. A class that isn't listed here is refused."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._base.naming import listing
from uncervals.io._formats.display_formats import as_displayed, days_since_1960
from uncervals.io._formats.r_objects import RVector
from uncervals.io._formats.typed import (
    DAY,
    NotUnderstoodError,
    TypedColumn,
    as_dates,
    as_durations,
    start_of_month,
)
from uncervals.io._layout import find_zone

# These classes don't change what a vector's numbers mean, so it is read as plain values.
_PLAIN = {
    *("numeric", "double", "integer", "logical", "matrix", "array", "table", "AsIs", "ts", "mts"),
    *("labelled", "haven_labelled", "haven_labelled_spss", "vctrs_vctr", "avector", "impute"),
    *("pseries", "poly", "basis", "bs", "ns", "pillar_num", "pillar_vctr", "formattable"),
}
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}


def table_columns(table: RVector) -> list[TypedColumn]:
    """Give the columns of a data frame or a matrix."""
    if "Surv" in table.attribute("class"):
        return _columns("Surv", table, table.attribute("dim")[0])
    if "data.frame" not in table.attribute("class"):
        parts, names = _matrix_columns(table), table.attribute("dimnames")
        names = (names and names[1].values.tolist()) or [f"V{k + 1}" for k in range(len(parts))]
        length = table.attribute("dim")[0]
        return [_column(name or "", part, length) for name, part in zip(names, parts, strict=True)]
    # R abbreviates the row names 1 to n as NA and ±n.
    rows = table.attribute("row.names")
    length = abs(rows[1]) if len(rows) == 2 and rows[0] is None else len(rows)
    found: list[TypedColumn] = []
    taken = Counter(table.attribute("names"))
    for name, vector in table.items():
        columns = _columns(name, vector, length)
        inner = {"Surv", "data.frame"} & {*vector.attribute("class")}
        if inner and any(taken[part.name] and not part.unreadable for part in columns):
            columns = [replace(part, name=f"{name}.{part.name}") for part in columns]
        taken.update(part.name for part in columns)
        found += columns
    return found


def _columns(name: str, vector: RVector, length: int) -> list[TypedColumn]:
    """A Surv, a matrix or a data frame inside a table gives several columns."""
    classes = vector.attribute("class")
    if "data.frame" in classes:
        return table_columns(vector)
    if "Surv" in classes:
        return _surv(name, vector)
    if len(vector.attribute("dim")) == 2:
        parts = enumerate(_matrix_columns(vector), 1)
        return [_column(f"{name}.{k}", part, length) for k, part in parts]
    return [_column(name, vector, length)]


def _matrix_columns(matrix: RVector) -> list[RVector]:
    shape = matrix.attribute("dim")[::-1]
    return [replace(matrix, values=column) for column in matrix.values.reshape(shape)]


def _column(name: str, vector: RVector, length: int) -> TypedColumn:
    classes = vector.attribute("class")
    read = next((_CLASSES[r_class] for r_class in classes if r_class in _CLASSES), None)
    try:
        column = TypedColumn(name, read(vector)) if read else _plain(name, vector)
        if len(column.values) != length:
            raise NotUnderstoodError("holds several values in each row")
    except NotUnderstoodError as error:
        return TypedColumn(name, pd.Series(range(length))).refused(error)
    is_moment = read in (_moments, _nanoseconds)
    return replace(column, unknown_zone=is_moment and _zone(vector) is None)


def _plain(name: str, vector: RVector) -> TypedColumn:
    """Read a vector of numbers or text.

    The package haven keeps the labels, missing-value codes and display formats of SAS, Stata and
    SPSS as attributes, and these are applied.
    """
    classes = vector.attribute("class")
    unknown = [
        r_class for r_class in classes if r_class not in _PLAIN and vector.kind != "character"
    ]
    if unknown and "numeric" not in classes:
        raise NotUnderstoodError(f"has R's class {listing(unknown)}, which isn't known")
    if vector.kind in ("list", "complex", "other"):
        raise NotUnderstoodError(f"has R's type {vector.kind!r}, and not one number or text a row")
    values = pd.Series(np.ma.getdata(vector.values))
    if np.ma.is_masked(vector.values):
        values = values.convert_dtypes().mask(np.ma.getmaskarray(vector.values))
    if codes := vector.attribute("na_values"):
        values = values.mask(values.isin(codes))
    if ends := vector.attribute("na_range"):
        values = values.mask(values.between(*ends))
    labels = vector.attributes.get("labels")
    words = labels.attribute("names") if labels else []
    column = TypedColumn(name, values, dict(zip(vector.attribute("labels"), words, strict=False)))
    if unknown:
        column = replace(column, note=f"has R's class {listing(unknown)}, and was read as numbers")
    for program in ("SAS", "Stata", "SPSS"):
        for display in vector.attribute(f"format.{program.lower()}")[:1]:
            column = as_displayed(column, program, display)
    return column


def _factor(vector: RVector) -> pd.Series:
    """Read a factor. A level may be NA, as `addNA` makes it, and two levels may share a name."""
    levels = vector.attribute("levels")
    unnamed = "<NA>" if "NA" in levels else "NA"
    code, names = pd.factorize(pd.Series([unnamed if level is None else level for level in levels]))
    place = np.nan_to_num(vector.numbers()).astype(int)
    return pd.Series(pd.Categorical.from_codes(np.append(-1, code)[place], pd.Index(names)))


def _integers(vector: RVector) -> pd.Series:
    """Read bit64's integers, which are kept in the bits of doubles. The least integer means NA."""
    whole = np.ascontiguousarray(vector.values, dtype=float).view(np.int64)
    return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))


def _zone(vector: RVector) -> str | None:
    """Give a vector's time zone, or None if it isn't known.

    Times that name no zone are in that of the computer that wrote the file, which R doesn't store.
    """
    return find_zone(next(iter(vector.attribute("tzone")), None) or "")


def _moments(vector: RVector) -> pd.Series:
    return as_dates(vector.numbers()).dt.tz_localize("UTC").dt.tz_convert(_zone(vector) or "UTC")


def _nanoseconds(vector: RVector) -> pd.Series:
    seconds = _integers(vector).to_numpy(dtype=float, na_value=np.nan) / 1e9
    return _moments(replace(vector, values=seconds))


def _clock_times(vector: RVector) -> pd.Series:
    """Read a POSIXlt: a list of the year, month, day, hour and so on. Years count from 1900."""
    part = {name: item.numbers() for name, item in vector.items() if item.kind != "character"}
    seconds = start_of_month(12 * (part["year"] - 70) + part["mon"]) + DAY * (part["mday"] - 1)
    times = as_dates(seconds + 3600 * part["hour"] + 60 * part["min"] + part["sec"])
    if (zone := _zone(vector)) is None:
        return times
    summer = np.broadcast_to(part["isdst"] > 0, len(times))
    return times.dt.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")


def _difference(vector: RVector) -> pd.Series:
    unit = next(iter(vector.attribute("units")), None)
    if unit not in _SECONDS:
        raise NotUnderstoodError(f"is a difftime in the unit {unit!r}, which isn't known")
    return as_durations(vector.numbers() * _SECONDS[unit])


def _period(vector: RVector) -> pd.Series:
    """Read lubridate's Period, whose values are seconds and whose larger units are attributes."""
    year, seconds = 365.25 * DAY, vector.numbers()
    for unit, size in {
        "minute": 60,
        "hour": 3600,
        "day": DAY,
        "month": year / 12,
        "year": year,
    }.items():
        seconds = seconds + size * vector.attributes[unit].numbers()
    return as_durations(seconds)


def _chron(vector: RVector) -> pd.Series:
    month, day, year = vector.attribute("origin") or (1, 1, 1970)
    start = start_of_month(np.array(12.0 * (year - 1970) + month - 1))
    return as_dates(start + DAY * (day - 1 + vector.numbers()))


def _year_and_month(vector: RVector) -> pd.Series:
    return as_dates(start_of_month(np.round(12 * (vector.numbers() - 1970))))


def _surv(name: str, vector: RVector) -> list[TypedColumn]:
    """Give a `Surv` outcome as columns of lower and upper ends, with any entry and cause."""
    *times, status = (column.numbers() for column in _matrix_columns(vector))
    kind = vector.attribute("type")[0]
    states = vector.attribute("states")
    if kind in ("mright", "mcounting") and states and np.nanmax(status, initial=0) <= len(states):
        # The status is 0 for no event, and else the number of its state.
        cause = _factor(
            replace(vector, values=status, attributes={"levels": vector.attributes["states"]})
        )
        one_kind = _ends(kind[1:], times, np.minimum(status, 1))
        return [replace(part, with_ends=True) for part in (*one_kind, TypedColumn("cause", cause))]
    if kind not in ("right", "left", "interval", "counting"):
        reason = f"is a Surv of the type {kind!r}, but doesn't name its several kinds of event"
        return [TypedColumn(name, pd.Series(status)).refused(reason)]
    return _ends(kind, times, status)


def _ends(kind: str, times: list[Floats], status: Floats) -> list[TypedColumn]:
    time = np.where(np.isnan(status), np.nan, times[kind == "counting"])
    # The status is recoded as for Surv's type "interval": 0 is right-censored, 1 exact, 2
    # left-censored and 3 an interval.
    code = np.where((status == 0) & (kind == "left"), 2, status)
    ends = {
        "lower": np.where(code == 2, np.nan, time),
        "upper": np.select([code == 0, code == 3], [np.inf, times[-1]], time),
    }
    ends |= {"entry": times[0]} if kind == "counting" else {}
    return [TypedColumn(end, pd.Series(values)) for end, values in ends.items()]


# A column is read by the first of its classes that is here: data.table's IDate as a Date, say.
_CLASSES: dict[str, Callable[[RVector], pd.Series]] = {
    "factor": _factor,
    "integer64": _integers,
    "Date": lambda vector: as_dates(DAY * np.floor(vector.numbers())),
    "date": lambda vector: days_since_1960(vector.numbers()),
    "dates": _chron,
    "yearmon": _year_and_month,
    "yearqtr": _year_and_month,
    "POSIXct": _moments,
    "POSIXlt": _clock_times,
    "nanotime": _nanoseconds,
    "difftime": _difference,
    "ITime": lambda vector: as_durations(vector.numbers()),
    "Duration": lambda vector: as_durations(vector.numbers()),
    "Period": _period,
    "times": lambda vector: as_durations(DAY * vector.numbers()),
}
