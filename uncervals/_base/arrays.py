"""Array types, and the checks that turn users' arguments into arrays."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from uncervals._base.arrow import from_arrow

Floats: TypeAlias = npt.NDArray[np.floating[Any]]
Ints: TypeAlias = npt.NDArray[np.intp]
Mask: TypeAlias = npt.NDArray[np.bool_]
# A group or a level for each row: numbers or text.
Labels: TypeAlias = npt.NDArray[np.generic]


def where(bad: Mask, labels: pd.Index | None = None) -> str:
    """Name the first offending row, by its label if it has one, and count the others."""
    first = int(np.argmax(bad))
    others = int(bad.sum()) - 1
    row = f"row {first if labels is None else labels[first]}"
    return f"{row} (and {others:,} more)" if others else row


def labels_of(values: object) -> pd.Index | None:
    return values.index if isinstance(values, pd.Series | pd.DataFrame) else None


def as_numbers(values: Any, name: str) -> Floats:
    """Copy a column to floats. Missing values become NaN, and durations become days."""
    values = from_arrow(values)
    if np.ndim(values) > 1:
        raise ValueError(f"{name} must be one column, but has shape {np.shape(values)}.")
    if isinstance(values, float) or (
        isinstance(values, np.ndarray) and values.dtype.kind in "fiub"
    ):
        return np.array(values, dtype=float, ndmin=1)
    column = pd.Series(values if np.ndim(values) else [values]).infer_objects()
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    elif column.dtype.kind == "M":
        if column.isna().all():
            return np.full(len(column), np.nan)
        raise ValueError(
            f"{name} holds dates, but must hold numbers or durations. "
            "Subtract each subject's origin date first."
        )
    numbers = pd.to_numeric(column, errors="coerce")
    unread = (numbers.isna() & column.notna()).to_numpy()
    if unread.any():
        raise ValueError(
            f"{name} must hold numbers, but {where(unread, labels_of(values))} is "
            f"{column[unread].iloc[0]!r}. Correct that value."
        )
    return np.array(numbers.to_numpy(dtype=float, na_value=np.nan))


def check_length(name: str, found: int, expected: int) -> None:
    if found != expected:
        raise ValueError(
            f"{name} has length {found:,}, but there are {expected:,} rows. Give one value per row."
        )


def as_nonnegative(values: Any, name: str, n: int | None = None) -> Floats:
    """Read finite numbers ≥ 0. Given `n`, there is one per row, or a single one for all."""
    numbers = as_numbers(values, name)
    if n is not None:
        if np.ndim(values) == 0:
            numbers = np.repeat(numbers, n)
        check_length(name, len(numbers), n)
    bad = ~(np.isfinite(numbers) & (numbers >= 0))
    if bad.any():
        raise ValueError(
            f"{name} must be finite and at least 0, but {where(bad, labels_of(values))} is "
            f"{numbers[bad][0]:g}. Correct or remove that row."
        )
    return numbers


def as_flags(values: Any, name: str, n: int) -> Mask:
    """Read one yes or no for each row: booleans, or 0 and 1."""
    numbers = as_numbers(values, name)
    check_length(name, len(numbers), n)
    if (bad := (numbers != 0) & (numbers != 1)).any():
        raise ValueError(
            f"{name} must hold booleans, or 0 and 1, but {where(bad, labels_of(values))} is "
            f"{numbers[bad][0]:g}. Correct that value."
        )
    return numbers == 1


def refuse_rows(
    rules: Iterable[tuple[Mask, str, str]],
    columns: Mapping[str, npt.NDArray[Any] | None],
    labels: pd.Index | None,
) -> None:
    """Raise for the first rule that a row breaks. Each is (the rows, the rule, the remedy)."""
    for bad, rule, remedy in rules:
        if bad.any():
            values = (
                f"{name}={_plainly(v[bad][0])}" for name, v in columns.items() if v is not None
            )
            raise ValueError(f"{rule}, but {where(bad, labels)} has {', '.join(values)}. {remedy}")


def _plainly(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def as_times(values: Any, read: Callable[[Any, str], Floats] = as_nonnegative) -> Floats:
    times = read(values, "times")
    if not times.size:
        raise ValueError("times is empty. Give at least one time.")
    return times


def as_weights(values: Any, n: int) -> Floats:
    if values is None:
        return np.ones(n)
    weights = as_nonnegative(values, "sample_weight", n)
    if not weights.any():
        raise ValueError("sample_weight is 0 in every row. Give some rows a positive weight.")
    return weights


def as_levels(values: Any, name: str, *, ends: bool = False) -> Floats:
    """Read probabilities such as α, rounded so that 1 - 0.9 is 0.1, without repeats."""
    allowed = "from 0 to 1" if ends else "strictly between 0 and 1"
    try:
        levels = np.round(np.array(values, dtype=float, ndmin=1), 12)
    except (TypeError, ValueError):
        levels = np.empty(0)
    if levels.ndim != 1 or not levels.size:
        raise ValueError(f"{name} must be a number {allowed}, or a list of them, not {values!r}.")
    inside = (levels >= 0) & (levels <= 1) if ends else (levels > 0) & (levels < 1)
    if not inside.all():
        raise ValueError(
            f"{name} must be {allowed}, but is {levels[~inside][0]:g}. "
            "Give a share, such as 0.1 for 10%."
        )
    return pd.unique(levels)


def check_count(value: object, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def tally(index: Ints, weight: Floats, size: int = 0) -> Floats:
    """Sum the weights at each index: `np.bincount`, but as floats even when there are none."""
    return np.bincount(index, weight, size).astype(float, copy=False)


def count_below(cuts: Floats, values: Floats, side: Literal["left", "right"] = "left") -> Ints:
    """Give `cuts.searchsorted(values, side)`, for sorted cuts that are at least 0.

    With many values it is quicker to divide the range of the cuts into equal slots, and to look up
    the answer for each value's slot in a table.
    """
    slots = 2**16
    finite = cuts[np.isfinite(cuts)] if len(values) >= slots > len(cuts) else cuts[:0]
    if not (len(finite) and finite[-1] > 1e-300):
        return cuts.searchsorted(values, side)

    def slot_of(numbers: Floats) -> Ints:
        return (np.fmax(np.fmin(numbers, finite[-1]), 0) * (slots / finite[-1])).astype(np.intp)

    # If no cut falls in a value's slot, the table has its answer. The rest are searched for.
    within = np.bincount(slot_of(cuts))
    counts = np.where(within, -1, within.cumsum()).take(slot_of(values))
    unsure = (counts < 0).nonzero()[0]
    counts[unsure] = cuts.searchsorted(values[unsure], side)
    return counts


def mid_ranks(values: Floats) -> Floats:
    """Count, for each value, the smaller ones and half of the equal ones, itself included."""
    _, place, count = np.unique(values, return_inverse=True, return_counts=True)
    return (count.cumsum() - count / 2)[place]


def storable(index: pd.Index) -> Labels:
    """Give labels as netCDF can hold them: numbers, plain dates, or else text or NaN."""
    labels = np.asarray(index)
    if labels.dtype.kind in "iufMm":
        return labels
    if pd.api.types.infer_dtype(labels, skipna=False) == "integer":
        return labels.astype(np.int64)
    text = np.array([str(label) for label in labels], dtype=object)
    text[pd.isna(labels)] = np.nan
    return text
