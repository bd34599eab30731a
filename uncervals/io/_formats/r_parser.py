"""Parsing R's files with the package rdata, with corrections for what that lacks or misreads.

This module imports rdata, which is optional, so it is imported only when a file of R is read.
"""

import re
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectType, parse_data

from uncervals.io._formats.frames import check_size

# These are R's codes for the types of object that rdata can't parse. None of them is a column of a
# table.
_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE = 23, 24, 247, 248
_BASE_NAMESPACE, _UNBOUND = 250, 252
_SKIPPED = {_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND}
# Inside compiled code, objects of these types come with their first number already read.
_CODE_TYPES = {2, 6, 21, 239, 240, 243, 244}
# An object starts with a number whose lowest byte is its type. This bit of the number is set if the
# object has attributes.
_HAS_ATTRIBUTES = 1 << 9
# The first letter of the data says how it is written, and so which of rdata's parsers reads it.
_PARSERS = {
    b"X": ("_xdr", "ParserXDR"),
    b"A": ("_ascii", "ParserASCII"),
    b"B": ("_binary", "ParserBinary"),
}


def parse_r(raw: bytes, source: str) -> RData:
    """Parse an uncompressed .rds or .rda file."""

    def whole_numbers(state: RObject) -> tuple[Any, Any]:
        """Expand a:b, which R stores as its length, start and step.

        rdata's expansion loses the end of a sequence that descends.
        """
        length, start, step = map(int, state.value)
        check_size(length, 1, source)
        values = (start + step * np.arange(length)).astype(np.int32)
        return replace(state.info, type=RObjectType.INT), values

    # These expand the short forms in which R stores some vectors.
    expansions = {
        **DEFAULT_ALTREP_MAP,
        b"compact_intseq": whole_numbers,
        b"deferred_string": _numbers_as_text,
        b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
    }
    extension = ".rda" if raw.startswith(b"RD") else ".rds"
    try:
        return parse_data(raw, extension=extension, altrep_constructor_dict=expansions)
    except (NotImplementedError, ValueError):
        # The skipping parser is slower, and relies on rdata's private modules, so it comes second.
        return _parse_with_skipping(raw, expansions)


def _numbers_as_text(state: RObject) -> tuple[Any, Any]:
    """Expand `as.character(x)`, which R stores as the numbers x.

    Missing numbers stay missing here, where rdata would write them as a word.
    """
    numbers = state.value[0]
    missing = np.ma.getmaskarray(numbers.value) | np.isnan(np.ma.getdata(numbers.value))
    filled = replace(numbers, value=np.where(missing, 0, np.ma.getdata(numbers.value)))
    expand = DEFAULT_ALTREP_MAP[b"deferred_string"]
    info, texts = expand(replace(state, value=(filled, state.value[1])))
    pairs = zip(texts, missing, strict=True)
    return info, [replace(text, value=None) if absent else text for text, absent in pairs]


def _parse_with_skipping(raw: bytes, expansions: dict[bytes, Any]) -> RData:
    start = re.match(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n", raw)
    assert start
    module, name = _PARSERS[start[1]]
    base = getattr(import_module(f"rdata.parser.{module}"), name)
    parser = type("SkippingParser", (_Skipping, base), {"is_text": start[1] == b"A"})(
        memoryview(raw)[start.end() :], expand_altrep=True, altrep_constructor_dict=expansions
    )
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed


class _Skipping:
    """Makes one of rdata's parsers read past the `_SKIPPED` types, and give NULL for each."""

    is_text: bool
    file: Any
    # This number was read ahead, and is the next that the parser gets.
    _pending: int | None = None

    def parse_int(self) -> int:
        pending, self._pending = self._pending, None
        return super().parse_int() if pending is None else pending  # type: ignore[misc]

    def parse_R_object(
        self, reference_list: list[Any] | None = None, *bytecode: Any, info_int: int | None = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        parse = super().parse_R_object  # type: ignore[misc]
        if info_int in _CODE_TYPES:
            return parse(references, *bytecode, info_int=info_int)
        flags = self.parse_int()
        kind = flags & 0xFF
        self._pending = RObjectType.NILVALUE.value if kind in _SKIPPED else flags
        # `bytecode` isn't passed on, or rdata would take this object's parts for compiled code too.
        parsed = parse(references)
        if kind == _RAW:
            self._skip_bytes(self.parse_int())
        if kind in (_PERSISTENT, _PACKAGE):
            # Its name follows, as a zero, a count and that many strings.
            self.parse_int()
            for _ in range(self.parse_int()):
                self.parse_R_object(references)
        if kind in (_WEAK_REFERENCE, _PERSISTENT, _PACKAGE):
            # Later objects refer to earlier ones by their place in this list.
            references.append(parsed)
        if kind in _SKIPPED and flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return parsed

    def _skip_bytes(self, count: int) -> None:
        """Read past the bytes of a raw vector. In R's text form each byte takes one line."""
        if not self.is_text:
            self.file.read(count)
        elif not all(self.file.readline() for _ in range(count)):
            raise ValueError("it ends in the middle of a raw vector")
