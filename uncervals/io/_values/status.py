"""Columns that say what a row's time is: a flag for an event, or a code for its censoring."""

import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import pyarrow as pa

from uncervals._base.arrays import Ints, Labels, Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, missing, name_in_words
from uncervals.io._layout import Layout, as_names, option

YES = {"1", "true", "t", "yes", "y", "positive", "pos", "+", "event", "dead", "failed", "detected"}
NO = {"0", "false", "f", "no", "n", "negative", "neg", "-", "censored", "alive", "not detected"}
# This matches a number as programs write it. An exponent needs a sign, since 1E10 is likelier to be
# a label.
_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]*)?(e[-+][0-9]{1,3})?")
_LESS_THAN = ["<", "<=", "≤"]
# These are R's codes for Surv(type = "interval"). `_CODES` maps words and digits to them.
RIGHT, EXACT, LEFT, INTERVAL = range(4)
_CODES = {
    "right": RIGHT,
    "none": EXACT,
    "exact": EXACT,
    "uncensored": EXACT,
    "left": LEFT,
    "interval": INTERVAL,
}
_CODES |= {str(code): code for code in range(4)}
# The next three patterns match names of columns in which 1 may mean that there was no event.
_MARKS_CENSORED = re.compile(
    r"^cens|^cnsr|(?<!not )\b(cens?|censor|censored|bdl|blq|bloq|non ?detects?)\b|cen$"
)
_MARKS_SURVIVORS = re.compile(
    r"^(is |still )?(alive|surviv(ed|or|ing)|living|event free|no event|suspen\w+)$"
)
_MARKS_BELOW = re.compile(r"<|\b(nd|below|under|lt|less|l?lo[dq]|left|(not|non|un) ?detect\w*)\b")
# The next three patterns match labels that hold a negation, labels that mean no event, and labels
# that mean an event.
_DENIAL = re.compile(r"^(no|not|non|never|without)\b|^un(?!d)|\bfree\b")
_NO_EVENT = re.compile(
    r"[cz]ens[ou]r|zensiert|^cens$|\b(alive|living|surviv\w+|lost|withdr\w+|healthy|well|absent"
    r"|normal|none|suspended|ongoing|at risk|end of (study|follow up))\b|negative|undetect"
)
_AN_EVENT = re.compile(r"\b(event|dead|died|death|deceased|fail\w*|relapse\w*|yes)\b|positive")
# The next two patterns match words that say that the answer isn't known, and the numeric codes that
# customarily mean the same.
_UNKNOWN = re.compile(
    r"\b(unknown|unk|undetermined|indetermin\w+|inconclusive|equivocal|unclear|uncertain|unspecified"
    r"|unclassified|not (known|determined|recorded|reported|stated|available|assessed|done)"
    r"|no (result|data|information))\b|^(missing|pending|invalid|refused|tbd|don.?t know)$"
)
_UNKNOWN_CODE = re.compile(r"-[0-9]+|9+|9+[78]|77+|88+")
# This matches the names of columns that say whether a value is under a laboratory's limit.
LIMIT_NAME = re.compile(
    r".cen$|detect|quantif|\b(bdl|blq|bloq|nd|l?lo[dq]|limit|left|below|lt|less than)\b"
)


def distinct_words(text: pa.Array) -> tuple[Labels, Ints]:
    """Give a column's distinct values, and each row's index into them.

    The values are put in a standard spelling, so two may then be equal. A missing one is "".
    """
    encoded = text.dictionary_encode()
    words = np.array([_word(word) for word in encoded.dictionary.to_pylist()], dtype=object)
    words[missing(encoded.dictionary)] = ""
    return words, encoded.indices.to_numpy()


def _word(text: str) -> str:
    """Spell a value in one way: `0`, `00`, `0.0`, `0E+00` and a full-width zero are all "0"."""
    word = unicodedata.normalize("NFKC", text).casefold().replace("−", "-")
    if _NUMBER.fullmatch(word) and (number := Decimal(word.replace(",", "."))) == int(number):
        return str(int(number))
    return word


