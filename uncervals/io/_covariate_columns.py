"""Covariate columns: numbers or categories, and the columns that are better not used."""

import re

import numpy as np
import pandas as pd

from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, folded
from uncervals.io._dates import LOOKS_LIKE_DATE
from uncervals.io._layout import option
from uncervals.io._numbers import Numbers, matches, missing
from uncervals.outcome import Intervals

_ID_NAME = re.compile(
    r"(^|[ .])(id|mrn|seqn|patient|subject|participant|record)( no| nr| number)?$"
    r"|(subj|subject|pat|patient|pt|person|record|^p|^u)(id|no|num)$|^unnamed: \d+$"
)
_WITH_UNIT = r"^([$€£¥] ?[-+]?\d[\d.,]*|[-+]?\d[\d.,]* ?[%$€£]|\d+[.,]\d+ ?[A-Za-z/]{1,6})$"


def read_labels(cells: Cells, column: int) -> pd.Series:
    """Read a column as text, with None where it is missing."""
    encoded = cells.columns[column].dictionary_encode()
    words = encoded.dictionary.to_numpy(zero_copy_only=False)
    for at in np.flatnonzero(matches(encoded.dictionary, '^".*"$')):
        # Quotes that a space kept from their delimiter.
        words[at] = words[at][1:-1]
    words[missing(encoded.dictionary)] = None
    return pd.Series(words[encoded.indices.to_numpy()], dtype=object)


def read_covariate(cells: Cells, column: int, numbers: Numbers, categorical: bool) -> pd.Series:
    """Read a column as numbers if most of it is, and else as categories."""
    if categorical or cells.names[column] in cells.labelled:
        return read_labels(cells, column).astype("category")
    values, unread = numbers.parse(column)
    as_category = f"or if the column holds categories, name it in {option('categorical')}"
    if unread.sum() <= np.isfinite(values).sum():
        numbers.strictly(column, f", {as_category}")
        cells.reject(column, np.isinf(values), "a covariate must be finite. Correct it.")
        return pd.Series(values)

    with_unit = matches(cells.columns[column][:1000], _WITH_UNIT)
    if with_unit.mean() > 0.5:
        cells.reject(column, with_unit, f"write the number without its unit, {as_category}.")
    labels = read_labels(cells, column)
    levels = pd.Series(labels.unique()).dropna().tolist()
    if {level.casefold() for level in levels[:5]} <= {"true", "false"}:
        return labels.map({level: float(level.casefold() == "true") for level in levels}).astype(
            float
        )
    return labels


def note_similar_levels(name: str, labels: pd.Series) -> None:
    levels = pd.Series(labels.unique()[:2000], dtype=object).dropna()
    alike = levels[levels.map(folded).duplicated(keep=False)]
    if len(alike):
        warn(
            f"Column {name!r} has levels that differ only in case or spacing, and they were kept "
            f"apart: {listing(sorted(alike))}.",
            DataWarning,
        )


def unfit_text(cells: Cells, column: int) -> str | None:
    """Say why a column is no covariate, if its name or its text shows that."""
    text = cells.columns[column]
    if not cells.names[column]:
        return "has no name, like R's row names"
    if missing(text[:1000]).all() and missing(text).all():
        return "is empty"
    if matches(text[:1000], LOOKS_LIKE_DATE).mean() > 0.5:
        return "holds dates"
    return None


def unfit_values(name: str, values: pd.Series, y: Intervals) -> str | None:
    """Say why a column is no covariate, if it identifies the rows or repeats the outcome."""
    n, head = len(values), values[:5000]
    distinct = head.nunique()
    numeric = values.dtype.kind == "f"
    whole = numeric and bool((head == head.round()).all())
    if (
        _ID_NAME.search(folded(name))
        and (whole or not numeric)
        and distinct > max(2, len(head) / 3)
    ):
        return "looks like an id"
    if n >= 10 and not numeric and distinct > 0.8 * len(head):
        return "looks like an id, or free text"
    if n >= 10 and whole and distinct == len(head):
        counts_rows = np.ptp(values.to_numpy()) < 1.2 * n
        if counts_rows or (n >= 30 and values.is_monotonic_increasing):
            return "looks like an id"
    return "looks like the outcome again" if n >= 10 and _repeats(head, y[:5000]) else None


def unfit_gaps(name: str, values: pd.Series, y: Intervals) -> str | None:
    """Say why a column with gaps is no covariate, from where they are or from its other values."""
    known = values.notna().to_numpy()
    if known.all() or not known.any():
        return None
    if len(values) >= 10 and _repeats(pd.Series(known[:5000]), y[:5000]):
        return "has gaps that give the outcome away"
    return unfit_values(name, values[known], y[np.flatnonzero(known)])


def _repeats(values: pd.Series, y: Intervals) -> bool:
    if values.nunique() <= 4:
        code = pd.factorize(values, use_na_sentinel=False)[0]
        for kind in (y.right_censored, y.exact, y.lower == 0):
            # A flag may be wrong in a few rows, but it explains nearly all of the rarer kind.
            table = np.bincount(2 * code + kind, minlength=2 * code.max() + 2).reshape(-1, 2)
            rarer = table.sum(axis=0).min()
            if rarer >= 2 and table.min(axis=1).sum() <= 0.05 * rarer:
                return True
    elif values.dtype.kind == "f":
        last = np.where(y.right_censored, y.lower, y.upper)
        for time in (y.lower, last, (y.lower + last) / 2):
            if np.isclose(values, time, rtol=1e-3, atol=0).mean() > 0.95:
                return True
    return False
