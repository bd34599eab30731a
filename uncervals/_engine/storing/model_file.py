"""The model file: what of a model is stored, and how it comes back."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base import archive
from uncervals._base.archive import State
from uncervals._base.warnings import withheld
from uncervals._data.covariates import Schema
from uncervals._data.missing import Filling
from uncervals._data.units import OnTimes
from uncervals._engine.model.backend import CheckedBackend, Range
from uncervals._engine.model.calibration import Calibration, Group
from uncervals._engine.model.facts import Facts
from uncervals._engine.model.scoring import Scoring
from uncervals._engine.model.target import Target
from uncervals._engine.storing.migration import legacy_of, upgraded, with_legacy
from uncervals._engine.storing.structure import check_structure
from uncervals._outcomes.scale import scale_from_state
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import Saving
from uncervals._stats.observation.extent import Extent
from uncervals._stats.observation.support import Support
from uncervals._stats.observation.ties import Ties
from uncervals._version import __version__

FORMAT = "uncervals-model"
JOINT_FORMAT = "uncervals-joint-model"
COMPETING_FORMAT = "uncervals-competing-model"
VERSION = 4
_FIRST_WITH_A_DIGEST = 4
_VERSION_FIELDS = ("format_version", "uncervals_version")
SETTINGS = ("calibration_size", "folds", "prefit", "weight_type", "missing")


def header(kind: str) -> State:
    return {"format": kind, "format_version": VERSION, "uncervals_version": __version__}


def to_tree(target: Target, predictor: object) -> State:
    """Give a model as plain values, with the settings of the predictor that made it."""
    backend, others = backend_to_tree(target.backend), calibration_to_tree(target, predictor)
    components = backend["components"] | others["components"]
    return header(FORMAT) | others | backend | {"components": components}


def backend_to_tree(backend: CheckedBackend) -> State:
    predicting, on_values = backend.predicting_copy, isinstance(backend.component, OnTimes)
    component = backend.shown if on_values else backend.component
    scale = backend.scale.get_state()
    return {
        **({"scale": scale, "on_values": on_values} if scale else {}),
        "components": {"backend": _stored("backend", component, backend.name)},
        "typical_time": backend.typical,
        "smoothed": predicting and _stored("backend", predicting, backend.name),
        "seen": backend.observable and list(backend.observable),
        "ties": asdict(backend.ties),
        "on_drawn_rows": backend.on_drawn_rows,
    }


def calibration_to_tree(target: Target, predictor: object) -> State:
    """Give all of a model but its backend."""
    parts = {"score": target.scoring.score, "scheme": target.calibration.scheme}
    return {
        "settings": {name: getattr(predictor, name) for name in SETTINGS},
        "facts": asdict(target.facts),
        "components": {
            kind: _stored(kind, part, getattr(target.facts, kind)) for kind, part in parts.items()
        },
        "schema": target.schema.get_state(),
        "gaps": target.filling and target.filling.get_state(),
        "support": target.support.get_state(),
        "extent": target.extent.get_state(),
        "legacy": legacy_of(target),
        "groups": [group.get_state() for group in target.calibration.groups],
    }


def write(tree: State, path: str | os.PathLike[str]) -> None:
    archive.write(tree, path, undigested=_VERSION_FIELDS)


def read(path: str | os.PathLike[str]) -> tuple[Target, State]:
    with opened(path) as tree:
        if tree["format"] != FORMAT:
            kind = "joint" if tree["format"] == JOINT_FORMAT else "competing"
            raise _UnusableError(f"{path} holds a {kind} model. Read it with uncervals.load.")
        return from_tree(tree)


def from_tree(tree: State) -> tuple[Target, State]:
    """Give a model of any format, and the settings of its predictor."""
    tree = upgraded(tree)
    return calibration_from_tree(tree, backend_from_tree(tree, tree["facts"]["backend"]))


def backend_from_tree(tree: State, name: str) -> CheckedBackend:
    scale = scale_from_state(tree.get("scale"))
    component = _component("backend", tree["components"]["backend"])
    return CheckedBackend(
        OnTimes(component, scale) if tree.get("on_values") else component,
        name,
        float(tree["typical_time"]),
        Ties(**tree["ties"]),
        _component("backend", tree["smoothed"]) if tree["smoothed"] else None,
        tree["seen"] and Range(*tree["seen"]),
        tree["on_drawn_rows"],
        scale,
    )


def calibration_from_tree(tree: State, backend: CheckedBackend) -> tuple[Target, State]:
    settings = {name: tree["settings"][name] for name in SETTINGS}
    return with_legacy(_restored(tree, backend), tree["legacy"]), settings


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[State]:
    """Give a file's tree. Whatever fails while it is in use is reported as damage.

    The file is checked for changes only after that use, so that a more specific error comes first.
    """
    if not Path(path).is_file():
        raise ValueError(f"There is no model file {path}. Check the path.")
    try:
        contents = archive.read(path, undigested=_VERSION_FIELDS)
        tree = contents.tree
        if tree["format"] not in (FORMAT, JOINT_FORMAT, COMPETING_FORMAT):
            raise ValueError(f"its format is {tree['format']!r}")
        version = tree["format_version"]
        if version > VERSION:
            raise _UnusableError(
                f"{path} has model format {version}, from a newer uncervals "
                f"({tree.get('uncervals_version')}). This one reads up to {VERSION}: upgrade it."
            )
        if version not in range(1, VERSION + 1):
            raise ValueError(f"there is no format {version!r}")
        yield tree
        _check_unchanged(contents)
    except (_UnusableError, archive.TooLargeError, PermissionError):
        raise
    except Exception as error:
        # Damage can surface anywhere, from the zip's checksum to an array of the wrong shape.
        raise ValueError(
            f"{path} is damaged, or isn't an uncervals model file ({type(error).__name__}: "
            f"{error}). Copy it again, or refit the model."
        ) from error


def _check_unchanged(contents: archive.Contents) -> None:
    tree = contents.tree
    if contents.unused:
        raise ValueError(f"its manifest has lost the part that holds {contents.unused[0]}")
    if tree["format_version"] >= _FIRST_WITH_A_DIGEST:
        if tree.get(archive.DIGEST) != contents.digest:
            raise ValueError("it has changed since it was saved, and doesn't match its digest")
    elif archive.DIGEST in tree:
        raise ValueError(f"it has a digest, which format {tree['format_version']} doesn't")
    else:
        check_structure(tree)


class _UnusableError(ValueError):
    """The file is sound, but this installation can't use it."""


