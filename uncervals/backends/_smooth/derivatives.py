"""What the likelihood asks of a block of rows, whatever form their outcomes have."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals.backends._smooth.noise import Noise


class Law(NamedTuple):
    """Each row's μ and 1 / σ, the slopes of h, and the noise."""

    location: Floats
    inverse_spread: Floats
    slopes: Floats
    noise: Noise


class Curves(NamedTuple):
    """The information (negated second derivatives) in μ, s = log σ and the shape coefficients.

    `location`, `cross` and `spread` are each row's entries for (μ, μ), (μ, s) and (s, s). The next
    two pair μ and s with the shapes, also by row. `shape` is summed over all rows.
    """

    location: Floats
    cross: Floats
    spread: Floats
    location_shape: Floats
    spread_shape: Floats
    shape: Floats

    def information(self, first: Floats, second: Floats) -> Floats:
        """Give the information on the coefficients, from the columns of μ and those of s."""
        cross = first.T @ (second * self.cross[:, None])
        with_location, with_spread = first.T @ self.location_shape, second.T @ self.spread_shape
        return np.block(
            [
                [(first.T * self.location) @ first, cross, with_location],
                [cross.T, (second.T * self.spread) @ second, with_spread],
                [with_location.T, with_spread.T, self.shape],
            ]
        )


class Derivatives(NamedTuple):
    """Each row's slope in μ and in s, all rows' slope in the shapes, and the information.

    Where the `observed` information can be negative, `expected` is an estimate that can't be.
    """

    location: Floats
    spread: Floats
    shape: Floats
    observed: Curves
    expected: Curves | None = None


class Evaluation(NamedTuple):
    """The log-likelihood under one law, with two functions that reuse the work of computing it.

    `derivatives` takes the table of shapes. `centred` gives the pieces with their ends at h − μ.
    """

    value: float
    derivatives: Callable[[Floats], Derivatives]
    centred: Callable[[], list[Pieces]]
