"""What a model file of formats 1 to 3 must look like. Those have no digest to show a change.

These formats are released, so the rules here describe them for good.
"""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np

from uncervals._base.archive import State
from uncervals._data.formula import variables

# For each part, this lists the keys that every file has from the given format on. It lists only
# keys whose loss would go unnoticed, because they have a default where they are read and hold no
# array.
_REQUIRED: dict[str, dict[int, tuple[str, ...]]] = {
    "facts": {2: ("recalibrated", "repeats", "n_clusters", "unit", "landmarks"), 3: ("assumes",)},
    "ties": {2: ("day_zero",)},
    "design": {2: ("formula", "labels")},
    "regression": {2: ("formula", "freedom", "inflated", "doubt"), 3: ("columns", "withheld")},
    "self-consistent": {3: ("doubt",)},
    "local": {3: ("doubt",)},
    "weighted": {3: ("options",)},
}
# The numbers under these keys are times, sizes or spreads.
_NEVER_NEGATIVE = {
    *("follow_up", "typical_time", "horizon", "held_from", "day_zero", "seen", "entry", "curves"),
    *("n", "n_rows", "n_fit", "n_calibration", "n_clusters", "effective_sample_size", "own_weight"),
    *("folds", "repeats", "freedom", "inflated", "ridge", "doubt"),
    *("scale", "unit", "reach", "tail", "power"),
}
_REGRESSIONS = {
    *("aft", "exponential", "gamma", "loglogistic", "lognormal", "weibull"),
    *("cox", "proportional-odds", "turnbull"),
}
_OTHER_BUILT_IN = {"additive", "forest", "local", "self-consistent", "weighted"}
# Below these keys, the names and values are the user's.
_FROM_THE_USER = {"levels", "learnt", "landmarks", "counts"}


def check_structure(tree: State) -> None:
    """Raise a ValueError that names the first part which no release could have written."""
    for part, value in _parts("manifest", tree):
        if isinstance(value, dict):
            _check_keys(part, value, tree["format_version"])
            if fault := _disagreement(part, value):
                raise ValueError(fault)
        elif part in _NEVER_NEGATIVE and isinstance(value, Real) and float(value) < 0:
            raise ValueError(f"its {part} is {value}, and can't be negative")


def _parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Give every value with the key that it is under. A plugin's state is left to the plugin."""
    if isinstance(value, list):
        for item in value:
            yield from _parts(name, item)
    elif isinstance(value, dict) and value.keys() == {"name", "state"}:
        if value["name"] in _REGRESSIONS:
            yield from _parts("regression", value["state"])
        elif value["name"] in _OTHER_BUILT_IN:
            yield from _parts(value["name"], value["state"])
    else:
        yield name, value
        children: State = value if isinstance(value, dict) else {}
        for key, item in children.items():
            if key not in _FROM_THE_USER:
                yield from _parts(key, item)


def _check_keys(name: str, part: State, version: int) -> None:
    required = [
        key for since, keys in _REQUIRED.get(name, {}).items() if since <= version for key in keys
    ]
    if version >= 3 and "smoothed" in part:
        required += ["on_drawn_rows", "on_values"] if "scale" in part else ["on_drawn_rows"]
    if missing := [key for key in required if key not in part]:
        raise ValueError(f"its {name} lacks {missing[0]!r}")


def _disagreement(name: str, part: State) -> str | None:
    """Say which of a part's values don't fit together, if any."""
    if "transitions" in part:
        causes = len(part["labels"])
        if (len(part["causes"]), len(part["transitions"]) - part["after_illness"]) != (causes,) * 2:
            return "its causes and transitions don't match their labels"
    if name == "extent":
        spans = [span for _, *span in part["covariates"]] + [part["entry"] or (0, 0)]
        if any(least > most for least, most in spans):
            return "one of its ranges ends before it starts"
    if name == "scale" and "center" in part:
        sides = np.sign(part["values"] - part["center"]) * np.sign(part["times"] - 1)
        if (sides < 0).any():
            return "its scale doesn't map its center to 1"
    if name == "design" and part.get("formula"):
        terms = {":".join(text for text, _ in term) for term in part["formula"]["terms"]}
        if not terms >= {term for term, _ in part["labels"]}:
            return "its formula's terms don't match their columns"
        columns = {name for name, _ in part["schema"]["levels"]}
        if not columns >= set(variables(part["formula"]["terms"])):
            return "its formula needs a covariate that it lacks"
    if name == "additive" and len(part["schema"]["levels"]) != len(part["model"]["nodes"]):
        return "its effects don't match their covariates"
    return None
