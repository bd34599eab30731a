"""The share of subjects who have had the event by each time, without a model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.arrays import Floats, as_levels, check_count, storable, tally
from uncervals._base.progress import step
from uncervals._base.warnings import ConvergenceWarning, SupportWarning, warn
from uncervals._data.rows import Rows
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.piecewise import (
    Fineness,
    typical_duration,
)
from uncervals._outcomes.scale import scale_for
from uncervals._outcomes.window import Window
from uncervals._stats.model_free.band import Estimate, Estimator, band
from uncervals._stats.model_free.deconvolution import Deconvolution
from uncervals._stats.model_free.masses import Cells, Law
from uncervals._stats.model_free.uniqueness import caution_thin_tail
from uncervals._stats.model_free.unseen_illness import UnseenIllness
from uncervals.backends import Turnbull
from uncervals.causes import first_events_of
from uncervals.outcome import Intervals

__all__ = ["incidence", "turnbull"]

# The default grid has this many times up to the earliest of the groups' last visits, and as many up
# to the latest.
_GRID_TIMES = 400
# If a curve comes this close to 1, it is taken to leave nobody event-free.
_NEGLIGIBLE_SURVIVAL = 1e-5


@step("Estimating")
def turnbull(
    y: Any,
    groups: Any = None,
    times: Any = None,
    *,
    confidence: float | None = 0.95,
    resamples: int = 200,
    sample_weight: Any = None,
    weight_type: str = "survey",
    clusters: Any = None,
    random_state: Any = 0,
) -> xr.Dataset:
    """Give Turnbull's estimate of P(event by time t), with a pointwise bootstrap band.

    The band spans the bootstrap's percentiles, the binomial limits that exact times would have and,
    for rows without windows, likelihood-ratio limits. Between two times at which anybody was seen,
    it spans all that the data leaves open.

    Parameters
    ----------
    y : Intervals or Brackets
        With `Brackets`, times are values of the outcome. A row of several pieces counts by the
        sum of each piece's factor times its chance. `Delays` leave the curve's fine detail open,
        and it is then as smooth as they allow.
    groups : array-like, optional
        A label per row, for a curve each.
    times : array-like, optional
        By default a fine grid up to the last visit.
    confidence : float or None
        The band's confidence level. None leaves it out.
    resamples, random_state
        The bootstrap's number of resamples, and its seed.
    sample_weight, weight_type, clusters
        As for `Uncervals`.

    Returns
    -------
    xarray.Dataset
        `cdf`, `cdf_lower` and `cdf_upper` over any `group` and `time`. They are NaN after a group's
        last visit, unless nobody is left by then.
    """
    scale = scale_for(y, sample_weight)
    rows = Rows.read(None, y, sample_weight, groups, weight_type, clusters, scale)
    rows = replace(rows, y=rows.y._outlined(Fineness(typical_duration(rows.y), len(rows))))
    found = _curves(rows, _one_cause, times, confidence, resamples, random_state)[0]
    return found.squeeze("cause")


@step("Estimating")
def incidence(
    y: Any,
    groups: Any = None,
    times: Any = None,
    *,
    confidence: float | None = 0.95,
    resamples: int = 200,
    sample_weight: Any = None,
    weight_type: str = "survey",
    clusters: Any = None,
    random_state: Any = 0,
) -> xr.Dataset:
    """Give each cause's cumulative incidence: P(it comes first, and by time t).

    For `Causes` this is the nonparametric maximum likelihood estimate (Hudgens, Satten and Longini
    2001). For `IllnessDeath`, Frydman and Szarek's (2009) Markov likelihood is maximised on a
    sieve, with hazards that are constant within bins of time. That shares each row out over the
    histories that it may have had, such as an illness unseen before death. With exact times, both
    are Aalen and Johansen's estimate. With delayed entry, they hold from the earliest entry.

    The pointwise band spans the bootstrap's percentiles, and the binomial limits that exact times
    would have.

    Parameters
    ----------
    y : Causes or IllnessDeath
    groups, times, confidence, resamples, sample_weight, weight_type, clusters, random_state
        As for `turnbull`.

    Returns
    -------
    xarray.Dataset
        As from `turnbull`, with the further dimension `cause`. The attribute `log_likelihood` is
        summed over the groups. In it, an exact time counts as the mass at it for `Causes`, and as
        the sieve's density for `IllnessDeath`.

    Examples
    --------
    >>> from uncervals import Causes
    >>> y = Causes([0, 0, 2, 4], [2, 2, 4, None], ["relapse", "death", "relapse", None])
    >>> incidence(y, times=[2, 4], confidence=None).cdf.sel(cause="relapse").values.round(2)
    array([0.25, 0.5 ])
    """
    events = _first_events(y)
    rows = Rows.read(None, events, sample_weight, groups, weight_type, clusters)
    everyone, counts = rows.with_counts()
    if caveat := _first_events(everyone).caveat_of_unseen_illness(counts):
        warn(caveat, SupportWarning)
    found, likelihood = _curves(rows, _several_causes, times, confidence, resamples, random_state)
    found = found.assign_coords(cause=storable(pd.Index(events.labels)))
    return found.assign_attrs(log_likelihood=likelihood * rows.total / len(rows))


def _first_events(y: Any) -> FirstEvents:
    events = first_events_of(y)
    if events is None:
        raise ValueError(
            f"y must be a Causes or an IllnessDeath, but is of the type {type(y).__name__}. For "
            "one kind of event, use curves.turnbull."
        )
    return events


def _curves(
    rows: Rows,
    make: Callable[[Intervals], Estimator],
    times: Any,
    confidence: float | None,
    resamples: int,
    random_state: Any,
) -> tuple[xr.Dataset, float]:
    """Give the curves over any group, time and cause, and their log-likelihood."""
    (labels, codes), rng = rows.group_codes(), np.random.default_rng(random_state)
    ends = pd.Series(rows.y._followed_until()).groupby(codes).max().to_numpy()
    values = rows.scale.read(_fine_grid(rows, ends) if times is None else times, "times")
    grid = rows.scale.to_times(values)
    level = None if confidence is None else float(as_levels(confidence, "confidence")[0])
    count, lines, likelihood = check_count(resamples, "resamples", least=19), [], 0.0
    for code in range(len(labels or [None])):
        group = rows.take(np.flatnonzero(codes == code))
        estimator = make(group.y)
        estimate = estimator(group.weight)
        found = [estimate.cdf(grid)]
        if group.y.cutoff is not None:
            caution_thin_tail(group.y.cutoff, group.weight, estimate.of_any_cause)
        if level is not None:
            found += band(group, estimator, estimate, grid, level, count, rng)
        unknown = (grid > ends[code]) & (found[0].sum(axis=1) < 1 - 1e-12)
        lines.append(np.where(unknown[:, None], np.nan, found))
        likelihood += estimate.log_likelihood
    names = ("cdf", "cdf_lower", "cdf_upper")
    result = xr.Dataset(
        {
            name: (("group", "time", "cause"), curve)
            for name, curve in zip(names, np.stack(lines, axis=1), strict=False)
        },
        {"time": values},
        {} if level is None else {"confidence": level},
    )
    if labels is None:
        return result.squeeze("group"), likelihood
    return result.assign_coords(group=storable(pd.Index(labels))), likelihood


def _fine_grid(rows: Rows, last_visits: Floats) -> Floats:
    """Give the default grid, from the start to each group's last visit, in the outcome's units.

    For `Brackets`, the start is the least recorded value.
    """
    starts = np.concatenate([np.ravel(Window.of(rows.y).start), rows.y.lower, rows.y.upper])
    starts, ends = rows.scale.to_values(starts), rows.scale.to_values(last_visits)
    if not np.isfinite(starts).any():
        raise ValueError("No row has a finite end, so there is no curve. Check the two columns.")
    start = starts[np.isfinite(starts)].min()
    ends = ends.clip(start)
    return np.unique([*np.linspace(start, [ends.min(), ends.max()], _GRID_TIMES).ravel(), *ends])


def _one_cause(y: Intervals) -> Estimator:
    windows = y._window_pieces()
    if y.pieces.tilt is not None:
        return _from_law(Deconvolution(y.pieces, windows).estimate, y, 1)
    if not y.pieces.single or not (windows is None or windows.single):
        return _from_law(Cells(y.pieces, windows).estimate, y, 1)

    def estimate(weight: Floats) -> Estimate:
        if y.right_censored[weight > 0].all():
            return Estimate(lambda times: np.zeros((len(times), 1)))
        fit = Turnbull().fit(None, y, weight)
        return Estimate(lambda times: fit.cdf(times)[:, None])

    return estimate


def _several_causes(rows: Intervals) -> Estimator:
    y = _first_events(rows)
    causes = len(y.labels)
    if y.states.later:
        return _from_law(UnseenIllness(y).estimate, y, causes)
    columns = np.broadcast_arrays(y.lower, y.upper, y.cause, Window.of(y).start)
    _, first, copy_of = np.unique(columns, return_index=True, return_inverse=True, axis=1)
    distinct = y[first]
    possible = (distinct.cause[:, None] < 0) | (distinct.cause[:, None] == np.arange(causes))
    cells = Cells(distinct.pieces, distinct._window_pieces(), possible)
    return _from_law(lambda weight: cells.estimate(tally(copy_of.ravel(), weight)), y, causes)


def _from_law(maximise: Callable[[Floats], Law], y: Intervals, causes: int) -> Estimator:
    day_zero = y._day_zero() if y.upper.all() else 0.0

    def estimate(weight: Floats) -> Estimate:
        law, latest = maximise(weight), np.max(Window.of(y).start)
        if latest and law.mass[law.right <= latest].sum() > 1 - _NEGLIGIBLE_SURVIVAL:
            warn(
                f"The curves leave nobody event-free by {latest:g}, when the last subject entered: "
                "at some earlier time, all of the few who were followed had their event. Start "
                "later, by raising the earliest entries and leaving out the rows that end before.",
                SupportWarning,
            )
        elif not law.converged:
            warn("The curves stopped short of the likelihood's maximum.", ConvergenceWarning)
        return Estimate(lambda times: law.cdf(times.clip(day_zero), causes), law.log_likelihood)

    return estimate
