"""The law of several outcomes: a backend for each, and thresholds that are calibrated together."""

import copy
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from uncervals._base.archive import State
from uncervals._base.several import for_each
from uncervals._data.covariates import as_frame
from uncervals._engine.fitting import training
from uncervals._engine.fitting.setup import Settings, choose_scale
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._laws.law import Data, Law, NewSubjects, RowsOfTargets, Targets, first_of
from uncervals._laws.margins.coverage import joint_coverage
from uncervals._laws.margins.outcomes import check_names, check_same_names, names_of, read_outcomes
from uncervals._laws.margins.regions import regions
from uncervals._laws.margins.rules import METHODS, Rule, rule_for, rules_of
from uncervals._plugins import catalogue
from uncervals.contracts import Backend, Diagnostic


@dataclass(frozen=True)
class Margins(Law):
    """The outcomes are fitted on the same rows, with the same settings and seed.

    A split looks at no outcome, so they share it. Folds are drawn for each outcome, so that its
    rare events reach every fit: a row's Φ still never comes from a fit made on that row.

    `backends` holds a backend for each outcome, if the user chose those. `rules` holds one rule for
    each group. It is empty if each outcome is calibrated alone, as in Bonferroni's method.
    """

    method: str
    backends: Mapping[str, str | Backend] | None = None
    rules: tuple[Rule | None, ...] = ()
    name, dimension = "margins", "outcome"
    joint = True

    def train(
        self, settings: Settings, data: Data, earlier: Targets | None
    ) -> tuple[Targets, RowsOfTargets]:
        scheme = catalogue.resolve("scheme", settings.scheme)
        rule_for(self.method, scheme, catalogue.label("scheme", settings.scheme))
        each = self._settings_of_outcomes(settings, names_of(data.y))
        if earlier is None:
            scales = for_each(
                each, lambda name: choose_scale(each[name], data.y[name], data.sample_weight)
            )
            rows = read_outcomes(data, settings.weight_type, scales)
        else:
            rows = self.read_rows(earlier, data, settings.weight_type)
        seed = settings.random_state

        def train_one(name: Hashable) -> Target:
            nonlocal seed
            each[name].random_state = seed
            before = earlier[name] if earlier else None
            (target,), rows[name] = training.train(each[name], rows[name], before)
            # One seed gives every outcome the same split, which the guarantee needs.
            seed = target.facts.seed
            return target

        return for_each(each, train_one), rows

    def _settings_of_outcomes(
        self, settings: Settings, names: list[str]
    ) -> dict[Hashable, Settings]:
        backends = (
            dict.fromkeys(names, settings.backend) if self.backends is None else self.backends
        )
        check_same_names(backends if isinstance(backends, Mapping) else [], names, "backends")
        each: dict[Hashable, Settings] = {name: copy.copy(settings) for name in names}
        for name in names:
            each[name].backend = backends[name]
        return each

    def read_rows(self, targets: Targets, data: Data, weight_type: str) -> RowsOfTargets:
        check_same_names(data.y if isinstance(data.y, Mapping) else names_of(data.y), targets, "y")
        scales = {name: target.scale for name, target in targets.items()}
        return read_outcomes(data, weight_type, scales)

    def calibrated_on(self, targets: Targets) -> Self:
        check_names(list(targets))
        return replace(self, rules=rules_of(self.method, list(targets.values())))

    def points(self, targets: Targets, new: NewSubjects, answers: int) -> dict[Hashable, Points]:
        """Read new subjects, whose `entry` is shared by all outcomes or a dict by outcome."""
        entries = new.entry if isinstance(new.entry, Mapping) else dict.fromkeys(targets, new.entry)
        check_same_names(entries, targets, "entry")
        X = new.X
        if X is None:
            X = as_frame(None, max(np.size(new.groups), *map(np.size, entries.values())))
        answers *= len(targets)
        return self.for_each(
            targets, lambda name: Points.read(targets[name], X, new.groups, entries[name], answers)
        )

    def bounds(
        self, targets: Targets, points: dict[Hashable, Points], request: Request
    ) -> xr.Dataset:
        return regions(targets, self.method, self.rules, points, request)

    def diagnose(
        self,
        targets: Targets,
        diagnostic: str | Diagnostic,
        rows: RowsOfTargets,
        held_out: bool,
        options: dict[str, Any],
    ) -> xr.Dataset:
        if diagnostic != "coverage":
            raise ValueError(
                f"The only joint diagnostic is 'coverage', not {diagnostic!r}. For one outcome, "
                "use predictors_[name].diagnose."
            )
        if not held_out:
            raise ValueError("Joint regions are checked on held-out rows. Give diagnose X and y.")
        request = Request.read(first_of(targets), options["alpha"], options["b"], None)
        entries = {name: outcome.y.entry for name, outcome in rows.items()}
        new = NewSubjects(first_of(rows).X, first_of(rows).groups, entries)
        region = self.bounds(targets, self.points(targets, new, request.size), request)
        return joint_coverage(targets, rows, region, options["true_times"])

    def summary(self, targets: Targets) -> str:
        outcomes = f"{'outcomes:':<13}{', '.join(map(str, targets))}"
        return "\n".join(
            [outcomes, f"{'region:':<13}{METHODS[self.method]}", super().summary(targets)]
        )

    def get_state(self, targets: Targets) -> State:
        return {"method": self.method} | super().get_state(targets)

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(state["method"])
