"""An accelerated failure time model of one event: the case of one transition in `accelerated`.

Each of a row's pieces is a history, in which the event lay in that piece.

A row of several pieces keeps a positive likelihood as the scale shrinks to 0, if any of its pieces
holds the one time that is left. On few rows the maximum then often lies at or near that limit. So
where the rows leave the scale loose, τ gets a weak gamma prior, which keeps it finite.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Ints, Mask, where
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import likeliest
from uncervals.backends._likelihood.accelerated import Block, Likelihood, Penalty, Solution, Steps
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import BLOCK
from uncervals.backends._likelihood.terms import Clock, Exact, Interval
from uncervals.outcome import Intervals

# An interval narrower than this in log time counts as density times width. The difference of its
# two probabilities would be mostly rounding.
_NARROW = 1e-5
# The scale counts as loose (poorly determined) if its standard error is over this share of it, as
# happens with about ten exact times.
_LOOSE_SCALE = 0.25
# A loose scale is fitted with this multiple of log τ − τ added to the log-likelihood. Each unit is
# what one imagined observation of 1 would add, from an exponential law of rate τ.
_IMAGINED_ROWS = 1.0


def maximise(
    X: Floats, y: Intervals, weight: Floats, law: Law, ridge: float, free_scale: bool
) -> Solution:
    """Maximise the log-likelihood less ridge·|γ|²/2. Without `free_scale` the scale is 1."""
    if (y.upper == 0).any():
        raise ValueError(
            f"An accelerated failure time model can't have an event at time 0, as in "
            f"{where(y.upper == 0)}. Give an upper end above 0, or use the backend 'cox'."
        )
    clock, level = _clock_and_level(likeliest(y), weight, law, free_scale)
    penalty = Penalty(float(weight.sum()), ridge)

    def build() -> tuple[Likelihood, float]:
        blocks, log_factors = _blocks(X, y, weight, clock)
        return Likelihood(X, blocks, {0: clock}, law, penalty, free_scale, Steps()), log_factors

    likelihood, log_factors = build()
    start = np.append(np.zeros(X.shape[1]), [level, 1.0])[None]
    best = likelihood.maximise(start)
    determined = 0 < best.covariance[-1, -1] < (_LOOSE_SCALE * best.theta[0, -1]) ** 2
    if free_scale and not y.pieces.single and not determined:
        prior = penalty._replace(imagined_rows=_IMAGINED_ROWS)
        best = replace(likelihood, penalty=prior).maximise(start)
    theta = best.theta
    # The blocks are built again if the scores are asked for, so that a solution takes no memory.
    return best._replace(
        log_likelihood=best.log_likelihood + log_factors,
        row_scores=lambda: build()[0].row_scores(theta),
    )


def _clock_and_level(
    y: Intervals, weight: Floats, law: Law, free_scale: bool
) -> tuple[Clock, float]:
    """Give the clock that standardises a typical log time of each row, and a starting γ₀."""
    with np.errstate(divide="ignore"):
        typical = np.log(np.where(y.right_censored, y.lower, y.upper))
    finite = np.isfinite(typical)
    typical, weight = typical[finite], weight[finite]
    clock = Clock.of(typical, weight, free_scale)
    if not law.follows_scale:
        return clock, 0.0
    # The gamma's upper tail is short at any scale, so its fit starts at the mean time.
    return clock, -float(clock.standard(special.logsumexp(typical, b=weight / weight.sum())))


def _blocks(X: Floats, y: Intervals, weight: Floats, clock: Clock) -> tuple[list[Block], float]:
    """Give the rows' blocks, and a constant that they leave out of the log-likelihood.

    That constant comes from the pieces' factors, and could be large enough to hide a step's gain.
    """
    pieces, log_factor = _in_log_time(y.pieces)
    low, high = pieces.hull()
    narrow = (high - low < _NARROW) & (pieces.count == 1)
    blocks = [
        *(_of_pieces(X, weight, *part, clock) for part in _parts(pieces, ~narrow)),
        *(_of_exact_times(X, weight, *part, clock) for part in _parts(pieces, narrow)),
    ]
    constant = float(weight @ log_factor)
    if (windows := y._window_pieces()) is not None:
        windows, log_factor = _in_log_time(windows)
        constant -= float(weight @ log_factor)
        start, end = windows.hull()
        limited = (start > -np.inf) | (end < np.inf) | (windows.count > 1)
        for part in _parts(windows, limited):
            block = _of_pieces(X, weight, *part, clock)
            blocks.append(replace(block, weight=-block.weight, windows=True))
    return blocks, constant


def _in_log_time(pieces: Pieces) -> tuple[Pieces, Floats]:
    """Give the pieces in log time with rescaled factors, and the log of each row's divisor."""
    with np.errstate(divide="ignore"):
        logs = pieces.with_ends(np.log(pieces.lower), np.log(pieces.upper))
    return logs.widened(_NARROW).scaled()


def _parts(pieces: Pieces, chosen: Mask) -> Iterator[tuple[Ints | slice, Pieces]]:
    """Cut the chosen rows into blocks, and give the positions and the pieces of each."""
    if chosen.all():
        yield from ((rows, pieces[rows]) for rows in pieces.blocks(BLOCK))
    elif chosen.any():
        positions, pieces = np.flatnonzero(chosen), pieces[chosen]
        yield from ((positions[rows], pieces[rows]) for rows in pieces.blocks(BLOCK))


def _of_pieces(X: Floats, weight: Floats, rows: Ints | slice, logs: Pieces, clock: Clock) -> Block:
    pieces = logs.with_ends(clock.standard(logs.lower), clock.standard(logs.upper))
    return Block(rows, X[rows], weight[rows], pieces, [[Interval(slice(None), *pieces.ends)]])


def _of_exact_times(
    X: Floats, weight: Floats, rows: Ints | slice, logs: Pieces, clock: Clock
) -> Block:
    """An exact time counts as the density of T, and a narrow interval as a probability."""
    width, log_jacobian = logs.upper - logs.lower, -logs.lower
    np.log(width, out=log_jacobian, where=width > 0)
    u = clock.standard((logs.lower + logs.upper) / 2)
    term = Exact(slice(None), u, log_jacobian - np.log(clock.unit))
    return Block(rows, X[rows], weight[rows], Pieces.one_each(u, u), [[term]])
