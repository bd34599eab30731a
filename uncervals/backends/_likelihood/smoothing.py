"""Smoothing a nonparametric baseline, to remove its flat stretches and its tails of 0 and 1.

On a flat stretch a small change of level moves a bound a long way, and held-out rows tie in the
tails. Both make a cross-fitted bound depend on which rows happened to share a fold.
"""

from dataclasses import replace

import numpy as np

from uncervals._base.arrays import Floats, Mask
from uncervals.backends._likelihood.baseline import Baseline
from uncervals.backends._likelihood.laws import Law
from uncervals.outcome import Intervals

# A sliding window reaches this share of the visits, times n^−⅓, to each side of its middle. The
# flat stretches shrink at that rate, and under the simulator's schedules a window then holds about
# two of them.
_HALF_WIDTH = 0.7
# This is the number of sliding windows, and of points in the table of `_marginal_scale`.
_WINDOWS = 200
# The rows' values of x·β are summarised by this many quantiles.
_RISKS = 50
# Under delayed entry, the estimated hazard is trusted only once this many rows have entered, or a
# tenth of all rows if that is fewer.
_FIRST_ENTRANTS = 50
# If at least this many rows share an upper end, they are taken to have been seen on a common date.
_COMMON_DATE = 10
# A longer list of visit times is sampled down to this many, since more barely move the means.
_MOST_ROWS = 20_000
# Where there was no event among k subjects, half a subject is given one (Jeffreys's prior).
_HALF = 0.5
# Past the last event, H goes on in proportion to t^power until it has grown twenty times.
_TAIL = np.geomspace(1, 20, 41)[1:]


def smoothed(baseline: Baseline, y: Intervals, weight: Floats, eta: Floats, law: Law) -> Baseline:
    """Average the baseline over sliding windows of visits. `eta` is each row's x·β.

    Each window gives a knot: its mean of u = t^power, and its mean of H. That is exact for an H in
    proportion to u, and a date common to more visits than a window holds keeps its height. Tied
    exact times stay jumps. A share n^−⅓ of a Weibull H is mixed in, so that no stretch is flat.
    """
    opens, closes = baseline.left[-1], baseline.right[-1]
    # If F reaches 1 by a date on which many were seen, that is believed and not put down to chance.
    # Whole-number weights count as that many rows.
    rows = weight if (weight == np.round(weight)).all() else np.ones(len(y))
    certain = opens < closes < np.inf and rows[y.upper == closes].sum() >= _COMMON_DATE
    t, share = _visits(y, weight, until=opens if certain else np.inf)
    if not len(t):
        return baseline
    ends_by_chance = np.isfinite(closes) and not certain
    # The baseline's power was fitted to H, whose level under delayed entry rests on the first few
    # entrants. So with delayed entry a power of 1 is used.
    shape = 1.0 if y.entry is not None and y.entry.any() else baseline.power
    # Averaging in a high power of t would hide a few early events. So the windows use a power
    # halfway to 1, and the full power only interpolates between their knots.
    power = min(shape, (1 + shape) / 2)
    finite = _with_survivor(baseline, y, weight, eta, law) if ends_by_chance else baseline
    log_baseline, marginal = _marginal_scale(eta, weight, law)
    finite = replace(finite, height=_rescaled(finite.height, log_baseline, marginal))
    times, heights = _knots(finite, y, rows, t, share, float(weight.sum()), power, law)
    heights = _rescaled(heights, marginal, log_baseline)
    if ends_by_chance:
        times = np.append(times, t[-1] * _TAIL ** (1 / power))
        heights, closes = np.append(heights, _TAIL * heights[-1]), 2 * times[-1]
    times, heights = np.append(times, closes), np.maximum.accumulate(np.append(heights, np.inf))
    rising = heights[1:] > heights[:-1]
    return Baseline(times[:-1][rising], times[1:][rising], heights[1:][rising], shape)


def _marginal_scale(eta: Floats, weight: Floats, law: Law) -> tuple[Floats, Floats]:
    """Tabulate log H against the log of the cumulative hazard of all the rows together.

    Under strong effects H spans many powers of ten, and a mean of H would swamp its early values.
    The hazard of the whole group does not, so that is what is smoothed.
    """
    order = np.argsort(eta)
    middles = (np.arange(_RISKS) + 0.5) / _RISKS
    risks = np.interp(middles * weight.sum(), np.cumsum(weight[order]), eta[order])
    log_baseline = np.linspace(-risks[-1] - 10, -risks[0] + 10, _WINDOWS)
    hazards = -law.log_survival(np.minimum(log_baseline[:, None] + risks, 600.0))
    least = hazards[:, :1]
    marginal = np.log(least[:, 0] - np.log1p(np.expm1(least - hazards).mean(axis=1)))
    # Beyond the table the two are in proportion.
    log_baseline, marginal = (
        np.concatenate([row[:1] - 1e3, row, row[-1:] + 1e3]) for row in (log_baseline, marginal)
    )
    return log_baseline, marginal


