"""The settings of a simulated study, as `compare` takes them and the named studies list them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from uncervals._base.arrays import as_levels, check_count
from uncervals.simulation import as_recorder, as_scenario
from uncervals.studies._measures import against_truth
from uncervals.studies._methods import as_methods
from uncervals.studies._study import Cell, Measure, Simulated, Source, Study

# Sources of data sets, by the labels of their scenario and their visits.
Sources: TypeAlias = Mapping[tuple[str, str], Source]


@dataclass(frozen=True)
class Settings:
    """The arguments of `compare`, and two more that only named studies have.

    `sources` take the place of the scenarios and visits, where methods or measures need more than
    `simulate` gives. `measure` says what is measured of each fit.
    """

    methods: Any
    scenarios: Any = "correct"
    n: Any = 500
    visits: Any = None
    alpha: Any = 0.1
    b: Any = 1.0
    confidence: float | None = None
    n_test: int = 2000
    sources: Sources | None = None
    measure: Measure = against_truth

    def study(self) -> Study:
        cells = {
            Cell(*labels, check_count(size, "n")): source
            for labels, source in (self.sources or self._simulated()).items()
            for size in np.ravel(self.n)
        }
        if not cells:
            raise ValueError("A study needs at least one scenario and one sample size.")
        levels = as_levels(self.alpha, "alpha"), as_levels(self.b, "b", ends=True)
        return Study(cells, as_methods(self.methods), self.measure, *levels, self.confidence)

    def _simulated(self) -> Sources:
        laws = {
            name: as_scenario(law) for name, law in labelled(self.scenarios, "scenario").items()
        }
        schedules = {"": None} if self.visits is None else labelled(self.visits, "visit schedule")
        n_test = check_count(self.n_test, "n_test")
        return {
            (name, label): Simulated(law, as_recorder(schedule, law), n_test)
            for name, law in laws.items()
            for label, schedule in schedules.items()
        }


def labelled(choices: Any, kind: str) -> dict[str, Any]:
    if not isinstance(choices, Mapping):
        listed = choices if isinstance(choices, list | tuple) else [choices]
        choices = {c if isinstance(c, str) else f"{kind} {k}": c for k, c in enumerate(listed, 1)}
    return {str(label): choice for label, choice in choices.items()}
