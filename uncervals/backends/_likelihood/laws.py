"""Noise laws on a transformed time scale z, and the likelihood of an interval under each."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Ints
from uncervals.backends._likelihood.newton import BLOCK

# Infinite ends are moved here: far enough to have no probability, near enough for exp(z).
_FAR_BELOW, _FAR_ABOVE = -200.0, 100.0


class Terms(NamedTuple):
    """Weighted log P(z_l < Z ≤ z_u) of each row, with its derivatives.

    The negative Hessian is written curve_l·dz_l² + curve_u·dz_u² + coupling·(dz_u − dz_l)².
    """

    total: float
    slope_l: Floats
    slope_u: Floats
    curve_l: Floats
    curve_u: Floats
    coupling: Floats


class Law(ABC):
    """A standard law with a log-concave density, which makes an interval's likelihood concave."""

    # This is true if the shape of the law changes with the scale that multiplies it.
    follows_scale: ClassVar[bool] = False

    def for_scale(self, scale: float) -> Self:
        """Give the law of Z in log T = location + scale·Z."""
        return self

    @abstractmethod
    def cdf(self, z: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def log_survival(self, z: Floats) -> Floats:
        """Give log(1 − cdf), which keeps its precision where the cdf rounds to 1."""

    @abstractmethod
    def at_log_survival(self, value: float) -> float:
        """Give the z that has this log-survival."""

    @abstractmethod
    def log_density(self, z: Floats) -> Floats: ...

    def log_hazard(self, z: Floats) -> Floats:
        return self.log_density(z) - self.log_survival(z)

    @abstractmethod
    def density_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        """Give the first and second derivative of the log density."""

    @abstractmethod
    def _interval(self, low: Floats, high: Floats) -> tuple[Floats, ...]:
        """Give log P, then −f/P at `low` and f/P at `high`, then f′/f at each."""

    def terms(self, theta: Floats, first: Ints, stop: Ints, eta: Floats, weight: Floats) -> Terms:
        """Give the log-likelihood and derivatives of the intervals (θ[first] + η, θ[stop] + η].

        The total is −inf if any interval is empty.
        """
        total = 0.0
        out = np.empty((5, len(weight)))
        with np.errstate(all="ignore"):
            for start in range(0, len(weight), BLOCK):
                rows = slice(start, start + BLOCK)
                low, high = (theta.take(end[rows]) + eta[rows] for end in (first, stop))
                log_p, *slopes = self.interval(low, high)
                total += float(weight[rows] @ log_p)
                _derivatives(weight[rows], slopes, out[:, rows])
        return Terms(total if np.isfinite(total) else -np.inf, *out)

    def log_chance(self, low: Floats, high: Floats) -> Floats:
        """Give log P(low < Z ≤ high)."""
        with np.errstate(all="ignore"):
            return self.interval(low, high)[0]

    def interval(self, low: Floats, high: Floats) -> tuple[Floats, ...]:
        """Give `_interval` for ends that may be infinite."""
        return self._interval(low.clip(_FAR_BELOW, _FAR_ABOVE), high.clip(_FAR_BELOW, _FAR_ABOVE))


def _derivatives(weight: Floats, slopes: list[Floats], out: Floats) -> None:
    """Fill `out` with the arrays of `Terms`, from the last four results of `Law._interval`."""
    at_low, at_high, score_low, score_high = slopes
    both = at_low + at_high
    slope_l = np.multiply(weight, at_low, out=out[0])
    slope_u = np.multiply(weight, at_high, out=out[1])
    np.multiply(slope_l, both - score_low, out=out[2])
    np.multiply(slope_u, both - score_high, out=out[3])
    np.multiply(slope_l, -at_high, out=out[4])


class ExtremeValue(Law):
    """S(z) = exp(−eᶻ): Weibull times, and proportional hazards."""

    def cdf(self, z: Floats) -> Floats:
        return -np.expm1(-np.exp(np.minimum(z, _FAR_ABOVE)))

    def quantile(self, p: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(-np.log1p(-p))

    def log_survival(self, z: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -np.exp(z)

    def at_log_survival(self, value: float) -> float:
        return np.log(-value)

    def log_density(self, z: Floats) -> Floats:
        return z - np.exp(np.minimum(z, _FAR_ABOVE))

    def log_hazard(self, z: Floats) -> Floats:
        return z

    def density_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        hazard = np.exp(np.minimum(z, _FAR_ABOVE))
        return 1 - hazard, -hazard

    def _interval(self, low: Floats, high: Floats) -> tuple[Floats, ...]:
        before, after = np.exp(low), np.exp(high)
        odds = 1 / np.expm1(np.minimum(after - before, 400.0))
        return -before - np.log1p(odds), -before * (1 + odds), after * odds, 1 - before, 1 - after


class Logistic(Law):
    """S(z) = 1 / (1 + eᶻ): log-logistic times, and proportional odds."""

    def cdf(self, z: Floats) -> Floats:
        return special.expit(z)

    def quantile(self, p: Floats) -> Floats:
        return special.logit(p)

    def log_survival(self, z: Floats) -> Floats:
        return -np.logaddexp(0, z)

    def at_log_survival(self, value: float) -> float:
        return np.log(-np.expm1(value)) - value

    def log_density(self, z: Floats) -> Floats:
        return z - 2 * np.logaddexp(0, z)

    def density_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        p = special.expit(z)
        return 1 - 2 * p, -2 * p * (1 - p)

    def _interval(self, low: Floats, high: Floats) -> tuple[Floats, ...]:
        before, after = np.exp(low), np.exp(high)
        left, right = 1 / (1 + before), 1 / (1 + after)
        rise = after - before
        odds = before / rise
        log_p = np.log(rise * left * right)
        return log_p, -before * left - odds, right + odds, 2 * left - 1, 2 * right - 1


class Normal(Law):
    """The standard normal: log-normal times."""

    def cdf(self, z: Floats) -> Floats:
        return special.ndtr(z)

    def quantile(self, p: Floats) -> Floats:
        return special.ndtri(p)

    def log_survival(self, z: Floats) -> Floats:
        return special.log_ndtr(-z)

    def at_log_survival(self, value: float) -> float:
        return -special.ndtri_exp(value)

    def log_density(self, z: Floats) -> Floats:
        return -0.5 * (z * z + np.log(2 * np.pi))

    def density_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        return -z, -np.ones_like(z)

    def _interval(self, low: Floats, high: Floats) -> tuple[Floats, ...]:
        # The interval is mirrored into the left tail, where log_ndtr keeps its precision.
        near = special.log_ndtr(np.minimum(high, -low))
        far = special.log_ndtr(np.minimum(low, -high))
        log_p = near + np.log(-np.expm1(far - near))
        at_low, at_high = (np.exp(self.log_density(z) - log_p) for z in (low, high))
        return log_p, -at_low, at_high, -low, -high
