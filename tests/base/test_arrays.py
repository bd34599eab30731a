import numpy as np
import pytest
from scipy import stats

from uncervals._base.arrays import count_below, mid_ranks


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
@pytest.mark.parametrize("last", [[], [np.inf]])
def test_the_lookup_table_for_many_rows_is_searchsorted(side, unit, last):
    rng = np.random.default_rng(0)
    cuts = np.append(np.sort(rng.random(300).round(2) ** 8) * unit, last)
    near = [cuts, np.nextafter(cuts, 0), np.nextafter(cuts, np.inf)]
    odd = [-np.inf, -1, 0, 1e308, np.inf, np.nan]
    values = np.concatenate([rng.random(70_000) ** 4 * 2 * unit, *near, odd])
    np.testing.assert_array_equal(count_below(cuts, values, side), cuts.searchsorted(values, side))


def test_mid_ranks_are_scipys_less_a_half():
    values = np.random.default_rng(0).integers(20, size=100) / 7
    np.testing.assert_array_equal(mid_ranks(values), stats.rankdata(values) - 0.5)
