"""A table as text cells under a header, whatever file it came from."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base import limits
from uncervals._base.arrays import Ints, Mask
from uncervals._base.naming import listing
from uncervals.io._layout import option

# A title and notes may take this many rows above the header.
HEADER_ROWS = 100
CONVERT = "To use it, save it as plain numbers, dates or text."
MISSING = [
    "",
    ".",
    "NA",
    "na",
    "N/A",
    "n/a",
    "#N/A",
    "<NA>",
    "NaN",
    "nan",
    "NAN",
    "NULL",
    "null",
    "NaT",
]
_MISSING, _LONGEST = pa.array(MISSING), max(map(len, MISSING))
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "median"}


class NoColumnError(ValueError):
    """The table lacks a column that was named."""


def missing(column: pa.Array, levels: Sequence[str] = ()) -> Mask:
    """Mark the cells that are blank, or hold a word for no value, unless it is one of `levels`."""
    words = pa.array(set(MISSING).difference(levels), pa.string()) if levels else _MISSING
    if len(column) <= 1000:
        return pc.is_in(column, words).to_numpy(False)
    # In a long column it is quicker to look up only the short cells.
    absent = pc.binary_length(column).to_numpy() <= _LONGEST
    absent[absent] = pc.is_in(column.filter(absent), words).to_numpy(False)
    return absent


def matches(column: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(column, pattern).to_numpy(zero_copy_only=False)


def normalized(name: str) -> str:
    """Give a name without what people vary: case, spaces, underscores and Unicode form."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\ufeff\u200b]+", " ", name).strip().strip('"')


def name_in_words(name: str) -> str:
    """Give a name as its words: `nSeeds`, `n.seeds` and `N_SEEDS` are all "n seeds"."""
    return normalized(re.sub(r"(?<=[a-z])(?=[A-Z])|[.\-]", " ", name))


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> tuple[int, int]:
    """Give the position of the likeliest header row, and how many of the wanted names it has."""
    keys = {normalized(name) for name in wanted}

    def score(at: int) -> tuple[int, int]:
        names = [normalized(cell) for cell in rows[at][: limits.COLUMNS + 1] if cell.strip()]
        found = len(keys.intersection(names))
        return found, len(names) if found else min(len(names), 2)

    best = max(range(len(rows)), key=score)
    return best, score(best)[0]


def check_width(count: int, source: str) -> None:
    if count > limits.COLUMNS:
        raise ValueError(
            f"{source} has {count:,} columns, and the limit is {limits.COLUMNS:,}. Export only "
            "the columns that you need."
        )


class Clock(NamedTuple):
    """A way to store dates as numbers.

    The number 0 stands for the date `day_zero`, which is in days since 1970, and the numbers rise
    by `per_day` in a day.
    """

    day_zero: float
    per_day: float


@dataclass(frozen=True)
class Metadata:
    """What a file says about its columns apart from their text. Columns are given by name.

    `levels` has the levels of each categorical column, in order. `codes` gives the number behind
    each label of a labelled column. `index` is the column that labels the rows. The `uncomputed`
    columns hold formulas that have no result, and the columns `in_days` hold durations, in days.
    The `numeric` columns were stored as numbers, so their decimal mark is a point.

    `day_zero` is the date, in days since 1970, that a spreadsheet's day number of 0 means. `clocks`
    are the ways in which the program that wrote the file stores dates. The columns in
    `unknown_zone` hold times whose zone isn't known, and these are written in UTC. `unreadable`,
    `notes` and `with_ends` are as in `TypedColumn`.
    """

    levels: Mapping[str, list[str]] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    index: str | None = None
    uncomputed: frozenset[str] = frozenset()
    in_days: frozenset[str] = frozenset()
    day_zero: float = -25_569
    clocks: Sequence[Clock] = ()
    single_precision: frozenset[str] = frozenset()
    unknown_zone: frozenset[str] = frozenset()
    unreadable: Mapping[str, str] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)
    with_ends: frozenset[str] = frozenset()
    numeric: frozenset[str] = frozenset()


def tidy_name(name: str) -> str:
    return " ".join(name.replace("\ufeff", "").split()).strip('"')


