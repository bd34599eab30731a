"""The range of each covariate, and of entry, over the subjects that a model was made from."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Mask
from uncervals._outcomes.window import Window

# A value is far outside a range if it lies beyond it by more than this share of the range's length.
# The margin for entry is smaller: a model can extrapolate a covariate's effect some way, but
# calibration says nothing of other entry times.
_COVARIATE_MARGIN, _ENTRY_MARGIN = 0.5, 0.1
# The range of n rows falls short of the population's by about 1/n of itself at each end. So the
# margin is never less than this number over n.
_MARGIN_IN_ROWS = 5
# Extreme values are left out of the range if an empty stretch parts them from the rest, and that
# stretch is over this many times as long as the range of the middle 98%.
_STRAY_DISTANCE = 2


class Span(NamedTuple):
    least: float
    most: float

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Give the range of the values, rounded outward so that no subject's value is stored.

        The ends are rounded at the second significant digit of the range's length.
        """
        least, most = _without_strays(values)
        if least == most:
            return cls(least, most)
        step = 10.0 ** (np.floor(np.log10(most - least)) - 1)
        return cls(float(np.floor(least / step) * step), float(np.ceil(most / step) * step))

    def far(self, values: Floats, margin: float) -> Mask:
        reach = margin * (self.most - self.least) + 1e-9 * abs(self.most)
        return (values < self.least - reach) | (values > self.most + reach)


def _without_strays(values: Floats) -> tuple[float, float]:
    """Give the range, less any few values that lie far from all others, as a code like 999 does."""
    few = len(values) // 100 + 1
    if len(values) <= 4 * few:
        return float(values.min()), float(values.max())
    parted = np.partition(values, [few, len(values) - 1 - few])
    low, high = np.sort(parted[: few + 1])[::-1], np.sort(parted[-1 - few :])
    apart = _STRAY_DISTANCE * (high[0] - low[0]) or np.inf
    least, most = (
        side[np.argmax(np.append(np.abs(np.diff(side)) > apart, True))] for side in (low, high)
    )
    return float(least), float(most)


class Stray(NamedTuple):
    """The rows whose `values` of one column lie far outside its `span`."""

    name: Hashable
    span: Span
    values: Floats
    rows: Mask


@dataclass(frozen=True)
class Extent:
    """The range of each numeric covariate, and of the entry times, over `n` rows.

    `entry` is None where the subjects had no delayed entry, or its range isn't known.
    """

    covariates: dict[Hashable, Span]
    entry: Span | None
    n: int

    @classmethod
    def of(cls, X: pd.DataFrame, window: Window) -> Self:
        numbers = {
            name: Span.of(column.to_numpy())
            for name, column in X.items()
            if column.dtype.kind == "f"
        }
        return cls(numbers, None if window.entry is None else Span.of(window.entry), len(X))

    def stray_covariates(self, X: pd.DataFrame) -> Iterator[Stray]:
        for name, span in self.covariates.items():
            yield from self._stray(name, span, X[name].to_numpy(), _COVARIATE_MARGIN)

    def stray_entries(self, window: Window) -> Iterator[Stray]:
        if self.entry is not None and window.entry is not None:
            yield from self._stray("entry", self.entry, window.entry, _ENTRY_MARGIN)

    def _stray(self, name: Hashable, span: Span, values: Floats, margin: float) -> Iterator[Stray]:
        rows = span.far(values, max(margin, _MARGIN_IN_ROWS / self.n))
        if rows.any():
            yield Stray(name, span, values, rows)

    def get_state(self) -> State:
        covariates = [[name, *span] for name, span in self.covariates.items()]
        return {"covariates": covariates, "entry": self.entry and list(self.entry), "n": self.n}

    @classmethod
    def from_state(cls, state: State) -> Self:
        covariates = {name: Span(*span) for name, *span in state["covariates"]}
        return cls(covariates, state["entry"] and Span(*state["entry"]), state["n"])
