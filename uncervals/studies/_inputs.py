"""Hashing the global data that a user's code reads, which a study's settings don't show."""

import functools
import hashlib
import inspect
import sysconfig
from collections.abc import Iterator
from types import CodeType, FunctionType

import numpy as np
import pandas as pd

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_DEEPEST = 12


def digest_of_inputs(settings: object) -> str:
    """Hash the globals that the user's code names, and the code and data that those lead to.

    Gives "" if there is no such code. Libraries, and modules' attributes, aren't followed.
    """
    found = list(_Walk().visit(settings, 0, reading=False))
    return hashlib.sha256(b"\0".join(found)).hexdigest()[:16] if found else ""


class _Walk:
    def __init__(self) -> None:
        # Visited objects are kept alive here, so that Python can't reuse their ids.
        self._seen: dict[tuple[int, bool], object] = {}

    def visit(self, value: object, depth: int, *, reading: bool) -> Iterator[bytes]:
        """Yield the bytes to hash for `value`, and for all that it refers to.

        With `reading`, its data is hashed. Without, it is only searched for the user's functions.
        """
        if value is None or isinstance(value, str | bytes | int | float | np.generic):
            yield from [repr(value).encode()] if reading else []
        elif isinstance(value, np.ndarray | pd.Series | pd.DataFrame | pd.Index):
            yield from [_table(value)] if reading else []
        elif depth < _DEEPEST and (id(value), reading) not in self._seen:
            self._seen[id(value), reading] = value
            for part, read in _parts(value, reading):
                yield from self.visit(part, depth + 1, reading=read)


def _parts(value: object, reading: bool) -> list[tuple[object, bool]]:
    """Give the objects that `value` refers to, each with whether its data is to be hashed."""
    if isinstance(value, dict):
        return [(part, reading) for pair in value.items() for part in pair]
    if isinstance(value, list | tuple):
        return [(part, reading) for part in value]
    if isinstance(value, functools.partial):
        return [((value.func, value.args, value.keywords), reading)]
    if inspect.ismethod(value):
        return [((value.__func__, value.__self__), reading)]
    if isinstance(value, FunctionType):
        if not _is_users(value):
            return []
        named = sorted(_names(value.__code__) & value.__globals__.keys())
        read = [value.__globals__[name] for name in named]
        closed = inspect.getclosurevars(value).nonlocals
        return [(_source(value) if reading else None, reading), (read, True), (closed, reading)]
    if inspect.ismodule(value):
        return []
    if inspect.isclass(value):
        members = [member for owner in value.__mro__ for member in vars(owner).values()]
        return [(member, False) for member in members if isinstance(member, FunctionType)]
    state = getattr(value, "__dict__", {})
    # A prefit backend's options don't describe its fit, so its fitted state is hashed too.
    fitted = [(state.get("backend"), True)] if state.get("prefit") is True else []
    return [*fitted, (state, reading), (type(value), False)]


def _is_users(function: FunctionType) -> bool:
    ours = (function.__module__ or "").partition(".")[0] == "uncervals"
    return not ours and not function.__code__.co_filename.startswith((*_LIBRARIES, "<frozen"))


def _names(code: CodeType) -> set[str]:
    nested = (_names(item) for item in code.co_consts if isinstance(item, CodeType))
    return set(code.co_names).union(*nested)


def _source(function: FunctionType) -> str:
    try:
        return inspect.getsource(function).strip()
    except OSError:
        constants = [item for item in function.__code__.co_consts if not inspect.iscode(item)]
        return function.__code__.co_code.hex() + repr(constants)


def _table(values: "np.ndarray | pd.Series | pd.DataFrame | pd.Index") -> bytes:
    flat = pd.Series(np.ravel(values))
    return repr(values.shape).encode() + (
        pd.util.hash_pandas_object(flat.astype(str) if flat.dtype == object else flat, index=False)
        .to_numpy()
        .tobytes()
    )
