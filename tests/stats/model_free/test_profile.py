import numpy as np
import pytest
from scipy import optimize, special, stats

from uncervals._base.pieces import Pieces
from uncervals._stats.model_free.profile import least_mass
from uncervals._stats.sampling.binomial import binomial_limits

DROP = stats.chi2.ppf(0.95, 1) / 2


@pytest.mark.parametrize(("k", "n"), [(0, 4), (4, 4), (39, 43), (1000, 1000), (2700, 3000)])
def test_binomial_limits_are_the_outer_of_the_exact_and_wilsons(k, n):
    both = np.array([stats.binomtest(k, n).proportion_ci(method=m) for m in ("exact", "wilson")])
    assert binomial_limits(k / n, n, 0.95) == pytest.approx((both.min(), both.max()), abs=1e-9)


@pytest.mark.parametrize(("yes", "no", "unknown"), [(90, 10, 0), (20, 0, 0), (30, 10, 500)])
def test_two_cells_give_the_binomial_likelihood_ratio_limit(yes, no, unknown):
    def likelihood(p):
        return special.xlogy(yes, p) + special.xlogy(no, 1 - p)

    best = yes / (yes + no)
    expected = optimize.brentq(lambda p: likelihood(best) - likelihood(p) - DROP, 1e-9, best)
    runs = np.array([0, 1, 0]), np.array([1, 2, 2]), np.array([yes, no, unknown], dtype=float)
    assert least_mass(
        Pieces.one_each(*runs[:2]), runs[2], np.array([True, False]), 0.95
    ) == pytest.approx(expected, abs=2e-3)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
def test_overlapping_runs_agree_with_a_general_solver():
    rng, cells = np.random.default_rng(0), np.arange(8)
    first = rng.integers(8, size=60)
    stop, weight = np.minimum(first + rng.integers(1, 4, 60), 8), rng.uniform(0.5, 1.5, 60)
    counted, member = (
        (cells >= 2) & (cells < 6),
        (first[:, None] <= cells) & (cells < stop[:, None]),
    )

    def likelihood(h):
        return weight @ np.log(member @ h)

    def least(f, *more):
        rules = [{"type": "eq", "fun": lambda h: h.sum() - 1}, *more]
        return optimize.minimize(
            f, np.full(8, 1 / 8), bounds=[(1e-9, 1)] * 8, constraints=rules
        ).fun

    floor = -least(lambda h: -likelihood(h)) - DROP
    expected = least(
        lambda h: h @ counted, {"type": "ineq", "fun": lambda h: likelihood(h) - floor}
    )
    assert least_mass(Pieces.one_each(first, stop), weight, counted, 0.95) == pytest.approx(
        expected, abs=2e-3
    )
