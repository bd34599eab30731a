"""The backends in the manual's page on plugins do what the page says of them."""

import re
from pathlib import Path

import numpy as np
import pytest

import uncervals as uc

PAGE = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")


def from_the_page(name):
    """Give a class of the page, by running its block as far as the class's end."""
    (block,) = (
        code for code in re.findall(r"```python\n(.*?)```", PAGE, re.S) if f"class {name}(" in code
    )
    names = {"np": np, "uc": uc}
    exec(block.rpartition("\n\n\n")[0], names)
    return names[name]


def test_the_regression_on_a_matrix_is_the_exponential_model():
    data = uc.simulate("correct", 300, random_state=0)
    X = data.X.assign(site=np.resize(["a", "b"], 300))
    ours = from_the_page("Rates")(strata="site").fit(X, data.y)
    built_in = uc.backends.Exponential().fit(X, data.y)
    np.testing.assert_allclose(ours.cdf(1, X), built_in.cdf(1, X), atol=1e-4)


def test_the_band_gives_the_sets_of_conformalised_quantile_regression():
    fit, calibrate, new = (uc.simulate("spread", 299, "exact", seed) for seed in range(3))
    band = from_the_page("QuantileBand")().fit(fit.X, fit.y)

    def ends(X):
        matrix = ((X - band.columns_["mean"]) / band.columns_.spread).to_numpy()
        return (band.intercepts_ + matrix @ band.slopes_).T

    low, high = ends(calibrate.X)
    scores = np.sort(np.maximum(low - calibrate.times, calibrate.times - high))
    model = uc.Uncervals(band, scheme="conservative", prefit=True).fit(calibrate.X, calibrate.y)
    low, high = ends(new.X)
    for alpha, rank in ((0.05, 285), (0.1, 270), (0.3, 210)):
        sets, margin = model.predict_interval(new.X, alpha, 0.5).squeeze(), scores[rank - 1]
        np.testing.assert_allclose(sets.lower, np.maximum(low - margin, 0), atol=1e-6)
        np.testing.assert_allclose(sets.upper, high + margin, atol=1e-6)


@pytest.mark.filterwarnings("ignore::uncervals.DataWarning")
@pytest.mark.parametrize(
    ("visits", "scheme"), [("exact", "conservative"), ("dense", "self-consistent")]
)
def test_the_band_covers_a_known_law_at_a_level_that_it_was_not_fitted_for(visits, scheme):
    """The quantiles are fitted for 90%, so only calibration can make the sets cover 80%."""
    fit, calibrate, new = (
        uc.simulate("spread", n, visits, seed) for seed, n in enumerate((300, 4000, 2000))
    )
    band = from_the_page("QuantileBand")("bs(x, df=4)").fit(fit.X, fit.y)
    model = uc.Uncervals(band, scheme=scheme, prefit=True, random_state=0)
    sets = model.fit(calibrate.X, calibrate.y).predict_interval(new.X, 0.2, 0.5).squeeze()
    coverage = np.mean(new.cdf(sets.upper.values, new.X) - new.cdf(sets.lower.values, new.X))
    # Four standard errors of a share from 4,000 exact times.
    assert coverage == pytest.approx(0.8, abs=4 * np.sqrt(0.8 * 0.2 / 4000))
