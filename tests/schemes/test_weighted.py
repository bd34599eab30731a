import numpy as np
import pandas as pd
import pytest

import uncervals as uc
from uncervals import studies
from uncervals.baselines import CandesLeiRen
from uncervals.schemes import Weighted


def test_the_test_points_weight_goes_on_the_worst_score():
    X, times = pd.DataFrame({"w": [1.0, 2, 3, 4]}), np.array([0.2, 0.4, 0.6, 0.8])
    scheme = Weighted(lambda X: X.w, base="conservative")
    model = uc.Uncervals(uc.backends.Oracle(lambda t, X: t.clip(0, 1)), scheme=scheme, prefit=True)
    model.calibrate(X, uc.Intervals(times, times))
    # Half of 10 + w must lie at or after the bound.
    sets = model.predict_interval(pd.DataFrame({"w": [2.0, 6, 9, 11]}), alpha=0.5)
    np.testing.assert_allclose(sets.lower.squeeze(), [0.6, 0.4, 0.2, 0])
    assert sets.threshold.dims == ("alpha", "b", "point")
    assert sets.effective_sample_size == pytest.approx(100 / 30)
    assert sets.guarantee == "finite-sample"


@pytest.mark.parametrize("groups", [None, list("aaabbb")], ids=["pooled", "groups"])
@pytest.mark.parametrize("survey", [[1] * 6, [1, 1, 4, 2, 6, 1]], ids=["equal", "survey"])
def test_a_new_subject_weighs_their_ratio_times_their_groups_survey_weight(survey, groups):
    """Rows that say nothing leave the score uniform, so the threshold is the level itself."""
    survey, ratio = np.array(survey), np.array([1.0, 2, 3, 5, 4, 6])
    backend, y = uc.backends.Oracle(lambda t, X: t.clip(0, 1)), uc.Intervals([0] * 6, [1] * 6)
    model = uc.Uncervals(backend, scheme=Weighted(lambda X: X.w), prefit=True)
    model.calibrate({"w": ratio}, y, survey, groups)
    new, expected = [(0.5, "b"), (2.0, "a"), (3.0, "b"), (1.5, "a")], []
    for own_ratio, group in new:
        peers = np.equal(groups or [group] * 6, group)
        # A row of weight k stands for k members of the population, who each weigh k.
        own = own_ratio * survey[peers].repeat(survey[peers]).mean()
        others = survey[peers] @ ratio[peers]
        expected.append(1 - 0.3 * (others + own) / others)
    ratios, labels = zip(*new, strict=True)
    found = model.predict({"w": ratios}, 0.7, groups=groups and list(labels))
    np.testing.assert_allclose(found, expected)


def test_confidence_doesnt_take_back_the_allowance_for_a_heavy_new_subject():
    times = (np.arange(100) + 0.5) / 100
    scheme = Weighted(lambda X: X.w, base="conservative")
    model = uc.Uncervals(uc.backends.Oracle(lambda t, X: t.clip(0, 1)), scheme=scheme, prefit=True)
    model.calibrate({"w": np.ones(100)}, uc.Intervals(times, times))
    # Half of 100 + 60 rows must lie at or after the bound. Confidence alone would ask for 57.
    assert model.predict({"w": [60.0]}, 0.5, confidence=0.9) == pytest.approx(times[-80])


def test_covers_a_tilted_population():
    found = studies.run("shift", 10).coverage.sel(n=4000).mean("replicate").squeeze()
    # Four standard errors.
    np.testing.assert_allclose(found, [0.78, 0.9, 0.9], atol=0.015)


def test_a_steep_ratio_is_warned_of(data):
    with pytest.warns(uc.SupportWarning, match="effective sample size"):
        uc.Uncervals(scheme=Weighted(lambda X: np.exp(8 * X.x))).fit(data.X, data.y)


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ("weighted", "exactly one"),
        (Weighted(abs, target=pd.DataFrame({"x": [1.0]})), "exactly one"),
        (Weighted(lambda X: X.x), "at least 0"),
        (Weighted(lambda X: 0 * X.x), "0 in every"),
        (Weighted(abs, base="naive"), "base must be"),
        (Weighted(target=pd.DataFrame({"z": [1.0]})), "Add 'x'"),
    ],
)
def test_bad_ratios(data, scheme, message):
    with pytest.raises(ValueError, match=message):
        uc.Uncervals(scheme=scheme).fit(data.X, data.y)


