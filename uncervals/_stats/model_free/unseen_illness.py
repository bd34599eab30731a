"""The incidence of an illness that death can hide, without a model of the hazards' shapes.

The likelihood is that of a Markov illness–death model (Frydman and Szarek 2009), on a sieve: the
three hazards are constant within bins of time. If they were free at every death, the fit would
assign each death whose prior state is unknown wholly to the healthy or wholly to the ill. The
fitted hazards serve only to share each row out over the histories that it may have had. The curves
are the Aalen–Johansen estimate from these weighted histories, so a history that was fully observed
is left as it is.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals._base.pieces import Pieces
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.histories import step_of_deaths
from uncervals._outcomes.states import DEATH, ILLNESS, NO_EVENT
from uncervals._stats.model_free.masses import Law

# The number of bins is this times the cube root of the number of events, as for a histogram.
_BINS_PER_ROOT = 1.5
# As a prior, each step of each hazard gets this many imagined events at the crude rate. That
# determines any step about which the rows say nothing.
_IMAGINED = 0.5
# For the curves, an illness is placed within this many parts of a bin.
_PARTS = 8
# A rounded time of death is integrated over the times that it stands for, by Gauss–Legendre
# quadrature with this many nodes. A single node overstates the chance of a quick death after
# illness, and the fit would exploit that error.
_TIMES_OF_DEATH = 4


class _Histories(NamedTuple):
    """A piece for each bin in which a row's illness may have begun, and one for "never ill".

    A row whose death is rounded has all of those for each of a few times of death. So each history
    has its own `end`, which is in the bin `end_bin`.
    """

    pieces: Pieces
    ill: Mask
    bin: Ints
    end: Floats
    end_bin: Ints

    @property
    def falls_ill(self) -> Mask:
        """An illness at time 0 is there from the start, and is no part of any hazard."""
        return self.ill & (self.pieces.upper > 0)


class UnseenIllness:
    """The estimator of the incidence of illness and of death, for these rows and any weights.

    Arrays of hazards are over (transition, bin). The transitions are illness, death without
    illness, and death after illness.
    """

    def __init__(self, y: FirstEvents) -> None:
        self._y, self._end, self._died = (
            y.recorded_with(0.0, step_of_deaths(y)),
            y.last_news,
            y.died,
        )
        self._entry = np.zeros(len(y)) if y.entry is None else y.entry
        self._dies = y.died & (self._end > 0)
        self._found = y.cause == ILLNESS
        self._upper = np.where(self._found, y.upper, self._end)
        events = np.concatenate([self._upper[self._found], self._end[self._died]])
        start = self._entry.min()
        stop = self._end.max() if self._end.max() > start else start + 1
        self._edges = np.unique([start, *_quantiles(np.append(events, stop)), stop])
        seen = [
            self._upper[self._found],
            self._end[self._died & ~self._found],
            self._end[self._died & self._found],
        ]
        self._step = self._steps_of_hazards(seen)
        parts = np.linspace(self._edges[:-1], self._edges[1:], _PARTS + 1)
        self._coarse, self._fine = self._histories(self._edges), self._histories(np.unique(parts))
        self._entry_bin = self._bin(self._entry)

    def _steps_of_hazards(self, seen: list[Floats]) -> Ints:
        """Number the steps within which each hazard is constant, over (hazard, bin).

        A hazard steps only at quantiles of the events that show it. Between two common visits, for
        example, nothing shows when illnesses began. Were their hazard free to move there, it would
        follow the noise in the deaths, and put many of those down to illness.
        """
        steps, inner = np.zeros((len(seen), len(self._edges) - 1), np.intp), self._edges[1:-1]
        steps[1:, 0] = 1
        for k, times in enumerate(seen):
            if len(times) and len(inner):
                nearest = np.abs(_quantiles(times)[:, None] - inner).argmin(axis=1)
                steps[k, nearest + 1] = 1
        return steps.cumsum().reshape(steps.shape)

    def estimate(self, weight: Floats) -> Law:
        """Maximise the likelihood. Its slope in a log hazard is EM's events − hazard · exposure."""
        step = self._step
        crude = np.repeat(self._crude_rates(weight), np.ptp(step, axis=1) + 1)

        def expected(hazards: Floats) -> tuple[float, Floats, Floats]:
            likelihood, events, exposure = self._expected(hazards[step], weight)
            return (
                likelihood,
                tally(step.ravel(), events.ravel()),
                tally(step.ravel(), exposure.ravel()),
            )

        events, exposure = expected(crude)[1:]
        start = (events + _IMAGINED) / (exposure + _IMAGINED / crude)
        # In these units, each log hazard has a standard error of about 1.
        unit = 1 / np.sqrt(events + _IMAGINED)

        def hazards_at(x: Floats) -> Floats:
            return start * np.exp((unit * x).clip(-30, 30))

        def loss(x: Floats) -> tuple[float, Floats]:
            hazards = hazards_at(x)
            likelihood, events, exposure = expected(hazards)
            prior = _IMAGINED * (np.log(hazards / crude) - hazards / crude).sum()
            slope = events + _IMAGINED - hazards * (exposure + _IMAGINED / crude)
            return -likelihood - prior, -unit * slope

        options = {"ftol": 0, "gtol": 1e-4, "maxcor": 30}
        best = optimize.minimize(
            loss, np.zeros(unit.size), jac=True, method="L-BFGS-B", options=options
        )
        likelihood, share, time = self._posterior(hazards_at(best.x)[step], self._fine)
        row = self._fine.pieces.row
        cause = np.select([self._fine.ill, self._died[row]], [ILLNESS, DEATH], NO_EVENT)
        times, causes, mass = _aalen_johansen(self._entry[row], time, cause, weight[row] * share)
        converged = bool(np.abs(best.jac).max() < 0.01)
        return Law(times, times, causes, mass, float(weight @ likelihood), converged)

    def _histories(self, edges: Floats) -> _Histories:
        subject, end, share = self._times_of_death()
        found, last_well = self._found[subject], self._y.lower[subject]
        latest = np.where(found, self._upper[subject], end)
        first = np.searchsorted(edges, last_well, "right") - 1
        parts = np.where(last_well < latest, np.searchsorted(edges, latest) - first, found)
        count = parts + ~found
        case = np.repeat(np.arange(len(count)), count)
        place = np.arange(len(case)) - (count.cumsum() - count)[case]
        ill, at = place < parts[case], first[case] + place
        lower, upper = (
            np.where(ill, edges.take(j, mode="clip"), np.inf).clip(last_well[case], latest[case])
            for j in (at, at + 1)
        )
        # A piece of no width is an exact time, which counts by its density.
        log_factor = np.log(np.where(lower < upper, upper - lower, 1) * share[case])
        pieces = Pieces(lower, upper, log_factor, np.bincount(subject[case]))
        return _Histories(pieces, ill, self._bin(upper), end[case], self._bin(end)[case])

    def _times_of_death(self) -> tuple[Ints, Floats, Floats]:
        """Give the row, the end and the weight of each case. A rounded death makes several."""
        nodes, shares = np.polynomial.legendre.leggauss(_TIMES_OF_DEATH)
        places, shares, earliest = (nodes + 1) / 2, shares / 2, self._y.last_alive
        rounded = earliest < self._end
        subject, k = np.nonzero(rounded[:, None] | (np.arange(len(places)) == 0))
        end = self._end[subject] - (1 - places[k]) * (self._end - earliest)[subject]
        return subject, end, np.where(rounded[subject], shares[k], 1.0)

    def _bin(self, times: Floats) -> Ints:
        return (np.searchsorted(self._edges, times) - 1).clip(0)

    def _crude_rates(self, weight: Floats) -> Floats:
        healthy = weight @ (self._upper - self._entry) or 1.0
        illness = max(weight @ self._found, 1e-9) / healthy
        death = max(weight @ (self._died & ~self._found), 1e-9) / healthy
        ill = weight @ (self._end - self._upper) + _IMAGINED / (illness + death)
        return np.array([illness, death, (weight @ (self._died & self._found) + _IMAGINED) / ill])

    def _posterior(self, hazards: Floats, histories: _Histories) -> tuple[Floats, Floats, Floats]:
        """Give each row's log-likelihood, and two values for each of its histories.

        They are the history's posterior share of the row, and the mean time at which the subject
        left the healthy state in it.

        Within a piece, the chance of a history is proportional to exp(tilt · s), where s is the
        share of the piece that passed before the illness. That is because a later illness means
        more time under the two hazards of the healthy, and less under the hazard after illness.
        """
        pieces, ill, at, end, end_bin = histories
        row, (illness, death, after) = pieces.row, hazards
        well_by, ill_by = (
            np.append(0, (rate * np.diff(self._edges)).cumsum())
            for rate in (illness + death, after)
        )
        width = pieces.upper - pieces.lower
        tilt = (after - illness - death)[at] * width
        size = np.maximum(np.abs(tilt), 1e-4)
        log_chance = (
            np.interp(self._entry, self._edges, well_by)[row]
            - np.interp(end, self._edges, ill_by)
            + np.interp(pieces.lower, self._edges, ill_by - well_by)
            + np.maximum(tilt, 0)
            + np.log(special.exprel(-np.abs(tilt)))
            + histories.falls_ill * np.log(illness)[at]
            + self._dies[row] * np.log(hazards)[1 + ill, end_bin]
        )
        likelihood, share = pieces.posterior(log_chance)
        passed = 0.5 + np.sign(tilt) * (-1 / np.expm1(-size) - 1 / size - 0.5)
        return likelihood, np.broadcast_to(share, len(row)), pieces.lower + passed * width

    def _expected(self, hazards: Floats, weight: Floats) -> tuple[float, Floats, Floats]:
        """Give the log-likelihood, and the expected events and time at risk for each hazard."""
        likelihood, share, time = self._posterior(hazards, self._coarse)
        pieces, ill, at, end, end_bin = self._coarse
        history_weight, bins = weight[pieces.row] * share, len(self._edges) - 1
        deaths = tally(ill * bins + end_bin, history_weight * self._dies[pieces.row], 2 * bins)
        left = self._time_until(time, at, history_weight)
        healthy = left - self._time_until(self._entry, self._entry_bin, weight)
        after = self._time_until(end, end_bin, history_weight) - left
        events = np.append(
            tally(at, history_weight * self._coarse.falls_ill, bins), deaths
        ).reshape(3, bins)
        return float(weight @ likelihood), events, np.array([healthy, healthy, after]).clip(0)

    def _time_until(self, times: Floats, at: Ints, weight: Floats) -> Floats:
        """Add up how much of each bin lies before each time, which is in the bin `at`."""
        widths = np.diff(self._edges)
        later = weight.sum() - tally(at, weight, len(widths)).cumsum()
        return later * widths + tally(at, weight * (times - self._edges[at]), len(widths))


