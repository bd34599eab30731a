"""Notes on columns that look like an entry, a cutoff or counts, but weren't read as such."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.family import Ends
from uncervals.io._cells import name_in_words
from uncervals.io._layout import option
from uncervals.io._values.names import ID_NAME, QUANTITY_NAME

_COUNT = re.compile(r"^(n|count|counts|freq|frequency|cases|number|quantity|qty)$")
_MAY_COUNT = re.compile(
    r"^(n|no|num|number|nr) .|^(failures|failed|events|deaths|units|total|w|weights?)$"
)
_WINDOW = {
    "entry": re.compile(
        r"^(delayed )?entry( (time|age))?$|^(time|age) (at|of) entry$|^l(eft)? ?trunc"
    ),
    "cutoff": re.compile(r"^cut ?off( time)?$|^r(ight)? ?trunc"),
}
_HEAD = 2000


def note_entry_or_cutoff(name: str, values: pd.Series, y: Ends) -> None:
    """Note a column that is named like an end of the rows' windows, and could be one."""
    for role in y._limits_not_given():
        if values.dtype.kind == "f" and _WINDOW[role].search(name_in_words(name)):
            outside = values > y.lower if role == "entry" else values < y.upper
            if name.lower() == role or not outside.any():
                why = "were event-free at" if role == "entry" else "had their event by"
                warn(
                    f"Column {name!r} wasn't read as the {role}. If subjects are in the table only "
                    f"because they {why} that time, name it with {option(role)}.",
                    DataWarning,
                )


def note_counts(columns: Mapping[str, pd.Series], y: Ends) -> None:
    """Note a column that may say how many subjects each row stands for."""
    numbers = {
        name: column.to_numpy() for name, column in columns.items() if column.dtype.kind == "f"
    }
    numbers = {name: column for name, column in numbers.items() if _are_whole(column)}
    if not numbers:
        return
    table = _FrequencyTableCheck(columns, y)
    for name in numbers:
        if table.is_counted_by(name):
            warn(
                f"Each row was read as one subject, but column {name!r} looks like a count of "
                f"them. If it is, give --weight {name} --weight-type counts. In Python, pass it to "
                "fit as sample_weight, with weight_type='counts'.",
                DataWarning,
            )
            return


def note_weights(name: str, weight: Floats, X: pd.DataFrame, y: Ends) -> None:
    if _are_whole(weight) and _FrequencyTableCheck(dict(X.items()), y).is_counted_by(name):
        warn(
            f"The weights in {name!r} look like counts, but are taken as survey weights, by which "
            f"these are only {len(y):,} subjects. If they count {weight.sum():,.0f}, add "
            "--weight-type counts.",
            DataWarning,
        )


def _are_whole(values: Floats) -> bool:
    head = values[:_HEAD]
    return bool(((head >= 0) & (head == np.round(head))).all() and head.max() >= 2)


class _FrequencyTableCheck:
    """A check of whether the table is a frequency table, with one column holding the counts.

    It looks only at the first rows, and does its shared work once for all the candidate columns.
    """

    def __init__(self, columns: Mapping[str, pd.Series], y: Ends) -> None:
        y, rng = y[:_HEAD], np.random.default_rng(0)

        def keys(values: Any) -> Ints:
            code = pd.factorize(values, use_na_sentinel=False)[0]
            return rng.integers(2**48, size=len(code))[code]

        # Each value gets a random key. Rows are then alike in some columns if the sums of those
        # columns' keys are equal, and leaving a column out is one subtraction.
        self._keys = {name: keys(column.iloc[:_HEAD]) for name, column in columns.items()}
        self._all = sum(self._keys.values(), np.zeros(len(y), dtype=np.int64))
        self._ends = keys(y.lower) + keys(y.upper)
        self._outcomes = len(y.to_frame().drop_duplicates())
        spans = y[~y.right_censored].to_frame().drop_duplicates().sort_values("lower")
        adjoin = spans.lower.to_numpy()[1:] == spans.upper.to_numpy()[:-1]
        self._adjoining = adjoin.sum() > len(adjoin) / 2

    def is_counted_by(self, name: str) -> bool:
        """Whether the column `name` looks like the counts of a frequency table.

        Either it is named like a count and there are few distinct outcomes, or the intervals lie
        end to end and most of them appear with each combination of the other columns.
        """
        words, others = name_in_words(name), self._all - self._keys.get(name, 0)
        if _COUNT.match(words) and self._outcomes <= 200:
            return True
        complete = len(others) >= self._outcomes * len(np.unique(others)) / 2
        repeats = len(np.unique(others + self._ends)) < len(others)
        measured = QUANTITY_NAME.search(words) or ID_NAME.search(words)
        # A frequency table may have duplicate rows, such as one for each dish of seeds. That is
        # accepted only if the column's name also suggests a count.
        plausible = _MAY_COUNT.match(words) or not (repeats or measured)
        return bool(self._adjoining and complete and plausible)
