"""An accelerated failure time model of each transition, as a likelihood for `accelerated`.

In each history that a row allows, a transition adds a term for the stay in which it was possible:
the density of its time if it then happened, and otherwise the chance of lasting that long. A stay
that began late on the transition's clock is divided by the chance of lasting until its entry.
"""

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.histories import Histories, Stay
from uncervals.backends._likelihood.accelerated import Block, Likelihood, Penalty, Solution, Steps
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import BLOCK, RIDGE_FLOOR
from uncervals.backends._likelihood.terms import Censored, Clock, Exact, Interval, Term

# A fit on over four times this many rows starts from a first fit on about this many of them.
_ROWS_TO_START = 2500
# No step moves a parameter further than this. Far from the maximum the likelihood may be nearly
# flat, and Newton's step boundless.
_LONGEST_STEP = 3.0
# A step over all histories is costly. It is not taken if it promises less than this gain for each
# row, where a smaller table counts as 1,000 rows.
_NEGLIGIBLE_GAIN = 1e-9
# A transition may have so few events that its scale would shrink to 0. This penalty on τ − 1, per
# unit of weight, stops that while its hazard can still be integrated.
_STIFFNESS = 100 * RIDGE_FLOOR


def maximise(
    X: Floats,
    y: FirstEvents,
    weight: Floats,
    markov: bool,
    law: Law,
    ridge: float,
    free_scale: bool,
) -> Solution:
    """Maximise the log-likelihood less ridge·|γ|²/2. Without `free_scale` the scale is 1."""
    histories = Histories.of(y).cut()
    stays = histories.stays(markov)
    each = histories.pieces.per_piece(weight / histories.pieces.count)
    clocks = {
        k: Clock.of(np.log(stay.time), each[stay.at], free_scale)
        for k, stay in enumerate(stays)
        if stay.event.any()
    }

    def likelihood(
        rows: slice, histories: Histories, stays: list[Stay], ridge: float
    ) -> Likelihood:
        blocks = _blocks(X[rows], weight[rows], histories, stays, clocks)
        size = float(weight[rows].sum())
        penalty = Penalty(size, ridge, stiffness=_STIFFNESS * size)
        steps = Steps(_LONGEST_STEP, _NEGLIGIBLE_GAIN * max(size, 1000), convex_shares=(1.0,))
        return Likelihood(X[rows], blocks, clocks, law, penalty, free_scale, steps)

    start = np.tile(np.r_[np.zeros(X.shape[1]), -1.0, 1.0], (len(clocks), 1))
    if len(y) > 4 * _ROWS_TO_START:
        some = slice(None, None, len(y) // _ROWS_TO_START)
        few = Histories.of(y[some]).cut()
        # A ridge keeps near 0 the coefficient of a level that is rare among these.
        stronger = ridge + weight[some].mean()
        start = likelihood(some, few, few.stays(markov), stronger).maximise(start).theta
    return likelihood(slice(None), histories, stays, ridge).maximise(start)


def _blocks(
    X: Floats, weight: Floats, histories: Histories, stays: list[Stay], clocks: dict[int, Clock]
) -> list[Block]:
    blocks, first = [], 0
    for rows in histories.pieces.blocks(BLOCK):
        pieces = histories.pieces[rows]
        count = len(pieces.lower)
        terms = [_terms(_within(stays[k], first, count), count, clocks[k]) for k in clocks]
        blocks.append(Block(rows, X[rows], weight[rows], pieces, terms))
        first += count
    return blocks


def _within(stay: Stay, first: int, count: int) -> Stay:
    """Restrict the stay to `count` histories starting at `first`, and renumber those from 0."""
    part = slice(*np.searchsorted(stay.at, [first, first + count]))
    entry = None if stay.entry is None else stay.entry[part]
    return Stay(stay.at[part] - first, entry, stay.time[part], stay.event[part], stay.since[part])


def _terms(stay: Stay, count: int, clock: Clock) -> list[Term]:
    """Give a transition's terms in a block of `count` histories."""

    def at(chosen: Mask) -> Ints | slice:
        return slice(None) if np.count_nonzero(chosen) == count else stay.at[chosen]

    def standard(time: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return clock.standard(np.log(time))

    u, rounded = standard(stay.time), stay.rounded
    terms: list[Term] = []
    if (censored := ~stay.event & ~rounded).any():
        terms.append(Censored(at(censored), u[censored]))
    if (exact := stay.event & ~rounded).any():
        log_jacobian = -np.log(stay.time[exact] * clock.unit)
        terms.append(Exact(at(exact), u[exact], log_jacobian, limited=True))
    if rounded.any():
        terms.append(Interval(at(rounded), standard(stay.since[rounded]), u[rounded]))
    if stay.entry is not None and (late := stay.entry > 0).any():
        terms.append(Censored(at(late), standard(stay.entry[late]), sign=-1.0))
    return terms
