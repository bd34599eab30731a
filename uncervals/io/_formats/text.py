"""Delimited text: its encoding, its delimiter and its header."""

import codecs
import contextlib
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import HEADER_ROWS, Cells, check_width, find_header
from uncervals.io._layout import Layout, option

_DELIMITERS = (",", ";", "\t", "|", " ")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(raw: bytes, source: str, layout: Layout, wanted: Sequence[str]) -> Cells:
    data = _as_utf8(raw, source, layout.encoding).rstrip(b"\x1a")
    if not data or data.isspace():
        raise ValueError(f"{source} is empty. Check that it is the data.")
    delimiter, head, at = _find_header(data, source, layout.delimiter, wanted)
    header, _, end = head[at]
    check_width(len(header), source)
    header = _fitted_header(header, [row for row, _, _ in head[at + 1 :] if "".join(row).strip()])

    def place(row: int) -> str:
        body = (item for item in _records(data, delimiter) if item[2] > end)
        lines = (line for fields, line, _ in body if len(fields) == len(header))
        return f"line {next(islice(lines, row, None), '?')}"

    columns = _parse(data, end, delimiter, len(header))
    if columns is None or _has_unclosed_quote(data, columns):
        raise ValueError(_parse_error(data, delimiter, end, len(header), source))
    return Cells.of(source, header, columns, place, points_may_group=delimiter == ";")


def _as_utf8(raw: bytes, source: str, encoding: str | None) -> bytes:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    if not (encoding or marked) and raw.isascii() and b"\0" not in raw:
        return raw
    encoding = encoding or marked or _guess_encoding(raw, source)
    try:
        text = raw.decode(encoding).lstrip("\ufeff")
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"{source} can't be read as {encoding} ({error}). Name its encoding with "
            f"{option('encoding')}, or save it as UTF-8."
        ) from None
    text = text.rstrip("\0")
    if "\0" in text:
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:10_000])) < 3 and "\n" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise ValueError(
                f"Line {line} of {source} holds a NUL character, as a file that was damaged or cut "
                "short may. Check that line, and remove the character."
            )
        raise ValueError(
            f"{source} isn't a text table. Give CSV, xlsx, Parquet, or a file of Stata, SAS, SPSS "
            "or R."
        )
    return text.encode()


def _guess_encoding(raw: bytes, source: str) -> str:
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        if b"\0" in raw:
            return "latin-1"
        text = raw[: 2**20].decode(errors="replace")
        if len(re.findall("[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
            line = raw.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"{source} is UTF-8 but for a stray byte in line {line}. Correct that line, or use "
                f"{option('encoding')}."
            ) from None
    else:
        return "utf-8"
    lines = list(
        islice(re.finditer(rb"[^\x00-\x1f\x80-\xff]{0,80}[\x80-\xff][^\r\n]{0,200}", raw), 500)
    )
    sample = b"\n".join(match[0] for match in lines)
    # A few accented letters can't tell code pages apart, so the commonest one is assumed. Another
    # is guessed only from a run of non-ASCII bytes, or from a byte that cp1252 lacks.
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        import charset_normalizer

        guesses = (guess.encoding for guess in charset_normalizer.from_bytes(sample))
        # A guess must read delimiters and digits as ASCII does.
        encoding = next(
            (name for name in guesses if b"1,a\n".decode(name, "replace") == "1,a\n"), encoding
        )
    example = lines[0][0].decode(encoding, "replace")[:60]
    warn(
        f"{source} isn't UTF-8, and was read as {encoding}, which gives {example!r}. If that is "
        f"wrong, use {option('encoding')}.{_also_readable(sample, encoding)}",
        DataWarning,
    )
    return encoding


def _also_readable(sample: bytes, chosen: str) -> str:
    """Give a sentence that names the other East Asian or Cyrillic encodings that fit, if any.

    A few words aren't enough to tell these encodings apart.
    """
    word = re.search(rb"[\x81-\xfe]{4}[\x40-\xfe]{0,16}", sample)
    if word is None:
        return ""
    readings = {word[0].decode(chosen, "ignore"): ""}
    for name in ("gbk", "big5", "shift_jis", "euc_jp", "euc_kr", "cp1251"):
        with contextlib.suppress(UnicodeError):
            sample.decode(name)
            readings.setdefault(word[0].decode(name, "ignore"), name)
    others = [f"{name} ({text!r})" for text, name in readings.items() if name]
    return f" It could also be {', '.join(others)}." if others else ""


def _records(data: bytes, delimiter: str) -> Iterator[tuple[list[str], int, int]]:
    """Yield each record's fields, its first line, and the byte at which it ends."""
    position = 0

    def lines() -> Iterator[str]:
        nonlocal position
        for line in io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""):
            position += len(line.encode())
            yield line

    reader, line = csv.reader(lines(), delimiter=delimiter), 1
    try:
        for fields in reader:
            yield fields, line, position
            line = reader.line_num + 1
    except csv.Error:
        yield ["\n"], line, position


