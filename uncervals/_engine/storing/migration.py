"""Model files of earlier formats: their trees in the present one, and what they carry along."""

from dataclasses import dataclass, replace

import numpy as np

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.target import Target

# A share of the rows, or a jump of F, that is too large to be chance.
_NOTABLE = 0.05
# Format 1 has each column's mean and spread, and no range. This many spreads stand in for one.
_SPREADS = 4


def upgraded(tree: State) -> State:
    """Give the tree of a model of any format in the present one."""
    if tree["format_version"] == 1:
        tree = _from_format_1(tree)
    # What else formats 3 and 4 added has a default where it is read.
    return {"on_drawn_rows": False} | tree


def with_legacy(target: Target, legacy: State) -> Target:
    """Give a restored model what it carries along from an earlier format."""
    target = replace(target, doubts=tuple(legacy["doubts"]))
    if np.isinf(legacy["held_from"]):
        return target
    return _LevelFromHorizon(
        **vars(target), level_from=legacy["held_from"], rises_after=legacy["rises_after"]
    )


def legacy_of(target: Target) -> State:
    """Undo `with_legacy`, to save the model again."""
    legacy = {"doubts": list(target.doubts), "held_from": np.inf, "rises_after": False}
    if isinstance(target, _LevelFromHorizon):
        legacy |= {"held_from": target.level_from, "rises_after": target.rises_after}
    return legacy


@dataclass(frozen=True, kw_only=True)
class _LevelFromHorizon(Target):
    """A model of format 1, whose rows were calibrated on curves that stayed level from a time on.

    A risk after that time is the risk by then, plus the backend's own rise if it `rises_after`.
    """

    level_from: float
    rises_after: bool

    def calibrated_cdf(self, curves: SubjectCurves, group: Ints, times: Floats) -> Floats:
        before = np.minimum(times, np.nextafter(self.level_from, 0))
        risk = super().calibrated_cdf(curves, group, before)
        if self.rises_after:
            risk += curves.cdf_on_grid(times) - curves.cdf_on_grid(before)
        return risk


def _from_format_1(tree: State) -> State:
    """Fill in what format 2 added, so that the model predicts as it did.

    The calibration rows were stored as (Λ, Υ), without their times. So where those were wrong they
    can't be worked out again, and the model gets a doubt that it warns of.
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
    """`self-consistent` made no allowance for censored rows, which is as if all were exact."""
    scheme = tree["components"]["scheme"]
    if "self-consistent" not in (scheme["name"], scheme["state"].get("base")):
        return tree["groups"]
    return [
        group | {"sample": own | {"exact": np.ones(len(own["weight"]), dtype=bool)}}
        for group in tree["groups"]
        for own in [group["sample"]]
    ]


def _with_first_gap(gaps: State, backend: State) -> State:
    """A baseline whose first rise starts at 0 shows that nobody was seen before it ends."""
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
    doubts = []
    if facts["delayed_entry"]:
        doubts.append("which doesn't hold the range of entry times, so no entry can be checked")
        if np.mean(lower == 1) > _NOTABLE / 5:
            doubts.append("and its late entrants were calibrated wrongly, so its level may be off")
    largest_jump, last_rise = _rises(backend)
    repeated = 1 - len(np.unique(upper[lower == upper])) / max((lower == upper).sum(), 1)
    tied = exact > _NOTABLE and (largest_jump > _NOTABLE or repeated > 0.5)
    flattened = last_rise > _NOTABLE and np.mean(lower == upper) > exact + 4 * _NOTABLE
    if tied:
        doubts.append(
            "which misread tied times: risks may be half a step off, and bounds a step late"
        )
    if flattened:
        doubts.append("which calibrated without the curves' last rise: upper ends may be too early")
    return {
        "doubts": [
            f"This model was saved in format 1, {d}. Fit it again from its data." for d in doubts
        ],
        "held_from": backend.get("horizon", np.inf),
        "rises_after": bool(last_rise > _NOTABLE and (tied or flattened)),
    }


def _rises(backend: State) -> tuple[float, float]:
    """Give about a baseline's largest jump, and how much it rises past its horizon."""
    baseline = backend.get("baseline")
    if not isinstance(baseline, dict) or not {"left", "right", "height"} <= baseline.keys():
        return 0.0, 0.0
    rises: Floats = np.diff(-np.expm1(-baseline["height"]), prepend=0)
    jumps = (baseline["left"] == baseline["right"]) & np.isfinite(baseline["height"])
    doubted = np.isfinite(baseline["right"]) & (baseline["right"] >= backend.get("horizon", np.inf))
    # An interval that ends at the horizon had risen before it. Only a jump there was dropped.
    doubted &= baseline["left"] >= backend.get("horizon", np.inf)
    return float(rises[jumps].max(initial=0)), float(rises[doubted].sum())
