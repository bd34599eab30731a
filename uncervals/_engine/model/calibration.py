"""From the rows' (Λ, Υ) to thresholds: the scheme, within each group."""

import copy
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints, Mask, as_nonnegative
from uncervals._base.pieces import Pieces
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.scoring import Scoring
from uncervals._plugins.abilities import SchemeAbilities
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Query, Sample, Scheme, pieces_of
from uncervals.scores import Absolute

# The fields of a sample that are pieces, which are stored only where there are any.
_PIECES = ("pieces", "windows")


def ratio_of(can: SchemeAbilities, X: pd.DataFrame) -> Floats | None:
    if can.ratio is None:
        return None
    return as_nonnegative(can.ratio(X), "The likelihood ratio", len(X))


@dataclass(frozen=True)
class Group:
    """One group's calibration rows. `own_weight` is a new subject's expected case weight."""

    sample: Sample
    features: Floats
    own_weight: float
    # What the scheme learnt from the rows' covariates, which a model file doesn't hold.
    learnt: State | None = None

    @property
    def size(self) -> float:
        return Subjects.of(self.sample).effective_size

    def about(self, at: Ints) -> dict[str, Any]:
        """Give the fields of a query whose test points are these rows."""
        given = {name: getattr(self.sample, name) for name in ("X", "predicted_risk", "passed")}
        taken = {name: of.take(at, axis=0) for name, of in given.items() if of is not None}
        return taken | {"rows": at}

    def get_state(self) -> State:
        sample = {name: value for name, value in vars(self.sample).items() if name != "X"}
        for name in _PIECES:
            if pieces := sample.pop(name):
                sample[name] = asdict(pieces)
        return {
            "sample": sample,
            "features": self.features,
            "own_weight": self.own_weight,
            "learnt": self.learnt,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        stored = state["sample"]
        pieces = {name: Pieces(**stored[name]) for name in _PIECES if name in stored}
        return cls(
            Sample(**stored | pieces), state["features"], state["own_weight"], state.get("learnt")
        )


class _FittedScheme(NamedTuple):
    scheme: Scheme
    can: SchemeAbilities


class Calibration:
    """A copy of the scheme for each group, fitted on its rows. A group of no weight has none."""

    def __init__(self, scheme: Scheme, label: str, groups: list[Group], seed: int) -> None:
        self.scheme, self.label, self.can = scheme, label, SchemeAbilities.of(scheme)
        self._fitted = [
            self._fit(group, np.random.default_rng([seed, 1, code]))
            for code, group in enumerate(groups)
        ]
        self.groups = [
            replace(group, learnt=fitted.can.get_learnt())
            if fitted and fitted.can.get_learnt
            else group
            for group, fitted in zip(groups, self._fitted, strict=True)
        ]

    def _fit(self, group: Group, rng: np.random.Generator) -> _FittedScheme | None:
        if not group.sample.weight.any():
            return None
        scheme = copy.deepcopy(self.scheme)
        if group.learnt is not None and (restore := SchemeAbilities.of(scheme).set_learnt):
            restore(group.learnt)
        scheme.fit(group.sample, rng)
        return _FittedScheme(scheme, SchemeAbilities.of(scheme))

    def about(self, curves: SubjectCurves) -> dict[str, Any]:
        """Give the fields of a query that describe these test points, as far as they are needed."""
        risk, passed = curves.from_the_start() if self.can.per_subject else (None, None)
        return {"X": curves.X, "predicted_risk": risk, "passed": passed}

    def thresholds(
        self, query: Query, scoring: Scoring, codes: Ints, ratio: Floats | None
    ) -> Floats:
        """Give the threshold: one for all, or one per point of `query.X` if it varies.

        `query.center` is the requested b. A score may replace it by a center for each row.
        """
        if len(self.groups) == 1:
            return self._threshold(0, query, scoring, ratio)
        found = np.empty(len(codes))
        for code in np.unique(codes):
            at = codes == code
            group_ratio = None if ratio is None else ratio[at]
            found[at] = self._threshold(code, _of_points(query, at), scoring, group_ratio)
        return found

    def distributions(self, curves: SubjectCurves, codes: Ints, pit: Floats) -> Floats:
        """Give the calibrated P(Φ ≤ pit), from the law of the score 1 − Φ.

        The last axis of `pit` has the subjects of `curves`, who are in the groups `codes`.
        """
        found = np.ones(pit.shape)
        query = Query(0.5, Absolute(), 1.0, point_center=1.0, **self.about(curves))
        for code in np.unique(codes):
            fitted, group, at = self._fitted[code], self.groups[code], codes == code
            asked = replace(_of_points(query, at), own_weight=group.own_weight)
            if fitted is not None:
                asked = asked if self.can.per_subject else replace(asked, X=group.sample.X)
                found[..., at] = _distribution(fitted, asked, pit[..., at])
        return found

    def calibrated_rows(self, code: int, at: Ints) -> Pieces:
        """Give the pieces of some of a group's rows on the scale of G(Φ), which is uniform.

        G is the calibrated law of Φ, as `distributions` gives it.
        """
        fitted, group = self._fitted[code], self.groups[code]
        assert fitted is not None
        pieces = pieces_of(group.sample)[at]
        query = Query(0.5, Absolute(), 1.0, group.own_weight, X=group.sample.X)
        if self.can.per_subject:
            query = replace(query, point_center=1.0, **group.about(pieces.per_piece(at)))
        return pieces.with_ends(*_distribution(fitted, query, np.array(pieces.ends)))

    def _threshold(self, code: int, query: Query, scoring: Scoring, ratio: Floats | None) -> Floats:
        fitted, group = self._fitted[code], self.groups[code]
        if fitted is None:
            return np.array(np.inf)
        center = scoring.center(group.features, query.alpha, float(query.center))
        new_weight = group.own_weight if ratio is None else group.own_weight * ratio
        asked = replace(query, center=center, own_weight=new_weight)
        found = np.asarray(fitted.scheme.threshold(asked), float)
        assert query.X is not None
        if np.isnan(found).any() or found.shape not in ((), (len(query.X),)):
            raise ValueError(
                f"The scheme {self.label!r} broke its contract: a threshold is one number or one "
                "per test point, and never NaN. Run uncervals.testing.check_scheme on it."
            )
        return found


def _of_points(query: Query, at: Mask) -> Query:
    names = ("X", "point_center", "predicted_risk", "passed", "rows")
    given = {name: getattr(query, name) for name in names}
    return replace(query, **{name: value[at] for name, value in given.items() if np.ndim(value)})


def _distribution(fitted: _FittedScheme, query: Query, pit: Floats) -> Floats:
    if fitted.can.exceedance is not None:
        return fitted.can.exceedance(query, 1 - pit)
    alphas = np.linspace(0, 1, 201)
    cuts = [1 - np.asarray(fitted.scheme.threshold(replace(query, alpha=a))) for a in alphas[1:-1]]

    def through(cuts: Floats, pit: Floats) -> Floats:
        return np.interp(pit, np.maximum.accumulate(np.clip([0, *cuts, 1], 0, 1)), alphas)

    if not fitted.can.per_subject:
        return through(np.array([np.median(cut) for cut in cuts]), pit)
    each = np.array([np.broadcast_to(cut, pit.shape[-1]) for cut in cuts])
    return np.array([through(cut, values) for cut, values in zip(each.T, pit.T, strict=True)]).T
