"""Cross-fitting: a fit on all rows predicts, and each row is transformed by fits without it."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask, mid_ranks
from uncervals._base.progress import track
from uncervals._data.rows import Rows
from uncervals._engine.fitting.plan import Plan
from uncervals._engine.fitting.refits import draw_seed, fit_backend, refit_quietly
from uncervals._engine.fitting.repeats import average_over_repeats
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.scoring import Scoring
from uncervals._engine.model.transformed import Transformed
from uncervals._outcomes.piecewise import likeliest
from uncervals._stats.sampling.subjects import Subjects

# A fold's fit needs no more than this many rows and events. It is then so near the fit on all rows
# that calibration can't tell them apart, and being the worse of the two, it errs on the safe side.
_ENOUGH_ROWS, _ENOUGH_EVENTS = 250_000, 25_000
# Risks that agree in this many binary digits, or about 12 decimal ones, are tied.
_DIGITS = 40


def cross_fit(
    backend: CheckedBackend, scoring: Scoring, rows: Rows, plan: Plan, rng: np.random.Generator
) -> tuple[CheckedBackend, list[Transformed], int]:
    """Give the fit on all rows, each target's rows out of fold, and the number of repeats."""
    folds = _Folds.draw(backend, rows, plan, rng)
    fitted = fit_backend(backend, rows, draw_seed(rng), smooth=True)
    first = folds.out_of_fold(backend, scoring, rows)
    if plan.most_repeats == 1:
        return fitted, first, 1
    others = (
        _Folds.draw(backend, rows, plan, rng).out_of_fold(backend, scoring, rows)[0]
        for _ in track(range(plan.most_repeats - 1), plan.most_repeats - 1, "Repeating the folds")
    )
    (only,) = first
    mean, repeats = average_over_repeats(only, others, fitted, rows)
    return fitted, [mean], repeats


class _Folds(NamedTuple):
    """Each row's fold, a seed for each fold's fit, and the rows that those fits may take."""

    fold: Ints
    seeds: list[int]
    fitting: Mask

    @classmethod
    def draw(
        cls, backend: CheckedBackend, rows: Rows, plan: Plan, rng: np.random.Generator
    ) -> Self:
        subjects, has_event = Subjects.of(rows), ~likeliest(rows.y).right_censored
        fold = subjects.folds(plan.folds, has_event, rng)
        seeds = [draw_seed(rng) for _ in range(plan.folds)]
        share = max(
            _ENOUGH_ROWS / subjects.effective_size,
            _ENOUGH_EVENTS * subjects.inflation / max(has_event.sum(), 1),
        )
        share /= backend.work_per_row * len(rows.y.pieces.lower) / len(rows)
        thin = plan.thinned and share < 1
        fitting = subjects.random_share(share, rng) if thin else np.ones(len(rows), bool)
        return cls(fold, seeds, fitting)

    def out_of_fold(
        self, backend: CheckedBackend, scoring: Scoring, rows: Rows
    ) -> list[Transformed]:
        parts, places = [], []
        for k, seed in track(enumerate(self.seeds), len(self.seeds), "Cross-fitting"):
            others = np.flatnonzero(self.fitting & (self.fold != k))
            fitted = _fit_fold(backend, rows.take(others), seed)
            places.append(np.flatnonzero(self.fold == k))
            held_out = rows.take(places[-1])
            targets = zip(Transformed.of(held_out, fitted, scoring), fitted.targets, strict=True)
            parts.append(
                [_with_ranked_risk(each, held_out, fitted, target) for each, target in targets]
            )
        in_order = np.empty(len(rows), dtype=np.intp)
        in_order[np.concatenate(places)] = np.arange(len(rows))
        return [
            Transformed.concatenate(by_fold).take(in_order) for by_fold in zip(*parts, strict=True)
        ]


def _with_ranked_risk(
    transformed: Transformed, rows: Rows, fitted: CheckedBackend, target: CheckedBackend
) -> Transformed:
    """Replace the risks by their ranks, so that those from different folds' fits can be compared.

    A backend with steep curves gives many rows a risk of exactly 0 or 1. Left tied, they would
    share one stratum of risk, whose law would be taken from the rows with informative visits and
    applied to the others. So these ties are broken by the predicted medians.
    """
    order = _without_rounding_error(transformed.risk)
    sure = ((order == 0) | (order == 1)) & ~transformed.unpredictable
    if sure.any():
        curves = SubjectCurves.to_calibrate(fitted, rows.take(np.flatnonzero(sure)))
        wait = curves.for_target(target).quantile(np.full(len(curves), 0.5)) - curves.limits.start
        # This lies in [1, 2] for a risk of 1, and in [−1, 0] for a risk of 0.
        order[sure] = 2 * order[sure] - 1 + 1 / (1 + wait / fitted.typical)
    return replace(transformed, risk=mid_ranks(order) / len(order))


def _without_rounding_error(risk: Floats) -> Floats:
    """Round the risks, so that equal ones stay tied in any unit of time.

    Risks near 1 are not rounded, since only their last digits tell them apart.
    """
    fraction, exponent = np.frexp(risk)
    rounded = np.ldexp(np.round(np.ldexp(fraction, _DIGITS)), exponent - _DIGITS)
    return np.where(risk < 1 - 2 ** (-_DIGITS / 2), rounded, risk)


def _fit_fold(backend: CheckedBackend, rows: Rows, seed: int) -> CheckedBackend:
    if likeliest(rows.with_unsampled().y).right_censored.all():
        return backend.without_events(rows)
    return refit_quietly(backend, rows, seed, smooth=True)
