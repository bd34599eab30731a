"""Making a model from the predictor's settings and the rows."""

from uncervals._data.rows import Rows
from uncervals._engine.fitting.calibrating import calibrate
from uncervals._engine.fitting.describing import caution_model, describe
from uncervals._engine.fitting.preparing import prepare
from uncervals._engine.fitting.setup import Settings, set_up
from uncervals._engine.fitting.splitting import fit
from uncervals._engine.model.target import Target


def train(settings: Settings, rows: Rows, earlier: Target | None = None) -> tuple[Target, Rows]:
    """Give the model, and the rows as it took them.

    A backend that is prefit, or comes from the `earlier` model, is only calibrated.
    """
    setup = set_up(settings, rows, earlier)
    data = prepare(setup, rows)
    (fitted,) = fit(setup, data)
    calibrated = calibrate(setup, data, fitted)
    target = describe(setup, data, fitted, calibrated)
    caution_model(target, data, fitted)
    return target, data.rows.as_sample()
