"""One or two times, and a code that says how to read them, as in R's `Surv`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, matches, missing
from uncervals.io._layout import Layout, option
from uncervals.io._notation import Notation
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.contradictions import no_lower_end
from uncervals.io._shapes.intervals import as_outcome
from uncervals.io._shapes.two_ends import checked_ends, note_one_column
from uncervals.io._values.columns import Columns
from uncervals.io._values.status import EXACT, INTERVAL, LEFT, RIGHT, codes_of, read_coding

_NO_UPPER_END = r"(?i)^\+?(inf|infinity|∞)$"
_NAME_THE_CODING = (
    f"If the codes mean something else, say what with {option('coding')}, such as "
    "0=exact,1=right,2=interval."
)


@dataclass(frozen=True)
class CodedEnds(Shape):
    """`coding` maps the table's codes to R's, if the user said what they mean."""

    coding: Mapping[str, int] | None = None

    roles = ("lower", "upper", "time", "code")
    settings = ("coding",)
    # Only the code for an interval needs a second time.
    optional_roles = ("upper",)

    @classmethod
    def check_options(cls, given: Mapping[str, str], layout: Layout) -> None:
        if layout.coding is not None and "code" not in given:
            raise ValueError(f"coding is for a column of codes. Name it with {option('code')}.")

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        if set(given) == {"time", "code"}:
            return cls({"lower": given["time"], "code": given["code"]}, read_coding(layout.coding))
        if "code" in given and set(given) <= {"lower", "upper", "code"}:
            return cls({"lower": "lower", **given}, read_coding(layout.coding))
        return None

    def prepare(
        self, cells: Cells, roles: dict[str, int], others: Sequence[int]
    ) -> tuple[Cells, dict[str, int]]:
        if "upper" not in roles:
            return cells, roles
        note_one_column(roles)
        second = _second_times(cells, roles, self._codes(cells, roles["code"]), self.notation)
        cells, upper = cells.with_part(roles["upper"], second)
        return cells, roles | {"upper": upper}

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        times = columns.times("lower", "upper")
        first = times.of["lower"]
        second = times.of.get("upper", np.full(len(first), np.nan))
        codes = self._codes(columns.cells, columns.roles["code"])
        ends = _ends_by_code(columns, codes, first, second)
        return as_outcome(columns, times, *checked_ends(columns, *ends))

    def _codes(self, cells: Cells, column: int) -> Ints:
        codes = codes_of(cells, column, self.coding)
        complaint = (
            f"that value isn't in {option('coding')}. Add it there, or correct it."
            if self.coding
            else "a code of censoring is 0 or right, 1 or none, 2 or left, or 3 or interval. "
            f"Correct it. {_NAME_THE_CODING}"
        )
        cells.reject(column, codes < 0, complaint)
        return codes


def _second_times(
    cells: Cells, roles: Mapping[str, int], codes: Ints, notation: Notation
) -> pa.Array:
    """Give the upper column, blanked in the rows whose code has no use for a second time.

    Raise if the times contradict the codes.
    """
    column, first, second = (
        roles["code"],
        *(cells.columns[roles[end]] for end in ("lower", "upper")),
    )
    no_first, noun = no_lower_end(first, notation), notation.scale.words.noun
    uses_second = (codes == INTERVAL) | ((codes != RIGHT) & no_first)
    infinite, same = matches(second, _NO_UPPER_END), _same_time(first, second)
    blank = missing(second) | matches(second, notation.placeholder)
    unused = ~uses_second & ~blank & ~infinite & ~same
    # Where a row needs no second time, R writes a placeholder. So if all such rows share one value,
    # it is no contradiction.
    if len(second.filter(~uses_second).unique()) == 1 and (~uses_second).sum() > 1:
        unused[:] = False
    # Codes written as words can't have been misread, and some programs store another time beside a
    # censored row's. So in a censored row an unused second time only gets a warning.
    if matches(cells.columns[column], r"^\pL").all():
        if (dropped := unused & (codes != EXACT)).any():
            warn(
                f"The second {noun} in {cells.at(dropped)} isn't used, since by column "
                f"{cells.names[column]!r} that row is no interval.",
                DataWarning,
            )
        unused &= codes == EXACT
    cells.reject(
        column,
        unused,
        f"that code means one {noun}, but the row has two. {_NAME_THE_CODING} If the column only "
        "says whether there was an event, the two ends are enough: leave the code out. If the "
        f"second {noun} means nothing, leave it blank.",
    )
    exact, right = codes == EXACT, codes == RIGHT
    swapped = right.any() and same[right].all() and not same[exact].any()
    cells.reject(
        column,
        exact & ((infinite & ~infinite[~uses_second].all()) | (swapped & blank)),
        f"that code means an exact {noun}, but the row has no upper end. {_NAME_THE_CODING}",
    )
    return pc.if_else(uses_second, second, "")


def _same_time(first: pa.Array, second: pa.Array) -> Mask:
    """Mark the rows whose two cells are one time, even as 14 and 14.0, or in single precision."""
    one, other = (
        pd.to_numeric(pc.replace_substring(text, ",", ".").to_pandas(), errors="coerce")
        for text in (first, second)
    )
    first, second = (pc.replace_substring(text, " 00:00:00", "") for text in (first, second))
    return np.isclose(one, other, rtol=1e-7, atol=0) | pc.equal(first, second).to_numpy(False)


def _ends_by_code(
    columns: Columns, codes: Ints, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    """Give each row's lower and upper end, from its code and its one or two times.

    A row that isn't an interval has one time: its first, or its second if it has no first.
    """
    cells, roles, noun = columns.cells, columns.roles, columns.layout.words.noun
    spans = codes == INTERVAL
    cells.reject(
        roles["code"],
        spans & np.isnan(second),
        f"an interval needs its second {noun}. Fill it in, or name its column with "
        f"{option('upper')}. {_NAME_THE_CODING}",
    )
    time = np.where(np.isnan(second) | ((codes == EXACT) & (first == 0)), first, second)
    cells.reject(
        roles["lower"], ~spans & ~np.isfinite(time), f"its code needs a {noun}. Fill it in."
    )
    lower = np.where(spans, first, np.where(codes == LEFT, np.nan, time))
    return lower, np.where(codes == RIGHT, np.inf, time)
