import numpy as np
import pytest

from uncervals import Intervals
from uncervals._base.pieces import Pieces
from uncervals._data.covariates import require_events
from uncervals._outcomes.piecewise import Piecewise, likeliest


def rows_with(*factors):
    lower, upper = np.tile([[0.0, 1, 2], [1, 2, np.inf]], len(factors))
    return Piecewise(Pieces(lower, upper, np.log(factors).ravel() - 2000, np.full(len(factors), 3)))


def test_the_likeliest_pieces_are_spanned():
    y = rows_with([0.2, 0.7, 0.01], [0.1, 0.3, 1], [0.6, 0.5, 0.3], [0.2, 0.2, 0.2])
    assert likeliest(y) == Intervals([1, 2, 0, 0], [2, np.inf, 2, np.inf])
    plain = Intervals([1], [2])
    assert likeliest(plain) is plain


def test_a_positive_result_of_a_poor_test_is_an_event():
    y = rows_with([0.6, 0.6, 0.4], [0.4, 0.4, 0.6])
    require_events(y, np.ones(2))
    with pytest.raises(ValueError, match="no events"):
        require_events(y, np.array([0.0, 1]))
