"""Whether a saved model comes back as it was. A plugin's state may leave something out."""

from collections.abc import Callable, Hashable

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.warnings import withheld
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.predicting.sets import predict_sets
from uncervals._laws.law import NewSubjects
from uncervals._model.model import Model

# The answers are compared for at most `_ROWS` of the fit's rows, and the risks at the multiples
# `_TIMES` of a typical time.
_ROWS, _TIMES = 20, np.array([0.25, 0.5, 1, 2])
_REQUEST = Request(np.array([0.1, 0.3]), np.array([1.0, 0.5]))
# Risks and thresholds may differ by this much, as from a state that is kept in single precision.
_TOLERANCE = 1e-3
_REMEDY = "Check that get_state gives its options and its fit, and that set_state uses them."


def check_same_answers(model: Model, restore: Callable[[], Model]) -> None:
    """Refuse a model whose restored copy fails, or answers otherwise, on rows of its fit.

    A loaded model has no such rows, but its components have already come from their states.
    """
    if model.rows is None:
        return
    rows, facts = model.first_rows, model.first.facts
    rows = rows.take(slice(None, None, len(rows) // _ROWS + 1))
    with withheld():
        expected = _answers(model, NewSubjects(rows.X, rows.groups))
        try:
            found = _answers(restore(), NewSubjects(rows.X, rows.groups))
        except Exception as error:
            raise ValueError(
                f"The model wasn't saved: restored from the states of its backend "
                f"{facts.backend!r}, score {facts.score!r} and scheme {facts.scheme!r}, it fails:"
                f" {type(error).__name__}: {str(error).rstrip('.')}. {_REMEDY}"
            ) from error
    for key, values in expected.items():
        if not np.allclose(found[key], values, rtol=0, atol=_TOLERANCE):
            raise ValueError(
                f"The model wasn't saved: restored from its state, the {key[1]} gives other "
                f"answers, by up to {np.max(np.abs(found[key] - values)):.2g}. {_REMEDY}"
            )


def _answers(model: Model, new: NewSubjects) -> dict[tuple[Hashable, str], Floats]:
    """Give each target's uncalibrated risks, which test its backend, and then its thresholds.

    Each key holds the target's name and the component to blame if those answers differ.
    """
    points: dict[Hashable, Points] = model.law.points(model.targets, new, _REQUEST.size)
    found = {}
    for name, target in model.targets.items():
        facts, times = target.facts, target.backend.typical * _TIMES
        found[name, f"backend {facts.backend!r}"] = points[name].curves.cdf_on_grid(times)
        thresholds = predict_sets(target, points[name], _REQUEST).threshold
        found[name, f"scheme {facts.scheme!r} or the score {facts.score!r}"] = thresholds
    return found
