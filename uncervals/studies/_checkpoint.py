"""Finished replicates on disk: a line of JSON for the settings, then one for each replicate."""

import dataclasses
import functools
import hashlib
import inspect
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from uncervals._base.atomic import replacing
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes import family
from uncervals._version import __version__
from uncervals.studies._inputs import digest_of_inputs
from uncervals.studies._study import Cell, Outcome

Task: TypeAlias = tuple[Cell, int]

FORMAT = "uncervals-checkpoint"
VERSION = 1


class Checkpoint:
    """The replicates finished so far. Without a path they are kept in memory only."""

    def __init__(self, path: str | os.PathLike[str] | None, settings: Mapping[str, object]) -> None:
        self.path = None if path is None else Path(path)
        self.done: dict[Task, Outcome] = {}
        if self.path is None:
            return
        inputs = digest_of_inputs(settings)
        settings = json.loads(json.dumps(describe(settings)))
        if self.path.is_file() and self.path.stat().st_size:
            self._resume(self.path, settings, inputs)
        else:
            header = {"format": FORMAT, "format_version": VERSION, "settings": settings}
            header |= {"inputs": inputs, "uncervals_version": __version__}
            with replacing(self.path) as scratch:
                scratch.write_text(json.dumps(header) + "\n")

    def add(self, task: Task, outcome: Outcome) -> None:
        self.done[task] = outcome
        if self.path is not None:
            with self.path.open("a") as file:
                file.write(
                    json.dumps({"cell": task[0], "replicate": task[1], "methods": outcome}) + "\n"
                )

    def _resume(self, path: Path, settings: Mapping[str, object], inputs: str) -> None:
        content = path.read_bytes()
        # A run that was killed while writing leaves an incomplete last line, which is dropped.
        *lines, partial = content.split(b"\n")
        afresh = "Name another checkpoint, or delete this one to start again."
        try:
            header, *records = map(json.loads, lines)
            known, stored = (header["format"], header["format_version"]), dict(header["settings"])
            if known == (FORMAT, VERSION):
                self.done = {(Cell(*r["cell"]), r["replicate"]): r["methods"] for r in records}
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path} is damaged, or isn't a checkpoint. {afresh}") from None
        if known != (FORMAT, VERSION):
            raise ValueError(f"{path} has the format {known}, from a newer uncervals. Upgrade.")
        if differing := [
            key for key in {**settings, **stored} if settings.get(key) != stored.get(key)
        ]:
            raise ValueError(
                f"The checkpoint {path} is from a run with other settings: {', '.join(differing)}. "
                f"Use the same ones to resume. {afresh}"
            )
        if header.get("inputs", inputs) != inputs:
            raise ValueError(
                f"The checkpoint {path} is from a run with other settings: a global value, a "
                f"function or a fitted backend that your own code uses has changed. {afresh}"
            )
        if self.done and header.get("uncervals_version") != __version__:
            unchecked = ", and can't be checked against your code's globals" * (
                bool(inputs) and "inputs" not in header
            )
            warn(
                f"The {len(self.done):,} replicates in {path} are from another version of "
                f"uncervals, whose numbers may differ{unchecked}. They are kept.",
                DataWarning,
            )
        os.truncate(path, len(content) - len(partial))


def describe(value: Any, depth: int = 0) -> Any:
    """Describe settings in plain values, which are the same in every process.

    Options at their defaults are left out, and functions of this package are described only by
    name, so that a checkpoint stays valid after an upgrade.
    """
    inner = functools.partial(describe, depth=depth + 1)
    if value is None or isinstance(value, str | int | float):
        return value if value == value else "nan"
    if depth > 12 or inspect.ismodule(value) or inspect.isclass(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, dict):
        return {str(key): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, family.Outcome):
        value = value._as_setting()
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.DataFrame):
        table = value.to_frame() if isinstance(value, pd.Series) else value
        table = table if isinstance(table, pd.DataFrame) else pd.DataFrame(np.ravel(table))
        return _digest(table.to_csv(index=False))
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return inner([value.__func__, value.__self__])
    if inspect.isfunction(value):
        return _function(value, inner)
    return {type(value).__name__: inner(_options(value))}


def _function(function: FunctionType, inner: Callable[[object], Any]) -> object:
    if function.__module__.startswith("uncervals."):
        return function.__name__.lstrip("_")
    code = function.__code__
    used = inspect.getclosurevars(function)
    constants = [item for item in code.co_consts if not inspect.iscode(item)]
    plain = {name: v for name, v in used.globals.items() if isinstance(v, str | int | float)}
    try:
        body = inspect.getsource(function).strip()
    except OSError:
        body = code.co_code.hex()
    return [
        _digest(body),
        *inner([constants, code.co_names, function.__defaults__, used.nonlocals, plain]),
    ]


def _options(value: Any) -> dict[str, Any]:
    if hasattr(value, "get_params"):
        given = value.get_params(deep=False)
    elif dataclasses.is_dataclass(value):
        given = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    else:
        return getattr(value, "__dict__", {"name": getattr(value, "__name__", None)})
    defaults = {name: p.default for name, p in inspect.signature(type(value)).parameters.items()}
    return {
        name: item
        for name, item in given.items()
        if not (isinstance(item, str | int | float | None) and item == defaults.get(name, ...))
    }


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