def _quantiles(times: Floats) -> Floats:
    """Give the cuts that a histogram of these times would have."""
    levels = np.linspace(0, 1, round(_BINS_PER_ROOT * len(times) ** (1 / 3)) + 1)[1:-1]
    return np.quantile(times, levels)


def _aalen_johansen(
    entry: Floats, time: Floats, cause: Ints, weight: Floats
) -> tuple[Floats, Ints, Floats]:
    """Give the times, causes and sizes of the steps of both incidences."""
    times, at = np.unique(time, return_inverse=True)
    size = len(times)
    # A row is at risk after its entry, and at its own time even if that is its entry or 0.
    joins = np.minimum(np.where(entry > 0, np.searchsorted(times, entry, "right"), 0), at)
    joins += (cause == NO_EVENT) & (entry == time) & (entry > 0)
    at_risk = (tally(joins, weight, size + 1) - tally(at + 1, weight, size + 1)).cumsum()[:-1]
    events = np.array([tally(at, weight * (cause == k), size) for k in (ILLNESS, DEATH)])
    hazard = events / np.maximum(at_risk, events.sum(axis=0)).clip(1e-9)
    free = np.append(1, (1 - hazard.sum(axis=0)).clip(0).cumprod()[:-1])
    return np.tile(times, 2), np.repeat([ILLNESS, DEATH], size), (free * hazard).ravel()