def is_qualifier(cells: Cells, column: int) -> bool:
    """Whether this is a laboratory's column of "<" for a limit, and "=" or nothing for a value."""
    words = set(distinct_words(cells.columns[column])[0])
    return words <= {*_LESS_THAN, "=", ""} and not words.isdisjoint(_LESS_THAN)


def require_status(cells: Cells, column: int) -> None:
    cells.reject(column, missing(cells.columns[column]), "the status must be known. Fill it in.")


def has_value(cells: Cells, column: int, values: object) -> Mask:
    """Mark the rows that hold one of these values, as their label or as its code."""
    (words, code), stored = distinct_words(cells.columns[column]), code_of_label(cells, column)
    given = {_word(word) for word in as_names(values)}
    return np.array([word in given or stored.get(word) in given for word in words])[code]


def require_value(cells: Cells, column: int, values: object) -> Mask:
    """Mark the rows that hold one of these values, and raise if there are none."""
    if not (found := has_value(cells, column, values)).any():
        others = sorted(set(distinct_words(cells.columns[column])[0]) - {""})
        raise ValueError(
            f"Column {cells.names[column]!r} never has {values!r}, only {listing(others)}."
        )
    return found


def means_no_event(word: str) -> bool:
    """Whether a value, as `distinct_words` spells it, plainly says that nothing happened."""
    return word in NO or word == "no event" or bool(_NO_EVENT.search(name_in_words(word)))


def unknown_values(words: Labels) -> set[str]:
    """Give the values that say "unknown": in words, or by a code such as 99 far from the others."""
    customary = set(filter(_UNKNOWN_CODE.fullmatch, words))
    ordinary = [int(word) for word in set(words) - customary if word.isdecimal()]
    last = max(ordinary, default=0)
    apart = {word for word in customary if last and not 0 <= int(word) <= 2 * last}
    return apart | {word for word in words if _UNKNOWN.search(name_in_words(word))}


def read_flag(cells: Cells, column: int, layout: Layout, advice: str | None = None) -> Mask:
    """Mark the rows that are events.

    `advice` replaces the errors' advice to use the option `positive`, for a column to which that
    option doesn't apply.
    """
    (words, code), name = distinct_words(cells.columns[column]), cells.names[column]
    stored = code_of_label(cells, column)
    numbers = np.array([stored.get(word, word) for word in words], dtype=object)
    if layout.censoring == "left" and layout.positive is None and is_qualifier(cells, column):
        return ~np.isin(words, _LESS_THAN)[code]
    several = advice is None and len(set(words) - {""}) > 2
    advice = advice or f"Give the value that means an event with {option('positive')}."
    below = ""
    if layout.event and layout.censoring is None and LIMIT_NAME.search(name_in_words(name)):
        below = (
            "If the rows that are no event lie below their value, as under a detection limit, "
            "give censoring='left' (--censoring left)."
        )
    if layout.positive is None:
        spelled, answers = name_in_words(name), not {"dead", "alive"} & set(words)
        marks_below = (
            layout.censoring == "left"
            and _MARKS_BELOW.search(spelled)
            and not spelled.startswith(("above", ">"))
        )
        if (
            _MARKS_CENSORED.search(spelled)
            or marks_below
            or (answers and _MARKS_SURVIVORS.match(spelled))
        ):
            ambiguity = f"In a column named {name!r}, 1 could mean censored or not."
            raise ValueError(f"{ambiguity} {advice} {below}".strip())
        if stored and set(numbers) <= {"0", "1", ""} and not _are_words_for_yes_or_no(words):
            _check_labels(name, stored, layout, advice)
            if not np.array_equal(words, numbers):
                meant = listing(words[numbers == "1"]) or "no label"
                warn(
                    f"In column {name!r}, {meant} has the code 1, and counts as the event.",
                    DataWarning,
                )
            words = numbers
        invalid = ~np.isin(words, [*YES, *NO, ""])
        if several and layout.visit and layout.dead is None and not layout.landmarks:
            advice += f" If one marks a death, name it with {option('dead')}."
        elif several and not (layout.visit or layout.cause or layout.end):
            advice += f" If these are kinds of event, name the column with {option('cause')}."
        if several and set(words) <= {*_CODES, ""} and layout.dead is None:
            advice += f" If these are codes of censoring, use {option('code')}."
        if layout.inspection and all(word.isdigit() for word in words):
            advice += f" If these are counts, use {option('n_positive')} and {option('n_tested')}."
        cells.reject(column, invalid[code], f"a status is 0 or 1, or no or yes. {advice}")
        chosen = np.isin(words, list(YES))
    else:
        chosen = np.isin(np.arange(len(words)), code[require_value(cells, column, layout.positive)])
        others = sorted(set(words[~chosen]) - {""})
        if len(others) > 1:
            warn(f"In column {name!r}, each of {listing(others)} counts as no event.", DataWarning)
    if below:
        warn(
            f"By column {name!r}, {(~chosen[code]).sum():,} rows were taken to lie above their "
            f"value. {below}",
            DataWarning,
        )
    return chosen[code]


