"""Choosing the predictor that takes an outcome, for tools that are given only its settings."""

import copy
from collections.abc import Mapping
from typing import Any

from uncervals.causes import first_events_of
from uncervals.competing import Competing
from uncervals.joint import Joint
from uncervals.predictor import Uncervals


def predictor_for(
    predictor: Uncervals | Competing | Joint,
    y: Any,
    markov: bool = False,
    method: str = Joint().method,
) -> Uncervals | Competing | Joint:
    """Give a copy of the predictor to fit on `y`. An `Uncervals` is wrapped if `y` needs that.

    `markov` is for a `Competing` that is made here, and `method` for a `Joint`.
    """
    if isinstance(predictor, Uncervals):
        if isinstance(y, Mapping):
            return Joint(predictor, method)
        if first_events_of(y) is not None:
            return Competing(predictor, markov)
    return copy.copy(predictor)
