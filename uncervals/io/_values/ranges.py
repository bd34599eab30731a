"""Ranges written as text, such as `<=0.5`, `10-20`, `(10, 20]`, `-20 to -5` or `$75,000+`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Ints, Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, matches, missing
from uncervals.io._notation import MINUS, SIGN, USE_ANY_SIGN, Notation
from uncervals.io._values import range_labels
from uncervals.io._values.numbers import ungrouped_money

_DASH = "[-‐‑‒–—―−~～]"
_MONEY = r"(?:us\$|[$€£¥₹]|usd|eur|gbp|chf)"
_DIGITS = r"(?:\d+(?:[ '’]\d{3})*(?:[.,]\d+)*\.?|[.,]\d+)(?:e[-+]?\d+)?k?"
# A unit is a percent sign, a ratio such as mg/l, or one of the words listed here. Other words
# aren't units, since they may be part of the range, as "to" is.
_UNIT = r"(?:%|[a-zµμ]+/[a-zµμ]+\d?|[mµμunk]?[gl]|[mck]m|ppm|ppb|(?:hour|day|week|month|year)s?)"
_BELOW = r"<=|=<|<|≤|≦|under|below|less than|up to|at most|no more than|l(?:te?|e)\.?"
_ABOVE = r">=|=>|>|≥|≧|over|above|more than|greater than|at least|no less than|g(?:te?|e)\.?"
# In (10,20] the comma separates the ends, so the last pattern in `_forms` allows no decimal comma.
_BRACKETED = r"^[(\[\]] ?{} ?{}{} ?[)\]\[]$"
_START = rf"{MINUS}?{_MONEY}? ?{MINUS}?"
LOOKS_LIKE_RANGE = (
    rf"(?i)^(?:(?:{_BELOW}|{_ABOVE}) ?{_START}[.,]?\d|[(\[\]] ?(?:{MINUS}inf|{MINUS}?\d).*[,;]"
    rf"|{_START}\d[\d., ]*k? ?{_MONEY}? ?(?:\+$|(?:{_DASH}|to) ?{_START}\d[\d., ]*\D*$))"
)


def _forms(number: str) -> tuple[str, ...]:
    """Give the patterns of a range whose ends are written as `number`."""
    a, b = (rf"(?P<{name}>{number})" for name in ("low", "high"))
    open_a, open_b = rf"(?:{a}|{MINUS}inf|{MINUS}∞)", rf"(?:{b}|\+?inf|\+?∞)"
    return (
        rf"^(?:= ?)?(?P<both>{number})$",
        rf"^(?:{_BELOW}) ?{b}$",
        rf"^{b} (?:or|and) (?:less|under|below|fewer|lower)$",
        rf"^(?:{_ABOVE}) ?{a}$",
        rf"^{a} ?(?:\+|(?:or|and) (?:more|over|above|up|higher|older))$",
        # In 10--5 the second dash is a minus sign, if the ends may be negative.
        rf"^(?:from |between |(?:{_ABOVE}) ?)?{a} ?(?:{_DASH}{{1,2}}?|to|and|\.\.) ?"
        rf"(?:(?:{_BELOW}) ?)?{b}$",
        _BRACKETED.format(open_a, rf"(?:; ?|, |{_DASH} ?)", open_b),
        _BRACKETED.format(*(end.replace("[.,]", r"\.") for end in (open_a, ",", open_b))),
    )


def _ends(text: pa.Array, sign: str) -> list[pa.Array]:
    """Give the text of each end: empty if it is open, and null if this is no range."""
    ends = {end: pa.nulls(len(text), pa.string()) for end in ("low", "high")}
    for form in _forms(sign + _DIGITS):
        parts = pc.extract_regex(text, form)
        names = [field.name for field in parts.type]
        for end, known in ends.items():
            name = "both" if "both" in names else end
            matched = pc.struct_field(parts, name) if name in names else ""
            ends[end] = pc.coalesce(known, pc.if_else(parts.is_valid(), matched, None))
    return [pc.replace_substring_regex(end, f"^{MINUS}", "-") for end in ends.values()]


def split_ranges(cells: Cells, column: int, notation: Notation) -> tuple[Cells, int, int]:
    """Add the text of each range's lower and upper end, and give their positions."""
    encoded = cells.columns[column].dictionary_encode()
    code = encoded.indices.to_numpy()
    text = _without_unit(cells, column, encoded.dictionary)
    no_answer = matches(text, range_labels.NO_ANSWER)
    blank = missing(encoded.dictionary) | no_answer
    _check_accounts(cells, column, text, code)
    text, loss, gain = range_labels.without_directions(text)
    impossible = loss & (notation.scale.least >= 0)
    cells.reject(
        column, impossible[code], f"a loss is negative, and times can't be. {USE_ANY_SIGN}"
    )
    ends = _ends(text, notation.sign)
    unreadable = ends[0].is_null().to_numpy(zero_copy_only=False) & ~blank
    cells.reject(
        column,
        (unreadable & matches(text, r"^(\d+-[a-z]{3}|[a-z]{3}-\d+|\d{4}-\d\d-\d\d.*)$"))[code],
        "that is a date, which a spreadsheet may have made of a range such as 2-4. Correct it.",
    )
    if unreadable.any():
        negative = np.any([matches(end.fill_null(""), "^-") for end in _ends(text, SIGN)], axis=0)
        cells.reject(
            column,
            (unreadable & negative)[code],
            f"times can't be negative. {USE_ANY_SIGN} If it is a code for missing, leave it blank.",
        )
    low, high = (end.fill_null("") for end in ends)
    # "Loss of -5" has two signs, and could mean either.
    unreadable |= (loss | gain) & (matches(low, "^-") | matches(high, "^-"))
    cells.reject(
        column,
        unreadable[code],
        f"that isn't a range like {notation.example_ranges}. Correct it, or leave it blank if it "
        "is no answer.",
    )
    low, unsure = range_labels.with_shared_multipliers(low, high)
    cells.reject(
        column,
        unsure[code],
        "no other bracket shows whether the multiplier is the first end's too. Write both ends in "
        "full, as in 10k-20k or 10-20000.",
    )
    low, high = range_labels.with_directions(low, high, loss, gain)
    _note_no_answers(cells, column, code, blank, no_answer)
    if loss.any() and (open_below := matches(low, "^$") & matches(high, r"^\d") & ~loss).any():
        warn(
            f"{cells.describe(column, open_below[code])}, which was read as open below, so it "
            "includes every loss. If it starts at 0, write that end too.",
            DataWarning,
        )
    cells, lower = cells.with_part(column, pc.replace_substring(low, "k", "e3").take(code))
    cells, upper = cells.with_part(column, pc.replace_substring(high, "k", "e3").take(code))
    return cells, lower, upper


