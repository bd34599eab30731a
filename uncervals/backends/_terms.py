"""What backends with a formula or strata share: how a table becomes a matrix and strata."""

import copy
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._data.covariates import named_like, note_features
from uncervals._data.design import Design
from uncervals._data.formula import Formula
from uncervals._data.strata import Strata
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends._base import Fitted, Training, training_data
from uncervals.contracts import Description, Tags
from uncervals.outcome import Intervals


class WithTerms(Fitted[Design]):
    """A backend whose matrix is made by a formula, or else from every column but its strata."""

    supports_entry = supports_cutoff = supports_pieces = False
    most_repeats = 1
    formula: str | None = None
    _strata: Strata | None = None
    # These are the names of all the fitted columns. An array's columns take them by position.
    _columns: Sequence[Hashable] = ()
    # `with_levels_of` sets these to the levels of a formula's categories, and to the strata, in the
    # whole table, since a fold may lack some. The next fit uses them and clears them.
    _levels: dict[str, list[Hashable]] | None = None
    _known_strata: Strata | None = None

    @property
    def _strata_columns(self) -> list[Hashable]:
        return []

    @property
    def tags(self) -> Tags:
        """What data it accepts, and what a fit costs."""
        return Tags(
            entry=self.supports_entry,
            cutoff=self.supports_cutoff,
            pieces=self.supports_pieces,
            most_repeats=self.most_repeats,
            dummy_columns=self.formula is None,
            formula=self.formula,
            strata=tuple(self._strata_columns),
        )

    def _described(self, before: str | None = None, after: str | None = None) -> Description:
        """Describe the formula, with these words before and after it in a summary."""
        words = [before, self.formula and f"formula {self.formula}", after]
        has_formula = hasattr(self, "_design") and self._design.formula is not None
        return Description(
            variant=", ".join(filter(None, words)) or None,
            columns=(*self._design.schema.levels, *self._strata_columns) if has_formula else None,
        )

    def with_levels_of(self, X: pd.DataFrame) -> Self:
        """Give a copy for fits on parts of these rows, which knows all their strata and levels."""
        other, apart = copy.copy(self), self._strata_columns
        other._levels = None  # noqa: SLF001
        if (formula := other._formula(X)) is not None:  # noqa: SLF001
            formula.columns(formula.data(X), X.index)
            other._levels = formula.levels  # noqa: SLF001
        other._known_strata = Strata.learn(apart, X) if apart else None  # noqa: SLF001
        return other

    def _formula(self, X: pd.DataFrame) -> Formula | None:
        if self.formula is None:
            return None
        formula = Formula.of(self.formula, X, self._strata_columns)
        formula.levels.update(self._levels or {})
        return formula

    def _learn_strata(self, frame: pd.DataFrame, weight: Floats) -> Ints | None:
        """Give the stratum of each row that has any weight, if there are strata."""
        kept, apart = weight > 0, self._strata_columns
        known, self._known_strata = self._known_strata, None
        self._strata = (known or Strata.learn(apart, frame[kept])) if apart else None
        return None if self._strata is None else self._strata.codes(frame[kept])

    def _caution_strata(self, stratum: Ints | None, y: Intervals, weight: Floats) -> None:
        if self._strata is not None and stratum is not None:
            self._strata.caution(stratum, np.maximum(weight, 1) * ~y.right_censored)

    def _learn_design(self, frame: pd.DataFrame, y: Intervals, subjects: Subjects) -> Training:
        formula, self._levels, apart = self._formula(frame), None, self._strata_columns
        covariates = frame.drop(columns=apart) if apart and formula is None else frame
        training = training_data(covariates, y, subjects, formula)
        note_features(self, frame.columns)
        self._columns = list(frame.columns)
        return training

    def _rows(self, values: Any, X: Any, name: str) -> tuple[Floats, Floats]:
        # With a formula or strata, the matrix is made from only some of an array's columns.
        if X is not None and (self.formula is not None or self._strata is not None):
            X = named_like(X, self._columns)
        return super()._rows(values, X, name)
