"""The calibrated incidences of all causes, kept from adding up to more than 1."""

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.model.calibration import Calibration
from uncervals._engine.model.questions import Points
from uncervals._engine.model.target import Target
from uncervals._laws.transitions.describing import transitions_of
from uncervals._laws.transitions.incidence import IncidenceCurves
from uncervals.schemes import SelfConsistent


def calibrated_incidences(targets: list[Target], points: Points, times: Floats) -> Floats:
    """Give G_k(F_k(t | x)) over (cause, time, subject).

    Each cause has its own law G_k, so these may come to more than 1. A subject's curves then all
    stop at the time when they reach it, which leaves their earlier risks as they were calibrated.
    """
    curves, backend = points.curves, transitions_of(targets[0])
    assert isinstance(curves, IncidenceCurves)
    times = np.maximum(backend.ties.round_down(times), backend.ties.day_zero)
    found, on_waits = np.empty((len(targets), len(times), len(curves))), np.empty_like(curves.table)
    for k, (target, table) in enumerate(zip(targets, curves.table, strict=True)):
        fitted = np.array([curves.incidence(table, np.full(len(curves), t)) for t in times])
        found[k] = target.calibration.distributions(
            curves.for_target(target.backend), points.group, fitted
        ) * (fitted > 0)
        on_waits[k] = target.calibration.distributions(
            curves.for_target(target.backend), points.group, table.astype(float)
        ) * (table > 0)
    if targets[0].facts.guarantee == "finite-sample" and (on_waits[:, -1].sum(axis=0) > 1).any():
        return _within_upper_limits(targets, points, found, on_waits).clip(0, 1)
    return np.minimum(found, _when_all_have_left(on_waits)[:, None]).clip(0, 1)


def _within_upper_limits(
    targets: list[Target], points: Points, found: Floats, on_waits: Floats
) -> Floats:
    """Lower the risks to a total of 1, where they are upper limits that may add up to far more.

    If they all stopped when their total reached 1, a cause that comes late would stop below its
    true risk. So each may rise to its best estimate by the end of follow-up. What is left of 1 is
    shared among the causes, in proportion to how far their limits exceed those estimates. Models
    from files before format 4 still stop when the total reaches 1.
    """
    if targets[0].calibration.groups[0].sample._rounded:  # noqa: SLF001
        most, effect = _when_all_have_left(on_waits), "stop there, and later ones may be too low"
    else:
        limit = on_waits[:, -1].astype(float)
        best = np.minimum([_best_estimate(target, points) for target in targets], limit)
        best /= np.maximum(best.sum(axis=0), 1)
        excess = (limit - best).sum(axis=0).clip(1e-12)
        most = best + (limit - best) * ((1 - 1e-12 - best.sum(axis=0)) / excess).clip(max=1)
        effect = "are held below that, and above their best estimates, so they are no longer limits"
    if (found > most[:, None] + 1e-6).any():
        scheme = targets[0].facts.scheme
        warn(
            f"The scheme {scheme!r} gives an upper limit on each cause's risk, and "
            f"some subjects' limits add up to more than 1. They {effect}. The bounds keep their "
            "guarantee. For risks, use the default scheme.",
            SupportWarning,
        )
    return np.minimum(found, most[:, None])


def _best_estimate(target: Target, points: Points) -> Floats:
    """Give this cause's risk by the end of follow-up, as the default scheme would."""
    curves, groups = points.curves.for_target(target.backend), target.calibration.groups
    assert isinstance(curves, IncidenceCurves)
    default = Calibration(SelfConsistent(), "self-consistent", groups, target.facts.seed)
    return default.distributions(curves, points.group, curves.cause_table[-1].astype(float))


def _when_all_have_left(risks: Floats) -> Floats:
    """Give each cause's risk at the time when the risks add up to 1, or else at the last wait.

    `risks` is over (cause, wait, subject), and the result is over (cause, subject).
    """
    total, each = risks.sum(axis=0, dtype=float), np.arange(risks.shape[2])
    after = (total <= 1).sum(axis=0).clip(1, len(total) - 1)
    low, high = (risks[:, j, each].astype(float) for j in (after - 1, after))
    rise = (high - low).sum(axis=0)
    share = np.divide(1 - 1e-12 - low.sum(axis=0), rise, out=np.ones(len(each)), where=rise > 0)
    return low + share.clip(0, 1) * (high - low)
