"""Converting the contents of model files of earlier formats to the present format."""

import numpy as np

from uncervals._base.archive import State
from uncervals._base.arrays import Floats

# Up to format 3, these two kinds of model had files of their own.
_JOINT, _COMPETING = EARLIER_FORMATS = "uncervals-joint-model", "uncervals-competing-model"
# A share of the rows, or a jump of F, that is above this is too large to be chance.
_NOTABLE = 0.05
# Format 1 has each column's mean and spread, but no range. The range is taken to reach this many
# spreads to each side of the mean.
_SPREADS = 4


def upgraded(tree: State) -> State:
    """Give the settings, the law and the targets of a file of any format."""
    if tree["format_version"] > 3:
        return tree
    if tree["format"] == _COMPETING:
        parts = list(zip(tree["labels"], tree["causes"], strict=True))
        transitions = [
            one | {"backend": one["backend"] and _backend(one["backend"])}
            for one in tree["transitions"]
        ]
        law = tree | {"name": "transitions", "transitions": transitions, "death_step": 0.0}
    else:
        joint = tree["format"] == _JOINT
        parts = [
            (name, _from_format_1(part) if part["format_version"] == 1 else part)
            for name, part in (tree["outcomes"] if joint else [(None, tree)])
        ]
        law = {"name": "margins", "method": tree["method"]} if joint else {"name": "one event"}
        law["backends"] = [_backend(part) for _, part in parts]
    targets = [_target(part) | {"name": name} for name, part in parts]
    return {"settings": parts[0][1]["settings"], "law": law, "targets": targets}


def _backend(part: State) -> State:
    defaults = {"scale": None, "on_values": False, "on_drawn_rows": False}
    return defaults | part | {"component": part["components"]["backend"]}


def _target(part: State) -> State:
    """Convert a target. Before format 4, EM rounded the rows to its cells, so it still must."""
    groups = [group | {"sample": group["sample"] | {"_rounded": True}} for group in part["groups"]]
    return (
        part | {kind: part["components"][kind] for kind in ("score", "scheme")} | {"groups": groups}
    )


def _from_format_1(tree: State) -> State:
    """Fill in what format 2 added, so that the model predicts as it did.

    The calibration rows were stored as (Λ, Υ), without their times. So where those were wrong they
    can't be worked out again, and the model gets a caveat that it warns of.
    """
    backend, support = tree["components"]["backend"]["state"], tree["support"]
    none = {"opens": np.empty(0), "closes": np.empty(0)}
    gaps = {end: support[end] for end in none}
    return tree | {
        "settings": tree["settings"] | {"missing": "error"},
        "gaps": None,
        "smoothed": None,
        "seen": None,
        "ties": none,
        "support": {
            "follow_up": support["follow_up"],
            "blind": _with_first_gap(gaps, backend),
            "quiet": none,
            "unwatched": none,
            "blind_waits": none,
        },
        "extent": {"covariates": _spans(backend), "entry": None, "n": tree["facts"]["n_rows"]},
        "legacy": _legacy(tree, backend),
        "groups": _without_allowances(tree),
    }


def _without_allowances(tree: State) -> list[State]:
    """Mark all rows as exact, since `self-consistent` then made no allowance for censoring."""
    scheme = tree["components"]["scheme"]
    if "self-consistent" not in (scheme["name"], scheme["state"].get("base")):
        return tree["groups"]
    return [
        group | {"sample": sample | {"exact": np.ones(len(sample["weight"]), dtype=bool)}}
        for group in tree["groups"]
        for sample in [group["sample"]]
    ]


def _with_first_gap(gaps: State, backend: State) -> State:
    """Add a gap from 0 to the end of the baseline's first rise, if that rise starts at 0.

    Such a rise shows that nobody was seen before its end.
    """
    baseline = backend.get("baseline")
    if not isinstance(baseline, dict) or "left" not in baseline or baseline["left"][0] > 0:
        return gaps
    first = baseline["right"][0]
    if not 0 < first < np.inf or (gaps["opens"] < first).any():
        return gaps
    return {"opens": np.append(0, gaps["opens"]), "closes": np.append(first, gaps["closes"])}


def _spans(backend: State) -> list[list[object]]:
    design = backend.get("design")
    if not isinstance(design, dict) or not {"schema", "mean", "spread"} <= design.keys():
        return []
    spans, column = [], 0
    for name, levels in design["schema"]["levels"]:
        if levels is None:
            mean, reach = design["mean"][column], _SPREADS * design["spread"][column]
            spans.append([name, float(f"{mean - reach:.12g}"), float(f"{mean + reach:.12g}")])
        column += 1 if levels is None else len(levels) - 1
    return spans


def _legacy(tree: State, backend: State) -> State:
    facts = tree["facts"]
    lower, upper = (
        np.concatenate([group["sample"][end] for group in tree["groups"]])
        for end in ("lower_pit", "upper_pit")
    )
    exact = facts["counts"]["exact"] / facts["n_rows"]
    caveats = []
    if facts["delayed_entry"]:
        caveats.append("which doesn't hold the range of entry times, so no entry can be checked")
        if np.mean(lower == 1) > _NOTABLE / 5:
            caveats.append("and its late entrants were calibrated wrongly, so its level may be off")
    largest_jump, last_rise = _rises(backend)
    repeated = 1 - len(np.unique(upper[lower == upper])) / max((lower == upper).sum(), 1)
    tied = exact > _NOTABLE and (largest_jump > _NOTABLE or repeated > 0.5)
    flattened = last_rise > _NOTABLE and np.mean(lower == upper) > exact + 4 * _NOTABLE
    if tied:
        caveats.append(
            "which misread tied times: risks may be half a step off, and bounds a step late"
        )
    if flattened:
        caveats.append(
            "which calibrated without the curves' last rise: upper ends may be too early"
        )
    return {
        "doubts": [
            f"This model was saved in format 1, {d}. Fit it again from its data." for d in caveats
        ],
        "held_from": backend.get("horizon", np.inf),
        "rises_after": bool(last_rise > _NOTABLE and (tied or flattened)),
    }


def _rises(backend: State) -> tuple[float, float]:
    """Give roughly a baseline's largest jump, and how much it rises past its horizon."""
    baseline = backend.get("baseline")
    if not isinstance(baseline, dict) or not {"left", "right", "height"} <= baseline.keys():
        return 0.0, 0.0
    rises: Floats = np.diff(-np.expm1(-baseline["height"]), prepend=0)
    jumps = (baseline["left"] == baseline["right"]) & np.isfinite(baseline["height"])
    past_horizon = np.isfinite(baseline["right"]) & (
        baseline["right"] >= backend.get("horizon", np.inf)
    )
    # An interval that ends at the horizon had risen before it. Only a jump there was dropped.
    past_horizon &= baseline["left"] >= backend.get("horizon", np.inf)
    return float(rises[jumps].max(initial=0)), float(rises[past_horizon].sum())
