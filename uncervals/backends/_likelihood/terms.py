"""The terms of an accelerated failure time likelihood, each with its derivatives.

Log time is standardised to u, and the noise is z = τ·u + η, with η = γ₀ + x·γ. A term depends on
the parameters only through η and τ, so six numbers say all that Newton's method needs of it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals.backends._likelihood.laws import Law

# A hazard is evaluated only within these limits of z, so that exp(z) can't overflow.
_LIMITS = (-500.0, 50.0)
# If a law's shape depends on the scale, that dependence is differentiated by central differences,
# with this relative change of τ. Their error is about its square.
_DIFFERENCE_STEP = 1e-3


class Clock(NamedTuple):
    """Log time is standardised as u = (log t − origin) / unit."""

    origin: float
    unit: float

    @classmethod
    def of(cls, log_times: Floats, weight: Floats, free_scale: bool) -> Self:
        """Take the mean and the spread of these log times. A fixed scale keeps the unit 1."""
        origin = float(np.average(log_times, weights=weight))
        deviation = log_times - origin
        spread = np.sqrt(np.average(deviation**2, weights=weight))
        return cls(origin, max(spread, np.abs(deviation).max() / 10, 0.01) if free_scale else 1.0)

    def standard(self, log_time: Floats) -> Floats:
        return (log_time - self.origin) / self.unit


class Derivatives(NamedTuple):
    """A log-likelihood, its first derivatives in η and τ, and its negated second derivatives."""

    value: Floats
    eta: Floats
    tau: Floats
    eta_eta: Floats
    eta_tau: Floats
    tau_tau: Floats

    @classmethod
    def at_one_time(cls, value: Floats, slope: Floats, curvature: Floats, u: Floats) -> Self:
        """Apply the chain rule to a function of z = τ·u + η, given its slope and curvature in z."""
        cross = curvature * u
        return cls(value, slope, slope * u, curvature, cross, cross * u)


@dataclass(frozen=True)
class Exact:
    """The event came at u, in the histories `at`. Its log-density is log f(z) + log τ.

    `log_jacobian` turns that density of u into one of the time itself. A density that may be
    divided by the chance of a late entry must be `limited` to the same range of z as that chance.
    """

    at: Ints | slice
    u: Floats
    log_jacobian: Floats
    limited: bool = False

    def derivatives(self, law: Law, eta: Floats, tau: float) -> Derivatives:
        z = tau * self.u + eta
        if self.limited:
            z = z.clip(*_LIMITS)
        first, second = law.density_slopes(z)
        value = law.log_density(z) + np.log(tau) + self.log_jacobian
        found = Derivatives.at_one_time(value, first, -second, self.u)
        return found._replace(tau=found.tau + 1 / tau, tau_tau=found.tau_tau + 1 / tau**2)


@dataclass(frozen=True)
class Censored:
    """The event had not come by u, in the histories `at`. That has the log-chance log S(z).

    With λ the hazard, (log S)′ = −λ and λ′ = λ·((log f)′ + λ). A late entry divides the likelihood
    by the same chance, and so is this term with a `sign` of −1.
    """

    at: Ints | slice
    u: Floats
    sign: float = 1.0

    def derivatives(self, law: Law, eta: Floats, tau: float) -> Derivatives:
        z = (tau * self.u + eta).clip(*_LIMITS)
        hazard = np.exp(law.log_hazard(z))
        signed = self.sign * hazard
        curvature = signed * (law.density_slopes(z)[0] + hazard)
        return Derivatives.at_one_time(self.sign * law.log_survival(z), -signed, curvature, self.u)


@dataclass(frozen=True)
class Interval:
    """The event lay in (lower, upper], in the histories `at`. Its chance is P = F(z_u) − F(z_l).

    The slopes of log P in the two ends are a = −f(z_l) / P and b = f(z_u) / P. With s = f′ / f, its
    curvature is a·(a + b − s_l)·dz_l² + b·(a + b − s_u)·dz_u² − a·b·(dz_u − dz_l)². In that form
    the large slopes of a narrow interval cancel before they are multiplied.
    """

    at: Ints | slice
    lower: Floats
    upper: Floats

    def derivatives(self, law: Law, eta: Floats, tau: float) -> Derivatives:
        value, a, b, s_l, s_u = law.interval(tau * self.lower + eta, tau * self.upper + eta)
        # An infinite end has derivatives of 0, so any finite stand-in serves.
        lower, upper = self.lower.clip(-1e3, 1e3), self.upper.clip(-1e3, 1e3)
        slope = a + b
        curve_l, curve_u = a * (slope - s_l), b * (slope - s_u)
        cross_l, cross_u = curve_l * lower, curve_u * upper
        corner = cross_l * lower + cross_u * upper - a * b * (upper - lower) ** 2
        return Derivatives(
            value, slope, a * lower + b * upper, curve_l + curve_u, cross_l + cross_u, corner
        )


Term = Exact | Censored | Interval


class Noise:
    """One transition's law at one value of τ, which makes its scale unit / τ."""

    def __init__(self, law: Law, unit: float, tau: float) -> None:
        self._law, self._tau = law.for_scale(unit / tau), tau
        changes = (1 - _DIFFERENCE_STEP, 1 + _DIFFERENCE_STEP) if law.follows_scale else ()
        self._nudged = [law.for_scale(unit / (tau * change)) for change in changes]

    def total(self, terms: list[Term], eta: Floats) -> Derivatives:
        """Add up the terms of each history. `eta` has a value for every history."""
        if len(terms) == 1 and isinstance(terms[0].at, slice):
            return self._derivatives(terms[0], eta)
        sums = np.zeros((len(Derivatives._fields), len(eta)))
        for term in terms:
            for total, values in zip(sums, self._derivatives(term, eta[term.at]), strict=True):
                if isinstance(term.at, slice):
                    total[:] += values
                else:
                    np.add.at(total, term.at, values)
        return Derivatives(*sums)

    def _derivatives(self, term: Term, eta: Floats) -> Derivatives:
        """Give a term's derivatives, allowing for a law whose shape depends on the scale.

        For such a law, as the gamma's, τ acts both on z and on the shape. Its effect through the
        shape comes from central differences, and need not be concave.
        """
        found = term.derivatives(self._law, eta, self._tau)
        if not self._nudged:
            return found
        less, more = (term.derivatives(law, eta, self._tau) for law in self._nudged)
        step = _DIFFERENCE_STEP * self._tau
        bend = (more.value - 2 * found.value + less.value) / step**2
        return found._replace(
            tau=found.tau + (more.value - less.value) / (2 * step),
            eta_tau=found.eta_tau - (more.eta - less.eta) / (2 * step),
            tau_tau=found.tau_tau - (more.tau - less.tau) / step - bend,
        )
