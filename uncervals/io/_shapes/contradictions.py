"""Checks for a column of statuses or codes that no option names, and that contradicts the ends."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from uncervals._base.arrays import Mask
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.family import Ends
from uncervals.io._cells import Cells, matches, missing, name_in_words
from uncervals.io._layout import option
from uncervals.io._notation import Notation
from uncervals.io._values.status import INTERVAL, LEFT, NO, YES, codes_of, distinct_words

# A name that matches `_EVENT` or `_CENSORED` can only be the event indicator. One that matches
# `_STATUS` may also be a covariate.
_EVENT = re.compile(
    r"^((is|had) )?(event|evt|delta|observed|failure)( (observed|status|indicator|flag|occurred))?$"
)
_CENSORED = re.compile(
    r"^(is |right )?(cens|censor|censored|censoring|cnsr)( (status|indicator|flag|type|code))?$"
)
_STATUS = re.compile(r"^(status|stat|code|outcome|dead|died|death|failed)( code)?$")
# A column named status is the outcome's flag if the rows in which it contradicts the ends are at
# most this share of its events, or of its non-events if those are fewer.
_MISMATCH_SHARE = 0.1


def no_lower_end(text: pa.Array, notation: Notation) -> Mask:
    """Mark the cells that leave the lower end open. For a time, 0 does too."""
    return missing(text) | matches(text, notation.open_lower_end)


def check_codes(
    cells: Cells, roles: dict[str, int], others: Sequence[int], notation: Notation
) -> None:
    """Raise if an unused column holds censoring codes that contradict some row's two ends."""
    first, second = (cells.columns[roles[end]] for end in ("lower", "upper"))
    head = cells.take(np.arange(min(len(cells), 50)))
    coded = [j for j in others if (codes_of(head, j) >= 0).all()]
    if not coded:
        return
    no_first = no_lower_end(first, notation)
    no_second = missing(second) | matches(second, r"(?i)^\+?(inf|infinity|∞)$")
    same = first.to_numpy(zero_copy_only=False) == second.to_numpy(zero_copy_only=False)
    for j in coded:
        codes = codes_of(cells, j)
        if (codes < 0).any() or not (codes >= LEFT).any():
            continue
        agrees = np.choose(codes, [no_second, same, no_first & ~no_second, ~no_second])
        name, spans = name_in_words(cells.names[j]), codes == INTERVAL
        # In a row that isn't an interval, R's second time is blank, a copy of the first, or a
        # placeholder that all such rows share.
        filler = len(second.filter(~spans & ~no_second & ~same).unique()) <= 1
        fits = filler and not (no_second | same)[spans].any()
        named = any(
            known.match(name.split()[-1] if name else "") for known in (_EVENT, _CENSORED, _STATUS)
        )
        worded = matches(cells.columns[j], "(?i)^(interval|left.?cens|right.?cens)").any()
        several = len(np.unique(codes)) > 2 or spans.any()
        if worded or (fits and several and (named or min(spans.sum(), (~spans).sum()) >= 10)):
            cells.reject(
                j,
                ~agrees,
                "as a code of censoring, that contradicts the row's two ends. To read the ends by "
                f"these codes, use {option('code')}.",
            )


def check_flags(cells: Cells, y: Ends, others: Sequence[int]) -> None:
    """Raise if a column is named like the event indicator, but contradicts the two ends."""
    for j in others:
        name = name_in_words(cells.names[j])
        surely = bool(_EVENT.match(name) or _CENSORED.match(name))
        if not (surely or _STATUS.match(name)):
            continue
        words, code = distinct_words(cells.columns[j])
        if set(words) - {""} == {"1", "2"}:
            words = np.select([words == "1", words == "2"], ["0", "1"], "")
        if not set(words) <= YES | NO | {""}:
            continue
        # A row of which nothing is known may have any flag.
        judged = (words != "")[code] & ~(y._open_below & y.right_censored)
        event = np.isin(words, list(YES))[code] != bool(
            _CENSORED.match(name) and "censored" not in words
        )
        if not judged.any() or _matches_a_kind(event[judged], y[judged]):
            continue
        wrong = judged & (event == y.right_censored)
        rarer = min(event[judged].sum(), (~event[judged]).sum())
        as_exact = not y.right_censored.any() and y.exact[judged & ~event].all() and rarer > 0
        if surely or as_exact or (name == "status" and wrong.sum() <= _MISMATCH_SHARE * rarer):
            _reject(cells, j, wrong & ~event, wrong & event)
        elif rarer and not y.right_censored.any():
            warn(
                f"No row is right-censored, though column {cells.names[j]!r} looks like a flag for "
                "the event. If it is, leave the upper end blank where there was none.",
                DataWarning,
            )


def _matches_a_kind(flag: Mask, y: Ends) -> bool:
    """Whether the flag marks exactly one type of censoring, and so is consistent with the ends."""
    if (flag == y.right_censored).all() or (flag != y.right_censored).all():
        return True
    # Only a flag that varies can mark the exact rows as its events, or the left-censored ones.
    kinds = (y.exact, y._open_below, ~y._open_below)
    return bool(flag.any() and not flag.all()) and any((flag == kind).all() for kind in kinds)


def _reject(cells: Cells, column: int, no_event: Mask, no_upper: Mask) -> None:
    other = (
        f"For one time and its flag, use {option('time')} with {option('event')}. If the column is "
        f"something else, name it in {option('covariates')}."
    )
    cells.reject(
        column,
        no_event,
        f"{no_event.sum():,} rows have no event by this column, but a finite upper end. Leave that "
        f"blank where no event was found. {other}",
    )
    cells.reject(
        column,
        no_upper,
        f"{no_upper.sum():,} rows have an event by this column, but no upper end. Fill it in. "
        f"{other}",
    )
