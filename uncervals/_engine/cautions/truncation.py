"""Warnings for data with cutoffs, which may not determine the law or may miss much of it."""

import numpy as np

from uncervals._base.warnings import SupportWarning, warn
from uncervals._data.rows import Rows
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.target import Target
from uncervals._outcomes.window import Window
from uncervals._stats.calibration.truncated import range_reached
from uncervals._stats.model_free.uniqueness import caution_not_unique, cut_off_stretch

# Much of the law may lie past the last cutoff if the backend puts more than the share `_MUCH`
# there. The same goes if it puts that share in the `_LAST_PART` of the observable range: a law that
# is still that dense doesn't end where the data does.
_MUCH, _LAST_PART = 0.1, 0.2
# If this many windows reach well past the last event, the law is known to thin out.
_WINDOWS_PAST_LAST_EVENT = 10
# The check uses the curves of at most this many subjects.
_SUBJECTS_JUDGED = 1000
# Windows are compared among the parts into which these quantiles of risk cut a group.
_CUTS_OF_RISK = (1 / 3, 2 / 3)


def caution_truncation(backend: CheckedBackend, rows: Rows) -> None:
    if backend.observable is None:
        return
    if (stretch := cut_off_stretch(rows.y)) is not None:
        caution_not_unique(stretch)
    start, end = backend.observable
    assert rows.y.cutoff is not None
    thinned_out = (
        rows.y.cutoff > (1 + _LAST_PART) * rows.y.upper.max()
    ).sum() >= _WINDOWS_PAST_LAST_EVENT
    if np.isinf(end) or thinned_out:
        return
    X = rows.X.iloc[:: len(rows) // _SUBJECTS_JUDGED + 1]
    each = np.ones(len(X))
    late = 1 - SubjectCurves(backend, X, Window()).cdf((end - _LAST_PART * (end - start)) * each)
    past = backend.log_survival(end * each, X) - backend.log_survival(start * each, X).clip(-1e9)
    if late.mean() > _MUCH or np.exp(past).mean() > _MUCH:
        warn(
            f"Much of the law may lie past the last cutoff, {end:.6g}, where no event could be "
            "seen: events are still common as that nears. Every result is for subjects whose event "
            "comes by then. Among all subjects, the risks are lower and the events later.",
            SupportWarning,
        )


def caution_short_windows(target: Target) -> None:
    """Warn if the windows of some subjects all miss one end of the law of Φ.

    Each third of a group, in order of risk, is checked alone.
    """
    labels = target.facts.groups
    for code, group in enumerate(target.calibration.groups):
        opens, closes, risk = group.sample.entry_pit, group.sample.cutoff_pit, group.sample.risk
        if opens is None or closes is None or not len(risk):
            continue
        part = np.searchsorted(np.unique(np.quantile(risk, _CUTS_OF_RISK)), risk)
        reached = [range_reached(opens[part == k], closes[part == k]) for k in np.unique(part)]
        low, high = min(reached, key=lambda ends: ends[1] - ends[0])
        if (low, high) == (0, 1):
            continue
        whose = "some kinds of subject" if labels is None else f"the group {labels[code]!r}"
        warn(
            f"The windows of {whose} fall short of the others': they show the fitted risk only "
            f"from {low:.0%} to {high:.0%}. Beyond that their bounds aren't calibrated, and rest "
            "on the backend. If a covariate sets those subjects apart, its effect is barely "
            "known, and their bounds may be far off: analyse them alone.",
            SupportWarning,
        )