def _are_words_for_yes_or_no(words: Labels) -> bool:
    return set(words) <= (YES | NO | {""}) - {"0", "1"}


def _check_labels(name: str, stored: Mapping[str, str], layout: Layout, advice: str) -> None:
    """Raise if the labels of 0 and 1 say that 1 isn't the event."""
    for label, code in reversed(list(stored.items())):
        words = name_in_words(label)
        denied, no_event = bool(_DENIAL.search(words)), bool(_NO_EVENT.search(words))
        below = layout.censoring == "left" and bool(_MARKS_BELOW.search(words))
        # Two negatives, as in "not censored", make an event. "Alive, no relapse" has only one.
        is_event = denied and no_event and "free" not in words
        is_none = below or (not is_event and (denied or no_event))
        if (code == "1" and is_none) or (
            code == "0" and not is_none and (is_event or _AN_EVENT.search(words))
        ):
            raise ValueError(
                f"In column {name!r}, {label!r} has the code {code}, so 1 may not mean the event. "
                + advice
            )


def read_coding(coding: str | Mapping[object, str] | None) -> dict[str, int] | None:
    """Give the kind of censoring that each value stands for, from "0=exact,1=right" or a dict."""
    if coding is None:
        return None
    pairs = coding.items() if isinstance(coding, Mapping) else _pairs(coding)
    found: dict[str, int] = {}
    for value, meaning in pairs:
        word, kind = _word(str(value).strip()), _without_censored(str(meaning).strip().casefold())
        if not word or kind.isdigit() or kind not in _CODES or word in found:
            raise ValueError(
                "coding gives each value once, with exact, right, left or interval, as in "
                f"0=exact,1=right,2=interval. It has {f'{value}={meaning}'!r}."
            )
        found[word] = _CODES[kind]
    return found


def _pairs(text: str) -> list[tuple[str, str]]:
    return [pair.rpartition("=")[::2] for pair in as_names(text)]


def _without_censored(word: str) -> str:
    return (
        word
        if word in _CODES or "cens" not in word
        else re.sub(r"[-_ ]?cens(ored|oring)?$", "", word)
    )


def code_of_label(cells: Cells, column: int) -> dict[str, str]:
    codes = cells.metadata.codes.get(cells.names[column], {})
    return {_word(label): _word(code) for label, code in codes.items()}


def codes_of(cells: Cells, column: int, coding: Mapping[str, int] | None = None) -> Ints:
    """Give each row's kind of censoring as R codes it, or −1 if its value names no kind."""
    words, code = distinct_words(cells.columns[column])
    known, stored = coding or _CODES, code_of_label(cells, column)
    found = [
        known.get(word, known.get(_without_censored(word), known.get(stored.get(word, ""), -1)))
        for word in words
    ]
    return np.array(found)[code]
