import copy
import pickle

import numpy as np
import pytest

import uncervals as uc
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise, by_piece
from uncervals.outcome import with_window

PIECES = Pieces(
    np.array([0.0, 0.5, 0.25, 0.1, 0.0, 0.6]),
    np.array([0.5, 1.0, 0.25, 0.2, 0.1, 0.8]),
    np.log([0.9, 0.3, 1, 2, 1, 1]),
    np.array([2, 1, 3]),
)


def test_a_row_s_likelihood_and_its_pieces_shares():
    width = np.array([0.5, 0.5, 1, 0.1, 0.1, 0.2])
    np.testing.assert_allclose(np.exp(PIECES.log_likelihood(np.log(width))), [0.6, 1, 0.5])
    np.testing.assert_allclose(PIECES.shares(width), [0.75, 0.25, 1, 0.4, 0.2, 0.4])
    np.testing.assert_allclose(PIECES.hull(), [[0, 0.25, 0], [1, 0.25, 0.8]])


@pytest.mark.parametrize(
    ("level", "drawn"), [(0.3, [0.2, 0.25, 0.175]), (0.875, [0.75, 0.25, 0.7375])]
)
def test_a_level_picks_a_piece_and_a_place_in_it(level, drawn):
    np.testing.assert_allclose(PIECES.draw(np.full(3, level)), drawn)


@pytest.mark.parametrize("rows", [[2, 0, 2], slice(1, None), np.array([True, False, True]), -1])
def test_pieces_follow_their_rows(rows):
    y = Piecewise(PIECES, cutoff=np.array([1.0, 2, 3]))
    own = [[0.0, 0.5], [0.25], [0.1, 0.0, 0.6]]
    chosen = np.atleast_1d(np.arange(3)[rows])
    flat = by_piece(y[rows])
    assert flat.lower.tolist() == [end for i in chosen for end in own[i]]
    assert flat.cutoff.tolist() == [i + 1 for i in chosen for _ in own[i]]


def test_pieces_survive_copies_and_tell_outcomes_apart():
    y = Piecewise(PIECES)
    lifted = with_window(Piecewise(PIECES, cutoff=np.ones(3)), None, None)
    assert y == pickle.loads(pickle.dumps(y)) == copy.deepcopy(y) == lifted
    assert y == Piecewise(Pieces.concatenate([PIECES[:1], PIECES[1:]]))
    assert uc.Intervals(y.lower, y.upper) != y


def test_pieces_without_a_chance_are_dropped_and_a_missing_end_is_open():
    lower, upper = np.array([0.0, 1, 0, 0]), np.array([1, np.nan, 0, np.nan])
    y = Piecewise(Pieces(lower, upper, np.array([-np.inf, 0, 0, 0]), np.array([2, 2])))
    assert y == uc.Intervals([1, 0], [np.inf, np.inf])
    with pytest.raises(ValueError, match="No piece of row 0"):
        Piecewise(Pieces(lower, upper, np.array([-np.inf, -np.inf, 0, 0]), np.array([2, 2])))


@pytest.mark.parametrize("flatten", [np.asarray, Piecewise.to_frame])
def test_two_ends_are_not_passed_off_as_the_pieces(flatten):
    with pytest.warns(uc.DataWarning, match="only span"):
        flatten(Piecewise(PIECES))
