"""Covariates: recording the columns that `fit` saw, and checking later tables against them."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Mask, as_weights, check_length, where
from uncervals._base.arrow import from_arrow
from uncervals._base.labels import positions
from uncervals._base.naming import listing
from uncervals._outcomes.piecewise import likeliest
from uncervals.outcome import Intervals

_NUMERIC = {"integer", "floating", "mixed-integer-float", "decimal", "boolean"}


def as_frame(X: Any, n: int = 1) -> pd.DataFrame:
    """Read any supported `X` as a frame. `None` is `n` rows without covariates."""
    if X is None:
        return pd.DataFrame(index=pd.RangeIndex(n))
    X = from_arrow(X)
    if hasattr(type(X), "toarray"):
        X = X.toarray()
    if isinstance(X, pd.Series):
        X = X.to_frame(name="x0" if X.name is None else X.name)
    elif isinstance(X, dict):
        X = pd.DataFrame({name: np.atleast_1d(values) for name, values in X.items()})
    elif not isinstance(X, pd.DataFrame):
        if np.ndim(X) not in (1, 2):
            raise ValueError(
                f"X must be a frame, an array of rows by columns, or None, but is a "
                f"{type(X).__name__} of shape {np.shape(X)}."
            )
        X = pd.DataFrame(X).rename(columns="x{}".format)
    if not X.columns.is_unique:
        name = X.columns[X.columns.duplicated()][0]
        raise ValueError(f"X has two columns named {name!r}. Rename or drop one.")
    return X


def as_data(X: Any, y: Any, sample_weight: Any = None) -> tuple[pd.DataFrame, Intervals, Floats]:
    """Read covariates, outcome and weights, and check that they belong together."""
    outcome = Intervals.of(y)
    if not len(outcome):
        raise ValueError("There are no rows. Give at least a few subjects.")
    frame = as_frame(X, len(outcome))
    check_length("X", len(frame), len(outcome))
    return frame, outcome, as_weights(sample_weight, len(outcome))


def note_features(estimator: Any, names: Iterable[Hashable]) -> None:
    """Set `n_features_in_` and, as in scikit-learn, `feature_names_in_` if all names are text."""
    names = list(names)
    estimator.n_features_in_ = len(names)
    vars(estimator).pop("feature_names_in_", None)
    if all(isinstance(name, str) for name in names) and not _unnamed(names):
        estimator.feature_names_in_ = np.array(names, dtype=object)


def require_events(y: Intervals, weight: Floats) -> None:
    if likeliest(y).right_censored[weight > 0].all():
        raise ValueError(
            f"There are no events: all {int((weight > 0).sum()):,} rows are right-censored, so "
            "nothing says when events happen. Check that upper holds the first positive visit."
        )


@dataclass(frozen=True)
class Schema:
    """The covariates' names, and the levels of each categorical one (`None` for numbers).

    No prediction depends on those that are `optional`. They may have any level, and one that a
    table lacks, or has a missing or unreadable value in, is left out.
    """

    levels: dict[Hashable, list[Hashable] | None]
    optional: frozenset[Hashable] = frozenset()

    @property
    def needed(self) -> dict[Hashable, list[Hashable] | None]:
        return {name: levels for name, levels in self.levels.items() if name not in self.optional}

    @classmethod
    def learn(
        cls, X: pd.DataFrame, *, keep_unused: bool = False, labels: Collection[Hashable] = ()
    ) -> Self:
        """Record the columns of `X`. Those in `labels`, such as strata, may hold dates too.

        They may also hold durations. `keep_unused` keeps a categorical's levels that no row has.
        """
        if X.shape[1] > limits.COLUMNS:
            raise ValueError(
                f"X has {X.shape[1]:,} columns, and the limit is {limits.COLUMNS:,}. "
                "Choose the covariates to use."
            )
        return cls({name: _levels(X[name], keep_unused, name in labels) for name in X.columns})

    def aligned(self, X: Any) -> pd.DataFrame:
        """Give `X` as a frame that has every needed covariate under its name."""
        frame = as_frame(X)
        if frame.columns.tolist() == list(self.levels):
            return frame
        missing = [name for name in self.needed if name not in frame.columns]
        by_position = _unnamed(self.levels) or _unnamed(frame.columns)
        if missing and by_position and frame.shape[1] == len(self.levels):
            frame = frame.set_axis(list(self.levels), axis=1)
        elif missing or (isinstance(X, np.ndarray) and 0 < len(self.levels) < frame.shape[1]):
            uses = "uses" if self.optional else "was fitted on"
            raise ValueError(
                f"X must have the columns that the model {uses}, {listing(self.needed)}, "
                f"but has {listing(frame.columns) or 'none'}."
                + (f" Add {listing(missing)}." if missing else "")
            )
        return frame

    def columns(
        self, X: Any, *, new_levels: bool = False
    ) -> dict[Hashable, Floats | pd.Categorical]:
        """Give each covariate of `X` as floats, or as a Categorical with the known levels."""
        frame, found = self.aligned(X), {}
        for name, levels in self.levels.items():
            if name not in self.optional:
                found[name] = _column(frame[name], levels, new_levels)
            elif name in frame.columns:
                with suppress(ValueError):
                    found[name] = _column(frame[name], levels, new_levels=True)
        return found

    def knows(self, X: Any) -> Mask:
        """Mark the rows in which every needed category has a known level, or is missing."""
        frame = self.aligned(X)
        known = [
            (positions(frame[name], levels) >= 0) | frame[name].isna().to_numpy()
            for name, levels in self.needed.items()
            if levels is not None
        ]
        return np.logical_and.reduce([np.ones(len(frame), dtype=bool), *known])

    def conform(self, X: Any, *, new_levels: bool = False) -> pd.DataFrame:
        """Give `X` as components get it: the known columns, in order, floats or categoricals."""
        X = from_arrow(X)
        return pd.DataFrame(self.columns(X, new_levels=new_levels), index=as_frame(X).index)

    def get_state(self) -> State:
        return {"levels": [list(pair) for pair in self.levels.items()]}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(dict(state["levels"]))


def named_like(X: Any, names: Sequence[Hashable]) -> pd.DataFrame:
    """Give the columns of an array these `names`, if it has one for each."""
    frame = as_frame(X)
    by_position = frame.shape[1] == len(names) and _unnamed(frame.columns)
    return frame.set_axis(names, axis=1) if by_position and set(names) != set(frame) else frame


def _unnamed(names: Iterable[Hashable]) -> bool:
    """Whether these are the names that the columns of an array are given."""
    return all(name == f"x{j}" for j, name in enumerate(names))


def known_values(column: pd.Series) -> pd.Series:
    """Give a covariate without its missing values."""
    if not column.hasnans:
        return column
    known = column.dropna()
    if known.empty:
        raise ValueError(
            f"Covariate {column.name!r} is missing in every row, so nothing can be learnt about "
            "it. Leave it out."
        )
    return known


def _levels(column: pd.Series, keep_unused: bool, is_label: bool) -> list[Hashable] | None:
    if len(column) and pd.isna(column.array[0]):
        column = known_values(column)
    if column.dtype == np.float64:
        return None
    if isinstance(column.dtype, pd.CategoricalDtype):
        used = column if keep_unused else column.cat.remove_unused_categories()
        levels = used.dtype.categories.tolist()
    else:
        column = column.dropna()
        kind = pd.api.types.infer_dtype(column)
        if kind in _NUMERIC:
            return None
        if kind in ("string", "mixed", "mixed-integer"):
            levels = sorted(column.unique().tolist(), key=str)
            _reject_stray_word(column, levels)
        elif is_label or kind == "interval":
            levels = pd.Categorical(column).categories.tolist()
        else:
            raise ValueError(
                f"Covariate {column.name!r} holds {kind} values, but must hold numbers, booleans "
                "or categories. Convert it to a number, such as days since an origin, or use "
                ".astype('category') for a few levels."
            )
    if len(levels) > limits.LEVELS:
        raise ValueError(
            f"Covariate {column.name!r} has {len(levels):,} levels, and the limit is "
            f"{limits.LEVELS:,}. If it is an id, leave it out; otherwise merge rare levels."
        )
    return levels


def _reject_stray_word(column: pd.Series, levels: list[Hashable]) -> None:
    numbers = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").notna()
    if numbers.mean() >= 0.8 and not numbers.all():
        stray = ~column.isin(np.array(levels, dtype=object)[numbers]).to_numpy()
        raise ValueError(
            f"Covariate {column.name!r} holds numbers, but {where(stray, column.index)} is "
            f"{column[stray].iloc[0]!r}. Correct it, or use .astype('category') for categories."
        )


def _require_complete(column: pd.Series) -> None:
    missing = column.isna().to_numpy()
    if missing.any():
        raise ValueError(
            f"Covariate {column.name!r} is missing in {where(missing, column.index)}. "
            "Fill in or drop those rows, or fit with Uncervals(missing='indicator')."
        )


def _column(
    column: pd.Series, levels: list[Hashable] | None, new_levels: bool
) -> Floats | pd.Categorical:
    return _numbers(column) if levels is None else _categories(column, levels, new_levels)


def _numbers(column: pd.Series) -> Floats:
    if column.dtype.kind in "mM":
        values = np.full(len(column), np.nan)
    elif column.dtype == np.float64:
        values = column.to_numpy()
    else:
        values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(values).all():
        bad = ~np.isfinite(values)
        _require_complete(column)
        raise ValueError(
            f"Covariate {column.name!r} must hold finite numbers, but {where(bad, column.index)} "
            f"is {column[bad].tolist()[0]!r}. Correct or drop that row."
        )
    return values


def _has_levels(values: Any, levels: list[Hashable]) -> bool:
    """Whether a column is already as `conform` would make it, as the columns of a fold are."""
    if not isinstance(values, pd.Categorical) or values.ordered:
        return False
    categories = values.categories.tolist()
    alike = categories == levels and list(map(type, categories)) == list(map(type, levels))
    return alike and values.codes.min(initial=0) >= 0


def _categories(column: pd.Series, levels: list[Hashable], new_levels: bool) -> pd.Categorical:
    values = column.array
    if _has_levels(values, levels):
        return values
    _require_complete(column)
    codes = positions(column, levels)
    unseen = codes < 0
    if not unseen.any():
        return pd.Categorical.from_codes(codes, levels)
    if new_levels:
        return _categories(column, levels + column[unseen].unique().tolist(), False)
    raise ValueError(
        f"Covariate {column.name!r} has the level {column[unseen].tolist()[0]!r} in "
        f"{where(unseen, column.index)}, which the model never saw. It knows {listing(levels)}. "
        "Use one of those, or refit with rows of that level."
    )
