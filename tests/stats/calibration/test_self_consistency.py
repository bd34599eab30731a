"""EM on weighted pieces, against the same step written out on a full table."""

import numpy as np
import pytest

from uncervals._base.pieces import Pieces
from uncervals._stats.calibration.self_consistency import EDGES, SelfConsistency
from uncervals._stats.calibration.truncated import TruncatedSelfConsistency


def draw_pieces(rng, n, on_edges):
    # Rows of one piece are merged with their like, which only on the edges changes nothing.
    count = rng.integers(1 if on_edges else 2, 6, n)
    first = rng.integers(0, len(EDGES) - 1, count.sum())
    stop = np.minimum(first + rng.integers(1, 60, len(first)), len(EDGES) - 1)
    lower, upper = EDGES[first], EDGES[stop]
    if not on_edges:
        lower = rng.random(len(first)) ** 2 * 0.9
        upper = lower + 10 ** rng.uniform(-5, -1, len(first))
    # Far too small for a float, as the product of very many tests' chances is.
    offset = np.repeat(rng.uniform(-2000, 0, n), count)
    return Pieces(lower, upper, offset + rng.normal(size=len(first)), count), offset


def table(pieces, offset):
    """a[i, k]: the row's likelihood, were Φ uniform within cell k."""
    overlap = np.diff(EDGES.clip(pieces.lower[:, None], pieces.upper[:, None])) / np.diff(EDGES)
    a = np.zeros((len(pieces), len(EDGES) - 1))
    np.add.at(a, pieces.row, np.exp(pieces.log_factor - offset)[:, None] * overlap)
    return a


def brute_force(a, weight, steps):
    h = np.diff(EDGES)
    for _ in range(steps):
        h = h * (weight / (a @ h) @ a)
    return h


@pytest.mark.parametrize("on_edges", [True, False])
def test_each_stratum_equals_em_on_the_full_table(on_edges):
    rng = np.random.default_rng(0)
    (pieces, offset), weight = draw_pieces(rng, 400, on_edges), rng.exponential(size=400)
    em, a = SelfConsistency(pieces, weight, rng.random(400)), table(pieces, offset)
    assert em.stratum.max() == 1
    each = [brute_force(a[at], weight[at], em.steps) for at in np.equal.outer([0, 1], em.stratum)]
    np.testing.assert_allclose(em.overall(weight), np.sum(each, axis=0), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("windows", [False, True])
def test_an_interval_cut_into_pieces_is_that_interval(windows):
    rng = np.random.default_rng(2)
    first, cut, stop = np.sort([rng.choice(len(EDGES), 3, replace=False) for _ in range(300)]).T
    whole = Pieces.one_each(EDGES[first], EDGES[stop])
    first, cut, stop = EDGES[first], 0.999 * EDGES[cut], EDGES[stop]
    lower, upper = (np.column_stack(ends).ravel() for ends in ((first, cut), (cut, stop)))
    parts = Pieces(lower, upper, np.zeros(600), np.full(300, 2))
    weight, risk = np.ones(300), rng.random(300)
    ends = [Pieces.one_each(0 * whole.lower, (1 + whole.upper) / 2)] if windows else []
    kind = TruncatedSelfConsistency if windows else SelfConsistency
    one, other = (kind(pieces, weight, risk, *ends).overall(weight) for pieces in (whole, parts))
    np.testing.assert_allclose(one, other, rtol=1e-6, atol=1e-9)


def test_the_first_step_is_that_of_the_intervals_themselves():
    rng = np.random.default_rng(3)
    lower = rng.random(2000) * 0.9
    pieces = Pieces.one_each(lower, lower + 10 ** rng.uniform(-4, -1, 2000))
    em, weight = SelfConsistency(pieces, np.ones(2000), np.zeros(2000)), rng.exponential(size=2000)
    expected = brute_force(table(pieces, 0), weight, 1)
    np.testing.assert_allclose(em.spread(np.diff(EDGES)[None], weight), expected, atol=1e-8)


@pytest.mark.parametrize("end", [0.12, 0.295, 0.3, 0.305, 0.64])
def test_the_censored_stay_out_of_the_cell_in_which_follow_up_ends(end):
    pit = np.random.default_rng(0).random(30_000)
    pieces, weight = (
        Pieces.one_each(pit.clip(max=end), np.where(pit < end, pit, 1)),
        np.ones(30_000),
    )
    reached = np.cumsum([0, *SelfConsistency(pieces, weight, 0 * pit).overall(weight)]) / 30_000
    # Four standard errors. Rounding to whole cells put this up to 40 points too high.
    assert np.interp(end + 0.02, EDGES, reached) == pytest.approx(end + 0.02, abs=0.012)


def test_a_large_stratum_comes_to_what_all_of_its_rows_say():
    rng = np.random.default_rng(4)
    cut, ill = rng.choice([0.2, 0.5, 0.8], 20_000), rng.random(20_000) ** 2
    positive = rng.random(20_000) < np.where(ill < cut, 0.8, 0.1)
    factor = np.where(positive[:, None], [0.8, 0.1], [0.2, 0.9]).ravel()
    ends = np.c_[0 * cut, cut].ravel(), np.c_[cut, 0 * cut + 1].ravel()
    pieces, weight = Pieces(*ends, np.log(factor), np.full(20_000, 2)), np.ones(20_000)
    em = SelfConsistency(pieces, weight, 0 * cut)
    expected = brute_force(table(pieces, 0), weight, em.steps)
    # A sample of 1,500 rows alone would be off by about 0.03.
    np.testing.assert_allclose(np.cumsum(em.overall(weight)), np.cumsum(expected), atol=20)


def test_a_tilted_piece_is_the_limit_of_many_level_ones():
    rng = np.random.default_rng(5)
    edges = np.sort(rng.random((200, 3)), axis=1)
    lower, upper, log_factor = edges[:, :2].ravel(), edges[:, 1:].ravel(), rng.normal(size=400)
    tilt, shares = rng.uniform(-1, 1, 400), np.linspace(0, 1, 401)
    cuts = lower[:, None] + shares * (upper - lower)[:, None]
    levels = log_factor[:, None] + np.log1p(tilt[:, None] * (shares[1:] + shares[:-1] - 1))
    steps = Pieces(cuts[:, :-1].ravel(), cuts[:, 1:].ravel(), levels.ravel(), np.full(200, 800))
    tilted, weight = Pieces(lower, upper, log_factor, np.full(200, 2), tilt), np.ones(200)
    one, other = (SelfConsistency(rows, weight, weight).overall(weight) for rows in (tilted, steps))
    np.testing.assert_allclose(one, other, rtol=1e-3, atol=1e-9)