def _stored(kind: str, component: object, label: str) -> State:
    saving = Saving.of(component)
    if saving.get_state is None or saving.set_state is None:
        raise ValueError(
            f"The {kind} {label!r} can't be saved: it hasn't opted in with get_state and "
            "set_state. Use one that has, as the built-in ones do, or pickle the model."
        )
    name = catalogue.registered_name(kind, component)
    if name is None and label in catalogue.names(kind):
        name = label
    if name is None:
        raise ValueError(
            f"The {kind} {label!r} can't be saved: it isn't registered, so load couldn't find it. "
            "Register its class through a plugin."
        )
    return {"name": name, "state": saving.get_state()}


def _component(kind: str, stored: State) -> Any:
    try:
        component = catalogue.create(kind, stored["name"])
    except ValueError as error:
        raise _UnusableError(f"The model file needs a {kind} that is missing. {error}") from None
    component.set_state(stored["state"])
    return component


def _restored(tree: State, backend: CheckedBackend) -> Target:
    facts = Facts(**tree["facts"])
    score, scheme = (_component(kind, tree["components"][kind]) for kind in ("score", "scheme"))
    groups = [Group.from_state(state) for state in tree["groups"]]
    for group in groups:
        sample = group.sample
        columns = np.array([sample.lower_pit, sample.upper_pit, sample.weight, sample.risk])
        if not (columns >= 0).all() or (sample.lower_pit > sample.upper_pit.clip(max=1)).any():
            raise ValueError("its calibration rows are out of range")
    if len(groups) != len(facts.groups or [None]):
        raise ValueError("its groups don't match their labels")
    schema = Schema.from_state(tree["schema"])
    target = Target(
        facts,
        schema,
        Filling.from_state(schema, tree["gaps"]) if tree["gaps"] else None,
        backend,
        Scoring(score),
        Calibration(scheme, facts.scheme, groups, facts.seed),
        Support.from_state(tree["support"]),
        Extent.from_state(tree["extent"]),
    )
    # Parts that don't fit together should fail here, and not at the first prediction.
    anyone = {name: [(levels or [0.0])[0]] for name, levels in target.schema.levels.items()}
    # A formula or strata may refuse a made-up subject, as log(0) does.
    if not (target.backend.can.formula or target.backend.can.strata):
        # The subject is made up, so what a backend has to say of them is nobody's concern.
        with withheld():
            target.backend.probe(target.conform(pd.DataFrame(anyone, index=[0])))
    return target
