"""One model for each outcome, and their thresholds, which are calibrated together."""

from typing import TypeAlias

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.naming import listing
from uncervals._engine.model.questions import Request
from uncervals._engine.model.target import Target
from uncervals._joint.thresholds import Imputed, JointRows, Level, WorstCase
from uncervals._plugins.abilities import JointRule, SchemeAbilities
from uncervals.contracts import Scheme

METHODS = ("calibrated", "bonferroni")
Rule: TypeAlias = Imputed | WorstCase
# By exact type: a subclass may have changed what its scheme does.
_RULES: dict[JointRule, type[Rule]] = {"imputed": Imputed, "worst-case": WorstCase}


def rule_for(method: str, scheme: Scheme, label: str) -> type[Rule] | None:
    """Give the scheme's joint form, or None where each outcome keeps its own thresholds."""
    if method not in METHODS:
        raise ValueError(f"The joint method must be one of {listing(METHODS)}, not {method!r}.")
    if method == "bonferroni":
        return None
    can = SchemeAbilities.of(scheme)
    if can.joint_rule is None or can.per_subject:
        raise ValueError(
            f"The scheme {label!r} can't calibrate outcomes together. Use 'self-consistent' or "
            "'conservative', or method='bonferroni' (--joint-method bonferroni), which takes any."
        )
    if can.doubt != 1:
        raise ValueError(
            "Outcomes can't be calibrated together with a doubt. Use method='bonferroni' "
            "(--joint-method bonferroni), which gives each its own."
        )
    return _RULES[can.joint_rule]


class JointModel:
    """The models come from the same rows, settings and seed.

    A split looks at no outcome, so they share it. Folds are drawn for each outcome, so that its
    rare events reach every fit: a row's Φ still never comes from a fit made on that row.
    """

    def __init__(self, models: dict[str, Target], method: str) -> None:
        self.models, self.method = models, method
        first = self.first
        rule = rule_for(method, first.calibration.scheme, first.facts.scheme)
        self.rules: list[Rule | None] = []
        if rule is None:
            return
        by_group = zip(*(model.calibration.groups for model in models.values()), strict=True)
        for code, groups in enumerate(by_group):
            labels = [group.sample.X.index for group in groups if group.sample.X is not None]
            assert all(own.equals(labels[0]) for own in labels), "The splits must agree."
            rows = JointRows(groups, first.scoring)
            self.rules.append(rule(rows, [first.facts.seed, 3, code]) if rows.size else None)

    @property
    def first(self) -> Target:
        return next(iter(self.models.values()))

    @property
    def backends(self) -> str:
        return ", ".join(dict.fromkeys(model.facts.backend for model in self.models.values()))

    def thresholds(self, codes: Ints, request: Request) -> Floats:
        """Give thresholds over (outcome, alpha, b), and over the points if there are groups."""
        alphas, bs, confidence = request.alphas, request.bs, request.asked_of_scheme(self.first)
        found = np.full((len(self.models), len(alphas), len(bs), len(self.rules)), np.inf)
        asked = set(codes.tolist())
        for i, j, code in np.ndindex(found.shape[1:]):
            if (rule := self.rules[code]) and code in asked:
                level = Level(float(alphas[i]), float(bs[j]))
                found[:, i, j, code] = rule.thresholds(level, confidence)
        return found[..., 0] if len(self.rules) == 1 else found[..., codes]