def test_candes_lei_ren_covers_when_censoring_depends_on_x():
    data = uc.simulate("spread", 12_000, "exact", 0)
    ends = np.random.default_rng(1).exponential(np.exp(-0.7 * data.X.x))
    y = uc.Intervals(np.minimum(data.times, ends), np.where(data.times <= ends, data.times, np.inf))
    bounds = (
        CandesLeiRen(0.9, "weibull", random_state=0).fit(data.X, y, ends).predict_interval(data.X)
    )
    assert bounds.lower.max() <= 0.9
    # Three standard errors; without the weights it covers under 80%.
    assert 1 - data.cdf(bounds.lower.values[0, 0], data.X).mean() == pytest.approx(0.9, abs=0.04)
    with pytest.raises(ValueError, match="censoring_times must"):
        CandesLeiRen(0.9).fit(data.X, y, ends + 1)
    with pytest.raises(ValueError, match="smaller c0"):
        CandesLeiRen(1e3).fit(data.X, y, ends)


class Worst:
    """A plugin with only the required members, which is `conservative` on one test point."""

    guarantee = "finite-sample"

    def fit(self, sample, rng):
        self.sample = sample
        return self

    def threshold(self, query):
        rows = self.sample
        worst = np.maximum(query.scores(rows.lower_pit), query.scores(rows.upper_pit))
        scores, weights = np.append(worst, np.inf), np.append(rows.weight, query.own_weight)
        return np.quantile(scores, 1 - query.alpha, weights=weights, method="inverted_cdf")


def shifted(data, base, **rows):
    scheme = Weighted(lambda X: np.exp(X.x / 2), base=base)
    return uc.Uncervals("weibull", scheme=scheme, random_state=0).fit(data.X, data.y, **rows)


def test_the_base_may_be_a_plugin(data):
    found, expected = (shifted(data, base) for base in (Worst(), "conservative"))
    new = data.X[:1]
    assert found.predict_interval(new).lower.item() == expected.predict_interval(new).lower.item()
    # Without `exceedance`, risks come from thresholds on a grid whose step is 0.005.
    risks = (model.predict_cdf(new, times=[0.5]).cdf.item() for model in (found, expected))
    assert next(risks) == pytest.approx(next(risks), abs=0.02)


def test_what_the_base_cannot_take_is_refused(data):
    with pytest.raises(ValueError, match="base 'Worst' can't take clusters"):
        shifted(data, Worst(), clusters=np.arange(len(data.X)) // 2)
    with pytest.raises(ValueError, match="base 'Worst' can't take a confidence"):
        shifted(data, Worst()).predict_interval(data.X[:1], confidence=0.9)


def test_a_base_with_a_threshold_for_each_subject(tmp_path):
    """With a ratio of 1 the bounds are the base's own, and an estimated ratio survives a file."""
    data = uc.simulate("u-shape", 400, random_state=0)

    def fitted(scheme):
        return uc.Uncervals("weibull", scheme=scheme, folds=2, random_state=0).fit(data.X, data.y)

    def bounds(model):
        sets = model.predict_interval(data.X[:9], alpha=0.2, b=[1, 0.5])
        return np.array([sets.lower, sets.upper])

    plain, even = fitted("local"), fitted(Weighted(lambda X: np.ones(len(X)), base="local"))
    assert np.ptp(plain.predict_interval(data.X[:9]).threshold.to_numpy()) > 0
    np.testing.assert_allclose(bounds(even), bounds(plain), rtol=1e-6)
    model = fitted(Weighted(target=data.X + 0.2, base="local"))
    model.save(tmp_path / "model")
    np.testing.assert_array_equal(bounds(uc.load(tmp_path / "model")), bounds(model))
