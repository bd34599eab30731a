"""A fitted model: a law, and a calibration for each of its targets."""

from dataclasses import dataclass, replace
from typing import Any, Self

import xarray as xr

from uncervals._base.archive import State
from uncervals._base.arrays import as_times
from uncervals._data.rows import Rows
from uncervals._engine.fitting.setup import Settings
from uncervals._engine.model.calibration import Calibration
from uncervals._engine.model.questions import Request
from uncervals._engine.model.target import Target
from uncervals._engine.predicting.doubt import scheme_with_doubt
from uncervals._laws.law import (
    Data,
    Law,
    NewSubjects,
    Regressions,
    RowsOfTargets,
    Targets,
    first_of,
)
from uncervals.contracts import Diagnostic

# These settings aren't components, so a model keeps them beside its targets.
SETTINGS = ("calibration_size", "folds", "prefit", "weight_type", "missing")


@dataclass(frozen=True)
class Model:
    """A fitted model, with a target for each time: of the one event, of a cause or of an outcome.

    `rows` are the rows of the fit, as prepared for each target. A loaded model has none.
    """

    law: Law
    targets: Targets
    settings: State
    rows: RowsOfTargets | None = None

    @classmethod
    def train(cls, law: Law, settings: Settings, data: Data, earlier: Self | None = None) -> Self:
        """Fit and calibrate, or only calibrate the backends of an `earlier` model."""
        targets, rows = law.train(settings, data, earlier.targets if earlier else None)
        plain = {name: getattr(settings, name) for name in SETTINGS}
        return cls(law.calibrated_on(targets), targets, plain, rows)

    @property
    def first(self) -> Target:
        """The first target, which serves for whatever all of them share, such as the seed."""
        return first_of(self.targets)

    @property
    def first_rows(self) -> Rows:
        """The rows of the fit, as prepared for the first target."""
        if self.rows is None:
            raise ValueError("A model file doesn't hold the data of fit.")
        return first_of(self.rows)

    def bounds(self, new: NewSubjects, alpha: Any, b: Any, confidence: Any = None) -> xr.Dataset:
        request = Request.read(self.first, alpha, b, confidence)
        points = self.law.points(self.targets, new, request.size)
        return self.law.bounds(self.targets, points, request)

    def risks(self, new: NewSubjects, times: Any) -> xr.Dataset:
        grid = as_times(times, self.first.scale.read)
        return self.law.risks(self.targets, self.law.points(self.targets, new, len(grid)), grid)

    def diagnose(
        self, diagnostic: str | Diagnostic, data: Data, weight_type: str, options: dict[str, Any]
    ) -> xr.Dataset:
        """Run a diagnostic on these rows or, if there is no y, on those of the fit."""
        if data.y is not None:
            rows = self.law.read_rows(self.targets, data, weight_type)
        elif any(argument is not None for argument in data):
            raise ValueError("Give y along with the rows to check, or no data to use that of fit.")
        elif self.rows is None:
            raise ValueError("A model file doesn't hold the data of fit. Give diagnose X and y.")
        else:
            rows = self.rows
        return self.law.diagnose(self.targets, diagnostic, rows, data.y is not None, options)

    def summary(self) -> str:
        return self.law.summary(self.targets)

    def regressions(self) -> Regressions:
        return self.law.regressions(self.targets)

    def with_facts(self, **facts: Any) -> Self:
        """Add what only the reader of a table knows, such as the unit of its times."""
        targets = {
            name: replace(target, facts=replace(target.facts, **facts))
            for name, target in self.targets.items()
        }
        return replace(self, targets=targets)

    def with_doubt(self, doubt: float) -> Self:
        """Fit the schemes again under another doubt. The backends stay as they are."""

        def doubted(target: Target) -> Target:
            old = target.calibration
            scheme = scheme_with_doubt(old.scheme, old.label, doubt)
            new = Calibration(scheme, old.label, old.groups, target.facts.seed)
            return replace(target, calibration=new)

        targets = {name: doubted(target) for name, target in self.targets.items()}
        return replace(self, law=self.law.calibrated_on(targets), targets=targets)
