"""The base classes `Shape`, which reads an outcome, and `RowMapping`, which comes with it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._outcomes.family import Ends
from uncervals.causes import Causes, IllnessDeath
from uncervals.io._cells import Cells
from uncervals.io._layout import Layout
from uncervals.io._notation import OF_TIMES, Notation
from uncervals.io._values.columns import Columns
from uncervals.io._values.dates import LOOKS_LIKE_DATE

_ONE_VALUE = rf"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?%?$|{LOOKS_LIKE_DATE}"
Outcome: TypeAlias = Ends | Causes | IllnessDeath


@dataclass(frozen=True)
class RowMapping:
    """How the table's rows become the rows of X. This base class maps them one to one.

    `index` labels the rows of X. `source` holds, for each row of X, the position of the table's row
    that a message about it should cite. `unit` is the unit of the times, if it is known.
    """

    index: pd.Index
    source: Ints
    unit: str | None

    @staticmethod
    def unchanged(columns: Columns, unit: str | None = None) -> "RowMapping":
        return RowMapping(columns.ids, np.arange(len(columns.cells)), unit)

    def values(self, name: object, column: pd.Series) -> pd.Series:
        """Give a column's value for each row of X."""
        return column

    def any_of(self, marked: Mask) -> Mask:
        """Mark the rows of X that come from a marked row of the table."""
        return marked[self.source]

    def derived_covariates(self) -> dict[int, pd.Series]:
        """Give the covariates that the shape has read itself, by their columns' positions."""
        return {}

    def as_recorded(self, y: Outcome) -> Ends:
        """Give the plain intervals from which a column of the table may have been worked out."""
        return y._ends._spans()

    def outcome_in_other_forms(self) -> list[Floats]:
        """Give quantities derived from the outcome, such as the length of follow-up.

        Each array has a value for each row of X. A column that matches one would leak the outcome
        if it were used as a covariate.
        """
        return []

    def further_fields(self) -> dict[str, Any]:
        """Give the fields of the `Table` that the shape fills."""
        return {}

    def attrs(self) -> dict[str, Any]:
        """Give what X should tell `fit` about how it was read."""
        return {}


@dataclass(frozen=True)
class Shape:
    """One way in which a table records its outcome. `names` maps each role to its column's name.

    Most subclasses need only `roles`, `usage` and `read`. The base class is used directly to find
    the columns of a table that has no outcome (new subjects) or several (a joint model).
    """

    names: Mapping[str, str]
    notation: Notation = field(default=OF_TIMES, kw_only=True)

    # The options that name the outcome's columns, and the other options that this shape reads.
    roles: ClassVar[tuple[str, ...]]
    settings: ClassVar[tuple[str, ...]] = ()
    # This phrase describes the shape in the error message that lists the possible shapes.
    usage: ClassVar[str] = ""
    # If no option names a column for one of these roles, a column with the role's name is used.
    optional_roles: ClassVar[tuple[str, ...]] = ()
    # The columns of these roles are ignored when the table's decimal mark is detected.
    text_roles: ClassVar[tuple[str, ...]] = ()
    # The columns of these roles also become covariates, through `RowMapping.derived_covariates`.
    covariate_roles: ClassVar[tuple[str, ...]] = ()
    # These roles may be given one number or date for all rows, in place of a column.
    constant_roles: ClassVar[tuple[str, ...]] = ()
    one_row_per_subject: ClassVar[bool] = True
    # These roles, which describe competing causes or deaths, may be combined with this shape.
    other_events: ClassVar[tuple[str, ...]] = ("cause", "end", "died")

    @classmethod
    def check_options(cls, given: Mapping[str, str], layout: Layout) -> None:
        """Raise if one of this shape's settings is given without the columns that it needs."""

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        """Give the shape, if the roles that were `given` a column ask for it."""
        if set(given) != set(cls.roles):
            return None
        return cls({role: given[role] for role in cls.roles})

    def constants(self, names: Mapping[str, str]) -> dict[str, str]:
        """Give the roles that were given a number or a date in place of a column's name.

        If the table does have a column of that name, the caller uses the column.
        """
        named = {role: names[role] for role in self.constant_roles if role in names}
        return {role: text for role, text in named.items() if re.match(_ONE_VALUE, text)}

    def check_roles(self, names: Mapping[str, str]) -> None:
        """Raise, before the file is read, if this shape can't work with the roles in `names`."""

    def advice(self, cells: Cells) -> str | None:
        """Give a sentence to add to the error for a column that isn't there."""
        return None

    def prepare(
        self, cells: Cells, roles: dict[str, int], others: Sequence[int]
    ) -> tuple[Cells, dict[str, int]]:
        """Check or cut up the text, before any of it is read as numbers."""
        return cells, roles

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        """Give the outcome, and the rows of X that go with it."""
        raise NotImplementedError
