"""What is special to an outcome of any sign: the options that it rules out, and its brackets."""

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.warnings import DataWarning, warn
from uncervals.brackets import Brackets
from uncervals.io._layout import Layout, option
from uncervals.io._values.columns import Columns

# Each key is a feature that only a time to an event can have. Its value lists the options that
# describe that feature.
_ONLY_FOR_TIMES = {
    "tests that err": ("sensitivity", "specificity"),
    "an origin or dates": ("origin_until", "growth", "origin", "date_format", "time_zone"),
    "visits": ("landmarks", "visit"),
    "a window of observation": ("entry", "cutoff"),
    "competing kinds of event": ("cause", "censored", "end", "died", "dead"),
}


def check_options(layout: Layout) -> None:
    for what, names in _ONLY_FOR_TIMES.items() if layout.any_sign else ():
        for name in names:
            if (value := getattr(layout, name)) is not None and value is not False:
                raise ValueError(
                    f"{option(name).capitalize()} has no meaning beside {option('any_sign')}: only "
                    f"a time to an event can have {what}. Leave out one of the two."
                )


def as_brackets(columns: Columns, lower: Floats, upper: Floats) -> Brackets:
    """Give the ends as `Brackets`, and warn if a value such as -999 may be a missing-value code.

    A negative time would be refused, but an outcome of any sign can really be negative.
    """
    ends = np.concatenate([lower, upper])
    ends = ends[np.isfinite(ends)]
    least = ends.min(initial=0)
    others = ends[ends > least].min(initial=0)
    if least <= -99 and set(f"{-least:.10g}") <= set("9.") and least < 1.5 * others:
        coded = (lower == least) | (upper == least)
        warn(
            f"The outcome has {least:.10g} in {coded.sum():,} rows of {columns.cells.source}, far "
            "below every other value. It was read as a value. If it is a code, leave it blank.",
            DataWarning,
        )
    return Brackets(lower, upper)
