"""The law of competing causes: one fit of all transitions, and a target for each cause."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Self

import xarray as xr

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._base.naming import listing
from uncervals._engine.fitting import training
from uncervals._engine.fitting.setup import Settings, takes_weights
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.questions import Points
from uncervals._engine.predicting import results
from uncervals._engine.storing.parts import backend_from_tree, backend_to_tree
from uncervals._laws.law import (
    Data,
    Law,
    NewSubjects,
    Regressions,
    RowsOfTargets,
    Targets,
    first_of,
)
from uncervals._laws.transitions.backend import Transitions
from uncervals._laws.transitions.checking import folded_times, like_the_fit
from uncervals._laws.transitions.describing import (
    competing_summary,
    tables_of,
    transitions_of,
    unseen_histories,
)
from uncervals._laws.transitions.hazards import Hazard
from uncervals._laws.transitions.risks import calibrated_incidences
from uncervals._laws.transitions.training import finished, read_outcome, with_transitions
from uncervals._stats.observation.ties import Ties

# These fields of the transitions are stored as they are.
_PLAIN = ("after_illness", "markov", "follow_up", "death_step", "waits", "exact", "log_likelihood")


@dataclass(frozen=True)
class CompetingCauses(Law):
    """The law of competing causes.

    The hazard of death after illness depends on the time since the illness began or, with `markov`,
    on the time since the origin.
    """

    markov: bool
    name, dimension = "transitions", "cause"
    competing = True

    def train(
        self, settings: Settings, data: Data, earlier: Targets | None
    ) -> tuple[Targets, RowsOfTargets]:
        if earlier is None:
            data = data._replace(y=read_outcome(data.y))
            rows = data.read(settings.weight_type, top_up=takes_weights(settings.backend))
        else:
            rows = first_of(self.read_rows(earlier, data, settings.weight_type))
        with_law = partial(with_transitions, markov=self.markov)
        found, taken = training.train(
            settings, rows, first_of(earlier) if earlier else None, with_law
        )
        targets = finished(found, rows, taken)
        return targets, dict.fromkeys(targets, taken)

    def like_the_fit(self, targets: Targets, y: Any) -> Any:
        return like_the_fit(y, first_of(targets))

    def read_rows(self, targets: Targets, data: Data, weight_type: str) -> RowsOfTargets:
        data = data._replace(y=self.like_the_fit(targets, data.y))
        return dict.fromkeys(targets, data.read(weight_type))

    def points(self, targets: Targets, new: NewSubjects, answers: int) -> dict[Hashable, Points]:
        """Read new subjects once, since one table of incidences serves all causes."""
        shared = Points.read(first_of(targets), *new, answers * len(targets))
        return {
            name: shared._replace(curves=shared.curves.for_target(target.backend))
            for name, target in targets.items()
        }

    def risks(self, targets: Targets, points: dict[Hashable, Points], times: Floats) -> xr.Dataset:
        found = calibrated_incidences(list(targets.values()), first_of(points), times)
        cdf = dict(zip(targets, found, strict=True))
        return self.joined(
            targets, lambda name: results.risks(targets[name], points[name], times, cdf[name])
        )

    def options_of_targets(
        self, targets: Targets, rows: RowsOfTargets, options: dict[str, Any]
    ) -> dict[Hashable, dict[str, Any]]:
        if (given := options.get("true_times")) is None:
            return super().options_of_targets(targets, rows, options)
        if not (isinstance(given, Mapping) and set(given) == set(targets)):
            raise ValueError(
                f"true_times must be a dict with the keys {listing(targets)}. Each has the time of "
                "that cause in every row, and inf where another came first."
            )
        return self.for_each(
            targets,
            lambda name: (
                options | {"true_times": folded_times(given[name], targets[name], rows[name])}
            ),
        )

    def joined(self, targets: Targets, work: Callable[[Hashable], xr.Dataset]) -> xr.Dataset:
        def flagged(name: Hashable) -> xr.Dataset:
            found = work(name)
            # The only standing warning that a cause can have is that its events are few.
            if targets[name].caveats and "few_rows" in found:
                found["few_rows"] = found.few_rows | True
            return found

        unseen = unseen_histories(first_of(targets))
        result = super().joined(targets, flagged)
        return result.assign_attrs(n_unseen_histories=unseen, markov=int(self.markov))

    def summary(self, targets: Targets) -> str:
        return competing_summary(first_of(targets))

    def regressions(self, targets: Targets) -> Regressions:
        """Give a regression for each transition, where other laws give one for each target."""
        try:
            return Regressions(tables_of(first_of(targets)), [])
        except ValueError as reason:
            return Regressions({}, [str(reason)] if first_of(targets).schema.levels else [])

    def get_state(self, targets: Targets) -> State:
        backend = transitions_of(first_of(targets))
        transitions = [
            {"backend": hazard.backend and backend_to_tree(hazard.backend), "knots": hazard.knots}
            for hazard in backend.hazards
        ]
        return {name: getattr(backend, name) for name in _PLAIN} | {
            "labels": backend.labels,
            "typical_time": backend.typical,
            "ties": asdict(backend.ties),
            "transitions": transitions,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(state["markov"])

    def backends_from_state(self, state: State, names: Sequence[str]) -> list[CheckedBackend]:
        hazards = [
            Hazard(one["backend"] and backend_from_tree(one["backend"], names[0]), one["knots"])
            for one in state["transitions"]
        ]
        # Fitting discards any earlier fit, so a fitted copy can stand in for the user's backend.
        fitted = next(hazard.backend for hazard in hazards if hazard.backend)
        return Transitions(
            copy.deepcopy(fitted.component),
            names[0],
            state["typical_time"],
            Ties(**state["ties"]),
            causes=state["labels"],
            hazards=hazards,
            **{name: state[name] for name in _PLAIN},
        ).targets
