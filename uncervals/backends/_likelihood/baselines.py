"""A baseline for each stratum. A model without strata has one, and its rows have no codes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals.backends._likelihood.baseline import Baseline
from uncervals.backends._likelihood.laws import Law


class Curve(NamedTuple):
    """One stratum's baseline, the time from which it is unreliable, and its last visit."""

    baseline: Baseline
    horizon: float
    follow_up: float


class Baselines(dict[int, Curve]):
    """Each stratum's curve, by the stratum's code.

    A stratum that a fold lacks gets the first stratum's curve, just as a category's level that a
    fold lacks is treated as the reference level.
    """

    def __missing__(self, code: int) -> Curve:
        return next(iter(self.values()))

    def along(
        self,
        method: Callable[[Baseline, Floats, Law], Floats],
        values: Floats,
        codes: Ints | None,
        law: Law,
    ) -> Floats:
        """Apply a method of `Baseline` to each value, using the baseline of that row's stratum."""
        found = np.empty(len(values))
        for code, at in rows_of_strata(codes).items():
            found[at] = method(self[code].baseline, values[at], law)
        return found


def rows_of_strata(codes: Ints | None) -> dict[int, Ints | slice]:
    if codes is None:
        return {0: slice(None)}
    order = np.argsort(codes, kind="stable")
    present, starts = np.unique(codes[order], return_index=True)
    return dict(zip(present.tolist(), np.split(order, starts)[1:], strict=True))
