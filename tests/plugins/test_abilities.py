import pytest

import uncervals as uc
from uncervals._report._findings import about_model


class Undeclared(uc.backends.Weibull):
    effect_scale = None


class CoxWithAScale(uc.backends.Cox):
    scale_ = 1.0


@pytest.mark.parametrize(
    ("backend", "meaning"),
    [
        ("cox", "earlier events"),
        ("proportional-odds", "earlier events"),
        ("weibull", "earlier events"),
        (CoxWithAScale(), "earlier events"),
        (Undeclared(), "a change in the time of the event"),
    ],
)
def test_the_direction_of_an_effect_is_declared_and_not_guessed(data, backend, meaning):
    """In the simulated law a higher x raises the hazard."""
    model = uc.Uncervals(backend, scheme="naive").fit(data.X, data.y)
    assert about_model(model)["effects"][0][:2] == ("x", meaning)
