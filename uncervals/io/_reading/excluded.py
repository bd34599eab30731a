"""The columns that are better not used as covariates, and why."""

import re
from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._outcomes.family import Ends
from uncervals.io._cells import Cells, matches, missing, name_in_words, normalized
from uncervals.io._values.dates import DAYS, LOOKS_LIKE_DATE
from uncervals.io._values.names import ID_NAME, QUANTITY_NAME

_SUBJECT = re.compile(
    r"^(id|mrn|seqn|patient|subj|subject|participant|person|child|cow|animal|mouse|rat|dog|pig|horse"
    r"|sheep|bird|fish|tree|plant|family|household|litter|pair"
    r"|u?subjid|pid|ptid)( ?(id|no|nr|num|number))?$"
)
_REMARKS = re.compile(r"\b(notes?|remarks?|comments?|memo|free text)\b")
# A column with fewer distinct values than this, each in several rows, may well hold sites or doses
# and not subjects' numbers.
_FEWEST_SUBJECTS = 20
# These are the conversion factors between every two units of time.
_RATIOS = [a / b for a, b in permutations(DAYS.values(), 2)]
SUBJECT_NUMBER = "looks like a subject's number"
_OUTCOME_AGAIN = "looks like the outcome again"


def by_text(cells: Cells, column: int, missing_refused: bool) -> str | None:
    """Say why a column is no covariate, if its name or its text shows that."""
    text, levels = cells.columns[column], cells.levels(column)
    if not cells.names[column]:
        return "has no name, like R's row names"
    blank = missing(text[:5000], levels)
    if blank.all() and missing(text, levels).all():
        return "is empty"
    if matches(text[:1000], LOOKS_LIKE_DATE).mean() > 0.5:
        return "holds dates"
    if blank.mean() > 0.5 and (written := text[:5000].filter(~blank)):
        words, spaced = (
            ~matches(written, r"^[-+<>]?[.,]?\d|^(?i:true|false)$"),
            matches(written, r"\S \S+ \S"),
        )
        remarks = _REMARKS.search(name_in_words(cells.names[column])) or spaced.mean() > 0.3
        if remarks or (missing_refused and words.mean() > 0.5 and blank.mean() > 0.8):
            return "is mostly blank, like a column of remarks"
    # In French and German a "note" is a grade, which is a number or one letter.
    named = _REMARKS.fullmatch(name_in_words(cells.names[column])) and not levels
    if named and matches(text[:5000].filter(~blank), "[[:alpha:]]{3}").any():
        return "looks like remarks"
    return None


def by_values(name: str, values: pd.Series, y: Ends) -> str | None:
    """Say why a column is no covariate, if it identifies the rows or repeats the outcome."""
    n, numeric = len(values), values.dtype.kind == "f"
    head = values[:5000] if n > 5000 else values
    distinct = int(pd.notna(np.asarray(head.unique())).sum())
    whole = numeric and bool((head.to_numpy() % 1 == 0).all())
    # A column with only two or three values is an indicator or a genotype, and no subject's number,
    # unless the table is tiny.
    few = distinct < 4 and 16 <= n <= len(head)
    if (whole or not numeric) and not few and _is_subject_number(name, values, whole):
        return SUBJECT_NUMBER
    if (
        ID_NAME.search(normalized(name))
        and (whole or not numeric)
        and distinct > max(2, len(head) / 3)
    ):
        return "looks like an id"
    if n >= 10 and not numeric and distinct > 0.8 * len(head):
        return "looks like an id, or free text"
    if n >= 10 and whole and distinct == len(head):
        counts_rows = np.ptp(values.to_numpy()) < 1.2 * n
        ordered = n >= 30 and values.is_monotonic_increasing
        if counts_rows or (ordered and not QUANTITY_NAME.search(name_in_words(name))):
            return "looks like an id"
    return by_outcome(name, values, y)


def by_outcome(name: str, values: pd.Series, y: Ends) -> str | None:
    """Give a reason to exclude a column whose values repeat the outcome, whatever its name."""
    head = values.iloc[:5000]
    if len(head) < 10:
        return None
    if _repeats_outcome(head, y, head.nunique()):
        return _OUTCOME_AGAIN
    if head.dtype.kind == "f" and y._has_follow_up and _ends_follow_up(head, y):
        return "looks like the end of follow-up, being often the outcome's time and never before it"
    return None


def _ends_follow_up(column: pd.Series, y: Ends) -> bool:
    """Whether a column, in any unit, is at or after each row's last time, and often exactly at it.

    The time of death is such a column where the outcome is the first of a relapse and death.
    """
    values = column.to_numpy()
    last = np.where(y.right_censored, y.lower, y.upper)[: len(values)]
    known = np.isfinite(values) & (last > 0)
    values, last = values[known], last[known]
    if len(values) < 20 or not (np.ptp(values) and np.ptp(last)):
        return False
    if np.corrcoef(values, last)[0, 1] < 0.2:
        return False
    rounding, inexact = _rounding(values), _rounding(last) + 0.02 * last
    tolerances = {ratio: 2 * rounding + ratio * inexact for ratio in _RATIOS}
    for ratio, tolerance in ({1.0: rounding + 1e-3 * last} | tolerances).items():
        if (values < ratio * last - tolerance).mean() > 0.01:
            continue
        equal = (np.abs(values - ratio * last) <= tolerance).mean()
        # Coarse values are often equal by chance, as pairing them with other rows shows.
        shuffled = np.random.default_rng(0).permutation(values)
        if equal >= max(0.25, 3 * (np.abs(shuffled - ratio * last) <= tolerance).mean()):
            return True
    return False


