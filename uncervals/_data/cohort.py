"""Simulated visits at which a marker is measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, check_count

# The marker changes every `_STEP` years, for `_STEPS` steps, which go far beyond the last visit.
_STEP, _STEPS = 0.25, 80
_DRIFT, _VOLATILITY, _BASE_HAZARD = 0.15, 0.5, 0.08
_VISITS, _GAPS = 8, (0.2, 1.0)


@dataclass(frozen=True)
class Cohort:
    """Simulated `visits`, and the true event `times`, which the column `patient` indexes."""

    visits: pd.DataFrame
    times: Floats


def drifting_marker(n: int = 500, random_state: Any = None) -> Cohort:
    """Follow `n` patients whose hazard is 0.08·exp(marker) a year, with a marker that drifts.

    The marker starts standard normal, and is a random walk that gains 0.15 a year, with a spread of
    0.5 after one. There is a visit at 0, and up to eight more with gaps from U(0.2, 1), until one
    finds the event. The table has the columns `patient`, `years`, `marker` and `status`.

    Examples
    --------
    >>> drifting_marker(100, random_state=0).visits.patient.nunique()
    100
    """
    n, rng = check_count(n, "n"), np.random.default_rng(random_state)
    when = np.cumsum(np.c_[np.zeros(n), rng.uniform(*_GAPS, (n, _VISITS))], axis=1)
    step_of, measured = (when / _STEP).astype(np.intp), np.empty(when.shape)
    marker, left, times = rng.standard_normal(n), rng.exponential(size=n), np.full(n, np.inf)
    for step in range(_STEPS):
        measured = np.where(step_of == step, marker[:, None], measured)
        wait = left / (_BASE_HAZARD * np.exp(marker))
        # After the last step the marker stays where it is.
        ends = np.isinf(times) & ((wait < _STEP) | (step == _STEPS - 1))
        times[ends] = step * _STEP + wait[ends]
        left = left - _STEP * _BASE_HAZARD * np.exp(marker)
        marker = marker + _DRIFT * _STEP + _VOLATILITY * np.sqrt(_STEP) * rng.standard_normal(n)
    status = when >= times[:, None]
    attended = np.cumsum(status, axis=1) <= 1
    columns = {
        "years": when[attended],
        "marker": measured[attended],
        "status": status[attended].astype(int),
    }
    return Cohort(pd.DataFrame({"patient": np.nonzero(attended)[0], **columns}), times)
