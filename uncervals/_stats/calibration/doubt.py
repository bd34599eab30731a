"""How a threshold moves if visits may depend on the event.

Row i has a chance p_i of lying outside the set, given its record. With a doubt of Γ, its odds of
that are taken to be Γ times as high. A row that its record decides has p of 0 or 1, and stays so.
"""

from collections.abc import Callable
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Mask

# The shares missed at which the effect of doubt is worked out. It is interpolated between them.
_MISSES = special.expit(np.linspace(8, -12, 81))


def read_doubt(doubt: object) -> float:
    if not (isinstance(doubt, Real) and float(doubt) >= 1):
        raise ValueError(
            f"doubt must be one number of at least 1, such as 3, not {doubt!r}. 1 is no doubt."
        )
    return float(doubt)


class Doubted(NamedTuple):
    """A table of the share that a set misses, for sets of many sizes.

    `believed` is that share without the doubt, and `doubted` is the share with it.
    """

    believed: Floats
    doubted: Floats

    @classmethod
    def of(
        cls, missed: Callable[[float], Floats], weight: Floats, censored: Mask, doubt: float
    ) -> Self:
        """`missed(share)` gives each row's p, for the sets that are believed to miss that share."""
        means = []
        for share in _MISSES:
            p = missed(share)
            tilted = np.divide(p, p + (1 - p) / doubt, out=np.zeros(len(p)), where=p > 1e-12)
            means.append(np.average([p, np.where(censored, tilted, p)], axis=1, weights=weight))
        # Only the difference that the doubt makes is taken from these means. It is added to the
        # shares that the scheme believes missed, so that a doubt of 1 changes nothing.
        added = np.diff(means, axis=1)[:, 0]
        doubted = np.maximum.accumulate((_MISSES + added).clip(0, 1)[::-1])
        return cls(np.r_[0, _MISSES[::-1], 1], np.r_[0, doubted, 1])

    def to_ask(self, missed: Floats) -> Floats:
        """Give the share that a set must miss without the doubt, to miss `missed` with it."""
        return np.interp(missed, self.doubted, self.believed)

    def at(self, believed: Floats) -> Floats:
        """Give the share missed with the doubt, by a set that misses `believed` without it."""
        return np.interp(believed, self.believed, self.doubted)
