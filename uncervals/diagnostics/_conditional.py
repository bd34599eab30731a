"""Coverage as a function of the covariates."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg, special

from uncervals._base.arrays import Floats, Mask, storable
from uncervals._base.naming import listing
from uncervals._data.rows import as_labels
from uncervals._stats.sampling.binomial import binomial_limits
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Case
from uncervals.diagnostics._additive import Evidence, Term, fit_logistic, fit_smooth
from uncervals.diagnostics._covering import Covering, RowLaw, read_true_times
from uncervals.diagnostics._limits import Limits
from uncervals.diagnostics._nearby import nearby_limits

# This maps the name of each variable in a result to its dimension and its values.
_Variables: TypeAlias = dict[str, tuple[str, Floats]]

_CONFIDENCE = 0.95
_Z = special.ndtri((1 + _CONFIDENCE) / 2)
# Without true times, the model and the rows' chances of being covered are updated in turn, this
# many times.
_ROUNDS = 5


@dataclass(frozen=True)
class ConditionalCoverage:
    """Coverage π(x) by the paper's logistic additive model, or by group, and its error.

    `err` is the root mean square over the rows of π(x) − (1 − α). Without true times, a row whose
    interval straddles an end of its set enters the likelihood as a mix of covered and missed.
    A group's confidence interval is a likelihood-ratio interval from that group's rows. A curve's
    interval at a point also spans the likelihood-ratio interval of the rows near that point, so it
    allows for the smoothing and for what the visits can't tell.

    Parameters
    ----------
    alpha, b : float or list
    by : column name or array-like, optional
        Report each group of rows, in place of smooth curves.
    true_times : array-like, optional
    """

    alpha: Any = 0.1
    b: Any = 1.0
    by: Any = None
    true_times: Any = None
    supports_clusters = supports_pieces = True

    def run(self, case: Case) -> xr.Dataset:
        """Give `coverage` per point or group, `err`, and curves with pointwise 95% intervals."""
        times, law = read_true_times(self.true_times, case), RowLaw(case)
        coords, coverings = law.coverings(self.alpha, self.b)
        model = _Smooth(case) if self.by is None else _Grouped(case, self.by)
        parts = [_fit(model, rows, law, times) for rows in coverings]
        shape = [len(values) for values in coords.values()]
        found = xr.Dataset(coords=coords | model.coords)
        for name, (dim, _) in parts[0].items():
            values = np.array([part[name][1] for part in parts])
            found[name] = (("alpha", "b", dim), values.reshape(*shape, -1))
        dim = found.coverage.dims[-1]
        squares = (found.coverage - (1 - found.alpha)) ** 2
        found["err"] = squares.weighted(xr.DataArray(model.weight, dims=dim)).mean(dim) ** 0.5
        return found


def _fit(
    model: "_Smooth | _Grouped", rows: Covering, law: RowLaw, times: Floats | None
) -> _Variables:
    covered = rows.chances(law.masses)[1] if times is None else 1.0 * rows.holds(times)
    overall = special.logit((law.case.weight @ covered + 0.5) / (len(covered) + 1))
    if times is not None:
        model.fit(Evidence(covered, 1 - covered, overall))
        return model.report(rows, covered == 1)
    assumed = None
    for _ in range(_ROUNDS):
        before, after = rows.chances(law.masses, assumed)
        before = before.clip(1e-6, 1 - 1e-6)
        evidence = Evidence(after / before, (1 - after) / (1 - before), overall)
        fitted = model.fit(evidence).clip(1e-4, 1 - 1e-4)
        # Only half of the step is taken, because with wide intervals a whole step overshoots.
        assumed = (before + fitted) / 2
    return model.report(rows, None)


def _with_interval(name: str, dim: str, values: list[tuple[float, float, float]]) -> _Variables:
    ends = zip(("", "_lower", "_upper"), np.array(values).T, strict=True)
    return {name + end: (dim, column) for end, column in ends}


class _Grouped:
    def __init__(self, case: Case, by: Any) -> None:
        if np.ndim(by) == 0 and by not in case.X:
            raise ValueError(
                f"by must be a label per row, or one of {listing(case.X)}, not {by!r}."
            )
        labels = as_labels(case.X[by] if np.ndim(by) == 0 else case.in_order(by, "by"), len(case.y))
        self._codes, groups = pd.factorize(labels, sort=True)
        self._subjects = Subjects.of(case)
        self.weight = np.bincount(self._codes, case.weight)
        self.coords = {
            "group": storable(pd.Index(groups)),
            "n": ("group", np.bincount(self._codes)),
        }

    def fit(self, rows: Evidence) -> Floats:
        fits = []
        for code in range(len(self.weight)):
            at = self._codes == code
            subjects = self._subjects.take(at)
            # The weights are scaled to add up to the effective sample size, so that the standard
            # error allows for them.
            weight = subjects.weight / subjects.own_weight
            of_group = Evidence(rows.yes[at], rows.no[at], rows.expected)
            fits.append(fit_logistic(np.ones((at.sum(), 1)), 0.25 * np.eye(1), of_group, weight))
        self._chance = special.expit([fit.coef[0] for fit in fits])
        return self._chance[self._codes]

    def report(self, rows: Covering, covered: Mask | None) -> _Variables:
        values = []
        for code, chance in enumerate(self._chance):
            limits = Limits(rows, np.flatnonzero(self._codes == code), covered)
            estimate = limits.in_bracket(chance)
            values.append((estimate, *limits.around(estimate, _CONFIDENCE)))
        return _with_interval("coverage", "group", values)


class _Smooth:
    def __init__(self, case: Case) -> None:
        if not case.X.shape[1]:
            raise ValueError("There are no covariates to smooth over. Give by, or use 'coverage'.")
        self._terms = {name: Term(column) for name, column in case.X.items()}
        blocks = [term.basis(case.X[name]) for name, term in self._terms.items()]
        self._X = case.X
        self._basis = np.hstack([np.ones((len(case.y), 1)), *blocks])
        self._starts = np.cumsum([1, *(block.shape[1] for block in blocks)])
        self.weight = case.weight / Subjects.of(case).own_weight
        along = [(name, term, value) for name, term in self._terms.items() for value in term.grid]
        self.coords: dict[str, object] = {
            "point": storable(case.X.index),
            "covariate": ("grid", [str(name) for name, _, _ in along]),
            "value": ("grid", [value if term.smooth else np.nan for _, term, value in along]),
            "label": ("grid", [f"{v:g}" if isinstance(v, float) else str(v) for *_, v in along]),
        }

    def fit(self, rows: Evidence) -> Floats:
        penalty = linalg.block_diag(*(term.penalty for term in self._terms.values()))
        self._fit = fit_smooth(self._basis, penalty, rows, self.weight)
        return special.expit(self._basis @ self._fit.coef)

    def report(self, rows: Covering, covered: Mask | None) -> _Variables:
        fitted, values = special.expit(self._basis @ self._fit.coef), []
        size = Subjects.of(rows.law.case).effective_size
        for (name, term), start in zip(self._terms.items(), self._starts, strict=False):
            curve, *of_model = np.array(
                [self._point(row, start) for row in term.basis(term.grid)]
            ).T
            nearby = nearby_limits(term, self._X[name], curve, fitted, rows, covered, _CONFIDENCE)
            ends = np.array([*of_model, *nearby, *binomial_limits(curve, size, _CONFIDENCE)])
            values += list(zip(curve, ends.min(axis=0), ends.max(axis=0), strict=True))
        return {"coverage": ("point", fitted)} | _with_interval("curve", "grid", values)

    def _point(self, row: Floats, start: int) -> Floats:
        """Give a curve's value and its Wald limits, at the point where a term's basis is `row`."""
        # A curve sets one covariate, and averages over the rows' values of the others.
        step = len(self._basis) // 500 + 1
        moved, share = self._basis[::step].copy(), self.weight[::step] / self.weight[::step].sum()
        moved[:, start : start + len(row)] = row
        chance = special.expit((moved @ self._fit.coef).clip(-30, 30))
        mean = share @ chance
        slope = (share * chance * (1 - chance)) @ moved / (mean * (1 - mean))
        error = np.sqrt(abs(slope @ self._fit.covariance @ slope))
        return special.expit(special.logit(mean) + np.array([0, -_Z, _Z]) * error)
