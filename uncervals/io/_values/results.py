"""The results of tests or examinations: positive, negative, or neither."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from uncervals._base.arrays import Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, name_in_words
from uncervals.io._layout import Layout, option
from uncervals.io._values.status import (
    NO,
    code_of_label,
    distinct_words,
    read_flag,
    require_value,
    unknown_values,
)

_NEGATIVE = re.compile(
    r"(sero ?)?n[eé]g(ati\w+)?|no|false|non ?reactive|(not |un|non ?)detect(ed|able)|absent"
    r"|healthy|well|normal|\w+ free"
)
# These words mean a negative result only if no other value does. In a column that also has
# "healthy", for example, "alive" doesn't say that the result was negative.
_MAY_BE_NEGATIVE = {*NO, "none"} - {"0"}


class Results(NamedTuple):
    """Marks for the positive and the negative rows.

    A row that is neither is blank, or has a value such as "undetermined" or 99.
    """

    positive: Mask
    negative: Mask


def read_results(cells: Cells, column: int, layout: Layout, ignored: Mask | None = None) -> Results:
    """Read a column of results, treating the `ignored` rows as blank.

    A value isn't taken as negative merely because it isn't positive: it may mean no result.
    """
    if ignored is not None:
        texts = list(cells.columns)
        texts[column] = pc.if_else(ignored, "", texts[column])
        cells = replace(cells, columns=texts)
    words, code = distinct_words(cells.columns[column])
    if layout.positive is None:
        positive = read_flag(cells, column, layout)
        return Results(positive, ~positive & (words != "")[code])
    positive = require_value(cells, column, layout.positive)
    others = set(words[np.unique(code[~positive])]) - {""}
    negatives = negative_values(cells, column, layout)
    negative = np.isin(words, list(negatives))[code]
    neither = ~positive & ~negative & (words != "")[code]
    remedy = f"name all the values that mean no event with {option('censored')}."
    if not negatives:
        unsure = f"it isn't clear which of {listing(sorted(others))} mean no event"
        cells.reject(column, neither, f"{unsure}, and which an unknown result. To say so, {remedy}")
    if neither.any():
        if layout.inspection and not others - negatives <= unknown_values(words):
            remedy += f" If these are kinds of event, name the column with {option('cause')}."
        warn(
            f"In column {cells.name(column)!r}, {listing(sorted(negatives))} was read as no event, "
            f"and the {neither.sum():,} rows with {listing(sorted(others - negatives))} as having "
            f"no result. To change that, {remedy}",
            DataWarning,
        )
    elif len(negatives) > 1 and layout.censored is None:
        warn(
            f"In column {cells.name(column)!r}, each of {listing(sorted(negatives))} counts as no "
            f"event. If one means an unknown result, name the others with {option('censored')}.",
            DataWarning,
        )
    return Results(positive, negative)


def negative_values(cells: Cells, column: int, layout: Layout) -> set[str]:
    """Give the values that mean no event, when `layout.positive` names those that mean an event."""
    words, code = distinct_words(cells.columns[column])
    positive = require_value(cells, column, layout.positive)
    if layout.censored is None:
        positives = set(words[np.unique(code[positive])])
        return _negatives(set(words) - positives - {""}, positives, code_of_label(cells, column))
    named = require_value(cells, column, layout.censored)
    cells.reject(
        column,
        named & positive,
        f"that is named both by {option('positive')} and by {option('censored')}. Take it out "
        "of one.",
    )
    return set(words[np.unique(code[named])])


def _negatives(others: set[str], positives: set[str], stored: dict[str, str]) -> set[str]:
    """Choose which of the values that aren't positive mean no event, by their words or codes.

    Codes from 0 up to just below the least code of a positive result are the states before the
    event. If there are none, as with 1 for yes, 2 for no and 9 for unknown, the code nearest to
    that least one is the negative result.
    """
    if len(others) <= 1:
        return others
    plain = {word for word in others if _NEGATIVE.fullmatch(name_in_words(word))}
    plain |= others & {f"{denial} {word}" for word in positives for denial in ("no", "not")}
    if plain:
        return plain | (others & {"0"})
    numbers = {word: stored.get(word, word) for word in others | positives}
    codes = {word: int(text) for word, text in numbers.items() if re.fullmatch(r"-?[0-9]+", text)}
    coded = sorted(others & codes.keys())
    if not (coded and positives <= codes.keys()):
        return others & {"0"} or others & _MAY_BE_NEGATIVE
    least = min(codes[word] for word in positives)
    earlier = {word for word in coded if 0 <= codes[word] < least}
    return earlier or {min(coded, key=lambda word: (abs(codes[word] - least), -codes[word]))}
