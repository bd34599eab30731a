"""A result claims the finite-sample guarantee only where a theorem gives it."""

import numpy as np
import pytest

import uncervals as uc
from uncervals.schemes import Weighted

X = {"w": np.resize([1.0, 2, 3], 120)}
TIMES = (np.arange(120) + 0.5) / 120
KNOWN_SHIFT = Weighted(lambda X: X.w, base="conservative")
CLUSTERS = {"clusters": np.arange(120) // 2}
PROVEN, ASYMPTOTIC = "finite-sample", "asymptotic"


def predictor(scheme):
    return uc.Uncervals(uc.backends.Oracle(lambda t, X: t.clip(0, 1)), scheme=scheme, prefit=True)


@pytest.mark.parametrize(
    ("scheme", "rows", "plain", "with_confidence"),
    [
        pytest.param("conservative", {}, PROVEN, PROVEN, id="plain"),
        pytest.param("conservative", {"sample_weight": [3] * 120}, PROVEN, PROVEN, id="equal"),
        pytest.param(
            "conservative", {"sample_weight": X["w"]}, ASYMPTOTIC, ASYMPTOTIC, id="survey"
        ),
        pytest.param("conservative", CLUSTERS, PROVEN, ASYMPTOTIC, id="clusters"),
        pytest.param(KNOWN_SHIFT, {}, PROVEN, ASYMPTOTIC, id="known shift"),
        pytest.param(KNOWN_SHIFT, CLUSTERS, ASYMPTOTIC, ASYMPTOTIC, id="shifted clusters"),
        pytest.param(
            Weighted(target=X, base="conservative"),
            {},
            ASYMPTOTIC,
            ASYMPTOTIC,
            id="estimated shift",
        ),
        pytest.param("exact", {}, ASYMPTOTIC, ASYMPTOTIC, id="exact"),
    ],
)
def test_one_outcome_and_several_claim_the_same(scheme, rows, plain, with_confidence):
    y, new = uc.Intervals(TIMES, TIMES), {"w": [1.0]}
    one = predictor(scheme).fit(X, y, **rows)
    method = "calibrated" if scheme == "conservative" else "bonferroni"
    both = uc.Joint(predictor(scheme), method).fit(X, {"a": y, "b": y[::-1]}, **rows)
    for predict in (one.predict_interval, both.predict_region):
        assert predict(new, 0.4).guarantee == plain
        assert predict(new, 0.4, confidence=0.8).guarantee == with_confidence
    assert one.predict_cdf(new, 0.5).guarantee == ASYMPTOTIC


def test_what_has_no_guarantee_gains_none_by_being_weakened():
    model = predictor("naive").fit(X, uc.Intervals(TIMES, TIMES), X["w"])
    assert model.predict_interval(X).guarantee == model.predict_cdf(X, 0.5).guarantee == "none"


@pytest.mark.parametrize("late", ["a", "b"])
def test_a_region_has_none_if_any_of_its_outcomes_has_none(late):
    y = uc.Intervals(TIMES, TIMES)
    both = uc.Joint(predictor("conservative")).fit(None, {"a": y, "b": y})
    assert both.predict_region(entry={"a": None, "b": None, late: 0.5}).guarantee == "none"
