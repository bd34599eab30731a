"""A model formula: its terms, and the columns that they make."""

import itertools
import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints, where
from uncervals._base.labels import positions, written
from uncervals._base.naming import listing
from uncervals._base.warnings import withheld
from uncervals._data.covariates import Schema
from uncervals._data.expressions import MOST_COLUMNS, Category, Expression, ordered_levels

# A factor is held as its text, and whether that is the bare name of a column.
_Factor = tuple[str, bool]
# This matches a factor that only makes one column a category, such as C(arm) or factor(arm).
_OF_A_COLUMN = re.compile(r"((C|factor|as\.factor|relevel)\()+(`[^`]*`|[\w.]+)[,)]")
# The width of a very large design is first checked on at most this many of its rows.
_ROWS_TO_COUNT = 5_000


class Column(NamedTuple):
    term: str
    name: str
    values: Floats


class _Coded(NamedTuple):
    """A factor's columns. For a category, `values` has each row's level, and not indicators."""

    names: list[str]
    values: Floats | Ints

    def column(self, k: int) -> Any:
        return self.values == k if self.values.ndim == 1 else self.values[:, k]


def check_size(rows: int, columns: int) -> None:
    if rows * columns > limits.DESIGN_CELLS or columns > limits.COLUMNS:
        raise ValueError(
            f"The covariates make {rows:,} rows by {columns:,} columns once categories are "
            f"spread out, and the limit is {limits.COLUMNS:,} columns and "
            f"{limits.DESIGN_CELLS:,} cells. Use fewer covariates, or merge rare levels."
        )


def parse(formula: object, available: Sequence[Hashable] = ()) -> list[list[_Factor]]:
    """Give each term's factors. A full stop stands for all the `available` columns."""
    # It loads formulaic, which is slow to import.
    from uncervals._data.terms import read_terms

    if not isinstance(formula, str):
        raise ValueError(f"formula must be text, such as 'age + sex * arm', not {formula!r}.")
    if power := re.search(r"(?:^|\+) *(\w[\w.]*) *(?:\*\*|\^) *(\d+) *(?:$|\+)", _outside(formula)):
        raise ValueError(
            f"In a formula, {power[1]}^{power[2]} is just {power[1]}. For the power, write "
            f"I({power[1]}**{power[2]})."
        )
    terms = read_terms(formula, available)
    numbers = [text for term in terms for text, kind in term if kind == "literal"]
    if numbers != ["1"] or terms[0] != [("1", "literal")]:
        raise ValueError(
            f"The formula {formula!r} drops the intercept, or has a bare number. Every model has a "
            "baseline, and arithmetic goes inside I(), as in I(2 * age)."
        )
    return [[(text, kind == "lookup") for text, kind in term] for term in terms[1:]]


def _outside(formula: str) -> str:
    """Give the text that is in no brackets or backticks."""
    while (shorter := re.sub(r"`[^`]*`|\([^()]*\)|\{[^{}]*\}", "?", formula)) != formula:
        formula = shorter
    return formula


def variables(terms: list[list[_Factor]]) -> dict[str, str]:
    """Give each column that the terms use, and the first factor that does."""
    found: dict[str, str] = {}
    for text, is_name in itertools.chain(*terms):
        for name in Expression.parse(text, is_name).variables():
            found.setdefault(name, text)
    return found


