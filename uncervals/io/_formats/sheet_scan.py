"""A quick scan of a workbook's XML for its size and merged cells, before the slow reading."""

import re
import zipfile
from typing import NamedTuple

_PREFIX = rb"(?:\w+:)?"
_MERGE = re.compile(rb"<" + _PREFIX + rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
# Chunks overlap by this much, so that no tag is cut in two.
_CHUNK, _OVERLAP = 2**24, 100


class Scan(NamedTuple):
    """About how many cells a sheet's table has, and its merged ranges."""

    cells: int
    merged: list[str]


def scan_sheets(archive: zipfile.ZipFile, most: int) -> dict[str, Scan]:
    """Give each sheet's scan, by its path in the archive. Counting stops after `most` cells."""
    parts = [name for name in archive.namelist() if re.search(r"worksheets/[^/]+\.xml$", name)]
    return {name: _scan(archive, name, most) for name in parts}


def _scan(archive: zipfile.ZipFile, name: str, most: int) -> Scan:
    values = rows = width = cells = 0
    merged: dict[str, None] = {}
    with archive.open(name) as stream:
        tail = b""
        while cells <= most and (chunk := stream.read(_CHUNK)):
            if not tail:
                tagged = re.search(rb"<(" + _PREFIX + rb")sheetData", chunk)
                row, *ends = (
                    b"</%s%s>" % (tagged[1] if tagged else b"", tag)
                    for tag in (b"row", b"v", b"is")
                )
                width = max(
                    sum(map(row_xml.count, ends)) for row_xml in chunk.split(row, 100)[:100]
                )
                if (stated := _declared(chunk)) > most:
                    # The stated size is often wrong. Trust it only if the first chunk's cells,
                    # scaled up to the length of the file, are past the limit too.
                    so_far = sum(map(chunk.count, ends))
                    if so_far * archive.getinfo(name).file_size / len(chunk) > most:
                        return Scan(stated, [])
            values += sum(map(chunk.count, ends))
            rows += chunk.count(row)
            # Rows that hold only formatting aren't part of the table. So rows × width is used only
            # if there are at least as many values as rows.
            cells = max(values, rows * width if rows <= values else 0)
            if b"mergeCell " in (text := tail + chunk):
                merged |= dict.fromkeys(ref.decode() for ref in _MERGE.findall(text))
            tail = chunk[-_OVERLAP:]
    return Scan(cells, list(merged))


def _declared(start: bytes) -> int:
    from openpyxl.utils import range_boundaries

    found = re.search(rb'dimension ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"', start[:5000])
    left, top, right, bottom = range_boundaries(found[1].decode() if found else "A1")
    return (right - left + 1) * (bottom - top + 1)
