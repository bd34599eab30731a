"""Making a backend's targets from the predictor's settings and the rows."""

from collections.abc import Callable

from uncervals._base.several import for_each
from uncervals._data.rows import Rows
from uncervals._engine.fitting.calibrating import calibrate
from uncervals._engine.fitting.describing import caution_model, describe
from uncervals._engine.fitting.preparing import prepare
from uncervals._engine.fitting.setup import Settings, Setup, set_up
from uncervals._engine.fitting.splitting import Fit, fit
from uncervals._engine.model.target import Target


def train(
    settings: Settings,
    rows: Rows,
    earlier: Target | None = None,
    with_law: Callable[[Setup, Rows], Setup] = lambda setup, rows: setup,
) -> tuple[list[Target], Rows]:
    """Give the calibrated targets, and the rows with their covariates prepared.

    A backend that is prefit, or comes from an `earlier` target, is only calibrated. `with_law` may
    put a backend of several targets in the place of the user's.
    """
    setup = with_law(set_up(settings, rows, earlier), rows)
    data = prepare(setup, rows)

    def finish(fitted: Fit) -> Target:
        target = describe(setup, data, fitted, calibrate(setup, data, fitted))
        caution_model(target, data, fitted)
        return target

    fits = dict(zip(setup.start.backend.labels, fit(setup, data), strict=True))
    targets = for_each(fits, lambda name: finish(fits[name]), "Cause")
    return list(targets.values()), data.rows.as_sample()
