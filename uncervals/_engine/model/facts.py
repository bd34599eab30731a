"""How a model came about, in plain values."""

from collections.abc import Hashable
from dataclasses import dataclass

from uncervals._base.archive import State


@dataclass(frozen=True)
class Facts:
    """The facts that go into a summary and a result's attributes.

    `folds` is 0 without cross-fitting.
    """

    backend: str
    score: str
    scheme: str
    guarantee: str
    seed: int
    n_rows: int
    n_fit: int
    n_calibration: int
    folds: int
    prefit: bool
    delayed_entry: bool
    effective_sample_size: float
    counts: dict[str, int]
    groups: list[Hashable] | None
    recalibrated: bool = False
    repeats: int = 1
    n_clusters: int | None = None
    # What was known of the table: the unit of time, and how landmarks were read from it.
    unit: str | None = None
    landmarks: State | None = None
    # What the user stated of how the times were observed, such as a test's accuracy.
    assumes: str | None = None
    # How far the entries were moved back, because an event could be recorded at the very entry.
    entry_step: float = 0.0

    @property
    def backend_fitted_apart(self) -> bool:
        """Whether the backend was fitted on other rows: it is prefit, or from an earlier fit."""
        return self.prefit or self.recalibrated
