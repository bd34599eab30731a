"""A likelihood-ratio test of whether screening results contradict their stated accuracy.

The onset's hazard is constant between some quantiles of the tests' times, and is otherwise free.
Under the null, the sensitivities and specificities are as stated. Under the alternative, all the
sensitivities are shifted by one amount and all the specificities by another. With one test for each
subject, the only possible evidence is a share of positives that no law of the onset could give.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from uncervals._base.arrays import Floats, Ints, Mask

# The hazard is a step function with at most this many steps between quantiles.
_STEPS = 16
# This is the test's significance level. The onset's law is coarse and ignores covariates, so false
# alarms are somewhat commoner than this.
_FALSE_ALARMS = 1e-4
# Smaller shifts of the sensitivity and of the specificity hardly move a bound.
_LEAST_NOTABLE_SHIFTS = np.array([0.03, 0.01])
# Larger data is sampled down to about this many tests, which show any shift that matters.
_ENOUGH_TESTS = 30_000
# Accuracies are kept this far from 0 and 1, and hazards this far from 0, so that logs are finite.
_EDGE = 1e-6


class Tests(NamedTuple):
    """The screening tests of some subjects.

    `subject`, `time` and `positive` have one value for each test, and `accuracy` is over
    (sensitivity or specificity, test). `entry` and `weight` have one value for each subject.
    """

    subject: Ints
    time: Floats
    positive: Mask
    accuracy: Floats
    entry: Floats
    weight: Floats


def contradicted(tests: Tests) -> dict[str, tuple[float, float]]:
    """Give each accuracy that the results speak against: its mean as stated, and as fits best."""
    if (tests.accuracy == 1).all() or not tests.time.any():
        return {}
    likelihood = _Likelihood(_thinned(tests))
    stated, start = likelihood.best([False, False])
    most, found = likelihood.best([True, True], start)
    if special.chdtrc(2, 2 * max(most - stated, 0)) > _FALSE_ALARMS:
        return {}
    # Only the sensitivity or only the specificity is shifted, unless shifting both fits
    # significantly better.
    alone, found_alone = max(
        (likelihood.best(free, start) for free in ([True, False], [False, True])),
        key=lambda fit: fit[0],
    )
    shift = (found_alone if special.chdtrc(1, 2 * max(most - alone, 0)) > 0.01 else found)[:2]
    before, after = tests.accuracy.mean(1), (tests.accuracy + shift[:, None]).clip(0, 1).mean(1)
    return {
        name: (float(before[k]), float(after[k]))
        for k, name in enumerate(("sensitivity", "specificity"))
        if abs(after[k] - before[k]) >= _LEAST_NOTABLE_SHIFTS[k]
    }


def _thinned(tests: Tests) -> Tests:
    """Keep a random sample of the subjects, and sort their tests by subject and time."""
    draws = np.random.default_rng(0).random(len(tests.weight))
    kept = (draws < _ENOUGH_TESTS / len(tests.time)) | (draws == draws[tests.subject].min())
    at = np.lexsort((tests.time, tests.subject))
    at = at[kept[tests.subject[at]]]
    whose, subject = np.unique(tests.subject[at], return_inverse=True)
    columns = tests.time[at], tests.positive[at], tests.accuracy[:, at]
    return Tests(subject, *columns, tests.entry[whose], tests.weight[whose])


class _Likelihood:
    """The likelihood of the tests' results.

    Its parameters are the shift of the sensitivity, the shift of the specificity, and then the
    hazard's integral over each step.

    The onset is in one of a subject's gaps: before each test, or after the last.
    """

    def __init__(self, tests: Tests) -> None:
        self._tests, subject = tests, tests.subject
        count = np.bincount(subject) + 1
        self._row, self._first = np.repeat(np.arange(len(count)), count), np.cumsum(count) - count
        self._last, self._before = self._first + count - 1, np.arange(len(subject)) + subject
        levels = np.linspace(0, 1, _STEPS + 1)
        knots = np.union1d(0, np.quantile(tests.time, levels, method="inverted_cdf"))
        passed = [
            ((times[:, None] - knots[:-1]) / np.diff(knots)).clip(0, 1)
            for times in (tests.time, tests.entry[subject])
        ]
        if not tests.time.all():
            # A test at time 0 can find an onset at 0, whose chance is a first step of no length.
            passed[0] = np.column_stack([np.ones(len(subject)), passed[0]])
            passed[1] = np.column_stack([tests.entry[subject] > 0, passed[1]])
        # The share of each step that lies between the entry and a gap, and within the gap.
        self._until, self._within = np.zeros((2, len(self._row), passed[0].shape[1]))
        self._until[self._before + 1] = np.maximum(passed[0] - passed[1], 0)
        self._within[self._before] = self._until[self._before + 1] - self._until[self._before]

    def best(self, free: list[bool], start: Floats | None = None) -> tuple[float, Floats]:
        """Give the greatest log-likelihood with these accuracies free, and where it is."""
        steps, total = self._until.shape[1], self._tests.weight.sum()
        shifts = [
            (min(0.05 - stated.min(), 0), 1 - stated.min()) if moves else (0, 0)
            for stated, moves in zip(self._tests.accuracy, free, strict=True)
        ]
        found = optimize.minimize(
            self._loss,
            np.r_[0, 0, np.full(steps, 1 / max(steps, 1))] if start is None else start,
            jac=True,
            method="L-BFGS-B",
            bounds=[*shifts, *[(_EDGE, 20)] * steps],
            options={"ftol": 1e-4 / max(total, 1e3), "maxiter": 300},
        )
        return -found.fun * total, found.x

    def _loss(self, point: Floats) -> tuple[float, Floats]:
        tests, row, first, before = self._tests, self._row, self._first, self._before
        shifted = tests.accuracy + point[:2, None]
        sensitivity, specificity = shifted.clip(_EDGE, 1 - _EDGE)
        ill = np.where(tests.positive, sensitivity, 1 - sensitivity)
        well = np.where(tests.positive, 1 - specificity, specificity)
        # With the onset in a later gap, one more test was of a subject who was well.
        steps = np.zeros(len(row))
        steps[before + 1] = np.log(well / ill)
        steps = np.cumsum(steps)
        hazard = np.maximum(self._within @ point[2:], 1e-300)
        hazard[self._last] = np.inf
        inside = -np.expm1(-hazard)
        log_term = steps - steps[first][row] - self._until @ point[2:] + np.log(inside)
        top = np.maximum.reduceat(log_term, first)
        term = np.exp(log_term - top[row])
        total = np.add.reduceat(term, first)
        value = tests.weight @ (top + np.log(total) + np.bincount(tests.subject, np.log(ill)))

        share = term * (tests.weight / total)[row]
        running = np.cumsum(share)
        was_ill = running[before] - (running - share)[first][tests.subject]
        was_well = tests.weight[tests.subject] - was_ill
        by_test = np.array([was_ill / ill, -was_well / well]) * np.where(tests.positive, 1, -1)
        by_shift = (by_test * (shifted <= 1)).sum(axis=1)
        by_hazard = (share * np.exp(-hazard) / inside) @ self._within - share @ self._until
        return -value / tests.weight.sum(), -np.r_[by_shift, by_hazard] / tests.weight.sum()