def _rescaled(heights: Floats, old: Floats, new: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        logs = np.interp(np.log(heights), old, new, left=-np.inf, right=np.inf)
    return np.exp(np.where(np.isfinite(logs), np.minimum(logs, 600.0), logs))


def _knots(
    baseline: Baseline,
    y: Intervals,
    rows: Floats,
    t: Floats,
    share: Floats,
    n: float,
    power: float,
    law: Law,
) -> tuple[Floats, Floats]:
    """Give times from 0 to the last visit, and the smoothed H at each.

    The time of a jump appears twice, with the heights before and after it.
    """
    jump_times, jumps, untied = _without_ties(baseline, y, rows)
    origin, floor, height = _from_first_entry(untied, y, t, law)
    span = t[-1] - origin
    u = ((t - origin) / span) ** power
    half_width, mixed = _HALF_WIDTH * n ** (-1 / 3), min(n ** (-1 / 3), 0.5)
    knots, heights = _window_means([u, height], share, half_width)
    # The Weibull H that is mixed in has the same mean as H without its jumps, and is capped at the
    # same top value. The floor `least` stands for half an event.
    least = _HALF / n / mixed
    line = knots * max(share @ height, least * min(1, jumps.sum())) / (share @ u)
    heights += mixed * (np.minimum(line, max(heights[-1], least)) - heights)

    times = np.concatenate([origin + span * knots ** (1 / power), jump_times, jump_times])
    steps = np.concatenate([np.zeros(len(knots) + len(jumps)), jumps])
    order = np.argsort(times, kind="stable")
    heights = np.interp(((times[order] - origin).clip(0) / span) ** power, knots, heights)
    return np.append(0, times[order]), np.append(0, floor + heights + np.cumsum(steps[order]))


def _from_first_entry(
    baseline: Baseline, y: Intervals, t: Floats, law: Law
) -> tuple[float, float, Floats]:
    """Give the first entry, the height there, and how much H has risen since by each time t.

    Under delayed entry the maximum rises steeply if the first few entrants happen to have events.
    Until more have entered, H is given the mean slope that it has later.
    """
    height = np.exp(baseline.theta(t, law))
    if y.entry is None or y.entry.min() >= t[-1]:
        return 0.0, 0.0, height
    origin, settled = np.sort(y.entry)[[0, min(len(y) // 10, _FIRST_ENTRANTS)]]
    later = t[(np.searchsorted(t, settled, side="right") + len(t)) // 2 - 1]
    if not 0 < settled < later:
        return 0.0, 0.0, height
    then, since = np.exp(baseline.theta(np.array([settled, later]), law))
    floor = max(then - (since - then) / (later - settled) * (settled - origin), 0.0)
    line = np.interp(t, [origin, settled], [0, then - floor])
    return origin, floor, np.where(t < settled, line, height - floor)


def _with_survivor(
    baseline: Baseline, y: Intervals, weight: Floats, eta: Floats, law: Law
) -> Baseline:
    """Give the last rise, to F = 1, a finite height: as if half a subject more had survived it."""
    last: Mask = ~y.right_censored & (y.upper >= baseline.right[-1])
    typical = np.average(eta[last], weights=weight[last])
    with np.errstate(divide="ignore"):
        left = float(law.log_survival(np.log(np.append(0, baseline.height)[-2]) + typical))
    theta = law.at_log_survival(left + np.log(_HALF / (weight[last].sum() + 1))) - typical
    return replace(
        baseline,
        left=np.append(baseline.left, baseline.right[-1]),
        right=np.append(baseline.right, np.inf),
        height=np.append(baseline.height[:-1], [np.exp(np.minimum(theta, 600.0)), np.inf]),
    )


def _without_ties(
    baseline: Baseline, y: Intervals, rows: Floats
) -> tuple[Floats, Floats, Baseline]:
    """Give the times and sizes of the jumps at tied exact times, and the baseline without them."""
    if not y.exact.any():
        return np.empty(0), np.empty(0), baseline
    times, place = np.unique(y.upper[y.exact], return_inverse=True)
    counts = np.bincount(place, rows[y.exact])
    tied = (baseline.left == baseline.right) & np.isin(baseline.right, times[counts > 1])
    rises = np.diff(baseline.height, prepend=0)
    untied = replace(baseline, height=np.cumsum(np.where(tied, 0, rises)))
    return baseline.right[tied], rises[tied], untied


def _visits(y: Intervals, weight: Floats, until: float) -> tuple[Floats, Floats]:
    """Give the times at which rows were seen, in order, and each one's share of the weight."""
    ends = [y.lower, y.upper, *([] if y.entry is None else [y.entry])]
    t, counts = np.concatenate(ends), np.tile(weight, len(ends))
    real = np.flatnonzero(np.isfinite(t) & (t > 0) & (t <= until))
    if len(real) > _MOST_ROWS:
        drawn = np.random.default_rng(0).choice(real, _MOST_ROWS)
        real = np.append(drawn, real[np.argmax(t[real])])
    real = real[np.argsort(t[real])]
    return t[real], counts[real] / counts[real].sum()


def _window_means(values: list[Floats], share: Floats, half_width: float) -> Floats:
    """For each rising array, give 0, then its means over sliding windows, then its last value."""
    position = np.concatenate([[0], share.cumsum()])
    middles = np.linspace(-half_width / 2, 1 + half_width, _WINDOWS, endpoint=False)
    starts, stops = ends = np.array([middles - half_width, middles + half_width]).clip(0, 1)
    means = np.zeros((len(values), _WINDOWS + 2))
    for row, row_means in zip(values, means, strict=True):
        before, after = np.interp(ends, position, np.concatenate([[0], (share * row).cumsum()]))
        row_means[1:-1], row_means[-1] = (
            np.minimum((after - before) / (stops - starts), row[-1]),
            row[-1],
        )
    return np.maximum.accumulate(means, axis=1)
