"""A joint model's regions as a labelled dataset, with their flags and warnings."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, Ints
from uncervals._base.several import for_each, stacked
from uncervals._engine.cautions import trivial
from uncervals._engine.cautions.subjects import why_unpredictable
from uncervals._engine.cautions.threshold import with_unseen_thresholds
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.predicting import datasets, results
from uncervals._laws.law import Targets, first_of
from uncervals._laws.margins.rules import Rule, thresholds_of, thresholds_of_subjects
from uncervals._laws.margins.thresholds import Imputed, Level
from uncervals._outcomes.in_results import record_scales


def regions(
    targets: Targets,
    method: str,
    rules: Sequence[Rule | None],
    points: dict[Hashable, Points],
    request: Request,
) -> xr.Dataset:
    if rules:
        codes = first_of(points).group
        found = thresholds_of(rules, list(targets.values()), codes, request)
        thresholds = dict(zip(points, found, strict=True))
        shares = zip(points, _missed(rules, codes, request, found), strict=True)
        requests = {name: request._replace(missed=share) for name, share in shares}
    else:
        thresholds, requests = {}, dict.fromkeys(points, _bonferroni(request, len(points)))

    def side(name: Hashable) -> xr.Dataset:
        target = targets[name]
        given = thresholds.get(name)
        if given is not None and target.calibration.can.per_subject:
            # The shared threshold is on the scale of G(Φ), where the law G varies with the subject.
            # So each subject's threshold on the scale of Φ is worked out here.
            shared = given if given.ndim == 3 else given[..., None]
            given = thresholds_of_subjects(target, points[name], requests[name])
            given = np.where(np.isinf(shared), np.inf, given)
        sets = results.bounds(target, points[name], requests[name], given)
        return with_unseen_thresholds(target, points[name], sets).assign_coords(
            alpha=request.alphas
        )

    result = _stacked(for_each(points, side), points)
    result.attrs |= _provenance(targets, method) | {"guarantee": result.attrs["guarantee"]}
    if request.confidence is not None:
        result.attrs["confidence"] = request.confidence
    if rules and result.trivial.any():
        trivial.caution_trivial(result, _why_trivial(targets, rules, points, request, result))
    return result


def _missed(
    rules: Sequence[Rule | None], codes: Ints, request: Request, thresholds: Floats
) -> Floats:
    """Give the share that each outcome's sets miss, over (outcome, alpha, b, point).

    The rule `WorstCase` estimates no such share, so its groups are given α itself.
    """
    shape = (*thresholds.shape[:3], len(codes))
    thresholds = np.broadcast_to(
        thresholds if thresholds.ndim == 4 else thresholds[..., None], shape
    )
    shares = np.broadcast_to(request.alphas[:, None, None], shape).copy()
    for code, first in zip(*np.unique(codes, return_index=True), strict=True):
        if isinstance(rule := rules[code], Imputed):
            for i, j in np.ndindex(shape[1:3]):
                level = Level(float(request.alphas[i]), float(request.bs[j]))
                found = rule.missed(level, thresholds[:, i, j, first])
                shares[:, i, j, codes == code] = found[:, None]
    return shares


def _bonferroni(request: Request, count: int) -> Request:
    """Give each of `count` outcomes an equal share of α, and an equal share of 1 − confidence."""
    confidence = None if request.confidence is None else 1 - (1 - request.confidence) / count
    return Request(request.alphas / count, request.bs, confidence)


def _provenance(targets: Targets, method: str) -> dict[str, object]:
    repeats = min(target.facts.repeats for target in targets.values())
    backends = ", ".join(dict.fromkeys(target.facts.backend for target in targets.values()))
    of_region = {"method": method, "backend": backends, "repeats": repeats}
    return datasets.provenance(first_of(targets).facts) | of_region


def _stacked(sides: dict[Hashable, xr.Dataset], points: dict[Hashable, Points]) -> xr.Dataset:
    parts = {
        name: side.drop_vars("entry", errors="ignore").assign(follow_up=side.attrs["follow_up"])
        for name, side in sides.items()
    }
    result = stacked(parts, "outcome")
    if any("entry" in side.coords for side in sides.values()):
        starts = [np.broadcast_to(new.window.start, len(new.X)) for new in points.values()]
        result.coords["entry"] = (("point", "outcome"), np.column_stack(starts))
    del result.attrs["follow_up"]
    record_scales(result, sides.values())
    return result


def _why_trivial(
    targets: Targets,
    rules: Sequence[Rule | None],
    points: dict[Hashable, Points],
    request: Request,
    result: xr.Dataset,
) -> str:
    """Give the cause of the first trivial set, which may lie in another outcome."""
    i, j, point, outcome = np.argwhere(result.trivial.to_numpy())[0]
    names, alpha, b = list(points), float(request.alphas[i]), float(request.bs[j])
    new = points[names[outcome]]
    if new.curves.unpredictable[point]:
        return why_unpredictable(targets[names[outcome]].backend)
    rule, confidence = rules[new.group[point]], request.asked_of_scheme(first_of(targets))
    if rule is None or rule.rows.least_share(alpha, confidence) > 1 + 1e-10:
        return "there are too few calibration rows for this level. Use more, or a larger alpha."
    if result.beyond_follow_up[i, j, point, outcome]:
        return trivial.too_few_events(result)
    pits = rule.rows.pits
    wide = (
        np.logical_or(*trivial.open_sides(pits.spans[0], pits.spans[1], b))
        & ~rule.rows.unpredictable
    )
    return (
        f"{np.average(wide.any(axis=0), weights=pits.weight):.0%} of the calibration rows have an "
        f"outcome that is unobserved, {trivial.open_sides_in_words(b)} or at the very end of the "
        f"backend's curve, most often {names[int(np.argmax(wide @ pits.weight))]!r}. Use a larger "
        "alpha, fewer outcomes, or the default scheme if this is another."
    )
