"""From a path or a stream to cells. The format is told from the content, not the name."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard

from uncervals._base import limits
from uncervals.io._cells import Cells
from uncervals.io._formats.frames import read_parquet
from uncervals.io._formats.statistical import read_statistical
from uncervals.io._formats.text import read_text
from uncervals.io._formats.workbook import read_workbook
from uncervals.io._layout import Layout

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
}
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def is_file(source: object) -> TypeGuard[Source]:
    """Whether this is a path or an open file, rather than a frame."""
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def read_cells(source: Source | Cells, layout: Layout, wanted: Sequence[str]) -> Cells:
    """Read a table whose header holds the `wanted` names."""
    if isinstance(source, Cells):
        return source
    raw, name = _read_bytes(source)
    raw = _unpacked(raw, name)
    for magic, what in _UNSUPPORTED.items():
        if raw.startswith(magic):
            raise ValueError(f"{name} is {what}. Save it as CSV, TSV, xlsx or Parquet.")
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, name, layout, wanted)
    if raw.startswith(b"PAR1"):
        return read_parquet(raw, name)
    return read_statistical(raw, name, layout, wanted) or read_text(raw, name, layout, wanted)


def _unpacked(raw: bytes, name: str) -> bytes:
    for magic, opened in _COMPRESSED.items():
        if re.match(magic, raw):
            try:
                # The size is counted before anything is kept, so a refusal takes no memory.
                with opened(io.BytesIO(raw)) as stream:
                    size = 0
                    while part := stream.read(2**24):
                        _check_size(size := size + len(part), f"{name}, once unpacked,")
                with opened(io.BytesIO(raw)) as stream:
                    return stream.read()
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(
                    f"{name} is a damaged compressed file ({error}). Copy it again."
                ) from error
    return raw


def _read_bytes(source: Source) -> tuple[bytes, str]:
    if not isinstance(source, str | os.PathLike):
        return _read_stream(source, "the input")
    if source == "-":
        return _read_stream(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    path = Path(source)
    if not path.exists() or path.is_dir():
        raise ValueError(f"There is no file {path}. Check the path.")
    _check_size(size := path.stat().st_size, path.name)
    with path.open("rb") as stream:
        return _read_stream(stream, path.name, size)


def _read_stream(stream: IO[Any], name: str, expected: int = 0) -> tuple[bytes, str]:
    parts, size = [], 0
    while part := stream.read(max(expected - size, 2**24)):
        parts.append(part.encode() if isinstance(part, str) else part)
        size += len(part)
        _check_size(size, name)
    return b"".join(parts), name


def _check_size(size: int, name: str) -> None:
    if size > limits.FILE_BYTES:
        raise ValueError(
            f"{name} is too large: the limit is {limits.FILE_BYTES // 1024**3} GiB. Export only "
            "the rows and columns that you need."
        )
