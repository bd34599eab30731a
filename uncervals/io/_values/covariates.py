"""Covariate columns, read as numbers or as categories."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, matches, missing, normalized
from uncervals.io._layout import option
from uncervals.io._values.numbers import Numbers, ungrouped_money

# This matches a number with a currency before it or a unit after it, as in $5, 12% or 3.1 mg/dl.
_MEASURE = (
    r"^(?P<before>[$€£¥] ?)?(?P<number>[-+−]?\d[\d.,]*) ?"
    r"(?P<after>[%$€£]|°? ?[A-Za-zµμ]{1,9}(?:[/·][A-Za-zµμ\d.]{1,8}[²³]?){0,2}[²³]?)?$"
)
# Money, percentages and decimals with a unit are always measurements. Other text, such as doses of
# 10 mg and 20 mg or the stages 1a and 2b, is a category unless it has over `_FEW_LEVELS` values.
_SURELY_MEASURED = r"^([$€£¥] ?[-+]?\d[\d.,]*|[-+]?\d[\d.,]* ?[%$€£]|\d+[.,]\d+ ?[A-Za-z/]{1,6})$"
_FEW_LEVELS = 8
BLANK_LEVEL = "(blank)"
# This matches a number with marks around it, as in (1.11), 1.11- or 2.5*. Accountants write
# negative numbers in the first two ways.
_MARKED = r"^[[:punct:] −–≈±€£¥]*\d[\d.,]*[[:punct:] −–†‡°€£]*$"
_ACCOUNTANTS_MINUS = r"^[$€£¥]? ?\([$€£¥]? ?[\d.,]+ ?[%$€£]?\)$|^[\d.,]+ ?-$"
# Codes such as 97, 98, 99, 777 and 888, with either sign, customarily stand for a missing value.
_NINES = [10**digits - less for digits in range(1, 9) for less in (1, 2, 3)]
_SEVENS_AND_EIGHTS = [int(digit * count) for digit in "78" for count in range(2, 5)]
_CODES_FOR_MISSING = [
    -1,
    *(sign * code for sign in (1, -1) for code in (*_NINES, *_SEVENS_AND_EIGHTS, 99.9, 999.9)),
]


def read_labels(cells: Cells, column: int, known: Sequence[str] = ()) -> pd.Series:
    """Read a column as text, with None where it is missing.

    A word such as "null" isn't missing if the file declares it as a level, or if it is among the
    `known` levels.
    """
    encoded = cells.columns[column].dictionary_encode()
    words = encoded.dictionary.to_numpy(zero_copy_only=False)
    for at in np.flatnonzero(matches(encoded.dictionary, '^".*"$')):
        # The parser leaves the quotes on if a space stood between them and the delimiter.
        words[at] = words[at][1:-1]
    words[missing(encoded.dictionary, [*cells.levels(column), *known])] = None
    words[words == ""] = BLANK_LEVEL
    return pd.Series(words[encoded.indices.to_numpy()], dtype=object)


def read_covariate(
    cells: Cells, column: int, numbers: Numbers, categorical: bool | None, known: Sequence[str] = ()
) -> pd.Series:
    """Read a column as categories or as numbers.

    If `categorical` is None, the column is read as categories if the file declares its levels, and
    otherwise as numbers if most of it is numbers.
    """
    order = cells.metadata.levels.get(cells.names[column])
    if categorical or (order is not None and categorical is None):
        labels = read_labels(cells, column, known).astype("category")
        found, order = labels.cat.categories, [level or BLANK_LEVEL for level in order or []]
        return labels.cat.reorder_categories(
            list(dict.fromkeys([*(level for level in order if level in found), *found]))
        )
    values, unreadable = numbers.parse(column)
    as_category = f"or if the column holds categories, name it in {option('categorical')}"
    text = cells.columns[column]
    if (
        unreadable.any()
        and (measured := _measurements(cells, column, numbers, categorical)) is not None
    ):
        return pd.Series(measured)
    if (
        unreadable.sum() <= np.isfinite(values).sum()
        or _mostly_numbers(text, values, unreadable)
        or _marked_numbers(text, unreadable)
    ):
        cells.reject(
            column,
            unreadable & matches(text, _ACCOUNTANTS_MINUS) if unreadable.any() else unreadable,
            f"if that is a negative number, write it with a minus in front; {as_category}.",
        )
        cells.reject(
            column,
            unreadable & matches(text, r"^[<>≤≥]=? ?[.,]?\d") if unreadable.any() else unreadable,
            "a covariate can't be censored. Put in a number, such as half the limit, and add a "
            f"column that marks those rows; {as_category}.",
        )
        numbers.parse_or_raise(column, f", {as_category}")
        cells.reject(column, np.isinf(values), "a covariate must be finite. Correct it.")
        return pd.Series(values)

    labels = read_labels(cells, column)
    levels = pd.Series(labels.unique()).dropna().tolist()
    if {level.casefold() for level in levels[:5]} <= {"true", "false"}:
        return labels.map({level: float(level.casefold() == "true") for level in levels}).astype(
            float
        )
    return labels


def _mostly_numbers(text: pa.Array, values: Floats, unreadable: Mask) -> bool:
    """Whether at least four in five distinct values are numbers, however common the others are."""
    numeric = np.isfinite(values)
    return bool(numeric.any()) and len(np.unique(values[numeric])) >= 4 * len(
        text.filter(unreadable).unique()
    )


def _marked_numbers(text: pa.Array, unreadable: Mask) -> bool:
    """Whether the column is measurements with marks on them, and not labels such as #1 or 2+."""
    words = text[:5000].filter(unreadable[:5000]).unique()
    marked = words.filter(matches(words, _MARKED))
    if len(marked) <= len(words) / 2:
        return False
    decimals, negative = matches(marked, r"\d[.,]\d").any(), matches(marked, _ACCOUNTANTS_MINUS)
    many = len(text[:5000].unique()) > _FEW_LEVELS
    return bool((decimals and many) or (negative.any() and (decimals or many)))


