"""The outcome type for a quantity of any sign: for each subject, a bracket that holds its value."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from uncervals._base.arrays import Floats, as_numbers, check_length, labels_of, refuse_rows
from uncervals._outcomes.family import Ends

__all__ = ["Brackets"]


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Brackets(Ends):
    """Values of any sign known to lie in (lower, upper]. Validated once, then immutable.

    Results are in the outcome's own units, and an open lower end is −inf.

    Parameters
    ----------
    lower : array-like
        What the value is known to exceed. Missing or −inf is no limit, and 0 is a value like any
        other.
    upper : array-like
        The most that the value can be. Missing or inf is no limit, and `lower == upper` is an
        exact value.

    Examples
    --------
    >>> y = Brackets([-2, None, -20, 0], [-2, -1, -5, None])
    >>> y
    Brackets(4 rows: 1 exact, 1 left-censored, 1 interval-censored, 1 right-censored)
    >>> y[y.upper < 0].lower
    array([ -2., -inf, -20.])
    """

    lower: Floats
    upper: Floats

    _per_row = ("lower", "upper")
    _any_sign = True
    _study_design = "brackets"
    _has_follow_up = False

    def __init__(self, lower: Any, upper: Any) -> None:
        low, high = as_numbers(lower, "lower"), as_numbers(upper, "upper")
        check_length("upper", len(high), len(low))
        low[np.isnan(low)], high[np.isnan(high)] = -np.inf, np.inf
        rules = [
            (low == np.inf, "lower can't be inf", "Give what the value is known to exceed."),
            (high == -np.inf, "upper can't be -inf", "Give the most that the value can be."),
            (low > high, "lower can't exceed upper", "Check whether the two are swapped."),
        ]
        refuse_rows(rules, {"lower": low, "upper": high}, labels_of(lower))
        self.__setstate__({"lower": low, "upper": high})

    def _as_times(self) -> NoReturn:
        raise ValueError(
            "y is Brackets, which hold values of any sign, but this takes only event times. "
            "Give Intervals, or fit the Brackets with uncervals.Uncervals and use that model."
        )

    def _compared(self) -> dict[str, Any]:
        return {"lower": self.lower, "upper": self.upper}
