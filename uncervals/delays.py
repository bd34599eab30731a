"""The time from an origin to an event, when each is only known to lie in a window."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Legendre
from scipy import special

from uncervals._base.arrays import Floats, Ints, check_length, labels_of, refuse_rows
from uncervals._base.arrow import from_arrow
from uncervals._base.clock import Times, as_column, last_moments, read_times
from uncervals._base.pieces import Pieces
from uncervals._outcomes.delay_outline import outline
from uncervals._outcomes.piecewise import Fineness, Piecewise

__all__ = ["Delays"]

# An integral over a window uses Lobatto's quadrature rule. Its number of nodes rises from the first
# of these to the second, as the window's width nears the length of the whole delay.
_FEWEST_NODES, _MOST_NODES = 2, 14
# With growth, the origin's window is cut into parts, within each of which its log density changes
# by at most the first number. The second number limits how many parts there are.
_MOST_LOG_DENSITY_CHANGE, _MOST_PARTS = 0.2, 12


class Delays(Piecewise):
    """The time from a true origin to an event, such as an incubation period, from two windows.

    Parameters
    ----------
    origin, event : pair of array-like
        The first and the last time at which each may have been, on one clock of numbers or of
        dates. Equal ends, or one column alone, are an exact time, but a date without a time of day
        is that whole day. Delays between dates are in days. A missing last end of the event is
        right-censored.
    cutoff : array-like or one time, optional
        A row is in the data only because its event came by then, as in an outbreak under way.
    growth : float
        The origin has a density in proportion to exp(growth·t) within its window, as when
        infections grow at this rate. 0 is uniform.

    Attributes
    ----------
    lower, upper : ndarray
        The shortest and the longest delay that each row allows.

    Examples
    --------
    >>> y = Delays(origin=([0, 2], [3, 2]), event=([5, 6], [6, 7]))
    >>> y.lower, y.upper
    (array([2., 4.]), array([6., 5.]))
    """

    _per_row = (*Piecewise._per_row, "_recorded")
    _study_design = "delays"
    _recorded: Floats
    _growth: float

    def __init__(self, origin: Any, event: Any, cutoff: Any = None, growth: float = 0.0) -> None:
        if not (isinstance(growth, int | float | np.number) and np.isfinite(growth)):
            raise ValueError(f"growth must be one finite rate, such as 0.1 a day, not {growth!r}.")
        windows, dated = _read(origin, event, cutoff)
        closes = windows.cutoff - windows.origin_from
        pieces = _pieces(windows, growth)
        super().__init__(pieces, None, closes if np.isfinite(closes).any() else None)
        shape = f"grows at the rate {growth:g}" if growth else "is uniform"
        self._describe(f"each origin {shape} within its window", "days" if dated else None)
        if self.cutoff is not None:
            self.__setstate__({"_windows": _cutoff_pieces(windows, growth)})
        self.__setstate__({"_recorded": np.array(windows).T, "_growth": growth})

    def _outlined(self, fineness: Fineness) -> Piecewise:
        if self.pieces.single and (self._windows is None or self._windows.single):
            return self
        a, b, lower, upper, cutoff = self._recorded.T
        rows = Piecewise(outline((a, b), (lower, upper), self._growth, fineness), None, self.cutoff)
        # A row is in the data if its event came at any time up to the cutoff.
        windows = self._windows and outline((a, b), (a, cutoff), self._growth, fineness)
        rows.__setstate__({"_windows": windows})
        return rows


class _Windows(NamedTuple):
    origin_from: Floats
    origin_until: Floats
    event_from: Floats
    event_until: Floats
    cutoff: Floats


def _read(origin: Any, event: Any, cutoff: Any) -> tuple[_Windows, bool]:
    given = (*_two_ends(origin, "origin"), *_two_ends(event, "event"), cutoff)
    times = read_times(dict(zip(_Windows._fields, given, strict=True)))
    n = max(len(column.values) for column in times.values())
    for (name, column), values in zip(times.items(), given, strict=True):
        if np.ndim(values):
            check_length(name, len(column.values), n)

    def ends(first: Times, last: Times) -> Floats:
        return np.array(
            [np.broadcast_to(end, n) for end in (first.values, last_moments(first, last))]
        )

    a, b = ends(times["origin_from"], times["origin_until"])
    lower, upper = ends(times["event_from"], times["event_until"])
    closes = np.nan_to_num(ends(times["cutoff"], times["cutoff"])[1], nan=np.inf, posinf=np.inf)
    raw = _Windows(*(np.broadcast_to(column.values, n) for column in times.values()))
    # A window may run from a time of day to the end of that same day.
    origin_swapped = (raw.origin_from > raw.origin_until) & (a >= b)
    event_swapped = (raw.event_from > raw.event_until) & (lower >= upper)
    lower, upper = np.where(lower > a, lower, a), np.where(np.isnan(upper), closes, upper)
    swapped = "Check whether the two are swapped."
    # An exact event at an exact origin is a delay of 0. Any other event whose window ends where the
    # origin's begins has no chance of coming after the origin.
    too_early = (upper < a) | ((upper == a) & ((a < b) | (raw.event_from < a)))
    rules = [
        (~np.isfinite(a + b), "An origin needs both ends", "Give the widest window it may be in."),
        (origin_swapped, "An origin's window can't end before it begins", swapped),
        (event_swapped, "An event's window can't end before it begins", swapped),
        (too_early, "An event's window can't end before its origin's begins", "Check its times."),
        (
            np.isinf(lower),
            "An event's window needs a finite start",
            "Give the last time without it.",
        ),
        (
            (upper > closes) | (lower > closes) | (closes <= a),
            "An event can't be after the cutoff",
            "Drop that row.",
        ),
    ]
    for bad, rule, remedy in rules:
        if bad.any():
            shown = {
                name: _shown(values, n)
                for name, values in zip(raw._fields, given, strict=True)
                if values is not None
            }
            refuse_rows([(bad, rule, remedy)], shown, labels_of(given[0]))
    return _Windows(a, b, lower, upper, closes), times["origin_from"].dates is not None


def _two_ends(window: Any, name: str) -> tuple[Any, Any]:
    window = from_arrow(window)
    if isinstance(window, pd.DataFrame) and window.shape[1] == 2:
        return window.iloc[:, 0], window.iloc[:, 1]
    if isinstance(window, np.ndarray) and window.shape[1:] == (2,):
        return window[:, 0], window[:, 1]
    if isinstance(window, tuple) or (isinstance(window, list) and any(map(np.ndim, window))):
        if len(window) != 2:
            raise ValueError(f"{name} must be a pair of columns, (from, until), or one column.")
        return window[0], window[1]
    return window, window


def _shown(values: Any, n: int) -> Any:
    return np.broadcast_to(as_column(values).to_numpy(object), n)


def _pieces(windows: _Windows, growth: float) -> Pieces:
    """Give ∫ p(e)·P(event − e in its window) de, with p the origin's density, as pieces.

    That is a double integral, over the origin and over the event's time. A quadrature rule
    integrates over the narrower window, and each piece spans the wider. The other way round, the
    pieces would be narrow, and the delays between them would get no chance at all.
    """
    a, b, lower, upper, _ = windows
    by_origin = b - a <= upper - lower
    first, second = np.flatnonzero(by_origin), np.flatnonzero(~by_origin)
    parts = [
        _over_origins(_Windows(*(column[first] for column in windows)), growth),
        _over_events(_Windows(*(column[second] for column in windows)), growth),
    ]
    return Pieces.concatenate(parts)[np.argsort(np.append(first, second))]


def _over_origins(windows: _Windows, growth: float) -> Pieces:
    """Give the piece (lower − e, upper − e] for each node e of the origin's window.

    The nodes stop at the end of the event's window, since the origin can't be after the event.
    """
    a, b, lower, upper, _ = windows
    delay = np.maximum(np.where(np.isinf(upper), lower, upper), b) - a
    count, e, weight = _rule(a, np.minimum(b, upper), delay)
    a, b, lower, upper = (np.repeat(column, count) for column in (a, b, lower, upper))
    log_factor = np.log(weight) + _log_density(e, a, b, growth)
    return Pieces(np.maximum(lower - e, 0), upper - e, log_factor, count)


def _over_events(windows: _Windows, growth: float) -> Pieces:
    """For each node s of the event, give a piece for each part of the origin's window before s."""
    a, b, lower, upper, _ = windows
    nodes, s, weight = _rule(lower, upper, upper - a)
    parts = (
        np.ceil(abs(growth) * (b - a) / _MOST_LOG_DENSITY_CHANGE)
        .clip(1, _MOST_PARTS)
        .astype(np.intp)
    )
    each = np.repeat(parts, nodes)
    a, b = np.repeat(a, nodes * parts), np.repeat(b, nodes * parts)
    s, weight, of = np.repeat(s, each), np.repeat(weight, each), np.repeat(each, each)
    k = np.arange(len(a)) - np.repeat(np.cumsum(each) - each, each)
    # The last part ends exactly at `end`, without a rounding error. A delay of 1e-17 in place of 0
    # would be taken for a visit.
    end = np.minimum(b, s)
    first, last = (np.where(edge == of, end, a + (end - a) * (edge / of)) for edge in (k, k + 1))
    log_factor = np.log(weight) + _log_density((first + last) / 2, a, b, growth)
    return Pieces(np.maximum(s - last, 0), s - first, log_factor, nodes * parts)


