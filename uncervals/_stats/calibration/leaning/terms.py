"""The basis curves of one covariate. Its effect on a predictor is a weighted sum of them."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.polynomial import legendre

from uncervals._base.arrays import Floats

# A numeric covariate's curves are tabulated at up to `_KNOTS` quantiles. A category has an
# indicator for each of its commonest levels, up to `_MOST_LEVELS`.
_KNOTS, _MOST_LEVELS = 33, 30
# A numeric covariate has Legendre polynomials of its rank, of degrees 1 to 6. These are their prior
# standard deviations, relative to that of degree 1.
_ROUGHNESS = np.array([1, 0.8, 0.5, 0.35, 0.25, 0.2])
# The shift, the stretch and the skew may use this many of a numeric covariate's curves. The last
# two get fewer because they are harder to estimate. The first curve is the covariate itself, and
# the polynomials follow.
_CURVES_FOR = (7, 4, 3)


def as_numbers(column: pd.Series) -> Floats:
    """Give a number as it is, and a category as its code."""
    return column.to_numpy() if column.dtype.kind == "f" else column.array.codes.astype(float)


class Curves(NamedTuple):
    """`table` is over (knot, curve). Curves are straight between the knots, and level beyond."""

    knots: Floats
    table: Floats
    categorical: bool

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        values = as_numbers(column)
        if column.dtype.kind != "f":
            # There is a last knot for any level that is new, whose effect is 0.
            shares = np.bincount(values.astype(np.intp), minlength=len(column.cat.categories) + 1)
            common = np.argsort(-shares, kind="stable")[
                : min(_MOST_LEVELS, np.count_nonzero(shares))
            ]
            table = np.eye(len(shares))[:, np.sort(common)] * (len(common) > 1)
            centred = (table - shares @ table / len(values)) * (shares > 0)[:, None]
            return cls(np.arange(len(shares), dtype=float), centred, True)
        ranked = np.sort(values)
        levels = np.linspace(0.005, 0.995, _KNOTS)
        knots = np.unique(np.quantile(ranked, levels, method="inverted_cdf"))
        rank = sum(np.searchsorted(ranked, knots, side) for side in ("left", "right")) / len(values)
        table = np.column_stack([knots, legendre.legvander(rank - 1, len(_ROUGHNESS))[:, 1:]])
        at_rows = cls(knots, table, False).at(ranked[:: len(ranked) // 2000 + 1])
        table = (
            (table - at_rows.mean(axis=0))
            / np.maximum(at_rows.std(axis=0), 1e-300)
            * (len(knots) > 1)
        )
        return cls(knots, table * np.append(0.5, _ROUGHNESS), False)

    def at(self, values: Floats) -> Floats:
        """Give the curves over (row, curve)."""
        place = np.interp(values, self.knots, np.arange(len(self.knots)))
        before = place.astype(np.intp).clip(max=max(len(self.knots) - 2, 0))
        low, high = self.table[before], self.table[np.minimum(before + 1, len(self.knots) - 1)]
        return low + (place - before)[:, None] * (high - low)

    def width(self, predictor: int) -> int:
        """Count the curves that this predictor may use."""
        most = self.table.shape[1]
        return most if self.categorical else min(_CURVES_FOR[predictor], most, len(self.knots))