@dataclass(frozen=True)
class Cells:
    """Columns of trimmed text, from the file named `source`.

    `rows` gives each row's number in the file's table, and `place` turns that into words such as
    "line 7". With `points_may_group`, 1.234 could also mean 1234. `parts` maps a column that was
    cut out of another, such as a range's lower end, to that other, which messages then quote.
    """

    source: str
    names: list[str]
    columns: list[pa.Array]
    rows: Ints
    place: Callable[[int], str]
    metadata: Metadata = field(default_factory=Metadata)
    points_may_group: bool = False
    parts: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        source: str,
        header: Sequence[str],
        columns: Sequence[pa.Array],
        place: Callable[[int], str],
        metadata: Metadata | None = None,
        points_may_group: bool = False,
    ) -> Self:
        """Trim the text, and drop empty rows and the empty columns that have no name."""
        names = [tidy_name(name) for name in header]
        columns = [pc.utf8_trim_whitespace(column.fill_null("")) for column in columns]
        filled = [pc.not_equal(column, "").to_numpy(zero_copy_only=False) for column in columns]
        kept = [j for j, name in enumerate(names) if name or filled[j].any()]
        used = np.any(filled, axis=0) if filled else np.zeros(0, dtype=bool)
        if not used.any():
            raise ValueError(f"{source} has no rows below its header. Check that it is the data.")
        names, columns = [names[j] for j in kept], [columns[j] for j in kept]
        cells = cls(
            source,
            names,
            columns,
            np.arange(len(used)),
            place,
            metadata or Metadata(),
            points_may_group,
        )
        return cells if used.all() else cells.take(np.flatnonzero(used))

    def __len__(self) -> int:
        return len(self.rows)

    def reject_totals(self) -> None:
        """Raise if one of the last rows is a summary, such as "Total", and not a subject."""
        for j, column in enumerate(self.columns):
            for word in _TOTALS.intersection(map(normalized, column[-3:].to_pylist())):
                rows = pc.equal(pc.utf8_lower(column), word).to_numpy(zero_copy_only=False)
                if rows.sum() == 1:
                    self.reject(j, rows, "that row looks like a summary. Remove it.")

    def take(self, rows: Ints) -> Self:
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows])

    def with_part(self, column: int, text: pa.Array) -> tuple[Self, int]:
        """Add text that was cut out of a column as a new column. Also give its position."""
        at, parts = len(self.columns), {**self.parts, len(self.columns): column}
        return replace(self, columns=[*self.columns, text], parts=parts), at

    def name(self, column: int) -> str:
        return self.names[self.parts.get(column, column)]

    def levels(self, column: int) -> Sequence[str]:
        """Give the levels that the file declares for a column, if any."""
        return self.metadata.levels.get(self.name(column), ())

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for j, name in enumerate(self.names):
            found.setdefault(normalized(name), []).append(j)
        return found

    def has(self, name: str) -> bool:
        return normalized(name) in self._positions

    def find(self, name: str, role: str) -> int:
        """Give the position of the column `name`, and raise unless there is one that can be read.

        `role` is the option that named the column, which the error then mentions.
        """
        alike, unreadable = self._positions.get(normalized(name), []), self.metadata.unreadable
        found = [j for j in alike if self.names[j] == name] or alike
        if len(found) > 1:
            raise ValueError(f"{self.source} has {len(found)} columns named {name!r}. Rename one.")
        if not found:
            remedy = f"Name the right one with {option(role)}." if role else "Add that column."
            asides = [f"Column {other!r} {why}. " for other, why in unreadable.items()]
            raise NoColumnError(
                f"{self.source} has no column {name!r}. Its columns are {listing(self.names, 20)}. "
                + "".join([*asides[:3], remedy])
            )
        if why := unreadable.get(self.names[found[0]]):
            raise ValueError(f"Column {name!r} of {self.source} {why}. {CONVERT}")
        return found[0]

    def at(self, bad: Mask) -> str:
        """Say where the first marked row is, and count the others."""
        others = int(bad.sum()) - 1
        place = self.place(int(self.rows[np.argmax(bad)]))
        return f"{place} of {self.source}" + (f" (and {others:,} more)" if others else "")

    def describe(self, column: int, bad: Mask) -> str:
        """Say what the first marked cell holds, and where it is."""
        column = self.parts.get(column, column)
        text = self.columns[column][int(np.argmax(bad))].as_py()
        shown = repr(text[:60]) if text else "nothing"
        return f"Column {self.names[column]!r} has {shown} in {self.at(bad)}"

    def reject(self, column: int, bad: Mask, complaint: str) -> None:
        """Raise for the first marked cell, if there is one."""
        if bad.any():
            raise ValueError(f"{self.describe(column, bad)}: {complaint}")
