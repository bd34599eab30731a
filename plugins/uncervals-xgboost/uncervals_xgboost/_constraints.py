"""XGBoost's monotone and interaction constraints, which the trend and the scale must keep too."""

import ast
import json
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals_xgboost._columns import Columns

_MONOTONE, _INTERACTION = "monotone_constraints", "interaction_constraints"


class Constraints(NamedTuple):
    """Constraints by the positions of the covariates.

    `directions` has 1 where the time may only rise with a covariate, −1 where it may only fall,
    and 0 elsewhere. Covariates may act together only within one of the `groups`, if there are any.
    """

    directions: list[int]
    groups: list[list[int]]

    @classmethod
    def read(cls, params: Mapping[str, Any], columns: Columns) -> Self:
        return cls(
            _directions(params.get(_MONOTONE), columns),
            _groups(params.get(_INTERACTION), list(columns.levels)),
        )

    def in_params(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Give `params` with the constraints as XGBoost takes them for unnamed columns."""
        result = {key: params[key] for key in params if key not in (_MONOTONE, _INTERACTION)}
        if any(self.directions):
            result[_MONOTONE] = f"({','.join(map(str, self.directions))})"
        if self.groups:
            result[_INTERACTION] = json.dumps(self.groups)
        return result

    def scale_choices(self) -> list[list[int]]:
        """Give the sets of covariates on which the scale may depend, of which it can have one.

        A quantile of log T is location + scale · z. If the scale changed with a monotone covariate,
        the quantiles far out on one side would go the wrong way. And the scale is a product of its
        covariates' effects, so those act together.
        """
        everything = list(range(len(self.directions)))
        listed = {k for group in self.groups for k in group}
        alone = [[k] for k in everything if k not in listed]
        groups = [*self.groups, *alone] if self.groups else [everything]
        return [[k for k in group if not self.directions[k]] for group in groups]


def _directions(given: Any, columns: Columns) -> list[int]:
    names, directions = list(columns.levels), [0] * len(columns.counts)
    given = _parsed(given)
    if isinstance(given, Mapping):
        pairs = [(_position(str(name), names, _MONOTONE), sign) for name, sign in given.items()]
    elif isinstance(given, list):
        if len(given) > len(names):
            raise ValueError(
                f"{_MONOTONE} has {len(given)} entries, but X has only the columns {names}. Give "
                "one for each, or a dict by name."
            )
        pairs = list(enumerate(given))
    else:
        raise ValueError(f'{_MONOTONE} must be like {{"age": -1}} or (0, -1), not {given!r}.')
    for k, sign in pairs:
        if sign not in (-1, 0, 1):
            raise ValueError(
                f"{_MONOTONE} has {sign!r} for {names[k]!r}. Give 1 if the time rises with it, -1 "
                "if the time falls, or 0."
            )
        if sign and columns.counts[k] is not None:
            raise ValueError(
                f"{_MONOTONE} has {sign!r} for {names[k]!r}, but the trees take no order from a "
                "category. Code its levels as numbers, or give it 0."
            )
        directions[k] = int(sign)
    return directions


def _groups(given: Any, names: list[str]) -> list[list[int]]:
    groups = _parsed(given)
    if not isinstance(groups, list) or not all(isinstance(group, list) for group in groups):
        raise ValueError(
            f'{_INTERACTION} must be like [["age", "sex"], ["dose"]] or [[0, 1], [2]], not '
            f"{given!r}."
        )
    return [[_position(item, names, _INTERACTION) for item in group] for group in groups]


def _position(item: object, names: list[str], parameter: str) -> int:
    if isinstance(item, Integral) and 0 <= int(item) < len(names):
        return int(item)
    if isinstance(item, str) and item in names:
        return names.index(item)
    raise ValueError(
        f"{parameter} has {item!r}, but the columns of X are {names}. Give one of those names, or "
        "its position, counted from 0."
    )


def _parsed(given: Any) -> Any:
    """Give any kind of sequence as a list, XGBoost's text such as "(1,0)" among them."""
    if isinstance(given, str):
        try:
            given = ast.literal_eval(given.strip() or "()")
        except (ValueError, SyntaxError):
            return given
        # XGBoost writes a single constraint as "(1)".
        given = [given] if isinstance(given, int) else given
    return [] if given is None else _as_lists(given)


def _as_lists(given: Any) -> Any:
    is_sequence = isinstance(given, list | tuple | set | range | np.ndarray | pd.Index)
    return [_as_lists(item) for item in given] if is_sequence else given
