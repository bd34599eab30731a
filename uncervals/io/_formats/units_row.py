"""Skipping a row of units under the header, which would otherwise be read as a subject."""

import re

import numpy as np

from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, matches, missing, name_in_words, normalized

_NUMBER = r"^[-+−<>≤≥(\[]?=? ?[.,]?\d[^/^]*$|^\d+/\d+/\d"
_UNIT = re.compile(
    r"[(\[/%°µ$€£]|\b(in|since|from|at|of|(second|minute|hour|day|week|month|year|unit|point)s?"
    r"|[dhsmglay]|sec|min|hrs?|wks?|mo|mos|mths?|yrs?|[kmcnd][gml]|mmhg|m?mol|lbs?|bpm|date|time"
    r"|number|numeric|count|score|tage|wochen|monate|jahre|jours|mois|ans|días|meses|años)\b"
)
# A subject's cell may hold one of these words in place of a number that isn't known.
_NO_VALUE = (
    r"(?i)^(\?+|unk|n\.?[ad]\.?|(unknown|missing|refused|declined|pending|tbd|none|not|no)\b.*)$"
)


def _like_a_subject(cells: Cells, numeric: list[bool], count: int) -> bool:
    """Whether the first `count` rows, which hold no number, may be subjects all the same."""
    above_numbers = []
    for name, column, is_numeric in zip(cells.names, cells.columns, numeric, strict=True):
        top = column[:count].filter(~missing(column[:count]))
        if is_numeric:
            if matches(top, _NO_VALUE).all() and len(top):
                return True
            above_numbers += [(name, text) for text in top.to_pylist()]
        elif (set(top.to_pylist()) - {"-"}) & set(column[count:1000].to_pylist()):
            return True
    # A single word above the numeric columns may be a mistake in a subject's row, unless it is a
    # unit or repeats its column's name.
    return len(above_numbers) == 1 and not any(
        _UNIT.search(text.casefold()) or f" {name_in_words(name)} " in f" {name_in_words(text)} "
        for name, text in above_numbers
    )


def skip_units_row(cells: Cells, wanted: list[str]) -> Cells:
    """Skip a row of units or descriptions under the header: words, above a column of numbers."""
    head = [column[:20] for column in cells.columns]
    numeric = [matches(column, _NUMBER) for column in head]
    count = int(np.argmax(np.any(numeric, axis=0)))
    if not 0 < count <= 2 or _like_a_subject(cells, [bool(mask.any()) for mask in numeric], count):
        return cells
    for name, column, numbers in zip(cells.names, head, numeric, strict=True):
        words = ~missing(column) & ~numbers & ~matches(column, r"(?i)^[-+]?(inf|infinity|∞)$")
        above = words[:count].all() and not matches(column[:count], r"\d").any()
        if (
            normalized(name) in map(normalized, wanted)
            and above
            and numbers.any()
            and not words[count:].any()
        ):
            skipped = np.arange(len(cells)) < count
            shown = listing(filter(None, (top[0].as_py() for top in head)), 6)
            warn(
                f"What looks like a row of units was skipped, in {cells.at(skipped)}: {shown}.",
                DataWarning,
            )
            return cells.take(np.flatnonzero(~skipped))
    return cells
