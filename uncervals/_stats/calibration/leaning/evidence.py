"""Choosing the terms to include, and the prior variance of each, by marginal likelihood.

A term's coefficients have the prior N(0, v·I). With the log-likelihood taken as quadratic, and all
other terms integrated out, let g be its slope in them and A its information. In the eigenvectors of
A, with eigenvalues a, the term gains over its absence

    ½·Σ [g²·v / (1 + v·a) − log(1 + v·a)].

Each term in turn gets the v that gains most, or is left out (Tipping and Faul 2003).
"""

from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats, Ints

_VARIANCES = np.geomspace(1e-4, 4, 24)[:, None]


class Term(NamedTuple):
    """The coefficients of one covariate in one predictor.

    `at` has their positions. `price` is the gain in log marginal likelihood that the term must
    bring to be included.
    """

    at: Ints
    price: float


def best_variance(slope: Floats, information: Floats) -> tuple[float, float]:
    """Give the prior variance that gains most, and that gain."""
    values, vectors = np.linalg.eigh(information)
    spread = 1 + _VARIANCES * values.clip(0)
    gains = ((slope @ vectors) ** 2 * _VARIANCES / spread - np.log(spread)).sum(axis=1) / 2
    return float(_VARIANCES[gains.argmax(), 0]), float(gains.max())


def choose_variances(
    linear: Floats, information: Floats, variance: Floats, terms: list[Term]
) -> Floats:
    """Update each coefficient's prior `variance`, under the log-likelihood linear·θ − θ·A·θ / 2.

    The terms that are left out are tried in order of their gain, each given those before it. So of
    two terms that carry the same information, only one enters.
    """
    variance = variance.copy()

    def judged(term: Term) -> tuple[float, float]:
        others = variance > 0
        others[term.at] = False
        cross = information[others][:, term.at]
        known = information[others][:, others] + np.diag(1 / variance[others])
        follows = np.linalg.solve(known, cross)
        partial_information = information[term.at][:, term.at] - cross.T @ follows
        best, gain = best_variance(linear[term.at] - linear[others] @ follows, partial_information)
        return best * (gain > term.price), gain - term.price

    absent = [term for term in terms if not variance[term.at[0]]]
    present = [term for term in terms if variance[term.at[0]]]
    gains = [judged(term)[1] for term in absent]
    entering = [absent[k] for k in np.argsort(gains)[::-1] if gains[k] > 0]
    for term in (*entering, *present):
        variance[term.at] = judged(term)[0]
    return variance
