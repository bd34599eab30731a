"""Which rows fit the backend, and which calibrate it."""

from numbers import Real
from typing import NamedTuple

from uncervals._base.arrays import check_count
from uncervals._plugins.abilities import SchemeAbilities
from uncervals._stats.sampling.subjects import Subjects

# A backend's `most_repeats` applies up to this many rows, columns and folds. A larger problem takes
# longer, so its folds are repeated fewer times.
_ROWS_FOR_MOST_REPEATS, _COLUMNS_FOR_MOST_REPEATS, _FOLDS_FOR_MOST_REPEATS = 420, 12, 5


class Plan(NamedTuple):
    """Cross-fitting over `folds`, or one split with `share` calibrating, or neither.

    The folds are drawn up to `most_repeats` times. With `thinned`, a fold's fit may
    take a random part of the other rows, if there are very many.
    """

    folds: int = 0
    share: float = 0.0
    most_repeats: int = 1
    thinned: bool = False


def plan(
    scheme: SchemeAbilities,
    label: str,
    calibration_size: float | None,
    folds: int | None,
    subjects: Subjects,
    most_repeats: int = 1,
    columns: int = 0,
) -> Plan:
    n, units = len(subjects), "rows" if subjects.clusters is None else "clusters"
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
            raise ValueError(f"folds is {folds}, but there are only {n} {units}. Use fewer folds.")
    else:
        default = scheme.default_folds
        chosen = (
            Plan(share=0.5)
            if default is None
            else _default_folds(default, subjects, most_repeats, columns)
        )
    if chosen.folds and scheme.guarantee == "finite-sample":
        raise ValueError(
            f"The scheme {label!r} can't use folds: cross-fitting would void its finite-sample "
            "guarantee. Use calibration_size, or another scheme."
        )
    if any(chosen) and n < 2:
        raise ValueError("There is 1 row, but fitting and calibrating each need rows of their own.")
    return chosen


def _default_folds(folds: int, subjects: Subjects, most_repeats: int, columns: int) -> Plan:
    if not 0 < folds < len(subjects):
        return Plan(folds=min(folds, len(subjects)))
    work = len(subjects.weight) * max(columns / _COLUMNS_FOR_MOST_REPEATS, 1)
    repeats = min(most_repeats, int(most_repeats * _ROWS_FOR_MOST_REPEATS / work))
    # Twice the folds take twice as long, and vary half as much with the seed.
    repeats = min(repeats, repeats * _FOLDS_FOR_MOST_REPEATS**2 // folds**2)
    return Plan(folds, most_repeats=max(repeats, 1), thinned=True)
