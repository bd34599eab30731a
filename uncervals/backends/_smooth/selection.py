"""Choosing the model's terms: effects on μ, then on σ, then bends of h or Z, then interactions."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends._smooth.noise import PARAMETERS, Noise
from uncervals.backends._smooth.penalties import Fit, Part, intercepts, maximise, surviving
from uncervals.backends._smooth.rows import AdditiveRows
from uncervals.backends._smooth.terms import Axis, Target, Term
from uncervals.backends._smooth.time_scale import TimeScale
from uncervals.backends._smooth.weights import sample

# Terms are chosen on a sample of about this many rows at most. An effect too small to detect in
# such a sample moves no bound.
_MOST_ROWS = 8_000
# A stage takes all of its terms if they have at most `_MOST_COLUMNS` columns, and at most
# `_COLUMNS_PER_ROW` for each row. Otherwise it takes those with the most evidence, in up to
# `_ROUNDS` rounds.
_MOST_COLUMNS, _COLUMNS_PER_ROW, _ROUNDS = 200, 0.5, 3
# To be chosen, a term must gain this much log marginal likelihood, plus half the log of the number
# of candidates.
_LEAST_EVIDENCE = 1.0
# Interactions are tried among the `_PAIRED` covariates with the strongest effects. One with more
# than `_WIDEST_PAIR` columns is skipped.
_PAIRED, _WIDEST_PAIR = 8, 64
# An early stage need only come near its optimum, so it stops once a step promises less
# log-likelihood than this.
_ROUGH_TOLERANCE = 1.0
# A pass over many rows with pieces or windows is slow. So that fit stops once the mean square of a
# step, in standard errors of the coefficients, is under this. Sampling error alone gives 1.
_TOLERANCE_PER_COEFFICIENT = 0.125
# The noise or h is bent only if that gains this much log-likelihood, net of its degrees of freedom.
# On real tables with few visits, smaller gains were fitted to the middle of the law, and made its
# lower tail worse.
_WORTH_BENDING = 25.0


def fit_additive(
    axes: list[Axis], rows: AdditiveRows, scale: TimeScale, subjects: Subjects
) -> list[Fit]:
    """Give the fit and, unless there are too many rows for it to matter, a second fit of σ."""
    (drawn, weight), design_effect = sample(subjects, _MOST_ROWS), 1.0
    some, inflation = replace(rows.take(drawn), weight=weight), subjects.inflation
    fit = _extended(None, _downweighted(some, inflation), scale, _main_effects(axes, "location"))
    if subjects.clusters is not None:
        design_effect = _design_effect(fit, subjects.take(drawn))
        rows, some = _downweighted(rows, design_effect), _downweighted(some, design_effect)
    skew, *bends = _shapes(scale)
    fit = _extended(fit, some, scale, _main_effects(axes, "spread"), skew)
    fit = _bent(fit, bends)
    pairs = _best(_pairs(axes, fit), fit, _column_limit(some))
    fit = maximise(some, scale, surviving(fit) + [Part.of_term(term) for term in pairs])
    if len(rows.weight) > _MOST_ROWS:
        tolerance = (
            _ROUGH_TOLERANCE
            if rows.plain
            else max(_ROUGH_TOLERANCE, _TOLERANCE_PER_COEFFICIENT * len(fit.coef))
        )
        return [maximise(rows, scale, surviving(fit), tolerance)]
    return [fit, _spread_of_new_subjects(fit, design_effect)]


def _downweighted(rows: AdditiveRows, by: float) -> AdditiveRows:
    return replace(rows, weight=rows.weight / by)


def _design_effect(fit: Fit, subjects: Subjects) -> float:
    """Give how many rows say as much as one independent row, from their residuals in μ.

    That is the variance of the clusters' sums, over what it would be for independent rows.
    """
    slope = fit.likelihood.residuals(fit.coef)["location"][0]
    sums = subjects.sum(slope)
    return float(np.clip(sums @ sums / max(slope @ slope, 1e-300), 1, max(subjects.inflation, 1)))


def _spread_of_new_subjects(fit: Fit, design_effect: float) -> Fit:
    """Fit σ and the noise again, around each row's μ from the other rows.

    A row lies too close to a μ that was fitted with it, so σ comes out too small, and the more so
    the wider the intervals are. With few visits, calibration has little with which to correct that.
    """
    likelihood = fit.likelihood
    rows = likelihood.left_out(fit.coef, fit.covariance, design_effect)
    parts = [part for part in fit.parts if part.target == "spread" or part.is_noise]
    return maximise(rows, likelihood.scale, [intercepts()[0], *parts])


def _extended(
    fit: Fit | None,
    rows: AdditiveRows,
    scale: TimeScale,
    terms: list[Term],
    also: list[Part] | None = None,
) -> Fit:
    """Fit again with these terms added: all of them if they are few, and otherwise the best."""
    parts = (intercepts() if fit is None else fit.parts) + (also or [])
    if sum(term.width for term in terms) <= _column_limit(rows):
        return maximise(
            rows, scale, parts + [Part.of_term(term) for term in terms], _ROUGH_TOLERANCE
        )
    fit = maximise(rows, scale, parts, _ROUGH_TOLERANCE)
    for _ in range(_ROUNDS):
        taken = _best(terms, fit, _column_limit(rows))
        if not taken:
            break
        terms = [term for term in terms if all(term is not other for other in taken)]
        parts = surviving(fit) + [Part.of_term(term) for term in taken]
        fit = maximise(rows, scale, parts, _ROUGH_TOLERANCE)
    return fit


def _column_limit(rows: AdditiveRows) -> float:
    return min(_MOST_COLUMNS, _COLUMNS_PER_ROW * rows.weight.sum())


def _main_effects(axes: list[Axis], target: Target) -> list[Term]:
    return [
        Term(target, (j,), (table,))
        for j, axis in enumerate(axes)
        if axis.varies
        for table in (axis.trend(), axis.bends(target))
        if table is not None
    ]


def _shapes(scale: TimeScale) -> list[list[Part]]:
    """Give the parts that skew the noise, those that bend it, and those that bend h."""
    skew, bend = (np.pad(table, [(len(scale.knots) + 1, 0), (0, 0)]) for table in Noise.shapes())
    of_time = [np.pad(table, [(0, PARAMETERS), (0, 0)]) for table in scale.shapes()]
    return [[Part.of_shape(table) for table in kind] for kind in ([skew], [bend], of_time)]


def _bent(fit: Fit, bends: list[list[Part]]) -> Fit:
    """Add whichever bend gains most, and then the other, as long as the gain is large."""
    rows, scale = fit.likelihood.rows, fit.likelihood.scale
    while bends:
        tried = [maximise(rows, scale, surviving(fit) + parts, _ROUGH_TOLERANCE) for parts in bends]
        gains = [other.evidence - fit.evidence for other in tried]
        best = int(np.argmax(gains))
        if gains[best] < _WORTH_BENDING:
            break
        fit, bends = tried[best], bends[:best] + bends[best + 1 :]
    return fit


def _pairs(axes: list[Axis], fit: Fit) -> list[Term]:
    """Give the candidate interactions: pairs of the covariates that are penalised least."""
    strength = np.zeros(len(axes))
    for part in fit.parts:
        if part.term is not None and part.target == "location":
            strength[part.term.covariates[0]] += 1 / part.penalty
    strongest = [int(j) for j in np.argsort(-strength, kind="stable") if axes[j].varies][:_PAIRED]
    tables = {j: axes[j].interaction_shapes() for j in sorted(strongest)}
    terms = [Term("location", (i, j), (tables[i], tables[j])) for i, j in combinations(tables, 2)]
    return [term for term in terms if term.width <= _WIDEST_PAIR]


def _best(terms: list[Term], fit: Fit, columns_left: float) -> list[Term]:
    """Give the terms with enough evidence, the best first, until they use up `columns_left`."""
    if not terms:
        return []
    residuals, positions = fit.likelihood.residuals(fit.coef), fit.likelihood.rows.positions
    evidence = np.array(
        [_evidence(term.basis(positions), *residuals[term.target]) for term in terms]
    )
    taken: list[Term] = []
    for k in np.argsort(-evidence, kind="stable"):
        if evidence[k] < _LEAST_EVIDENCE + np.log(len(terms)) / 2 or columns_left <= 0:
            break
        taken.append(terms[k])
        columns_left -= terms[k].width
    return taken


def _evidence(basis: Floats, slope: Floats, curve: Floats) -> float:
    """Give about the log marginal likelihood that adding these columns would gain.

    Along a direction with score u and information i, a prior of variance v gains
    (u²·v / (1 + i·v) − log(1 + i·v)) / 2. The best of a grid of v is taken.
    """
    basis = basis - curve @ basis / max(curve.sum(), 1e-300)
    information, directions = np.linalg.eigh((basis.T * curve) @ basis)
    information, score = information.clip(0), slope @ basis @ directions
    variance = np.geomspace(0.3, 3000, 9)[:, None] / max(information.max(), 1e-12)
    gain = score**2 * variance / (1 + information * variance) - np.log1p(information * variance)
    return float(gain.sum(axis=1).max() / 2)