@dataclass(frozen=True)
class Formula:
    """Terms, with what their transforms have `learnt` and the `levels` of each category.

    As in R, a category has a column for each of its later levels, and for its first too in a term
    whose other factors aren't a term by themselves.
    """

    terms: list[list[_Factor]]
    learnt: dict[str, State]
    levels: dict[str, list[Hashable]]

    @classmethod
    def of(cls, text: str, X: pd.DataFrame, apart: Sequence[Hashable] = ()) -> Self:
        """Read a formula for the columns of `X`. A `.` stands for all but those in `apart`.

        If the formula uses a column that has a flag for missing values, the flag becomes a term
        too.
        """
        terms = parse(text, [name for name in X if name not in apart])
        used = variables(terms)
        for name, factor in used.items():
            if name not in X:
                raise ValueError(
                    f"The formula's term {factor!r} needs a column {name!r}, but there are only "
                    f"{listing(X, 20)}. Put a name that has spaces between backticks."
                )
        flags = [flag for name in used if (flag := f"{name} (missing)") in X and flag not in used]
        return cls([*terms, *([(flag, True)] for flag in flags)], {}, {})

    @cached_property
    def _factors(self) -> dict[str, Expression]:
        return {
            text: Expression.parse(text, is_name) for text, is_name in itertools.chain(*self.terms)
        }

    def columns(
        self, data: Mapping[Hashable, Any], index: pd.Index
    ) -> tuple[int, Iterator[Column]]:
        """Count the columns and, if they are within the limits, make them one by one.

        The first call settles the knots and the levels.
        """
        # A spline has as many columns on a few rows as on all. So a formula with very many splines
        # can be refused from a few rows, before its columns fill the memory.
        if len(index) * len(self._factors) * MOST_COLUMNS > limits.DESIGN_CELLS:
            check_size(len(index), self._least_width(data, index))
        coded = {text: self._coded(factor, data, index) for text, factor in self._factors.items()}
        present = {frozenset(), *(frozenset(text for text, _ in term) for term in self.terms)}
        chosen = []
        for term in self.terms:
            texts = [text for text, _ in term]
            skips = [text in self.levels and frozenset(texts) - {text} in present for text in texts]
            chosen.append(
                {
                    text: range(skip, len(coded[text].names))
                    for text, skip in zip(texts, skips, strict=True)
                }
            )
        width = sum(math.prod(map(len, term.values())) for term in chosen)
        check_size(len(index), width)
        return width, (column for term in chosen for column in _products(term, coded))

    def _least_width(self, data: Mapping[Hashable, Any], index: pd.Index) -> int:
        """Count the columns of the factors that hold numbers, on a few evenly spaced rows."""
        at = slice(None, None, len(index) // _ROWS_TO_COUNT + 1)
        few, width = {name: values[at] for name, values in data.items()}, 0
        for factor in self._factors.values():
            # Errors and warnings are ignored here, and raised later, when all the rows are used.
            with withheld(), suppress(ValueError):
                value = factor.value(few, {})
                width += value[:1].size if isinstance(value, np.ndarray) and value.ndim else 0
        return width

    def data(self, X: pd.DataFrame) -> dict[Hashable, Floats | pd.Categorical]:
        """Give the columns of `X` that the terms use."""
        return Schema.learn(X[list(variables(self.terms))], keep_unused=True).columns(X)

    def categories(self, X: pd.DataFrame) -> list[Ints]:
        """Give each row's level, for each factor that is a category."""
        self.columns(data := self.data(X), X.index)
        coded = (self._coded(factor, data, X.index).values for factor in self._factors.values())
        return [values.astype(np.intp) for values in coded if values.ndim == 1]

    def _coded(self, factor: Expression, data: Mapping[Hashable, Any], index: pd.Index) -> _Coded:
        text, value = factor.text, factor.value(data, self.learnt)
        if isinstance(value, pd.Categorical | Category):
            category = value if isinstance(value, Category) else Category(value)
            if np.shape(category.values) != (len(index),):
                raise ValueError(f"The formula's term {text!r} needs one column to take levels of.")
            codes, levels = self._codes(text, category, index)
            stem = factor.variables()[0] if _OF_A_COLUMN.match(text) else text
            return _Coded([f"{stem}[{level}]" for level in written(levels)], codes)
        if np.shape(value)[:1] != (len(index),) or not isinstance(value, np.ndarray):
            raise ValueError(
                f"The formula's term {text!r} has no value for each row. Use a column in it."
            )
        bad = ~np.isfinite(value if value.ndim == 1 else value.sum(axis=1))
        if bad.any():
            raise ValueError(
                f"The formula's term {text!r} isn't finite in {where(bad, index)}, as the "
                "logarithm of 0 isn't. Correct that row, or change the term."
            )
        if value.ndim == 1:
            return _Coded([text], value[:, None])
        return _Coded([f"{text}[{k + 1}]" for k in range(value.shape[1])], value)

    def _codes(self, text: str, value: Category, index: pd.Index) -> tuple[Ints, list[Hashable]]:
        if text not in self.levels:
            found = pd.Categorical(value.values).categories.tolist()
            if len(found) > limits.LEVELS:
                raise ValueError(
                    f"The formula's term {text!r} has {len(found):,} levels, and the limit is "
                    f"{limits.LEVELS:,}. Use the column as a number, or merge rare levels."
                )
            try:
                self.levels[text] = ordered_levels(value, found)
            except (ValueError, TypeError) as error:
                raise ValueError(
                    f"The formula's term {text!r} can't be worked out: {error}."
                ) from None
        levels = self.levels[text]
        codes = positions(value.values, levels)
        if (codes < 0).any():
            raise ValueError(
                f"The formula's term {text!r} is {value.values[codes < 0].tolist()[0]!r} in "
                f"{where(codes < 0, index)}, which the model never saw. It knows {listing(levels)}."
            )
        return codes, levels

    def get_state(self) -> State:
        return {
            "terms": [[list(factor) for factor in term] for term in self.terms],
            "learnt": _plain(self.learnt),
            "levels": self.levels,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        terms = [[(str(text), bool(is_name)) for text, is_name in term] for term in state["terms"]]
        for text, is_name in itertools.chain(*terms):
            Expression.parse(text, is_name).check_functions()
        return cls(terms, _restored(state["learnt"]), state["levels"])


def _products(term: dict[str, range], coded: dict[str, _Coded]) -> Iterator[Column]:
    """Give a term's columns: each product of one column from each of its factors.

    `term` says which columns of each factor to use.
    """
    for chosen in itertools.product(*term.values()):
        parts = [(coded[text], k) for text, k in zip(term, chosen, strict=True)]
        values = np.prod([factor.column(k) for factor, k in parts], axis=0, dtype=float)
        yield Column(":".join(term), ":".join(factor.names[k] for factor, k in parts), values)


def _plain(value: Any) -> Any:
    """Turn keys into text, as a model file needs. A polynomial's state is keyed by numbers."""
    return (
        {str(key): _plain(item) for key, item in value.items()}
        if isinstance(value, dict)
        else value
    )


def _restored(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {int(key) if key.isdigit() else key: _restored(item) for key, item in value.items()}
