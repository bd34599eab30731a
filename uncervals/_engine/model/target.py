"""One time to be predicted, with its fitted curves and its calibration."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._data.covariates import Schema
from uncervals._data.missing import Filling
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.calibration import Calibration
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.facts import Facts
from uncervals._engine.model.scoring import Scoring
from uncervals._outcomes.scale import Scale
from uncervals._stats.observation.extent import Extent
from uncervals._stats.observation.support import Support


@dataclass(frozen=True)
class Target:
    """All that a prediction of one time needs: of the event, of one cause, or of one outcome.

    Attributes
    ----------
    schema, filling
        The user's covariates, and what stands in for a missing value (`None` if those are refused).
        Covariates on which no prediction depends are optional, and have no range in `extent`.
    support, extent
        The times, and the ranges of covariates, about which the data says something.
    caveats
        What every prediction warns of, such as a fault in the version that saved the model.
    """

    facts: Facts
    schema: Schema
    filling: Filling | None
    backend: CheckedBackend
    scoring: Scoring
    calibration: Calibration
    support: Support
    extent: Extent
    caveats: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        schema, extent = replace(self.schema, optional=frozenset()), self.extent
        used = self.backend.can.description.columns
        if used is not None and not self.calibration.can.reads_covariates:
            flagged = [] if self.filling is None else self.filling.sources(used)
            schema = replace(schema, optional=frozenset(schema.levels).difference(used, flagged))
            spans = {name: span for name, span in extent.covariates.items() if name in used}
            extent = replace(extent, covariates=spans)
        filling = self.filling and replace(self.filling, schema=schema)
        for name, value in (("schema", schema), ("filling", filling), ("extent", extent)):
            object.__setattr__(self, name, value)

    @property
    def scale(self) -> Scale:
        return self.backend.scale

    def conform(self, X: Any) -> pd.DataFrame:
        """Give covariates as components get them."""
        # A backend that the user fitted may know levels that the calibration rows lack.
        return (self.filling or self.schema).conform(X, new_levels=self.facts.prefit)

    def newly_missing(self, X: Any) -> dict[Hashable, Mask]:
        """Mark the rows that lack a covariate which every row of the fit had."""
        return {} if self.filling is None else self.filling.newly_missing(X)

    def follow_up(self, X: pd.DataFrame) -> Floats | float:
        """Give the last visit: of all rows or, with strata, of each subject's stratum."""
        return self.backend.reach(X, self.support.follow_up)[1]

    def calibrated_cdf(self, curves: SubjectCurves, group: Ints, times: Floats) -> Floats:
        """Give G(F̂(t | x)) over (time, subject), with G the law of Φ in the subject's group."""
        return self.calibration.distributions(curves, group, curves.cdf_on_grid(times))
