import numpy as np
import pytest

import uncervals as uc
from uncervals._base.warnings import withheld
from uncervals._pages.sections.model import about_ratios
from uncervals._plugins.abilities import BackendAbilities
from uncervals.contracts import Description, Tags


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
    assert about_ratios(BackendAbilities.of(model.backend_))["rows"][0][:2] == ("x", meaning)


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


class WithoutClusters(uc.backends.Weibull):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, y, sample_weight)


@pytest.mark.parametrize(
    ("backend", "weight_type", "warns"),
    [
        (WithoutClusters(), "survey", True),
        (WithoutClusters(), "counts", False),
        ("weibull", "survey", False),
    ],
)
def test_survey_weights_are_warned_of_where_the_errors_ignore_them(
    data, backend, weight_type, warns
):
    model = uc.Uncervals(backend, scheme="naive", weight_type=weight_type)
    with withheld() as caught:
        model.fit(data.X, data.y, sample_weight=1 + np.arange(len(data.X)) % 3)
    assert any("standard errors are then likely too" in note.message for note in caught) == warns


def test_an_attribute_changes_an_inherited_tag_and_tags_an_inherited_attribute():
    class ByAttribute(uc.backends.Additive):
        supports_entry = False

    class ByTags(uc.backends.Cox):
        tags = Tags(cutoff=True)

    assert BackendAbilities.of(ByAttribute()).tags == Tags(cutoff=True, pieces=True, most_repeats=5)
    assert BackendAbilities.of(ByTags()).tags == Tags(cutoff=True)


def test_unrelated_attributes_of_the_same_names_are_ignored():
    class Labelled(uc.backends.Weibull):
        tags, description = ["oncology"], "A model of relapse."

    can = BackendAbilities.of(Labelled())
    assert (can.entry, can.description) == (True, Description())


def test_a_wrapper_that_passes_everything_on_keeps_its_own_curve(data):
    """`with_levels_of` and `for_scoring` would copy what it wraps, and so lose its `cdf`."""

    class Halved:
        quantile = None

        def __init__(self):
            self.inner = uc.backends.Cox()

        def __getattr__(self, name):
            return getattr(object.__getattribute__(self, "inner"), name)

        def fit(self, X, y):
            self.inner.fit(X, y)
            return self

        def cdf(self, t, X):
            return self.inner.cdf(t, X) / 2

    model = uc.Uncervals(Halved(), scheme="naive").fit(data.X, data.y)
    assert isinstance(model.backend_, Halved)
    assert model.predict_cdf(data.X, times=[100]).cdf.max() < 0.5 + 1e-9
