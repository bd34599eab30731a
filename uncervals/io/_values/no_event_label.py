"""A check that the label for no event wasn't read as one more kind of event.

Most labels that might mean no event get only a warning, since "Discharged alive" is a real cause,
and a real cause may have the longest times. A label is refused if it says nothing but that
follow-up ended, or if it both has the longest times and looks like censoring.
"""

import re

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, name_in_words
from uncervals.io._layout import option
from uncervals.io._values.status import NO, distinct_words, means_no_event

_DENIAL = re.compile(r"^(no|without)\b|\bfree\b")
# Whatever follows one of these words is denied, as in "alive without relapse".
_DENIED_PART = re.compile(r"\b(no|not|never|without|free of|free from)\b.*|.*\bfree\b")
_NAMES_AN_EVENT = re.compile(
    r"\b(event|death|dead|died|deceased|mortality|disease|relapse|recurr|progress|discharg"
    r"|transplant|fail|wear|worn|fatigue|corro|crack|fractur|leak|ag(e)?ing|old age)"
)
# Beside other words, as in "normal delivery" or "lost tooth", these may describe an event.
_EVERYDAY_WORD = re.compile(
    r"\b(living|lost(?! (to|follow ?up|contact|f ?u)\b)|healthy|well|absent|normal|negative)\b"
)
# If a smaller share of the causes than this is blank, the blanks are likelier to be missing values
# than the table's way to mark censoring.
_FEW_BLANKS = 0.05
# Times end abruptly if a Weibull fit expects at least this many rows beyond the longest time. In
# simulations of 150 rows, every sample of uniform censoring times reached that, and at most a tenth
# of the samples of lifetimes did.
_ROWS_BEYOND = 2
# The Weibull law is fitted to only this many of the longest times, since a large table needn't
# follow one law throughout.
_TAIL_ROWS = 300
# The fit tries each of these Weibull shapes.
_SHAPES = np.geomspace(0.3, 300, 80)
_LONGEST = "that label has nearly all the longest times, as censored rows do."
_REMEDY = (
    f"If it means no event, name it with {option('censored')}. If every label is a kind of event, "
    "give NA there."
)


def refuse_plain_censoring(cells: Cells, column: int, named: Mask) -> None:
    """Raise for a label such as "censored" or "alive", which can hardly be a cause."""
    words, code = distinct_words(cells.columns[column])
    plain = np.array([_is_plain_censoring(word) for word in words])[code]
    cells.reject(column, plain & named, f"that may mean no event. {_REMEDY}")


def note_ambiguous_labels(cells: Cells, column: int, named: Mask, remedy: str = _REMEDY) -> None:
    """Warn of each cause whose label may mean that there was no event."""
    words, code = distinct_words(cells.columns[column])
    for word in filter(_may_mean_no_event, dict.fromkeys(words[np.unique(code[named])])):
        warn(
            f"{cells.describe(column, (words == word)[code])}, which was read as a kind of event. "
            + remedy,
            DataWarning,
        )


def check_censoring(cells: Cells, column: int, time: Floats | None, censored: Mask) -> None:
    """If hardly any row is `censored`, check whether one of the causes stands for censoring.

    A label that has the longest times and looks like censoring is refused. Otherwise there is a
    warning if a label has the longest times, or if no row is censored. `time` is given only if most
    times are exact.
    """
    if censored.mean() >= _FEW_BLANKS:
        return
    words, code = distinct_words(cells.columns[column])
    kinds, kind = np.unique(words, return_inverse=True)
    latest_kind = None if time is None else _kind_with_the_longest_times(kind[code], time)
    latest = "" if latest_kind is None else kinds[latest_kind]
    hint = ""
    if latest and time is not None:
        rows = (words == latest)[code]
        if _looks_like_censoring(latest, time[rows]):
            cells.reject(column, rows, f"{_LONGEST} {_REMEDY}")
        hint = f" {cells.describe(column, rows)}: {_LONGEST}"
    if hint or not censored.any():
        warn(
            f"No row is censored{', but for blank ones' if censored.any() else ''}: each label in "
            f"column {cells.name(column)!r} was read as a kind of event.{hint} If one means no "
            f"event, name it with {option('censored')}. If none does, give NA there.",
            DataWarning,
        )


def _names_an_event(word: str) -> bool:
    return bool(_NAMES_AN_EVENT.search(_DENIED_PART.sub("", name_in_words(word))))


def _may_mean_no_event(word: str) -> bool:
    denies = _DENIAL.search(name_in_words(word)) and not _names_a_death(word)
    return means_no_event(word) or bool(denies) or "remission" in word


def _names_a_death(word: str) -> bool:
    """Whether a label such as "relapse-free death" or "no relapse, died" is a death after all."""
    return bool(re.search(r"(?<!no )\b(death|dead|died|mortality)\b(?! free)", name_in_words(word)))


def _is_plain_censoring(word: str) -> bool:
    if not means_no_event(word) or _names_an_event(word):
        return False
    rest = _EVERYDAY_WORD.sub("", name_in_words(word)).strip()
    return word in NO or not rest or means_no_event(rest)


def _looks_like_censoring(word: str, time: Floats) -> bool:
    """Whether a label seems to mean censoring, by its words or else by its rows' times.

    A numeric code never does, so it gets a warning at most.
    """
    if word.removeprefix("-").isdecimal() or _names_an_event(word) or _names_a_death(word):
        return False
    denies_an_event = _NAMES_AN_EVENT.search(name_in_words(word))
    if denies_an_event or _is_plain_censoring(word) or "remission" in word:
        return True
    return _ends_abruptly(time)


def _ends_abruptly(time: Floats) -> bool:
    """Whether the longest times stop as at the end of a study, where lifetimes would thin out.

    A Weibull law is fitted to the longest times. Above the least of them, t₀, it has the cumulative
    hazard (tᵏ − t₀ᵏ) / scale. For each shape k the maximum-likelihood scale is the mean of tᵏ −
    t₀ᵏ, so only k is searched for.
    """
    longest = np.sort(time[time > 0])[-_TAIL_ROWS:]
    if np.median(longest) == longest[-1]:
        return True
    longest = longest / longest[-1]
    powers = longest ** _SHAPES[:, None]
    excess = powers[:, 1:] - powers[:, :1]
    scale = excess.mean(axis=1)
    best = np.argmax(np.log(_SHAPES / scale) + _SHAPES * np.log(longest[1:]).mean())
    return bool(len(longest) * np.exp(-excess[best, -1] / scale[best]) >= _ROWS_BEYOND)


def _kind_with_the_longest_times(kind: Ints, time: Floats) -> int | None:
    """Give the kind of event that has at least three in four of the longest times, if any does.

    The longest 10 rows, 5% and 10% are tried in turn. The count must also be too high for chance.
    """
    share = np.bincount(kind) / len(kind)
    ordered = np.sort(time)
    for count in (10, len(time) // 20, len(time) // 10):
        if not 10 <= count < len(time):
            continue
        held = np.bincount(kind[time >= ordered[-count]])
        most = int(held.argmax())
        # This is the binomial chance of at least this count, if kind and time are independent.
        chance = special.bdtrc(held[most] - 1, held.sum(), share[most])
        if held[most] >= 0.75 * held.sum() and chance < 0.001:
            return most
    return None
