"""Whether the clock of death after illness decides how many deaths hid an illness.

An unseen illness must be followed by a death before the next visit. Few of those found ill show
how likely so quick a death is, since they had already lived until a visit. On the time since the
illness began, a hazard that starts high can turn many deaths in health into deaths after illness.
On the time itself it can't. The rows may fit both alike, so nothing else would show the choice.
"""

from dataclasses import replace

import numpy as np

from uncervals._base.warnings import SupportWarning, warn, withheld
from uncervals._data.rows import Rows
from uncervals._laws.transitions.backend import Transitions
from uncervals._laws.transitions.fitting import first_events
from uncervals._laws.transitions.incidence import incidence_curves
from uncervals._outcomes.states import ILLNESS, UNKNOWN
from uncervals._outcomes.window import Window
from uncervals.backends import Weibull

# The clock matters if it moves the mean risk of illness by this much.
_NOTABLE_DIFFERENCE = 0.05
# The risks are compared at this quantile of the subjects' lengths of follow-up.
_LATE = 0.9
# A larger table is sampled down to `_ROWS_FITTED` rows for the fits, and to `_ROWS_AVERAGED` for
# the mean risk.
_ROWS_FITTED, _ROWS_AVERAGED = 2500, 200


def caution_clock(backend: Transitions, rows: Rows) -> None:
    """Fit Weibull hazards on each clock, and warn if their risks of illness are far apart.

    `backend` is the fit of these rows.
    """
    rows = rows.take(slice(None, None, len(rows) // _ROWS_FITTED + 1))
    y = first_events(rows)
    if not y.states.later or not ((y.cause == UNKNOWN).any() and (y.cause == ILLNESS).any()):
        return
    wait = float(np.quantile(y.last_news - Window.of(y).start, _LATE))
    # A constant hazard is the same on either clock.
    early, late = (
        backend.hazards[-1].cumulative(np.array([t]), rows.X.iloc[:1]) for t in (wait, 2 * wait)
    )
    if np.allclose(2 * early, late, rtol=1e-9, atol=0):
        return
    with withheld():
        since_onset, on_time = (_mean_risk(backend, rows, markov, wait) for markov in (False, True))
    if abs(since_onset - on_time) > _NOTABLE_DIFFERENCE:
        warn(
            f"The clock of death after illness decides the answer. With Weibull hazards, the mean "
            f"risk of illness within {wait:.3g} is {since_onset:.0%} on the time since the illness "
            f"began, and {on_time:.0%} on the time itself (markov). They differ in how many deaths "
            "hid an illness, which no calibration checks. Report both. The curves without a "
            "model (curves.incidence) take the time itself. The sum of the two risks doesn't "
            "rest on it.",
            SupportWarning,
        )


def _mean_risk(backend: Transitions, rows: Rows, markov: bool, wait: float) -> float:
    weibull = replace(backend, component=Weibull(ridge=1.0), markov=markov, cause=ILLNESS)
    fitted = weibull.fitted(replace(rows, counted=True, clusters=None), seed=0, smooth=False)
    some = rows.take(slice(None, None, len(rows) // _ROWS_AVERAGED + 1))
    window = Window.of(some.y)
    curves = incidence_curves(fitted, some.X, window)
    risk = curves.incidence(curves.cause_table, window.start + np.full(len(some), wait))
    return float(np.average(risk, weights=some.weight))
