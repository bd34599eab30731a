"""The encoding of the text in a file of Stata, SAS, SPSS or R.

The readers hand over the bytes that the file stores, so that one rule decodes them all.
"""

import codecs
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from uncervals._base.warnings import DataWarning, warn
from uncervals.io._formats.typed import RefusedError, TypedColumn
from uncervals.io._layout import option

# This encoding has one character for each byte. A library that is told to use it gives text from
# which the stored bytes can be recovered.
BYTE_FOR_BYTE = "ISO-8859-1"


def decode_texts(
    texts: Iterable[bytes],
    source: str,
    given: str | None,
    stated: str | None = None,
    *,
    utf8_first: bool = False,
) -> dict[bytes, str]:
    """Decode a file's texts, and map the bytes of each to its string.

    The encoding is the one `given` by the user. Without that, it is UTF-8 if all the texts are
    valid UTF-8, then the one `stated` in the file, and last Windows' Western code page, with a
    warning. `utf8_first` is for a format that prescribes UTF-8: the other encodings then apply only
    to texts that aren't valid UTF-8.
    """
    distinct = list(dict.fromkeys(texts))
    decoded = _decodable(distinct, "utf-8")
    others = [text for text in distinct if text not in decoded]
    if given:
        undecided = others if utf8_first else distinct
        return decoded | _decode_as_given(undecided, source, given)
    if not others:
        return decoded
    if stated and _is_known(stated):
        as_stated = _decodable(distinct, stated)
        if len(as_stated) == len(distinct):
            return as_stated
        decoded |= _decodable(others, stated)
        others = [text for text in others if text not in decoded]
    if others:
        warn(
            f"{source} holds text that isn't in UTF-8 or in an encoding that the file states. It "
            f"was read as cp1252, which gives {as_western(others[0])[:60]!r}. If that is wrong, "
            f"use {option('encoding')}.",
            DataWarning,
        )
    return decoded | {text: as_western(text) for text in others}


def decode_columns(
    columns: Sequence[TypedColumn],
    source: str,
    given: str | None,
    stated: str | None = None,
    *,
    utf8_first: bool = False,
) -> list[TypedColumn]:
    """Decode the names, values and labels of columns that were read as `BYTE_FOR_BYTE`."""
    stored = {
        text: text.encode(BYTE_FOR_BYTE)
        for column in columns
        for text in _texts(column)
        if isinstance(text, str)
    }
    decoded = decode_texts(stored.values(), source, given, stated, utf8_first=utf8_first)
    changed = {text: decoded[raw] for text, raw in stored.items() if decoded[raw] != text}

    def meaning(value: object) -> object:
        return changed.get(value, value) if isinstance(value, str) else value

    return [
        replace(
            column,
            name=changed.get(column.name, column.name),
            values=column.values.map(meaning) if changed and _is_text(column) else column.values,
            labels={meaning(code): changed.get(word, word) for code, word in column.labels.items()},
        )
        for column in columns
    ]


def as_western(text: bytes) -> str:
    """Read text in Windows' Western code page, or in Latin-1 if that code page can't read it."""
    try:
        return text.decode("cp1252")
    except UnicodeError:
        return text.decode("latin-1")


def _is_text(column: TypedColumn) -> bool:
    return column.values.dtype.kind == "O"


def _texts(column: TypedColumn) -> list[object]:
    values = column.values.unique() if _is_text(column) else ()
    return [column.name, *values, *column.labels, *column.labels.values()]


def _decode_as_given(texts: Collection[bytes], source: str, encoding: str) -> dict[bytes, str]:
    if not _is_known(encoding):
        raise RefusedError(
            f"The encoding {encoding!r} isn't known. Give {option('encoding')} a name such as "
            "utf-8, cp1252 or shift_jis, or leave it out."
        )
    decoded = _decodable(texts, encoding)
    if failed := [text for text in texts if text not in decoded]:
        raise RefusedError(
            f"{source} holds the text {failed[0][:60]!r}, which isn't {encoding}. Name another "
            f"encoding with {option('encoding')}, or leave it out."
        )
    return decoded


def _is_known(encoding: str) -> bool:
    try:
        "a".encode(encoding)
    except LookupError:
        return False
    return True


def _decodable(texts: Iterable[bytes], encoding: str) -> dict[bytes, str]:
    """Decode those of the texts that are in this encoding.

    SAS and SPSS cut a text to its column's width, even in the middle of a character, and such a
    part is dropped. But a final "é" in Latin-1 looks like the start of a UTF-8 character too. So
    a text counts as cut only if the encoding gives some whole character that isn't ASCII.
    """
    whole, cut = {}, {}
    for text in texts:
        try:
            whole[text] = text.decode(encoding)
        except UnicodeError:
            try:
                cut[text] = codecs.getincrementaldecoder(encoding)().decode(text, final=False)
            except UnicodeError:
                continue
    return whole if all(map(str.isascii, (whole | cut).values())) else whole | cut
