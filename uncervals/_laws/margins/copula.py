"""The dependence between outcomes whose margins are uniform, from boxes that hold them.

It is a mixture of latent classes, within each of which the outcomes are independent and each has a
histogram. Unlike a family such as the Gaussian, that can tie one tail and leave the other free.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces


def _bin_edges(count: int) -> Floats:
    """Cut [0, 1] into bins that shrink toward both ends, where the thresholds lie."""
    return np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2


# The outermost class holds 1.7% and the outermost bin 0.6%. The bin is less than the share that
# each of ten outcomes may miss at α = 0.1. Dependence within a class or bin goes unnoticed, which
# widens the region.
_CLASS_EDGES, _EDGES = _bin_edges(12), _bin_edges(20)
_WIDTHS = np.diff(_EDGES)
# EM starts from a Gaussian copula with one factor, whose largest loading is the likeliest of these.
# None is 0, since the classes would then start alike and EM would never separate them.
_LOADINGS = (0.2, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.99)
# EM takes this many steps. As for one outcome, stopping early keeps it from fitting noise. The
# study `joint` checks this.
_STEPS = 25
# The starting copula is a prior worth this many rows, so that no bin of a small class is empty.
_PRIOR_ROWS = 5.0
# An interval narrower than this is a point, and is widened so that it has a length to divide by.
_POINT = 1e-9


class Boxes:
    """Where each row may lie in each outcome, from that outcome's pieces on a uniform scale.

    `share[j, i, k]` is the chance that row i lies in bin k of outcome j, from that outcome alone.
    """

    def __init__(self, outcomes: list[Pieces]) -> None:
        self.pieces, shares = [], []
        for pieces in outcomes:
            lower = np.minimum(pieces.lower, 1 - _POINT)
            upper = np.maximum(pieces.upper, lower + _POINT)
            overlap = np.diff(_EDGES.clip(lower[:, None], upper[:, None]))
            inside = pieces.per_row(overlap.T * pieces.scaled()[0].factor).T
            self.pieces.append(pieces.with_ends(lower, upper))
            shares.append(inside / inside.sum(axis=1, keepdims=True))
        self.share = np.array(shares)

    def normal_scores(self) -> Floats:
        """Give the mean of the normal quantile over each interval."""
        return self.share @ special.ndtri((_EDGES[1:] + _EDGES[:-1]) / 2)


@dataclass(frozen=True)
class Copula:
    """A mixture of latent classes, in which class c has the chance `prior[c]`.

    `density[j, k, c]` is the density of outcome j in bin k, given class c.
    """

    prior: Floats
    density: Floats

    @classmethod
    def fit(cls, boxes: Boxes, weight: Floats) -> Self:
        """Run EM from the likeliest of some Gaussian copulas with one factor.

        Row i has the likelihood Σ_c π_c Π_j L_jic, with L_jic = Σ_k share_jik·d_jkc. So it is in
        class c with chance r_ic ∝ π_c Π_j L_jic, and then in bin k with share_jik·d_jkc / L_jic.
        Summing over rows gives the expected counts N_jkc = d_jkc Σ_i w_i r_ic share_jik / L_jic.
        """
        direction = _direction(boxes, weight)
        starts = [cls._one_factor(loading * direction) for loading in _LOADINGS]
        start = max(starts, key=lambda s: weight @ np.log(s.given(boxes)[1].sum(axis=1)))
        prior_counts = _PRIOR_ROWS * start.density * _WIDTHS[:, None] * start.prior
        found = start
        for _ in range(_STEPS):
            within, joint = found.given(boxes)
            weighted_ratio = joint * (weight / joint.sum(axis=1))[:, None] / within
            found = cls._of_counts(found.density * (boxes.share.mT @ weighted_ratio) + prior_counts)
        return found

    def draw(self, boxes: Boxes, count: int, rng: np.random.Generator) -> Floats:
        """Draw points in each box, over (outcome, row, draw): a class, and then each outcome."""
        chances = np.cumsum(self.given(boxes)[1], axis=1)
        n, classes = chances.shape
        # A row's draws are spread evenly over its classes, which lessens their noise.
        levels = (np.arange(count) + rng.random((n, 1))) / count * chances[:, -1:]
        which = (chances[:, None, :-1] < levels[..., None]).sum(axis=-1)
        # Laid end to end, the classes' distribution functions are one rising curve on [0, classes].
        knots = np.append(np.arange(classes)[:, None] + _EDGES[:-1], classes)
        points = []
        for density, pieces in zip(self.density, boxes.pieces, strict=True):
            reached = np.cumsum(np.append(0, density.T * _WIDTHS))
            copies = pieces[np.repeat(np.arange(n), count)]
            start = copies.per_piece(which.ravel())
            first, last = (np.interp(start + end, knots, reached) for end in copies.ends)
            drawn = copies.with_ends(first, last).draw(rng.random(which.size))
            points.append(np.interp(drawn, reached, knots).reshape(which.shape) - which)
        return np.array(points)

    def given(self, boxes: Boxes) -> tuple[Floats, Floats]:
        """Give the L of `fit` over (outcome, row, class), and π·Π L over (row, class)."""
        within = boxes.share @ self.density
        return within, self.prior * within.prod(axis=0)

    @classmethod
    def _one_factor(cls, loadings: Floats) -> Self:
        """Give the copula of Z_j = λ_j·F + √(1 − λ_j²)·ε_j, with the classes as slices of F."""
        factor = special.ndtri((_CLASS_EDGES[1:] + _CLASS_EDGES[:-1]) / 2)
        slope = loadings[:, None, None]
        cuts = (special.ndtri(_EDGES)[:, None] - slope * factor) / np.sqrt(1 - slope**2)
        # A trace of independence leaves every box possible.
        masses = np.diff(special.ndtr(cuts), axis=1) + 1e-3 * _WIDTHS[:, None]
        return cls._of_counts(masses * np.diff(_CLASS_EDGES))

    @classmethod
    def _of_counts(cls, counts: Floats) -> Self:
        """Give the law nearest to counts over (outcome, bin, class) whose margins are uniform.

        Maximising Σ N·log p with both sets of totals fixed is approached by scaling the bins and
        the classes to their totals in turn. The counts start near them, so a few turns do.
        """
        prior = counts[0].sum(axis=0) / counts[0].sum()
        for _ in range(3):
            counts = counts * (_WIDTHS[:, None] / counts.sum(axis=2, keepdims=True))
            counts = counts * (prior / counts.sum(axis=1, keepdims=True))
        return cls(prior, counts / prior / _WIDTHS[:, None])


def _direction(boxes: Boxes, weight: Floats) -> Floats:
    """Give the outcomes' loadings on their first principal component, scaled to at most 1."""
    scores = boxes.normal_scores() * np.sqrt(weight)
    scores /= np.linalg.norm(scores, axis=1, keepdims=True) + 1e-6
    first = np.linalg.eigh(scores @ scores.T)[1][:, -1]
    return first / first[np.abs(first).argmax()]
