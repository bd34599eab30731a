"""The base class of the laws. By default, each target is predicted and checked alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, TypeVar

import xarray as xr

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._base.several import for_each, stacked
from uncervals._data.rows import Rows
from uncervals._engine import diagnosing
from uncervals._engine.describing.coefficients import why_no_ratios
from uncervals._engine.describing.summary import summary
from uncervals._engine.fitting.setup import Settings
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._engine.predicting import results
from uncervals._engine.storing.parts import backend_from_tree, backend_to_tree
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import BackendAbilities
from uncervals.contracts import Diagnostic

T = TypeVar("T")
# A target's name is its cause or its outcome. The only target of one event has the name `None`.
Targets: TypeAlias = dict[Hashable, Target]
RowsOfTargets: TypeAlias = dict[Hashable, Rows]


class Data(NamedTuple):
    """The rows to fit, calibrate or check, as the user gave them."""

    X: Any
    y: Any
    sample_weight: Any = None
    groups: Any = None
    clusters: Any = None

    def read(self, weight_type: str, **options: Any) -> Rows:
        X, y, sample_weight, groups, clusters = self
        return Rows.read(X, y, sample_weight, groups, weight_type, clusters, **options)


class NewSubjects(NamedTuple):
    """The subjects to predict for, as the user gave them."""

    X: Any = None
    groups: Any = None
    entry: Any = None


class Regressions(NamedTuple):
    """The fits that may have ratios, each under its heading, and why any others have none."""

    fits: dict[Hashable, BackendAbilities]
    reasons: list[str]


class Law(ABC):
    """How a model's targets are fitted, and how their results are put together.

    `name` identifies the law in a model file. `dimension` is the dimension of a result along which
    the targets lie.
    """

    name: ClassVar[str]
    dimension: ClassVar[str]
    # Whether the targets are the causes of one outcome, so that one rules out the others.
    competing: ClassVar[bool] = False
    # Whether a subject's sets are a region: they hold for all the targets at once.
    joint: ClassVar[bool] = False

    @abstractmethod
    def train(
        self, settings: Settings, data: Data, earlier: Targets | None
    ) -> tuple[Targets, RowsOfTargets]:
        """Fit and calibrate. The backends of `earlier` targets are only calibrated."""

    @abstractmethod
    def read_rows(self, targets: Targets, data: Data, weight_type: str) -> RowsOfTargets:
        """Read other rows as those of the fit were read."""

    def like_the_fit(self, targets: Targets, y: Any) -> Any:
        """Give the outcome of other rows, with any causes coded as those of the fit were."""
        return y

    def calibrated_on(self, targets: Targets) -> Self:
        """Give the law with whatever it learns from all the targets' calibration rows together."""
        return self

    def points(self, targets: Targets, new: NewSubjects, answers: int) -> dict[Hashable, Points]:
        """Read new subjects, each of whom is to get `answers` results for every target."""
        return self.for_each(
            targets, lambda name: Points.read(targets[name], *new, answers * len(targets))
        )

    def bounds(
        self, targets: Targets, points: dict[Hashable, Points], request: Request
    ) -> xr.Dataset:
        return self.joined(
            targets, lambda name: results.bounds(targets[name], points[name], request)
        )

    def risks(self, targets: Targets, points: dict[Hashable, Points], times: Floats) -> xr.Dataset:
        return self.joined(targets, lambda name: results.risks(targets[name], points[name], times))

    def diagnose(
        self,
        targets: Targets,
        diagnostic: str | Diagnostic,
        rows: RowsOfTargets,
        held_out: bool,
        options: dict[str, Any],
    ) -> xr.Dataset:
        label = catalogue.label("diagnostic", diagnostic)
        each = self.options_of_targets(targets, rows, options)
        if held_out:
            rows = self.for_each(
                targets, lambda name: diagnosing.as_held_out(targets[name], rows[name])
            )

        def run(name: Hashable) -> xr.Dataset:
            check = catalogue.resolve("diagnostic", diagnostic, **each[name])
            return diagnosing.diagnose(targets[name], check, label, rows[name], held_out)

        return self.joined(targets, run)

    def options_of_targets(
        self, targets: Targets, rows: RowsOfTargets, options: dict[str, Any]
    ) -> dict[Hashable, dict[str, Any]]:
        """Give a diagnostic's options as each target takes them."""
        return dict.fromkeys(targets, options)

    def for_each(self, targets: Targets, work: Callable[[Hashable], T]) -> dict[Hashable, T]:
        """Do the work for each target. Its errors and warnings name the target."""
        return for_each(targets, work, self.dimension.capitalize())

    def joined(self, targets: Targets, work: Callable[[Hashable], xr.Dataset]) -> xr.Dataset:
        """Work out a result for each target, and give them as one."""
        return stacked(self.for_each(targets, work), self.dimension)

    def summary(self, targets: Targets) -> str:
        """Merge the targets' summaries. A line that differs among them is given for each target."""
        lines = []
        for versions in zip(*(summary(one).split("\n") for one in targets.values()), strict=True):
            if len(set(versions)) == 1:
                lines.append(versions[0])
            else:
                lines += [f"{line} [{name}]" for line, name in zip(versions, targets, strict=True)]
        return "\n".join(lines)

    def regressions(self, targets: Targets) -> Regressions:
        found = Regressions({}, [])
        for name, target in targets.items():
            if (reason := why_no_ratios(target)) is None:
                found.fits[name] = target.backend.component_can
            elif target.schema.levels:
                found.reasons.append(reason)
        return found

    def get_state(self, targets: Targets) -> State:
        """Give the law's options and what was fitted, as plain values."""
        return {"backends": [backend_to_tree(target.backend) for target in targets.values()]}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls()

    def backends_from_state(self, state: State, names: Sequence[str]) -> list[CheckedBackend]:
        """Give each target's backend. `names` are what messages call them."""
        return [backend_from_tree(*pair) for pair in zip(state["backends"], names, strict=True)]


def first_of(values: dict[Hashable, T]) -> T:
    """Give the first target's value, which serves for whatever all targets share."""
    return next(iter(values.values()))