def _measurements(
    cells: Cells, column: int, numbers: Numbers, categorical: bool | None
) -> Floats | None:
    """Read numbers that are written with a unit, if that is what the column holds."""
    text, name = cells.columns[column], cells.names[column]
    head = text[:1000].filter(~missing(text[:1000]))
    if not len(head) or matches(head, _MEASURE).mean() <= 0.5:
        return None
    if matches(head, r"^[-+−]?[\d.,]+$").mean() > 0.5:
        return None
    surely = categorical is False or matches(head, _SURELY_MEASURED).mean() > 0.5
    parts = pc.extract_regex(text, _MEASURE)
    before, number, after = (pc.struct_field(parts, k).fill_null("") for k in range(3))
    unit = pc.utf8_trim_whitespace(pc.binary_join_element_wise(before, after, ""))
    units = [written for written in unit.unique().to_pylist() if written]
    kinds = {written.casefold().removesuffix("s") for written in units}
    if not units or not (surely or len(number.unique()) > _FEW_LEVELS):
        return None
    # A letter or an ordinal's ending after the digits makes a label, such as the ward 12B.
    if not surely and not matches(text, r"\d(\s|.*/|[A-Za-z]{2,}$)").any():
        return None
    if kinds <= {"st", "nd", "rd", "th"} or (len(kinds) > 3 and not surely):
        return None
    if len(kinds) > 1:
        raise ValueError(
            f"Column {name!r} of {cells.source} mixes the units {listing(units)}. Convert them to "
            f"one, or if the column holds categories, name it in {option('categorical')}."
        )
    values, unreadable = numbers.part(
        column, ungrouped_money(number) if units[0] in "$€£¥" else number
    )
    if (invalid := unreadable | (np.isnan(values) & ~missing(text))).any():
        cells.reject(
            column, invalid, f"that isn't a number of {units[0]} like the others. Correct it."
        )
    warn(f"Column {name!r} was read as numbers, in {units[0]}.", DataWarning)
    return values


def note_missing_code(name: str, values: Floats) -> None:
    """Warn of a likely code for missing, such as −99 or 999, far from the column's other values."""
    known = values[~np.isnan(values)]
    if len(known) < 5 or not np.isin([known.min(), known.max()], _CODES_FOR_MISSING).any():
        return
    for end, sign in ((known.min(), -1), (known.max(), 1)):
        # A column often has several neighbouring codes, such as −7, −8 and −9, so all the codes
        # near this extreme are taken together.
        coded = np.isin(known, _CODES_FOR_MISSING) & (np.abs(known - end) <= 0.25 * abs(end))
        others = known[~coded]
        if not coded.any() or not len(others) or not (span := np.ptp(others)):
            continue
        distance = (sign * known[coded]).min() - (sign * others).max()
        like_a_code = coded.mean() < 0.5 and (
            abs(end) > 9 or len(np.unique(others)) > 2 or distance > 3 * span
        )
        shown = ", ".join(f"{code:.10g}" for code in np.unique(known[coded]))
        if like_a_code and (distance > 1.5 * span or (end < 0 <= others.min() and distance > 2)):
            warn(
                f"Column {name!r} has {shown} in {coded.sum():,} rows, far from its other "
                f"values, which run from {others.min():g} to {others.max():g}. It was read as a "
                "number. If it means missing, leave it blank.",
                DataWarning,
            )


def note_similar_levels(name: str, labels: pd.Series) -> None:
    levels = [level for level in labels.unique()[:2000] if isinstance(level, str)]
    spellings = Counter(map(normalized, levels))
    if alike := [level for level in levels if spellings[normalized(level)] > 1]:
        warn(
            f"Column {name!r} has levels that differ only in case or spacing, and they were kept "
            f"apart: {listing(sorted(alike))}.",
            DataWarning,
        )
