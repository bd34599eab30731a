"""Numbers as people write them: either decimal mark, grouped digits, and words for no value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals.io._cells import Cells, matches, missing
from uncervals.io._layout import option

_PLAIN = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_SPACES = "[ '’\u00a0\u202f\u2009]"
# East Asian keyboards type digits and marks in a wide form, each at a fixed distance from ASCII's.
_PLAIN_SIGNS = {ord(sign) + 0xFEE0: sign for sign in "0123456789.,+-"}
_PLAIN_SIGNS |= {ord("−"): "-", ord("∞"): "inf"}


def ungrouped_money(text: pa.Array) -> pa.Array:
    """Remove the marks that group digits, as in 10,000 or 1,00,000: money has no third decimal."""
    for pattern in (r"(\d),(\d\d)(,\d\d,\d{3}|,\d{3})", r"(\d)[.,](\d{3})($|\D)"):
        # Neighbouring matches overlap, so one pass removes only every other mark.
        for _ in range(2):
            text = pc.replace_substring_regex(text, pattern, r"\1\2\3")
    return text


class Parsed(NamedTuple):
    """A column's numbers, NaN where missing or `unreadable`."""

    values: Floats
    unreadable: Mask


class Numbers:
    """Reads a table's numbers with one decimal mark: the one given, or else the one they show."""

    def __init__(
        self, cells: Cells, columns: Sequence[int], decimal: str | None, likely: str | None = None
    ) -> None:
        """`likely` is the decimal mark to assume if no cell shows one."""
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
        self._cells, self._given = cells, decimal is not None
        written = [j for j in columns if cells.name(j) not in cells.metadata.numeric]
        self._decimal = decimal or _decimal_mark(cells, written, likely)
        self._parsed: dict[int, Parsed] = {}

    def parse(self, column: int) -> Parsed:
        if column not in self._parsed:
            self._parsed[column] = self._parse(column)
        return self._parsed[column]

    def part(self, column: int, text: pa.Array) -> Parsed:
        """Read text that was cut out of a column, such as its numbers without their unit."""
        cells, at = self._cells.with_part(column, text)
        return Numbers(cells, [at], self._decimal if self._given else None, self._decimal).parse(at)

    def parse_or_raise(self, column: int, remedy: str = "") -> Floats:
        values, unreadable = self.parse(column)
        self.reject(column, unreadable, remedy)
        return values

    def reject(self, column: int, unreadable: Mask, remedy: str = "") -> None:
        if unreadable.any():
            other_mark = unreadable & matches(self._cells.columns[column], r"^[-+]?\d+[.,]\d+$")
            mixed = f"the table's decimal mark is {self._decimal!r}. Use one mark throughout."
            self._cells.reject(column, other_mark, mixed)
        self._cells.reject(column, unreadable, f"that isn't a number. Correct it{remedy}.")

    def _parse(self, column: int) -> Parsed:
        if self._decimal != "." and self._cells.name(column) in self._cells.metadata.numeric:
            return Numbers(self._cells, [column], ".").parse(column)
        text = self._cells.columns[column]
        # A cast is quick when it works and slow when it fails, so try the first rows first.
        if self._cast(text[:1000]) is not None and (values := self._cast(text)) is not None:
            return Parsed(values, np.zeros(len(text), dtype=bool))
        encoded = text.dictionary_encode()
        code, words = encoded.indices.to_numpy(), encoded.dictionary
        plain = self._plain(column, words, code)
        readable = matches(plain, _PLAIN)
        values = pc.if_else(readable, plain, "nan").cast(pa.float64()).to_numpy()
        return Parsed(values[code], ~(readable | missing(words))[code])

    def _cast(self, text: pa.Array) -> Floats | None:
        """Read a column of nothing but plain numbers and missing values."""
        absent = missing(text)
        text = pc.if_else(absent, "nan", text) if absent.any() else text
        if self._decimal != ".":
            data = text.buffers()[2].to_pybytes()
            if b"." in data or (self._decimal is None and b"," in data):
                return None
            buffers = [*text.buffers()[:2], pa.py_buffer(data.replace(b",", b"."))]
            text = pa.Array.from_buffers(text.type, len(text), buffers, offset=text.offset)
        try:
            return text.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return None

    def _plain(self, column: int, text: pa.Array, code: Ints) -> pa.Array:
        """Rewrite numbers with a decimal point and no grouping. Other text stays unreadable."""
        decimal = self._decimal or "."
        if not pc.all(pc.string_is_ascii(text)).as_py():
            text = pa.array(
                [cell.translate(_PLAIN_SIGNS) for cell in text.to_pylist()], pa.string()
            )
        group = "," if decimal == "." else "."
        if not self._given:
            marks = "[.,]" if self._decimal is None else f"[{group}]"
            ambiguous = matches(text, rf"^[-+]?[1-9]\d{{0,2}}{marks}\d{{3}}$")
            # Only a number with two separators, such as 1,234.5, shows that digits are grouped.
            if ambiguous.any() and not matches(text, rf"^[-+]?\d+[{group}]\d{{3}}[.,]\d").any():
                self._cells.reject(
                    column,
                    ambiguous[code],
                    "its mark could be a decimal one or one for thousands. Say which is the "
                    f"decimal mark with {option('decimal')}.",
                )
        grouped = matches(
            text, rf"^[-+−]?[1-9]\d{{0,2}}(([{group}]|{_SPACES})\d{{3}})+([{decimal}]\d*)?$"
        )
        if grouped.any():
            text = pc.if_else(
                grouped, pc.replace_substring_regex(text, f"[{group}]|{_SPACES}", ""), text
            )
        swaps = {".": "?", ",": "."} if decimal == "," else {}
        for old, new in swaps.items():
            text = pc.replace_substring(text, old, new)
        return text


def _decimal_mark(cells: Cells, columns: Sequence[int], likely: str | None) -> str | None:
    """Give the decimal mark of most of the unambiguous numbers, or None if it can't be told.

    A number such as 1,234 or 1.234 is ambiguous, since its mark may group thousands.
    """
    for length in (2000, len(cells)):
        sample = pa.concat_arrays([cells.columns[j][:length] for j in columns] or [pa.array([""])])
        grouping = matches(sample, r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$")
        votes = {
            mark: (
                matches(sample, rf"^[-+−]?(\d+([{other}]\d{{3}})*)?[{mark}]\d+([eE][-+]?\d+)?$")
                & ~grouping
            ).sum()
            for mark, other in (".,", ",.")
        }
        if any(votes.values()):
            return max(votes, key=lambda mark: votes[mark])
        if not (cells.points_may_group or matches(sample, r"^[-+−]?\d+,\d+$").any()):
            return likely or "."
    return likely or (None if cells.points_may_group else ".")
