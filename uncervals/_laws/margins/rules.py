"""Which rule calibrates several outcomes together, and the thresholds that it gives."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.naming import listing
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._laws.margins.thresholds import Imputed, JointRows, Level, WorstCase
from uncervals._plugins.abilities import JointRule, SchemeAbilities
from uncervals.contracts import Scheme

METHODS = {
    "calibrated": "calibrated on all outcomes together",
    "bonferroni": "Bonferroni's: each outcome alone, with an equal share of alpha",
}
# A subject's threshold is found by halving the range of scores this many times.
_HALVINGS = 32
Rule: TypeAlias = Imputed | WorstCase
_RULES: dict[JointRule, type[Rule]] = {"imputed": Imputed, "worst-case": WorstCase}


def rule_for(method: str, scheme: Scheme, label: str) -> type[Rule] | None:
    """Give the scheme's rule for all outcomes together, or None if each is calibrated alone."""
    if method not in METHODS:
        raise ValueError(f"The joint method must be one of {listing(METHODS)}, not {method!r}.")
    if method == "bonferroni":
        return None
    can = SchemeAbilities.of(scheme)
    if can.joint_rule is None or (can.per_subject and can.joint_rule != "imputed"):
        raise ValueError(
            f"The scheme {label!r} can't calibrate outcomes together. Use 'self-consistent', "
            "'local' or 'conservative', or method='bonferroni' (--joint-method bonferroni), which "
            "takes any."
        )
    if can.doubt != 1:
        raise ValueError(
            "Outcomes can't be calibrated together with a doubt. Use method='bonferroni' "
            "(--joint-method bonferroni), which gives each its own."
        )
    return _RULES[can.joint_rule]


def rules_of(method: str, targets: Sequence[Target]) -> tuple[Rule | None, ...]:
    """Give the rule for each group's rows, which is None for a group of no weight."""
    first = targets[0]
    rule = rule_for(method, first.calibration.scheme, first.facts.scheme)
    if rule is None:
        return ()
    groups = (JointRows(targets, code) for code in range(len(first.calibration.groups)))
    return tuple(
        rule(rows, [first.facts.seed, 3, code]) if rows.size else None
        for code, rows in enumerate(groups)
    )


def thresholds_of(
    rules: Sequence[Rule | None], targets: Sequence[Target], codes: Ints, request: Request
) -> Floats:
    """Give thresholds over (outcome, alpha, b), and over the points if there are groups."""
    alphas, bs, confidence = request.alphas, request.bs, request.asked_of_scheme(targets[0])
    found = np.full((len(targets), len(alphas), len(bs), len(rules)), np.inf)
    asked = set(codes.tolist())
    for i, j, code in np.ndindex(found.shape[1:]):
        if (rule := rules[code]) and code in asked:
            found[:, i, j, code] = rule.thresholds(
                Level(float(alphas[i]), float(bs[j])), confidence
            )
    return found[..., 0] if len(rules) == 1 else found[..., codes]


def thresholds_of_subjects(target: Target, points: Points, request: Request) -> Floats:
    """Give each subject the threshold that leaves out the share `request.missed` of their law."""
    assert request.missed is not None
    score, features = target.scoring.score, target.scoring.features(points.curves)
    found, ones = np.empty(request.missed.shape), np.ones(len(points.X))
    for i, j in np.ndindex(found.shape[:2]):
        alpha = float(request.alphas[i])
        center = target.scoring.center(features, alpha, float(request.bs[j]))
        least, *at_ends = (score.score(pit * ones, center, alpha) for pit in (center, 0.0, 1.0))
        most = np.maximum(*at_ends)
        for _ in range(_HALVINGS):
            middle = (least + most) / 2
            ends = np.clip(score.limits(middle, center, alpha), 0, 1)
            low, high = target.calibration.distributions(points.curves, points.group, ends)
            enough = low * (ends[0] > 0) + (1 - high) * (ends[1] < 1) <= request.missed[i, j]
            least, most = np.where(enough, least, middle), np.where(enough, middle, most)
        found[i, j] = most
    return found
