"""A table's cells, with the role of each column, such as lower end, weight or covariate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from uncervals._base.arrays import Ints
from uncervals.io._cells import Cells
from uncervals.io._layout import Layout, option
from uncervals.io._values.numbers import Numbers
from uncervals.io._values.times import Times, read_times


@dataclass(frozen=True)
class Columns:
    """Cells, and the positions of their columns by what the options say of them.

    A role is an option that names one column, such as `lower` or `weight`. `covariates` are those
    that were asked for by name, and `others` the columns that no option names. `ids` labels each
    row of the cells. `constants` has the text of each role that was given one value, not a column.
    """

    cells: Cells
    layout: Layout
    roles: Mapping[str, int]
    covariates: Mapping[str, int]
    others: Sequence[int]
    numbers: Numbers
    ids: pd.Index
    constants: Mapping[str, str]

    def number(self, role: str, default: float) -> float:
        """Give the one number that a role was given in place of a column, if it was."""
        text = self.constants.get(role)
        try:
            return default if text is None else float(text.removesuffix("%").replace(",", "."))
        except ValueError:
            raise ValueError(
                f"{option(role).capitalize()} must be a column or a number here, not {text!r}. "
                "Dates can't be mixed with numbers."
            ) from None

    def times(self, *roles: str, subject: Ints | None = None) -> Times:
        """Read the times of these `roles`, and of entry, cutoff and end, all in one unit.

        A role that has no column in the table is left out. With several rows for a subject,
        `subject` says whose each row is.
        """
        every = (*roles, "entry", "cutoff", "end")
        wanted = {role: self.roles[role] for role in every if role in self.roles}
        origin = self.roles.get("origin")
        return read_times(self.cells, wanted, origin, self.numbers, self.layout, subject)
