"""A check that the label for no event wasn't read as one more kind of event."""

import re

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, name_in_words
from uncervals.io._layout import option
from uncervals.io._values.status import distinct_words, means_no_event

_DENIES_AN_EVENT = re.compile(r"^no\b|\bfree$")
_NAMES_A_DEATH = re.compile(r"\b(death|dead|died|mortality)\b")
# A smaller share of blank causes is likelier a few gaps than the table's way to mark censoring.
_FEW_BLANKS = 0.05
_REMEDY = (
    f"If it means no event, name it with {option('censored')}. If every label is a kind of event, "
    "give NA there."
)


def check_censoring(cells: Cells, column: int, time: Floats | None, censored: Mask) -> None:
    """Refuse or note a cause that may mean no event, where no option says which label does.

    `time` is given if the events' times are exact. `censored` marks the rows without an event.
    """
    words, code = distinct_words(cells.columns[column])
    by_meaning = np.array([_says_no_event(word) for word in words])[code] & ~censored
    has_zeros = (censored & (words != "")[code]).any()
    if not has_zeros:
        cells.reject(column, by_meaning, f"that may mean no event. {_REMEDY}")
    elif by_meaning.any():
        warn(
            f"{cells.describe(column, by_meaning)}, which was read as a kind of event. If it means "
            f"no event, name both it and 0 with {option('censored')}.",
            DataWarning,
        )
    if has_zeros or censored.mean() >= _FEW_BLANKS:
        return
    kind = np.unique(words, return_inverse=True)[1][code]
    latest = None if time is None else _holds_the_longest_times(kind, time)
    suspect = "that label has nearly all the longest times, as censored rows do."
    if latest is not None and not words[code[np.argmax(latest)]].removeprefix("-").isdecimal():
        cells.reject(column, latest, f"{suspect} {_REMEDY}")
    if latest is not None or not censored.any():
        hint = "" if latest is None else f" {cells.describe(column, latest)}: {suspect}"
        warn(
            f"No row is censored{', but for blank ones' if censored.any() else ''}: each label in "
            f"column {cells.name(column)!r} was read as a kind of event.{hint} If one means no "
            f"event, name it with {option('censored')}. If none does, give NA there.",
            DataWarning,
        )


def _says_no_event(word: str) -> bool:
    spelled = name_in_words(word)
    denies = _DENIES_AN_EVENT.search(spelled) and not _NAMES_A_DEATH.search(spelled)
    return means_no_event(word) or bool(denies)


def _holds_the_longest_times(kind: Ints, time: Floats) -> Mask | None:
    """Mark the rows of a kind that has three in four of the longest times, and not by chance."""
    share = np.bincount(kind) / len(kind)
    ordered = np.sort(time)
    for count in (10, len(time) // 20, len(time) // 10):
        if not 10 <= count < len(time):
            continue
        held = np.bincount(kind[time >= ordered[-count]])
        most = int(held.argmax())
        # This is the chance that so many of these rows are of one kind, if kinds ignore the time.
        chance = special.bdtrc(held[most] - 1, held.sum(), share[most])
        if held[most] >= 0.75 * held.sum() and chance < 0.001:
            return kind == most
    return None
