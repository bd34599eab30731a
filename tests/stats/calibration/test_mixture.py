import numpy as np
import pytest

from uncervals._stats.calibration.mixture import Mixture


@pytest.mark.parametrize(("n", "tolerance"), [(50, 1e-12), (200_000, 1e-7)])
def test_it_is_the_mean_of_its_pieces(n, tolerance):
    rng = np.random.default_rng(0)
    lower, upper = np.sort(rng.random((2, n)), axis=0)
    upper[::10], weight = lower[::10], rng.exponential(size=n)
    t = rng.random(20)
    shares = ((t[:, None] - lower) / np.maximum(upper - lower, 1e-30)).clip(0, 1)
    expected, mixture = shares @ weight / weight.sum(), Mixture(lower, upper, weight)
    np.testing.assert_allclose(mixture.cdf(t), expected, atol=tolerance)
    inside = (expected > 0) & (expected < 1 - 1e-9)
    np.testing.assert_allclose(mixture.quantile(expected[inside]), t[inside], atol=1e4 * tolerance)
