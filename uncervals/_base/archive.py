"""A tree of plain values and arrays, stored as a zip of JSON and .npy files. No code is stored."""

import datetime
import hashlib
import json
import math
import os
import re
import zipfile
import zoneinfo
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.atomic import replacing

# A state is read from a file, so the types of its values aren't known in advance.
State: TypeAlias = dict[str, Any]

DIGEST = "digest"
_MANIFEST = "manifest.json"


class TooLargeError(ValueError):
    """A file is past a stated limit."""


def check_unpacked_size(archive: zipfile.ZipFile, name: object, limit: int) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > limit:
        raise TooLargeError(
            f"{name} unpacks to {size / 1024**3:.1f} GiB, and the limit is {limit / 1024**3:g} GiB."
        )


def is_archive(path: str | os.PathLike[str]) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _MANIFEST in archive.namelist()
    except zipfile.BadZipFile:
        return False


def write(tree: State, path: str | os.PathLike[str], undigested: Collection[str] = ()) -> None:
    """Write the tree, and beside it a digest of everything but the keys in `undigested`."""
    arrays: list[np.ndarray] = []
    encoded = {key: _encode(item, arrays, f"the model, {key}") for key, item in tree.items()}
    encoded[DIGEST] = _digest(encoded, arrays, undigested)
    manifest = json.dumps(encoded, indent=1, allow_nan=False)
    with (
        replacing(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_MANIFEST, manifest)
        for number, array in enumerate(arrays):
            with archive.open(f"arrays/{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


class Contents(NamedTuple):
    """A file's tree of values, and the evidence of whether it has changed since it was written.

    `digest` is the hash of the file as it is now. `unused` names the stored arrays that the tree
    doesn't refer to.
    """

    tree: State
    digest: str
    unused: list[str]


def read(path: str | os.PathLike[str], undigested: Collection[str] = ()) -> Contents:
    arrays: dict[str, np.ndarray] = {}
    with zipfile.ZipFile(Path(path)) as archive:
        check_unpacked_size(archive, path, limits.UNPACKED_BYTES)

        def decode(node: State) -> object:
            if node.keys() == {"$array"}:
                name = f"arrays/{int(node['$array'])}.npy"
                arrays[name] = _read_array(archive, name)
                return arrays[name]
            if len(node) == 1 and (tag := next(iter(node))) in _READERS:
                return _READERS[tag](node[tag])
            return node

        manifest = archive.read(_MANIFEST)
        tree = json.loads(manifest, object_hook=decode)
        stored = [name for name in archive.namelist() if re.fullmatch(r"arrays/\d+\.npy", name)]
    digest = _digest(json.loads(manifest), arrays.values(), undigested)
    return Contents(tree, digest, [name for name in stored if name not in arrays])


def _digest(encoded: State, arrays: Iterable[np.ndarray], undigested: Collection[str]) -> str:
    """Hash the tree and its arrays, leaving out the keys in `undigested`.

    Labels are hashed in their stored form, since pandas may read them back in another.
    """
    kept = {key: item for key, item in encoded.items() if key not in (DIGEST, *undigested)}
    digest = hashlib.sha256(json.dumps(kept).encode())
    for array in arrays:
        digest.update(json.dumps([array.dtype.str, array.shape]).encode())
        digest.update(array.ravel().data)
    return digest.hexdigest()


def _encode(value: object, arrays: list[np.ndarray], place: str) -> object:
    if tagged := _tagged(value):
        return {tagged[0]: _encode(tagged[1], arrays, place)}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        arrays.append(value)
        return {"$array": len(arrays) - 1}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _encode(item, arrays, f"{place}, {key}") for key, item in value.items()}
    if isinstance(value, list):
        return [_encode(item, arrays, place) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(
        f"A model file can't hold a {type(value).__name__} (in {place}). Names, levels and states "
        "must be made of text, numbers, booleans, dates, durations, intervals, tuples, lists, "
        "dicts and numeric arrays."
    )


def _tagged(value: Any) -> tuple[str, object] | None:
    """Give the tag and the plain parts of a label that JSON has no type for."""
    match value:
        case tuple():
            return "$tuple", list(value)
        case datetime.datetime() | np.datetime64():
            time = pd.Timestamp(value)
            zone = getattr(time.tz, "key", None) or getattr(time.tz, "zone", None)
            return "$timestamp", [time.isoformat(), time.unit, zone]
        case datetime.date():
            return "$date", value.isoformat()
        case datetime.time():
            return "$time", value.isoformat()
        case datetime.timedelta() | np.timedelta64():
            length = pd.Timedelta(value)
            return "$timedelta", [int(length.to_timedelta64().astype(np.int64)), length.unit]
        case pd.Period():
            return "$period", [value.ordinal, value.freqstr]
        case pd.Interval():
            return "$interval", [value.left, value.right, value.closed]
        case Decimal():
            return "$decimal", str(value)
    return None


def _timestamp(text: str, unit: Any, zone: str | None) -> pd.Timestamp:
    """Read a stored timestamp.

    The text includes the offset from UTC, so the moment is right even on a machine that doesn't
    know the time zone.
    """
    time = pd.Timestamp(text).as_unit(unit)
    try:
        return time if zone is None else time.tz_convert(zoneinfo.ZoneInfo(zone))
    except zoneinfo.ZoneInfoNotFoundError:
        return time


_READERS: dict[str, Callable[[Any], object]] = {
    "$float": float,
    "$tuple": tuple,
    "$timestamp": lambda parts: _timestamp(*parts),
    "$date": datetime.date.fromisoformat,
    "$time": datetime.time.fromisoformat,
    "$timedelta": lambda parts: pd.Timedelta(np.timedelta64(*parts)),
    "$period": lambda parts: pd.Period(ordinal=parts[0], freq=parts[1]),
    "$interval": lambda parts: pd.Interval(*parts),
    "$decimal": Decimal,
}


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in "biuf":
            raise ValueError(f"{name} isn't numeric")
        # Reading to the end checks the checksum, and trusts no size that the header claims.
        values = np.frombuffer(member.read(), dtype)
    return values.reshape(shape, order="F" if fortran else "C").copy(order="K")
