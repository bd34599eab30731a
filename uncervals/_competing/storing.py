"""The model file of several causes: the transitions once, and each cause's calibration."""

import copy
from dataclasses import asdict

from uncervals._base.archive import State
from uncervals._competing.describing import transitions_of
from uncervals._competing.hazards import Hazard
from uncervals._competing.transitions import Transitions
from uncervals._engine.model.target import Target
from uncervals._engine.storing import model_file
from uncervals._stats.observation.ties import Ties

_PLAIN = ("labels", "after_illness", "markov", "follow_up", "waits", "exact", "log_likelihood")


def to_tree(targets: list[Target], predictor: object) -> State:
    backend = transitions_of(targets[0])
    hazards = [
        {"backend": own.backend and model_file.backend_to_tree(own.backend), "knots": own.knots}
        for own in backend.hazards
    ]
    return {
        **model_file.header(model_file.COMPETING_FORMAT),
        **{name: getattr(backend, name) for name in _PLAIN},
        "death_step": backend.death_step,
        "typical_time": backend.typical,
        "ties": asdict(backend.ties),
        "transitions": hazards,
        "causes": [model_file.calibration_to_tree(target, predictor) for target in targets],
    }


def from_tree(tree: State) -> tuple[list[Target], State]:
    """Give each cause's model, and the predictor's settings."""
    name = tree["causes"][0]["facts"]["backend"]
    hazards = [
        Hazard(own["backend"] and model_file.backend_from_tree(own["backend"], name), own["knots"])
        for own in tree["transitions"]
    ]
    # A fit forgets the last, so any fitted copy serves as the backend to fit again.
    component = copy.deepcopy(next(own.backend for own in hazards if own.backend).component)
    plain = {key: tree[key] for key in _PLAIN} | {"death_step": tree.get("death_step", 0.0)}
    backend = Transitions(
        component, name, tree["typical_time"], Ties(**tree["ties"]), hazards=hazards, **plain
    )
    found = [
        model_file.calibration_from_tree(own, target)
        for own, target in zip(tree["causes"], backend.targets, strict=True)
    ]
    return [target for target, _ in found], found[0][1]
