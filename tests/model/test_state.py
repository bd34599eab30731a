"""Nothing that the user does to other objects changes a model's answers, or is lost in silence."""

import numpy as np
import pytest

import uncervals as uc
from uncervals.schemes import Weighted


def test_refitting_a_prefit_backend_leaves_the_calibrated_model_as_it_was(data):
    backend = uc.backends.Weibull().fit(data.X[:200], data.y[:200])
    model = uc.Uncervals(backend, prefit=True).calibrate(data.X[200:], data.y[200:])
    before = model.predict(data.X)
    backend.fit(data.X, uc.Intervals(9 * data.y.lower, 9 * data.y.upper))
    np.testing.assert_array_equal(model.predict(data.X), before)


@pytest.mark.parametrize("base", ["conservative", "exact", "self-consistent"])
def test_asking_for_confidence_never_loosens_a_weighted_bound(base):
    data = uc.simulate("correct", 600, "exact", 0)
    scheme = Weighted(lambda X: np.exp(X.x / 2), base=base)
    model = uc.Uncervals("weibull", scheme=scheme, calibration_size=0.5, random_state=0)
    new = {"x": np.linspace(-2, 9, 23)}
    plain, sure = (
        model.fit(data.X, data.y).predict_interval(new, confidence=c).threshold.squeeze()
        for c in (None, 0.8)
    )
    assert (sure >= plain).all()
    assert sure[0] > plain[0]
    assert plain[-1] == sure[-1] == 1


def test_a_loaded_model_with_an_estimated_ratio_calibrates_again(data, tmp_path):
    model = uc.Uncervals("weibull", scheme=Weighted(target=data.X[data.X.x > 0]), random_state=0)
    model.fit(data.X, data.y).save(tmp_path / "model")
    with pytest.warns(uc.DataWarning, match="saved likelihood ratio"):
        loaded = uc.load(tmp_path / "model").calibrate(data.X, data.y)
    np.testing.assert_allclose(
        loaded.predict(data.X), model.calibrate(data.X, data.y).predict(data.X)
    )


def test_an_array_of_intervals_says_that_it_drops_entry():
    with pytest.warns(uc.DataWarning, match="entry times are lost"):
        assert np.asarray(uc.Intervals([2], [3], [1])).tolist() == [[2, 3]]


def test_a_summary_tells_of_a_recalibration_on_as_many_rows_as_the_fit():
    first, second = (uc.simulate("correct", 200, random_state=seed) for seed in (0, 1))
    model = uc.Uncervals("weibull", folds=2, random_state=0).fit(first.X, first.y)
    model.calibrate(second.X, second.y)
    assert "200 rows, with the backend fitted on 200 others" in str(model)