def by_outcome_forms(values: pd.Series, forms: Sequence[Floats]) -> str | None:
    """Give a reason to exclude a column that matches one of the `forms` derived from the outcome.

    It matches if it equals the form in any unit of time, or closely follows it from just above.
    """
    if not forms or values.dtype.kind not in "fiu":
        return None
    head = values[:5000].to_numpy(dtype=float, na_value=np.nan)
    known = np.flatnonzero(np.isfinite(head))
    head = head[known]
    if (distinct := len(np.unique(head))) < 3:
        return None
    # Rounding is allowed for only with more than four distinct values. With fewer, that tolerance
    # would let unrelated columns match.
    rounding = _rounding(head) if distinct > 4 else 0
    for form in forms:
        form, tolerance = form[known], rounding + 1e-3 * np.abs(form[known])
        if (np.abs(head - form) <= tolerance).mean() > 0.95 or _in_another_unit(head, form):
            return _OUTCOME_AGAIN
        # Follow-up often goes on for a while after the last visit.
        above = (head >= form - tolerance).all() and np.median(head) < 1.5 * np.median(form)
        if above and distinct > 4 and np.ptp(form) and np.corrcoef(head, form)[0, 1] > 0.8:
            return _OUTCOME_AGAIN
    return None


def _rounding(values: Floats) -> float:
    """Give how far rounding may have moved these numbers."""
    return 0.5001 * 10.0 ** -next((k for k in range(6) if (values.round(k) == values).all()), 6)


def _in_another_unit(values: Floats, form: Floats) -> bool:
    """Whether these are the times of `form` in another unit, as far as either was rounded."""
    if not (form.sum() > 0 and np.ptp(form) and np.corrcoef(values, form)[0, 1] > 0.9):
        return False
    # The tolerance allows for times that were truncated and not rounded, and for a year taken as
    # 365 days or a month as 30.
    return any(
        (
            np.abs(values - ratio * form)
            <= 2 * _rounding(values) + ratio * (_rounding(form) + 0.02 * form)
        ).mean()
        > 0.95
        for ratio in _RATIOS
    )


def _is_subject_number(name: str, values: pd.Series, whole: bool) -> bool:
    """Whether the column repeats as a subject's number does, over several rows of each."""
    words, head = name_in_words(name), values[:50_000]
    named = bool(_SUBJECT.match(words) or ID_NAME.search(words))
    if not named and (not whole or QUANTITY_NAME.search(words)):
        return False
    sizes = head.value_counts()
    sizes = sizes[sizes > 0]
    # As text, an "animal" or a "family" may be a species.
    surely = bool(_SUBJECT.match(words) and (whole or ID_NAME.search(words)))
    fewest = min(_FEWEST_SUBJECTS / 4, max(len(head) / 4, 2)) if surely else _FEWEST_SUBJECTS
    if len(sizes) == len(head) or len(sizes) < fewest:
        return False
    if named:
        return surely or sizes.median() <= 10
    # Without a telling name, the values must run almost consecutively from 1 or a round number.
    # Each subject's rows must also be adjacent, or all subjects must have equally many.
    counted = head.min() % 100 <= 1 and np.ptp(head.to_numpy()) < 1.25 * len(sizes)
    together = (head.diff() != 0).sum() == len(sizes)
    alike = sizes.max() <= 4 * sizes.median() + 4
    return bool(counted and alike and sizes.mean() >= 1.5 and (together or sizes.nunique() == 1))


def by_missing_values(
    name: str,
    values: pd.Series,
    y: Ends,
    judge: Callable[[str, pd.Series, Ends], str | None] = by_values,
) -> str | None:
    """Say why a column is no covariate, from which values are missing or from the known ones."""
    known = values.notna().to_numpy()
    if known.all() or not known.any():
        return None
    if len(values) >= 10 and _repeats_outcome(pd.Series(known[:5000]), y, 2):
        return "has missing values that give the outcome away"
    return judge(name, values[known], y[np.flatnonzero(known)])


def _repeats_outcome(values: pd.Series, y: Ends, distinct: int) -> bool:
    """Whether a column nearly equals an event indicator, or one of the outcome's times.

    `values` are the column's first rows, and `distinct` is the number of different values in them.
    """
    y = y[: len(values)] if len(y) > len(values) else y
    if distinct <= max(4, len(y._states.causes) + 2):
        code = pd.factorize(values, use_na_sentinel=False)[0]
        for kind in y._flags():
            # Cross-tabulate the column with the indicator. It is a copy if predicting the indicator
            # from it misclassifies no more rows than 5% of the rarer class.
            table = np.bincount(2 * code + kind, minlength=2 * code.max() + 2).reshape(-1, 2)
            rarer = table.sum(axis=0).min()
            if rarer >= 2 and table.min(axis=1).sum() <= 0.05 * rarer:
                return True
    elif values.dtype.kind == "f":
        last = np.where(y.right_censored, y.lower, y.upper)
        # An open lower end of −inf can't be copied, so such a row stands for its upper end.
        first = np.where(np.isinf(y.lower), last, y.lower)
        for end in (first, last, (first + last) / 2, *y._other_times()):
            if np.isclose(values.to_numpy(), end, rtol=1e-3, atol=0).mean() > 0.95:
                return True
    return False
