"""The covariance of fitted coefficients: from the information, or robust to clusters."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._base.warnings import DataWarning, warn
from uncervals._stats.sampling.subjects import Subjects

# Leverages are capped here. The only subject with some level of a category has a leverage of 1 and
# a score of about 0, and that score would be divided by 1 − 1.
_MOST_LEVERAGE = 0.75
# A correction by a smaller share than this isn't made, so that on ordinary data the tables are the
# usual Wald tables.
_NOTABLE = 0.05
# The first is a limit on the share by which the precision is overstated, and the second on the
# share by which the coefficients grow. Past either, the corrections are rough: the fit gets a
# caveat, and each interval is extended to hold the interval that was not scaled back.
_TOO_CROWDED, _TOO_GROWN = 0.2, 0.5
# These are the power and the growth g in `for_few_rows`. Both were fitted to simulations of 60 to
# 300 rows, with up to 150 columns and one to ten visits.
_WIDENING_POWER, _GROWTH_PER_COEFFICIENT = 1.2, 0.7
# With about as many coefficients as rows, this keeps the widening finite.
_LEAST_PRECISION = 0.05
# A model file stores these fields of `Uncertainty` under other keys than their names.
_STORED_AS = {"caveat": "doubt"}


class Uncertainty(NamedTuple):
    """The variances and covariance of fitted coefficients, and how far they can be trusted.

    Tests use Student's t law with `freedom` degrees of freedom. A model file of format 1 has no
    `covariance`. `inflated` is the factor by which the coefficients are thought to be too large.
    `caveat` is a warning to give with the tables, where there are too few rows for any correction
    to be enough.
    """

    variance: Floats
    covariance: Floats | None = None
    freedom: float = np.inf
    inflated: float = 1.0
    caveat: str | None = None
    # If no standard errors can be given, this is the reason.
    withheld: str | None = None

    @classmethod
    def of(cls, covariance: Floats, freedom: float = np.inf) -> Self:
        return cls(np.diag(covariance).copy(), covariance, freedom)

    def get_state(self) -> State:
        return {_STORED_AS.get(name, name): value for name, value in self._asdict().items()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        keys = {name: _STORED_AS.get(name, name) for name in cls._fields}
        return cls(**{name: state[key] for name, key in keys.items() if key in state})


def for_few_rows(
    found: Uncertainty,
    width: Floats,
    subjects: Subjects,
    coefficients: float,
    baseline: float | None,
) -> Uncertainty:
    """Correct the uncertainty for overfitting on few rows.

    `width` is each row's Υ − Λ, the fitted probability of its interval.

    The n rows say as much as m = n·(1 − mean width) exact times. With p `coefficients`, the
    information overstates the precision by about a share c = p / √(n·m), so the covariance is
    divided by a power of 1 − c. In a semiparametric model the coefficients also grow, by the share
    (g·p + `baseline`) / m. No theorem gives that power, or the growth g per coefficient.
    """
    n = float(subjects.weight.sum()) / subjects.inflation
    exact_rows = max(n * (1 - float(width.mean())), 1e-9)
    overstatement = coefficients / np.sqrt(n * exact_rows)
    growth = 0.0
    if baseline is not None and coefficients:
        growth = (_GROWTH_PER_COEFFICIENT * coefficients + baseline) / exact_rows
    # A sandwich covariance, which has finite degrees of freedom, is already corrected.
    if overstatement > _NOTABLE and found.covariance is not None and np.isinf(found.freedom):
        precision = max(1 - overstatement, _LEAST_PRECISION) ** _WIDENING_POWER
        found = Uncertainty.of(found.covariance / precision)
    caveat = None
    if overstatement > _TOO_CROWDED or growth > _TOO_GROWN:
        caveat = (
            f"The rows say only as much as about {exact_rows:.0f} exact ones, which is little for "
            f"{coefficients:.0f} coefficients. Their intervals were widened, but they and the "
            "p-values are rough, and the effects may be overstated. Use fewer covariates, or a "
            "ridge penalty."
        )
    return found._replace(inflated=1 + growth if growth > _NOTABLE else 1.0, caveat=caveat)


def sandwich(bread: Floats, scores: Iterable[Floats], X: Floats, subjects: Subjects) -> Uncertainty:
    """Give the covariance of the coefficients' change, which is `bread` times the summed scores.

    `scores` has a column of the rows' values for each parameter. Each subject's sum is one
    independent draw. The fit has drawn it toward 0 by the subject's leverage h, so it is divided by
    1 − h, as in a jackknife. h is that of least squares on the standardised columns `X`, were those
    uncorrelated.
    """
    p = len(bread)
    freedom = len(subjects) - p - 1
    if not p:
        return Uncertainty.of(np.empty((0, 0)))
    if freedom < 1:
        warn(
            f"{len(subjects)} clusters are too few for the standard errors of {p} coefficients, "
            "which are left out. Use fewer covariates.",
            DataWarning,
        )
        return Uncertainty.of(np.full((p, p), np.nan))
    leverage = (
        subjects.sum(subjects.weight * (1 + np.einsum("ij,ij->i", X, X))) / subjects.weight.sum()
    )
    sums = np.array([subjects.sum(column) for column in scores]) / (
        1 - leverage.clip(max=_MOST_LEVERAGE)
    )
    return Uncertainty.of(bread @ (sums @ sums.T) @ bread.T, freedom)
