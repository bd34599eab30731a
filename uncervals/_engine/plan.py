"""Which rows fit the backend, and which calibrate it."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import check_count
from uncervals._plugins.abilities import SchemeAbilities

# Repeats stop at this many, or at this many rows in all: under a second of Cox fits on a laptop.
# On more rows one dealing moves a bound little.
_MOST_REPEATS, _ROW_BUDGET = 24, 10_000


class Plan(NamedTuple):
    """Cross-fitting over `folds`, or one split with `share` calibrating, or neither.

    The rows are dealt into the folds up to `most_repeats` times.
    """

    folds: int = 0
    share: float = 0.0
    most_repeats: int = 1


def plan(
    scheme: SchemeAbilities,
    label: str,
    calibration_size: float | None,
    folds: int | None,
    n: int,
    quick: bool = False,
) -> Plan:
    if calibration_size is not None and folds is not None:
        raise ValueError(
            "Give calibration_size for one split or folds for cross-fitting, not both."
        )
    if calibration_size is not None:
        if not (isinstance(calibration_size, Real) and 0 < float(calibration_size) < 1):
            raise ValueError(
                f"calibration_size must be a share strictly between 0 and 1, such as 0.5, not "
                f"{calibration_size!r}."
            )
        chosen = Plan(share=float(calibration_size))
    elif folds is not None:
        chosen = Plan(folds=check_count(folds, "folds", least=2))
        if folds > n:
            raise ValueError(f"folds is {folds}, but there are only {n} rows. Use fewer folds.")
    else:
        default = scheme.default_folds
        chosen = Plan(share=0.5) if default is None else _default_folds(default, n, quick)
    if chosen.folds and scheme.guarantee == "finite-sample":
        raise ValueError(
            f"The scheme {label!r} can't use folds: cross-fitting would void its finite-sample "
            "guarantee. Use calibration_size, or another scheme."
        )
    if any(chosen) and n < 2:
        raise ValueError("There is 1 row, but fitting and calibrating each need rows of their own.")
    return chosen


def _default_folds(folds: int, n: int, quick: bool) -> Plan:
    if not quick or not 0 < folds < n:
        return Plan(folds=min(folds, n))
    return Plan(folds, most_repeats=int(np.clip(_ROW_BUDGET // n, 1, _MOST_REPEATS)))
