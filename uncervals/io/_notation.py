"""How a table writes the outcome's numbers, which differs between times and values of any sign."""

from dataclasses import dataclass

from uncervals._outcomes.scale import Scale, WholeLine
from uncervals.io._layout import Layout, option

# Word processors turn a minus into a dash.
MINUS = "[-‐‑‒–−]"
SIGN = rf"(?:\+|{MINUS})?"
USE_ANY_SIGN = f"For values that can be, such as changes or logarithms, use {option('any_sign')}."
# Some programs write a placeholder such as 0, 99 or -999 where a row has no second time.
_FILLER = r"^-?(0|99+)([.,]0*)?$"


@dataclass(frozen=True)
class Notation:
    """What the cells of an outcome may hold, and what to advise if they hold something else."""

    scale: type[Scale]
    # These patterns match a lower end that is open, a second end that only fills its cell, and what
    # may stand before the digits of a range's end.
    open_lower_end: str
    placeholder: str
    sign: str
    example_ranges: str
    # Whether numbers such as 20240131 may have been meant as dates.
    may_be_dates: bool
    advice_on_dates: str


OF_TIMES = Notation(
    Scale,
    open_lower_end=r"(?i)^([-−](inf|infinity|∞)|0([.,]0*)?)$",
    placeholder=f"^-|{_FILLER}",
    sign="",
    example_ranges="2, <=0.5, >32, 10-20, (10, 20] or 75000+",
    may_be_dates=True,
    advice_on_dates=f"Name the column of dates that time starts from with {option('origin')}.",
)
_OF_VALUES = Notation(
    WholeLine,
    open_lower_end=r"(?i)^[-−](inf|infinity|∞)$",
    placeholder=_FILLER,
    sign=SIGN,
    example_ranges="2, <-1, -20 to -5, <=0.5, >32, 10-20, (10, 20] or 75000+",
    may_be_dates=False,
    advice_on_dates=f"With {option('any_sign')} the outcome is a number: give it as one.",
)


def notation_of(layout: Layout) -> Notation:
    return _OF_VALUES if layout.any_sign else OF_TIMES
