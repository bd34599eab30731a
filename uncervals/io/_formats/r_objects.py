"""R's objects as vectors with attributes, and the tables among them.

The package rdata parses the file. Its conversion to Python objects isn't used, because that loses
repeated names, fails on objects that aren't data, and gives a class that it doesn't know as bare
numbers.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from uncervals._base.arrays import Floats
from uncervals.io._formats.encodings import as_western

_KINDS = {"LGL": "logical", "INT": "integer", "REAL": "double", "CPLX": "complex"}
# These bits mark a string's encoding. An unmarked string is in the encoding of the R session that
# wrote it.
_LATIN_1, _UTF_8, _ASCII = 1 << 2, 1 << 3, 1 << 6


@dataclass(frozen=True)
class RVector:
    """An object of R, whose `kind` is what R's `typeof` gives.

    The values of a list are themselves `RVector`s. An object of the kind "other" has no values.
    """

    kind: str
    values: npt.NDArray[Any]
    attributes: dict[str, "RVector"] = field(default_factory=dict)

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].values.tolist() if name in self.attributes else []

    def numbers(self) -> Floats:
        numbers = np.ma.filled(self.values.astype(float), np.nan)
        # R's NA is a special NaN on which arithmetic warns, so it is replaced by the usual one.
        return np.where(np.isnan(numbers), np.nan, numbers)

    def items(self) -> Iterator[tuple[str, "RVector"]]:
        names = self.attribute("names") or [""] * len(self.values)
        return zip((name or "" for name in names), self.values, strict=True)


def as_vector(parsed: Any, decoded: Mapping[bytes, str]) -> RVector:
    """Convert an object that rdata parsed. `decoded` maps each of `unmarked_texts` to a string."""
    parsed = _resolved(parsed)
    kind = parsed.info.type.name
    if kind == "LIST":
        # This is a list of name and value pairs, which is how an .rda file holds its objects.
        named = _pairs(parsed, decoded)
        names = RVector("character", _objects(list(named)))
        return RVector("list", _objects(list(named.values())), {"names": names})
    if kind not in (*_KINDS, "STR", "VEC"):
        return RVector("other", np.empty(0))
    attributes = _pairs(parsed.attributes, decoded)
    if kind == "STR":
        texts = [_text(element, decoded) for element in parsed.value]
        return RVector("character", _objects(texts), attributes)
    if kind == "VEC":
        parts = [as_vector(element, decoded) for element in parsed.value]
        return RVector("list", _objects(parts), attributes)
    return RVector(_KINDS[kind], parsed.value, attributes)


def unmarked_texts(parsed: Any) -> Iterator[bytes]:
    """Give the strings in an object's vectors and attributes whose encoding isn't marked."""
    pending = [parsed]
    while pending:
        parsed = _resolved(pending.pop())
        kind = parsed.info.type.name
        if kind == "CHAR" and parsed.value is not None and _marked_text(parsed) is None:
            yield parsed.value
        elif kind == "SYM":
            pending.append(parsed.value)
        elif kind in (*_KINDS, "STR", "VEC", "LIST"):
            parts = [parsed.attributes, parsed.tag, *(() if kind in _KINDS else parsed.value)]
            pending += [part for part in reversed(parts) if part is not None]


def tables_in(saved: RVector, source: str) -> dict[str, RVector]:
    """Give the data frames and matrices that a file holds, alone or in a list, by their names."""
    if _is_table(saved):
        return {source: saved}
    parts = saved.items() if saved.kind == "list" else ()
    return {name or str(k): part for k, (name, part) in enumerate(parts, 1) if _is_table(part)}


def _is_table(vector: RVector) -> bool:
    return "data.frame" in vector.attribute("class") or len(vector.attribute("dim")) == 2


def _pairs(parsed: Any, decoded: Mapping[bytes, str]) -> dict[str, RVector]:
    found = {}
    while parsed is not None and parsed.info.type.name == "LIST":
        name = parsed.tag and _text(_resolved(parsed.tag).value, decoded)
        found[name or ""] = as_vector(parsed.value[0], decoded)
        parsed = parsed.value[1]
    return found


def _resolved(parsed: Any) -> Any:
    while parsed.info.type.name == "REF":
        parsed = parsed.referenced_object
    return parsed


def _text(parsed: Any, decoded: Mapping[bytes, str]) -> str | None:
    if parsed.value is None:
        return None
    marked = _marked_text(parsed)
    return decoded[parsed.value] if marked is None else marked


def _marked_text(parsed: Any) -> str | None:
    """Decode a string by the encoding marked on it. Give None if it has no mark, or a wrong one."""
    if parsed.info.gp & _LATIN_1:
        # R too reads its "latin1" as Windows' code page.
        return as_western(parsed.value)
    if parsed.info.gp & (_UTF_8 | _ASCII):
        with suppress(UnicodeError):
            return str(parsed.value.decode())
    return None


def _objects(values: list[Any]) -> npt.NDArray[Any]:
    return np.fromiter(values, dtype=object, count=len(values))