def _cutoff_pieces(windows: _Windows, growth: float) -> Pieces:
    """Give, for each origin e, the delays (0, cutoff − e] that could be seen, and e's chance."""
    a, b, _, _, cutoff = windows
    last = np.where(np.isinf(cutoff), a, np.minimum(b, cutoff))
    count, e, weight = _rule(a, last, cutoff - a)
    a, b = np.repeat(a, count), np.repeat(np.where(last > a, b, a), count)
    longest = np.repeat(cutoff, count) - e
    log_factor = np.log(weight) + _log_density(e, a, b, growth)
    return Pieces(np.zeros(len(e)), longest, log_factor, count).only(longest > 0)


def _log_density(e: Floats, a: Floats, b: Floats, growth: float) -> Floats:
    """Give the log density at e of an origin in [a, b], or 0 for an origin that is exact."""
    # The exponent is measured from the window's likelier end, so that nothing overflows.
    width, peak = b - a, b if growth > 0 else a
    mass = np.where(width > 0, width * special.exprel(-abs(growth) * width), 1.0)
    return growth * (e - peak) - np.log(mass)


def _rule(start: Floats, end: Floats, delay: Floats) -> tuple[Ints, Floats, Floats]:
    """Give each window's number of quadrature nodes, and the places and weights of all nodes.

    A window of no width has one node.
    """
    width = end - start
    share = np.divide(width, delay, out=np.zeros(len(width)), where=width > 0)
    count = _FEWEST_NODES + np.ceil((_MOST_NODES - _FEWEST_NODES) * share.clip(1e-9, 1))
    count = np.where(width > 0, count, 1).astype(np.intp)
    row = np.repeat(np.arange(len(count)), count)
    place, weight = _lobatto()[:, count[row], np.arange(len(row)) - (np.cumsum(count) - count)[row]]
    nodes = np.where(place == 1, end[row], start[row] + place * width[row])
    return count, nodes, weight * np.where(width > 0, width, 1.0)[row]


@cache
def _lobatto() -> Floats:
    """Tabulate Lobatto's rules on [0, 1]. The axes are (place or weight, number of nodes, node).

    They include both ends, so a row's pieces span every delay that its windows allow.
    """
    table = np.zeros((2, _MOST_NODES + 1, _MOST_NODES))
    table[1, 1, 0] = 1.0
    for n in range(2, _MOST_NODES + 1):
        polynomial = Legendre.basis(n - 1)
        x = np.r_[-1, polynomial.deriv().roots().real, 1]
        table[:, n, :n] = (x + 1) / 2, 1 / (n * (n - 1) * polynomial(x) ** 2)
    return table
