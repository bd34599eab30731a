"""How a table is laid out: which columns say what, and how its text is written."""

import zoneinfo
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uncervals._base.naming import listing
from uncervals._data.missing import fills_missing
from uncervals._outcomes.words import Words


def option(name: str) -> str:
    """Name an option for users of Python and of the command line alike."""
    return f"the option {name} (--{name.replace('_', '-')})"


@dataclass(frozen=True)
class Layout:
    """The options of `read_table`, and the further columns of the command line."""

    lower: str | None = None
    upper: str | None = None
    time: str | None = None
    event: str | None = None
    inspection: str | None = None
    visit: str | None = None
    status: str | None = None
    positive: str | Sequence[str] | None = None
    entry: str | None = None
    origin: str | None = None
    unit: str | None = None
    id: str | None = None
    weight: str | None = None
    group: str | None = None
    covariates: str | Sequence[str] | None = None
    categorical: str | Sequence[str] | None = None
    drop_missing: bool = False
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    sheet: str | None = None
    missing: str = "error"
    cutoff: str | None = None
    cluster: str | None = None
    landmarks: bool = False
    code: str | None = None
    censoring: str | None = None
    range: str | None = None
    # These columns are read as covariates even if they look like an id or like the outcome.
    forced_covariates: Sequence[str] = ()
    time_zone: str | None = None
    coding: str | Mapping[object, str] | None = None
    n_positive: str | None = None
    n_tested: str | None = None
    cause: str | None = None
    censored: object = None
    end: str | None = None
    died: str | None = None
    dead: object = None
    origin_until: str | None = None
    growth: float | None = None
    sensitivity: str | None = None
    specificity: str | None = None
    any_sign: bool = False

    @property
    def words(self) -> Words:
        """How messages speak of the outcome."""
        return Words(self.any_sign)

    @property
    def keeps_missing(self) -> bool:
        return fills_missing(self.missing)

    def columns_of(self, roles: Iterable[str]) -> dict[str, str]:
        """Map each of these roles to the name of its column, if one was given.

        A role is the part that a column plays, such as "lower" or "entry". It has the name of the
        option that names the column.
        """
        return {role: str(name) for role in roles if (name := getattr(self, role)) is not None}

    def other_columns(self) -> dict[str, str]:
        """Give the columns whose roles are the same in every shape of table."""
        return self.columns_of(("entry", "cutoff", "origin", "id", "weight", "group", "cluster"))


def python_layout(function: str, **options: Any) -> Layout:
    """Build the layout from a Python function's options, and refuse the command line's extras."""
    if reserved := {"weight", "group", "cluster", "forced_covariates"} & set(options):
        raise TypeError(
            f"{function} has no option {listing(reserved)}. Read that column with the covariates, "
            "and pass X.pop(name) to fit."
        )
    if "landmarks" in options:
        raise TypeError(f"{function} has no option 'landmarks'. Call uncervals.landmarks.")
    # These options take a column's name or one value for all rows. A value is turned into text, so
    # that it is parsed in the same way as on the command line.
    for name in ("cutoff", "sensitivity", "specificity"):
        if (value := options.get(name)) is not None and np.ndim(value):
            raise ValueError(f"{name} must be a column's name, or one value. Add it to the table.")
        options[name] = None if value is None else str(value)
    return Layout(**options)


def find_zone(name: str) -> str | None:
    """Give the name, if it is that of a time zone."""
    try:
        return zoneinfo.ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        return None


def as_names(names: object) -> list[str]:
    """Read a list, or text with commas between its items."""
    if names is None:
        return []
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return [str(name) for name in names] if hasattr(names, "__iter__") else [str(names)]
