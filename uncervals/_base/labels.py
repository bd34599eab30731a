"""Labels of any type, such as groups and levels: how they are matched, and how they are written."""

import datetime
from collections.abc import Hashable, Sequence
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Ints


def positions(values: Any, known: Sequence[Hashable]) -> Ints:
    """Give each value's position among the `known` labels, or −1.

    A label that is neither text nor a number, such as a date or an interval, is also found by its
    text, which is how a result or a file holds it.
    """
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = getattr(values, "array", values)
        codes, found = values.codes, values.categories
    else:
        codes, found = pd.factorize(values)
    place: dict[Hashable, int] = {
        text: k for k, label in enumerate(known) for text in _texts(label)
    }
    place |= {_comparable(label): k for k, label in enumerate(known)}
    # A missing value has the code −1, and so picks the −1 at the end of this array.
    return np.array([*(place.get(_comparable(label), -1) for label in found), -1], np.intp)[codes]


def _comparable(label: Any) -> Hashable:
    """Give dates and durations one common type and time zone, so that equal ones match."""
    if isinstance(label, datetime.date | np.datetime64):
        time = pd.Timestamp(label)
        label = time if time.tz is None else time.tz_convert("UTC")
    elif isinstance(label, datetime.timedelta | np.timedelta64):
        label = pd.Timedelta(label)
    return label


def _texts(label: Hashable) -> list[str]:
    if isinstance(label, str | Number):
        return []
    return [str(label), str(label).removesuffix(" 00:00:00")]


def written(levels: Sequence[Hashable]) -> list[str]:
    """Give each level's text. A number keeps its digits, and no two numbers look alike."""
    texts = [_digits(level) if isinstance(level, float) else str(level) for level in levels]
    return texts if len(set(texts)) == len(set(levels)) else [str(level) for level in levels]


def _digits(number: float) -> str:
    if number.is_integer() and abs(number) <= 2**53:
        return str(int(number))
    text = f"{number:.15g}"
    # A single-precision 0.1 is 0.100000001490116 as a double.
    with np.errstate(over="ignore"):
        single = np.float32(number)
    return str(single) if float(single) == number != float(text) else text
