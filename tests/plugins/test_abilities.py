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
    assert about_model(model)["ratios"]["rows"][0][:2] == ("x", meaning)


def test_half_of_a_pair_of_methods_is_refused(data):
    class Half(uc.scores.Absolute):
        def features(self, quantile):
            return quantile(0.5)

    with pytest.raises(ValueError, match="come as a pair"):
        uc.Uncervals(score=Half()).fit(data.X, data.y)


def test_a_horizon_of_none_is_no_horizon(data):
    class Sure(uc.backends.Weibull):
        horizon_ = None

    found, expected = (
        uc.Uncervals(backend, scheme="naive").fit(data.X, data.y).predict_interval(data.X, b=0.5)
        for backend in (Sure(), "weibull")
    )
    assert found.upper.equals(expected.upper)
