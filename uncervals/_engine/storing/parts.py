"""What of a target and of its backend is stored, and how they come back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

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
from uncervals._engine.storing.legacy import legacy_of, with_legacy
from uncervals._outcomes.scale import scale_from_state
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import Saving
from uncervals._stats.observation.extent import Extent
from uncervals._stats.observation.support import Support
from uncervals._stats.observation.ties import Ties


class UnusableError(ValueError):
    """The file is sound, but this installation can't use it."""


def backend_to_tree(backend: CheckedBackend) -> State:
    predicting, on_values = backend.predicting_copy, isinstance(backend.component, OnTimes)
    component = backend.shown if on_values else backend.component
    return {
        "component": _stored("backend", component, backend.name),
        "smoothed": predicting and _stored("backend", predicting, backend.name),
        "scale": backend.scale.get_state(),
        "on_values": on_values,
        "typical_time": backend.typical,
        "seen": backend.observable and list(backend.observable),
        "ties": asdict(backend.ties),
        "on_drawn_rows": backend.on_drawn_rows,
    }


def backend_from_tree(tree: State, name: str) -> CheckedBackend:
    scale, component = scale_from_state(tree["scale"]), _component("backend", tree["component"])
    return CheckedBackend(
        OnTimes(component, scale) if tree["on_values"] else component,
        name,
        float(tree["typical_time"]),
        Ties(**tree["ties"]),
        _component("backend", tree["smoothed"]) if tree["smoothed"] else None,
        tree["seen"] and Range(*tree["seen"]),
        tree["on_drawn_rows"],
        scale,
    )


def target_to_tree(target: Target) -> State:
    """Give all of a target but its backend, which its law stores."""
    return {
        "facts": asdict(target.facts),
        "score": _stored("score", target.scoring.score, target.facts.score),
        "scheme": _stored("scheme", target.calibration.scheme, target.facts.scheme),
        "schema": target.schema.get_state(),
        "gaps": target.filling and target.filling.get_state(),
        "support": target.support.get_state(),
        "extent": target.extent.get_state(),
        "legacy": legacy_of(target),
        "groups": [group.get_state() for group in target.calibration.groups],
    }


def target_from_tree(tree: State, backend: CheckedBackend) -> Target:
    facts, schema = Facts(**tree["facts"]), Schema.from_state(tree["schema"])
    groups = [Group.from_state(state) for state in tree["groups"]]
    _check_groups(groups, facts)
    target = Target(
        facts,
        schema,
        Filling.from_state(schema, tree["gaps"]) if tree["gaps"] else None,
        backend,
        Scoring(_component("score", tree["score"])),
        Calibration(_component("scheme", tree["scheme"]), facts.scheme, groups, facts.seed),
        Support.from_state(tree["support"]),
        Extent.from_state(tree["extent"]),
    )
    _try_a_subject(target)
    return with_legacy(target, tree["legacy"])


def _check_groups(groups: list[Group], facts: Facts) -> None:
    for group in groups:
        sample = group.sample
        columns = np.array([sample.lower_pit, sample.upper_pit, sample.weight, sample.risk])
        if not (columns >= 0).all() or (sample.lower_pit > sample.upper_pit.clip(max=1)).any():
            raise ValueError("its calibration rows are out of range")
    if len(groups) != len(facts.groups or [None]):
        raise ValueError("its groups don't match their labels")


def _try_a_subject(target: Target) -> None:
    """Predict for a made-up subject, so that parts that don't fit together fail on loading."""
    # A formula or strata may refuse a made-up subject, as log(0) does.
    if target.backend.can.formula or target.backend.can.tags.strata:
        return
    anyone = {name: [(levels or [0.0])[0]] for name, levels in target.schema.levels.items()}
    # The subject is made up, so the user needn't see the backend's warnings about them.
    with withheld():
        target.backend.probe(target.conform(pd.DataFrame(anyone, index=[0])))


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
        raise UnusableError(f"The model file needs a {kind} that is missing. {error}") from None
    component.set_state(stored["state"])
    return component