def _check_accounts(cells: Cells, column: int, text: pa.Array, code: Ints) -> None:
    marked, among_ranges = range_labels.negative_in_accounts(text)
    remedy = (
        "Write a negative number with a minus, as -1500, and a range with a space, as (1, 500)."
    )
    if not among_ranges:
        either = "that could be a range, or a negative number as accounts write it."
        cells.reject(column, marked[code], f"{either} {remedy}")
    elif marked.any():
        described = cells.describe(column, marked[code])
        warn(f"{described}, which was read as a range, like the others. {remedy}", DataWarning)


def _note_no_answers(cells: Cells, column: int, code: Ints, blank: Mask, no_answer: Mask) -> None:
    kept = "Such rows are kept, and say nothing of the outcome."
    if (empty := blank & ~no_answer).any():
        warn(
            f"Column {cells.name(column)!r} is blank in {cells.at(empty[code])}. {kept}",
            DataWarning,
        )
    if no_answer.any():
        described = cells.describe(column, no_answer[code])
        warn(f"{described}, which was read as no answer. {kept}", DataWarning)


def _without_unit(cells: Cells, column: int, text: pa.Array) -> pa.Array:
    """Give the text in lower case, with single spaces, and without its one unit or currency."""
    text = pc.replace_substring_regex(pc.utf8_lower(text), r"[\s\pZ]+", " ")
    for wide, plain in zip("＜＞＝＋－（）", "<>=+-()", strict=True):
        text = pc.replace_substring(text, wide, plain)
    unit = rf"(?P<digit>\dk?) ?(?P<mark>{_UNIT})(?P<after>$|[^a-zµμ/])"
    for pattern in (unit, f"(?P<mark>{_MONEY})"):
        marks = pc.struct_field(pc.extract_regex(text, pattern), "mark").drop_null().unique()
        if len({mark.removesuffix("s") for mark in marks.to_pylist()}) > 1:
            raise ValueError(
                f"Column {cells.name(column)!r} of {cells.source} mixes the units "
                f"{listing(marks.to_pylist())}. Convert them to one."
            )
    text = pc.replace_substring_regex(text, unit, r"\1\3")
    if matches(text, _MONEY).any():
        text = ungrouped_money(pc.replace_substring_regex(text, rf"{_MONEY} ?| ?{_MONEY}", ""))
        text = pc.replace_substring_regex(text, r"(\d) ?m\b", r"\1e6")
    return pc.utf8_trim_whitespace(text)
