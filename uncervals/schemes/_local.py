"""Calibration for each kind of subject, and not only on average."""

from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._base.options import Options
from uncervals._base.pieces import Pieces
from uncervals._base.threads import one_thread
from uncervals._stats.calibration.leaning.fit import Leaning, fit_leaning
from uncervals._stats.calibration.leaning.law import Laws
from uncervals._stats.calibration.self_consistency import EDGES
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Guarantee, Query, Sample, pieces_of, windows_of
from uncervals.schemes._self_consistent import SelfConsistent

# A threshold is found by bisection on the score, in this many steps.
_HALVINGS = 26


class Local(Options):
    """A threshold for each subject, from a law of Φ that varies with their covariates and risk.

    A smooth law G(Φ | x) is fitted on the calibration rows, with only the terms for which they give
    evidence. `SelfConsistent` then calibrates Ψ = G(Φ | x) as it would Φ, which sets the average
    coverage however wrong G is. With no terms, this is that scheme. No theorem gives its coverage.

    Parameters
    ----------
    doubt : float
        As for `SelfConsistent`.
    """

    guarantee: Guarantee = "asymptotic"
    # The calibration rows' Φ come from several fits, one for each fold. G can't explain how those
    # fits differ, so that noise widens the sets, though the one fit that predicts doesn't have it.
    # Where the backend is badly wrong, it is much of what G leaves unexplained, and five folds give
    # more coverage than was asked for.
    default_folds = 10
    per_subject = True
    joint_rule = "imputed"
    supports_confidence = supports_clusters = supports_cutoff = supports_pieces = True

    def __init__(self, doubt: float = 1.0) -> None:
        self.doubt = doubt

    def fit(self, sample: Sample, rng: np.random.Generator) -> Self:
        """Fit G, unless `set_learnt` gave it, and calibrate the rows through it."""
        self._passed = np.zeros(len(sample)) if sample.passed is None else sample.passed
        if sample.X is not None:
            rows = pieces_of(sample), windows_of(sample), self._passed
            columns, subjects = _columns(sample.X, sample.predicted_risk), Subjects.of(sample)
            with one_thread():
                self._leaning, self._of_rows = fit_leaning(
                    columns, *rows, subjects, rng.spawn(1)[0]
                )
        self._pooled = SelfConsistent(self.doubt)
        self._pooled.fit(self._through_g(sample) if self._leaning.effects else sample, rng)
        return self

    def threshold(self, query: Query) -> Floats | float:
        """Give each subject's threshold.

        It is the least score whose set has, under that subject's law of Φ, the chance that the
        pooled calibration requires.
        """
        if not self._leaning.effects:
            return self._pooled.threshold(query)
        center = float(np.mean(query.center))
        pooled = np.asarray(self._pooled.threshold(replace(query, center=center)))
        # Under `Weighted` the subjects differ in their pooled threshold, which for some may be inf.
        unbounded = np.isinf(pooled)
        if unbounded.all():
            return np.inf
        pooled = np.where(unbounded, pooled.min(), pooled)
        low, high = np.clip(query.score.limits(pooled, center, query.alpha), 0, 1)
        point_center = center if query.point_center is None else query.point_center
        laws = self._laws(query)

        def score(pit: Floats) -> Floats:
            return query.score.score(pit, point_center, query.alpha)

        if np.all(point_center == center) and center in (0, 1):
            return np.where(unbounded, np.inf, score(laws.quantile(low if center else high)))
        reached = self._pooled.pit_cdf(EDGES)
        wanted = np.diff(np.interp([low, high], EDGES, reached), axis=0)[0]
        each = np.ones(len(laws.passed))
        least, most = score(point_center * each), np.maximum(score(0 * each), score(each))
        for _ in range(_HALVINGS):
            middle = (least + most) / 2
            ends = laws.cdf(np.array(query.score.limits(middle, point_center, query.alpha)))
            enough = np.diff(np.interp(ends, EDGES, reached), axis=0)[0] >= wanted
            least, most = np.where(enough, least, middle), np.where(enough, middle, most)
        return np.where(unbounded, np.inf, most)

    def exceedance(self, query: Query, scores: Floats) -> Floats:
        """Give each subject's P(1 − Φ ≥ score), over (…, point)."""
        if self._leaning.effects:
            scores = 1 - self._laws(query).cdf(1 - scores)
        return self._pooled.exceedance(query, scores)

    def get_learnt(self) -> State:
        """Give what was learnt from the covariates: G, and its predictors for the rows."""
        rows = self._of_rows if self._leaning.effects else None
        return {"leaning": self._leaning.get_state(), "rows": rows}

    def set_learnt(self, state: State) -> None:
        """Restore what `get_learnt` gave."""
        self._leaning, self._of_rows = Leaning.from_state(state["leaning"]), state["rows"]

    def _laws(self, query: Query) -> Laws:
        if query.rows is not None:
            return Laws(self._of_rows, self._passed).take(query.rows)
        assert query.X is not None
        predictors = self._leaning.predictors(_columns(query.X, query.predicted_risk))
        return Laws(predictors, np.zeros(len(query.X)) if query.passed is None else query.passed)

    def _through_g(self, sample: Sample) -> Sample:
        """Give the rows on the scale of Ψ = G(Φ | x).

        Only the pieces' ends move. A factor is the chance of a record given the event's place,
        which a rising change of scale leaves as it is.
        """

        def moved(pieces: Pieces) -> Pieces:
            laws = Laws(self._of_rows, self._passed).take(pieces.row)
            return pieces.with_ends(*map(laws.cdf, pieces.ends))

        pieces, windows = moved(pieces_of(sample)), windows_of(sample)
        lower, upper = pieces.hull()
        sample = replace(sample, lower_pit=lower, upper_pit=upper, pieces=sample.pieces and pieces)
        if windows is None:
            return sample
        windows = moved(windows)
        opens, closes = windows.hull()
        return replace(
            sample, entry_pit=opens, cutoff_pit=closes, windows=sample.windows and windows
        )


def _columns(X: pd.DataFrame, risk: Floats | None) -> list[pd.Series]:
    """Give the covariates, followed by the predicted risk as a log cumulative hazard."""
    risk = np.full(len(X), 0.5) if risk is None else risk.clip(1e-300, 1 - 1e-16)
    return [*(column for _, column in X.items()), pd.Series(np.log(-np.log1p(-risk)))]
