"""Files that commit 80cb1ed wrote on data that it got wrong, by the calls in each docstring."""

from pathlib import Path

import numpy as np
import pytest

import uncervals as uc

DATA = Path(__file__).parent / "data"


def test_ties_on_the_last_day():
    """Uncervals(random_state=0) on 100, 86 and 54 events on days 1 to 3, and 160 censored on 3."""
    with pytest.warns(uc.SupportWarning, match="format 1, which misread tied times"):
        risk = uc.load(DATA / "faulty-ties.model").predict_cdf(None, [2, 3]).cdf
    assert risk.diff("time").item() >= 54 / 400 - 1e-6
    # Half a jump is what the file can't correct.
    assert risk[1].item() == pytest.approx(0.6, abs=0.11)


def test_a_last_rise_that_was_left_out():
    """Turnbull, naive, on 20 rows in (0, 3], 479 in (3, 6] and one censored at 3."""
    with pytest.warns(uc.SupportWarning, match="without the curves' last rise"):
        found = uc.load(DATA / "faulty-horizon.model").predict_interval().squeeze()
    assert found.lower_min == 3 < found.lower < 6


def test_late_entry():
    """Exponential, conservative, on 400 waits with a mean of 30 after entries up to 1,825."""
    with pytest.warns(uc.SupportWarning, match="late entrants were calibrated wrongly"):
        waits = uc.load(DATA / "faulty-entry.model").predict(entry=[10, 1800]) - [10, 1800]
    np.testing.assert_allclose(waits[1], waits[0], rtol=1e-6)
