"""From rows to thresholds: (Λ, Υ) out of sample, then the scheme, within each group."""

import copy
import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, as_nonnegative, effective_size
from uncervals._base.progress import track
from uncervals._base.warnings import DataWarning
from uncervals._data.rows import Rows
from uncervals._engine.curves import CheckedCurves
from uncervals._stats.splitting import Plan, assign_folds, hold_out
from uncervals.contracts import Query, Sample, Scheme, Score


class View(NamedTuple):
    """Rows as a backend sees them. `features` are the score's, and may have no columns."""

    lower_pit: Floats
    upper_pit: Floats
    risk: Floats
    features: Floats


def features_of(score: Any, curves: CheckedCurves, X: pd.DataFrame, entry: Floats | None) -> Floats:
    if not hasattr(score, "features"):
        return np.empty((len(X), 0))
    features = score.features(lambda p: curves.quantile(np.full(len(X), p), X, entry))
    return np.column_stack([features]).astype(float)


def center_of(score: Any, features: Floats, alpha: float, b: float) -> Floats | float:
    return score.center(features, alpha, b) if hasattr(score, "features") else b


def ratio_of(scheme: Any, X: pd.DataFrame) -> Floats | None:
    if not hasattr(scheme, "ratio"):
        return None
    return as_nonnegative(scheme.ratio(X), "The likelihood ratio", len(X))


def view(curves: CheckedCurves, score: Score, rows: Rows) -> View:
    X, y = rows.X, rows.y
    return View(*curves.pit(X, y), curves.risk(X, y.entry), features_of(score, curves, X, y.entry))


def fit_curves(curves: CheckedCurves, rows: Rows, rng: np.random.Generator) -> CheckedCurves:
    if rows.y.right_censored.all():
        raise ValueError(
            f"There are no events among the {len(rows):,} rows that fit the backend: the data has "
            "too few to share out. Use more data, or a smaller calibration_size."
        )
    return curves.fitted(rows.X, rows.y, rows.weight, int(rng.integers(2**31)))