def _find_header(
    data: bytes, source: str, delimiter: str | None, wanted: Sequence[str]
) -> tuple[str, list[tuple[list[str], int, int]], int]:
    """Give the delimiter that yields the best header, the first records, and the header's index."""
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter)
    if delimiter is not None and not (len(delimiter) == 1 and delimiter.isascii()):
        raise ValueError(f"delimiter must be one character, or 'tab', not {delimiter!r}.")
    trials = []
    for mark in [delimiter] if delimiter else _DELIMITERS:
        head = list(islice(_records(data, mark), HEADER_ROWS))
        at, found = find_header([fields for fields, _, _ in head], wanted)
        trials.append(((found, mark != " ", len(head[at][0])), mark, head, at))
    return max(trials, key=lambda trial: trial[0])[1:]


def _fitted_header(header: list[str], rows: list[list[str]]) -> list[str]:
    """Fit the header to rows that end in a delimiter, or begin with R's row names."""
    widths = {len(row) for row in rows}
    if widths == {len(header) - 1} and not header[-1].strip():
        return header[:-1]
    if widths == {len(header) + 1}:
        if not any(row[-1].strip() for row in rows):
            return [*header, ""]
        # An unquoted decimal comma also adds a field. So the first field is taken for R's row names
        # only if it runs 1, 2, 3 and so on.
        names = [row[0] for row in rows]
        if all(name.isdigit() for name in names) and names == [
            str(k + 1) for k in range(len(rows))
        ]:
            return ["", *header]
    return header


def _parse(data: bytes, start: int, delimiter: str, width: int) -> list[pa.Array] | None:
    names = [str(j) for j in range(width)]
    if not re.compile(rb"\S").search(data, start):
        return [pa.array([], pa.string())] * width
    try:
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=data.find(b'"', start) >= 0,
                invalid_row_handler=lambda row: (
                    "error" if row.text.strip(f"{delimiter} \t\r\n") else "skip"
                ),
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    except pa.ArrowInvalid:
        return None
    # Each column is freed once it is copied, so that the next copy can reuse its memory.
    return [columns.pop(0).combine_chunks() for _ in names]


def _has_unclosed_quote(data: bytes, columns: list[pa.Array]) -> bool:
    """Whether an unclosed quote in the last column has swallowed the rows after it."""
    return bool(
        b'"' in data
        and data.count(b'"') % 2
        and pc.any(pc.match_substring(columns[-1], "\n")).as_py()
    )


def _parse_error(data: bytes, delimiter: str, start: int, width: int, source: str) -> str:
    for fields, line, end in _records(data, delimiter):
        if end <= start:
            continue
        if fields and "\n" in fields[-1] and (len(fields) != width or end == len(data)):
            return f"Line {line} of {source} opens a quote that isn't closed. Close or remove it."
        if len(fields) != width and "".join(fields).strip():
            return (
                f"Line {line} of {source} has {len(fields)} fields, but its header has {width}: "
                f"{delimiter.join(fields)[:80]!r}. Remove notes below the table, quote text that "
                f"holds {delimiter!r}, or use {option('delimiter')}."
            )
    return f"{source} can't be read as a table with {delimiter!r} between fields. Check its quotes."
