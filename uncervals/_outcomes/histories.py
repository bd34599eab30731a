"""The histories that each subject may have had when causes compete, as weighted pieces."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.pieces import Pieces
from uncervals._base.rounding import mostly_tied, on_a_grid, recorded_step
from uncervals._outcomes.first_events import FirstEvents, later_transitions, possible_gaps
from uncervals._outcomes.piecewise import Fineness
from uncervals._outcomes.window import Window

# An integral over a gap uses Gauss-Legendre quadrature. It has `_FEWEST_NODES`, and
# `_NODES_PER_SPREAD` more for each spread of the event times (`spread_of`) in the gap's width, up
# to `_MOST_NODES`. That gives a row's likelihood to about 1e-5.
_FEWEST_NODES, _NODES_PER_SPREAD, _MOST_NODES = 2, 2.5, 24
# A hazard may be unbounded where its clock starts. A gap that reaches there gets this many more
# nodes, and they crowd toward its ends.
_NODES_AT_A_START = 3
# A stay of no length, as after a diagnosis on the day of death, is given a length of this share of
# the spread of the event times.
_SHORTEST_STAY = 1e-3
# Deaths count as exact if they are rounded to a step of less than this share of the spread.
_NEGLIGIBLE_ROUNDING = 0.01


class Stay(NamedTuple):
    """The time at risk of one transition, from `entry` until `time`, in the histories `at`.

    `event` marks those in which the transition then happened. The times are on that transition's
    clock. An event that is `rounded` came at some time after `since`, and by `time`.
    """

    at: Ints
    entry: Floats | None
    time: Floats
    event: Mask
    since: Floats

    @property
    def rounded(self) -> Mask:
        return self.since < self.time


@dataclass(frozen=True)
class Histories:
    """The histories that each row allows. In history j, the first event has `cause[j]`.

    That event lies in piece j, and is taken to be at `time[j]`. With the cause `NO_EVENT`, that is
    a time by which there was none. A row's likelihood is Σ_j factor_j · (the density of history j).
    Histories that share a number in `gap` are the parts of one gap, in order.
    """

    y: FirstEvents
    pieces: Pieces
    time: Floats
    cause: Ints
    gap: Ints

    @classmethod
    def of(cls, y: FirstEvents) -> Self:
        """Give one history for each cause that a row allows, whose piece is the whole gap."""
        pieces, cause = possible_gaps(y)
        return cls(y, pieces, pieces.upper, cause, np.arange(len(cause)))

    def cut(self, fineness: Fineness | None = None) -> Self:
        """Cut each gap into parts, whose times and factors are quadrature nodes and weights."""
        pieces, y = self.pieces, self.y
        width = pieces.upper - pieces.lower
        at_a_start = pieces.lower <= y.day_zero
        if later_transitions(y):
            last_alive = pieces.per_piece(y.last_alive)
            at_a_start |= pieces.per_piece(y.died) & (pieces.upper == last_alive)
        per_spread = _NODES_PER_SPREAD * (1 if fineness is None else fineness.finer)
        count = _FEWEST_NODES + np.ceil(per_spread * width / spread_of(y))
        count = np.minimum(count, _MOST_NODES).astype(np.intp) + _NODES_AT_A_START * at_a_start
        count[width == 0] = 1
        gap = np.repeat(np.arange(len(width)), count)
        within = np.arange(len(gap)) - (np.cumsum(count) - count)[gap]
        opens, node, closes, share = _rules()[:, at_a_start[gap] * 1, count[gap], within]
        lower, width = pieces.lower[gap], width[gap]
        parts = Pieces(
            lower + opens * width,
            np.where(closes == 1, pieces.upper[gap], lower + closes * width),
            np.log(np.where(width > 0, share * width, 1.0)),
            pieces.per_row(count),
        )
        return type(self)(y, parts, lower + node * width, self.cause[gap], gap)

    def drawn(self, log_density: Floats, rows: Ints, uniform: Floats) -> Self:
        """Draw one history for each of these rows, given its record, with an exact time."""
        pieces = self.pieces
        j, along = pieces.pick(log_density, rows, uniform)
        time = pieces.lower[j] + along.clip(1e-6, 1 - 1e-6) * (pieces.upper[j] - pieces.lower[j])
        return type(self)(self.y[rows], Pieces.one_each(time, time), time, self.cause[j], j)

    def stays(self, markov: bool) -> list[Stay]:
        """Give the time at risk of each transition, in the histories in which it was possible."""
        y, per_piece = self.y, self.pieces.per_piece
        shortest = _SHORTEST_STAY * spread_of(y)
        # A time of 0 has no logarithm. A stay of no length without an event says nothing, and is
        # left out. An event at 0 is moved to a small positive time.
        at = np.flatnonzero((self.cause >= 0) | (self.time > per_piece(Window.of(y).start)))
        entry = None if y.entry is None else per_piece(y.entry)[at]
        time = np.where(self.time > 0, self.time, y.day_zero or shortest)
        first = [
            Stay(at, entry, time[at], self.cause[at] == k, time[at]) for k in range(len(y.labels))
        ]
        later = [
            self._later_stay(self.cause == transition.after, time, shortest, markov)
            for transition in later_transitions(y)
        ]
        return first + later

    def _later_stay(self, entered: Mask, time: Floats, shortest: float, markov: bool) -> Stay:
        """Give the stay until death of the histories that `entered` a state at their `time`."""
        y, per_piece = self.y, self.pieces.per_piece
        end, died = per_piece(y.last_news), per_piece(y.died)
        at = np.flatnonzero(entered & (died | (end > time)))
        onset, end, last_alive = time[at], end[at], per_piece(y.last_alive)[at]
        until = np.where(end > onset, end, onset + shortest)
        since = np.where((last_alive < end) & (onset < end), np.maximum(last_alive, onset), until)
        if markov:
            return Stay(at, onset, until, died[at], since)
        ill_for = np.where(end > onset, end - onset, shortest)
        return Stay(at, None, ill_for, died[at], np.where(since < until, since - onset, ill_for))


def step_of_deaths(y: FirstEvents) -> float:
    """Give the step to which most deaths are rounded, where that matters. Otherwise give 0.

    The rounding matters because it changes how long an unseen illness had to begin in. Where every
    first event was seen, a death is an exact time like any other, tied or not.
    """
    if not y.states.later or (y.exact | (y.lower == y.last_news)).all():
        return 0.0
    deaths = y.last_news[y.died]
    counts = np.unique(deaths, return_counts=True)[1]
    if len(counts) < 2 or not mostly_tied(counts):
        return 0.0
    step = recorded_step(deaths)
    return step if step > _NEGLIGIBLE_ROUNDING * spread_of(y) and on_a_grid(deaths, step) else 0.0


def spread_of(y: FirstEvents) -> float:
    """Give the scale on which hazards may change: a robust deviation of the events' times."""
    y = y[:: len(y) // 20_000 + 1]
    middle = np.where(y.right_censored, y.last_news, (y.lower + y.upper) / 2)
    events = ~y.right_censored | y.right_censored.all()
    waits = middle - Window.of(y).start
    spreads = [
        np.ptp(np.quantile(times[events], [0.16, 0.84], method="inverted_cdf")) / 2
        for times in (middle, waits)
    ]
    # With few distinct dates the spreads may be 0, so a tenth of the median wait is a floor.
    return float(max(min(spreads), 0.1 * np.median(waits[events])) or 1.0)


@cache
def _rules() -> Floats:
    """Tabulate the quadrature rules on [0, 1], each of which has one part for each node.

    The first axis holds a part's start, node, end and weight. The others say whether the nodes
    crowd toward the ends, how many parts the rule has, and which part this is.
    """
    most = _MOST_NODES + _NODES_AT_A_START
    table = np.zeros((4, 2, most + 1, most))
    for count in range(1, most + 1):
        v, weight = np.polynomial.legendre.leggauss(count)
        v, weight = (v + 1) / 2, weight / 2
        # u = 3v² − 2v³ is flat at both ends, which tames a power of u or of 1 − u there.
        for k, (node, share) in enumerate(
            [(v, weight), (3 * v**2 - 2 * v**3, v * (1 - v) * weight)]
        ):
            edges = np.append(0, np.cumsum(share))
            edges /= edges[-1]
            table[:, k, count, :count] = edges[:-1], node, edges[1:], share / share.sum()
    return table