def refit_quietly(curves: CheckedCurves, rows: Rows, rng: np.random.Generator) -> CheckedCurves:
    """Fit on a part or a resample, whose constant or separating columns are nobody's concern."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return fit_curves(curves, rows, rng)


def fit_and_view(
    curves: CheckedCurves, score: Score, rows: Rows, plan: Plan, rng: np.random.Generator
) -> tuple[CheckedCurves, Rows, View]:
    """Give the backend that predicts, the calibration rows, and the out-of-sample view of them."""
    if plan.share:
        held = hold_out(plan.share, rows.group_codes()[1], rng)
        fitted = fit_curves(curves, rows.take(np.flatnonzero(~held)), rng)
        rows = rows.take(np.flatnonzero(held))
        return fitted, rows, view(fitted, score, rows)
    if not plan.folds:
        fitted = fit_curves(curves, rows, rng)
        return fitted, rows, view(fitted, score, rows)

    fold = assign_folds(plan.folds, ~rows.y.right_censored, rng)
    views = []
    # The last pass leaves out no row.
    for k in track(range(plan.folds + 1), plan.folds + 1, "Cross-fitting"):
        if k == plan.folds:
            fitted = fit_curves(curves, rows, rng)
            continue
        part = refit_quietly(curves, rows.take(np.flatnonzero(fold != k)), rng)
        seen = view(part, score, rows.take(np.flatnonzero(fold == k)))
        # As ranks, the risks of different folds' fits can be compared.
        views.append(
            seen._replace(risk=(pd.Series(seen.risk).rank().to_numpy() - 0.5) / len(seen.risk))
        )
    back = np.argsort(np.argsort(fold, kind="stable"))
    return (
        fitted,
        rows,
        View(*(np.concatenate(column)[back] for column in zip(*views, strict=True))),
    )


@dataclass(frozen=True)
class Group:
    """One group's calibration rows. `own_weight` is a new subject's expected case weight."""

    sample: Sample
    features: Floats
    own_weight: float

    @property
    def size(self) -> float:
        return effective_size(self.sample.weight)

    def get_state(self) -> dict[str, Any]:
        sample = {name: values for name, values in vars(self.sample).items() if name != "X"}
        return {"sample": sample, "features": self.features, "own_weight": self.own_weight}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(Sample(**state["sample"]), state["features"], state["own_weight"])


def split_groups(
    rows: Rows, seen: View, labels: list[Any] | None, ratio: Floats | None
) -> list[Group]:
    weight = rows.weight if ratio is None else rows.weight * ratio
    if not weight.any():
        raise ValueError("The likelihood ratio is 0 in every calibration row. Check its formula.")
    codes = None if labels is None else pd.Index(labels).get_indexer(rows.groups)
    groups = []
    for code in range(len(labels or [None])):
        at: Any = slice(None) if codes is None else np.flatnonzero(codes == code)
        columns = (seen.lower_pit[at], seen.upper_pit[at], weight[at], seen.risk[at])
        # A subject from the population is drawn in proportion to the weights.
        own = rows.weight[at] @ rows.weight[at] / max(rows.weight[at].sum(), 1e-300)
        groups.append(Group(Sample(*columns, rows.X.iloc[at]), seen.features[at], float(own)))
    return groups


class Calibration:
    """A copy of the scheme for each group, fitted on its rows."""

    def __init__(self, scheme: Scheme, label: str, groups: list[Group], seed: int) -> None:
        self.scheme, self.label, self.groups = scheme, label, groups
        self._fitted = [
            self._fit(group.sample, np.random.default_rng([seed, 1, code]))
            for code, group in enumerate(groups)
        ]

    def _fit(self, sample: Sample, rng: np.random.Generator) -> Any:
        if not sample.weight.any():
            return None
        scheme = copy.deepcopy(self.scheme)
        scheme.fit(sample, rng)
        return scheme

    def thresholds(self, query: Query, codes: Ints, ratio: Floats | None) -> Floats:
        """Give the threshold: one for all, or one per point of `query.X` if it varies.

        `query.center` is the requested b, which a score may move for each calibration row.
        """
        assert query.X is not None
        if len(self.groups) == 1:
            return self._threshold(0, query, ratio)
        found = np.empty(len(codes))
        for code in np.unique(codes):
            at = codes == code
            own = replace(query, X=query.X[at])
            found[at] = self._threshold(code, own, None if ratio is None else ratio[at])
        return found

    def distribution(self, code: int, score: Score, pit: Floats) -> Floats:
        """Give the calibrated P(Φ ≤ pit) in a group. `score` is 1 − Φ at a center of 1."""
        scheme, group = self._fitted[code], self.groups[code]
        if scheme is None:
            return np.ones_like(pit)
        query = Query(0.5, score, 1.0, group.own_weight, X=group.sample.X)
        if hasattr(scheme, "exceedance"):
            return scheme.exceedance(query, 1 - pit)
        alphas = np.linspace(0, 1, 201)
        cuts = [1 - np.median(scheme.threshold(replace(query, alpha=a))) for a in alphas[1:-1]]
        return np.interp(pit, np.maximum.accumulate(np.clip([0, *cuts, 1], 0, 1)), alphas)

    def _threshold(self, code: int, query: Query, ratio: Floats | None) -> Floats:
        scheme, group = self._fitted[code], self.groups[code]
        if scheme is None:
            return np.array(np.inf)
        center = center_of(query.score, group.features, query.alpha, float(query.center))
        own = group.own_weight if ratio is None else group.own_weight * ratio
        found = np.asarray(scheme.threshold(replace(query, center=center, own_weight=own)), float)
        assert query.X is not None
        if np.isnan(found).any() or found.shape not in ((), (len(query.X),)):
            raise ValueError(
                f"The scheme {self.label!r} broke its contract: a threshold is one number or one "
                "per test point, and never NaN. Run uncervals.testing.check_scheme on it."
            )
        return found
