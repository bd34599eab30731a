"""A fitted model under another doubt: its scheme is fitted again, and its backend isn't."""

import copy
from dataclasses import replace
from typing import TypeVar

from uncervals._engine.attachment import attach, attached
from uncervals._engine.model.calibration import Calibration
from uncervals._engine.model.target import Target
from uncervals._engine.predicting.doubt import scheme_with_doubt
from uncervals.competing import Competing
from uncervals.predictor import Uncervals

Fitted = TypeVar("Fitted", bound=Uncervals | Competing)


def with_doubt(predictor: Fitted, doubt: float) -> Fitted:
    """Give a copy to predict from. Its parameters are still those of `predictor`."""
    other, (model, rows) = copy.copy(predictor), attached(predictor)
    if isinstance(other, Competing):
        other._attach(other._settings, [_doubted(own, doubt) for own in other._models], rows)  # noqa: SLF001
    else:
        attach(other, _doubted(model, doubt), rows)
    return other


def _doubted(model: Target, doubt: float) -> Target:
    old = model.calibration
    scheme = scheme_with_doubt(old.scheme, old.label, doubt)
    return replace(model, calibration=Calibration(scheme, old.label, old.groups, model.facts.seed))
