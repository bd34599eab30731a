"""Each subject's law of Φ, from four predictors: a shift μ, a stretch s, a skew ε and a tail d.

    z = log(−log(1 − Φ)),   r = (z − μ)·e^−s
    G(Φ) = expit((sinh(e^d·asinh r − ε) + sinh ε) / cosh ε)

On the scale z, an effect on the hazard that the backend missed is a plain shift. The sinh and its
inverse (Jones and Pewsey 2009) bend the two tails apart, and leave the median at μ, with a density
that ε doesn't change. Predictors are arrays over (predictor, subject).
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces

PREDICTORS = 4
# The four predictors are clipped to plus or minus these limits, so that nothing overflows.
_LIMITS = np.array([50.0, 8, 3, 1.5])[:, None]
# A value of Φ that the backend calls impossible is put this near 0 or 1.
_NEAREST = 1e-12
# An exact time is a piece this wide in z.
_INSTANT = 1e-3


class Laws(NamedTuple):
    """Each subject's law of Φ, given no event before their entry.

    `passed` is the backend's F at each subject's entry.

    G describes Φ counted from time 0, since a backend errs differently early and late. A subject
    with a later entry has a Φ that counts from that entry, and so gets the part of G beyond it,
    rescaled to a total of 1.
    """

    predictors: Floats
    passed: Floats

    def take(self, at: Ints) -> Self:
        return type(self)(self.predictors[:, at], self.passed[at])

    def cdf(self, pit: Floats) -> Floats:
        """Give G(pit). The last axis of `pit` has the subjects."""
        since_entry = self._log_survival(_on_line(pit, self.passed)) - self._at_entry
        return -np.expm1(np.minimum(since_entry, 0)) + 0.0

    def quantile(self, level: Floats | float) -> Floats:
        shift, stretch, skew, tail = self.predictors.clip(-_LIMITS, _LIMITS)
        with np.errstate(over="ignore", divide="ignore"):
            hazard = -np.log1p(-level) - self._at_entry
            odds = hazard + np.log(-np.expm1(-hazard))
            bent = np.arcsinh(odds * np.cosh(skew) - np.sinh(skew)) + skew
            z = shift + np.exp(stretch) * np.sinh(bent * np.exp(-tail))
            return -np.expm1(np.minimum(_hazard(self.passed) - np.exp(z), 0)) + 0.0

    @property
    def _at_entry(self) -> Floats | float:
        late = self.passed.any()
        return self._log_survival(_on_line(np.zeros(1), self.passed)) if late else 0.0

    def _log_survival(self, z: Floats) -> Floats:
        shift, stretch, skew, tail = self.predictors.clip(-_LIMITS, _LIMITS)
        bent = np.exp(tail) * np.arcsinh((z - shift) * np.exp(-stretch))
        return special.log_expit(-_skewed(bent, skew))


def on_line(pieces: Pieces, passed: Floats) -> Pieces:
    """Give the pieces in z, each with some width. `passed` is each row's, as for `Laws`."""
    passed = pieces.per_piece(passed)
    lower = _on_line(np.minimum(pieces.lower, 1 - _NEAREST), passed)
    upper = _on_line(np.maximum(pieces.upper, _NEAREST), passed)
    width = upper - lower
    narrow = width < _INSTANT
    log_factor = pieces.log_factor + np.log(np.where(narrow, width / _INSTANT, 1).clip(1e-300))
    kept_log_factor = pieces.log_factor if pieces.single else log_factor
    return Pieces(lower, np.where(narrow, lower + _INSTANT, upper), kept_log_factor, pieces.count)


def log_likelihood(pieces: Pieces, predictors: Floats) -> tuple[Floats, Floats]:
    """Give each row's log-likelihood from pieces in z, and its slope in each predictor.

    With w the log odds at an end, p = expit(w) and o = 1 / (e^(w_u − w_l) − 1), a piece has
    log P = log p_u + log(1 − p_l) − log(1 + o). Its slopes are −p_l − o in w_l, and
    1 − p_u + o in w_u.
    """
    shift, stretch, skew, tail = pieces.per_piece(predictors.clip(-_LIMITS, _LIMITS).T).T
    ends = np.array(pieces.ends)
    finite, narrowness, power = np.isfinite(ends), np.exp(-stretch), np.exp(tail)
    r = (np.where(finite, ends, 0) - shift) * narrowness
    bent = power * np.arcsinh(r)
    w = np.where(finite, _skewed(bent, skew), ends)
    odds = 1 / np.expm1((w[1] - w[0]).clip(1e-100, 700))
    log_chance = special.log_expit(w[1]) + special.log_expit(-w[0]) - np.log1p(odds)
    in_w = np.array([-special.expit(w[0]) - odds, special.expit(-w[1]) + odds]) * finite
    in_bent = in_w * np.cosh(bent - skew) / np.cosh(skew)
    in_r = in_bent * power / np.hypot(1, r)
    slopes = [
        -in_r * narrowness,
        -in_r * r,
        in_w * (1 - np.cosh(bent)) / np.cosh(skew) ** 2,
        in_bent * bent,
    ]
    rows, shares = pieces.posterior(log_chance)
    return rows, pieces.per_row(np.sum(slopes, axis=1) * shares) * (np.abs(predictors) < _LIMITS)


def _skewed(bent: Floats, skew: Floats) -> Floats:
    return (np.sinh(bent - skew) + np.sinh(skew)) / np.cosh(skew)


def _hazard(passed: Floats) -> Floats:
    return -np.log1p(-np.minimum(passed, 1 - _NEAREST))


def _on_line(pit: Floats, passed: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(_hazard(passed) - np.log1p(-pit.clip(0, 1)))
