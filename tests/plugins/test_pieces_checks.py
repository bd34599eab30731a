"""The contract checks tell a component that reads pieces rightly from one that only says so."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from uncervals import Intervals, backends, schemes, testing
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise
from uncervals.testing._fitting import BackendChecker
from uncervals.testing._laws import _check_pieces

FAULTS = ["hull", "no factors", "case weights", "case weights that add up to 1"]


def misread(pieces, fault):
    """Give pieces as a component with this fault takes them, their rows, and their weights."""
    rows, ones = np.arange(len(pieces)), np.ones(len(pieces))
    if fault is None or pieces.plain:
        return pieces, rows, ones
    if fault == "hull":
        return Pieces.one_each(*pieces.hull()), rows, ones
    if fault == "no factors":
        return replace(pieces, log_factor=0 * pieces.log_factor), rows, ones
    total = 1 if fault == "case weights" else pieces.per_piece(pieces.per_row(pieces.factor))
    return Pieces.one_each(pieces.lower, pieces.upper), pieces.row, pieces.factor / total


class Backend:
    supports_pieces = True

    def __init__(self, fault):
        self.fault = fault

    def fit(self, X, y):
        pieces, rows, weight = misread(y.pieces, self.fault)
        # One early event lets a fit go ahead where the misread rows say nothing.
        pieces = Pieces.concatenate([pieces, Intervals([0.5], [1.0]).pieces])
        X, weight = X.iloc[np.append(rows, 0)], np.append(weight, 1)
        self.fitted = backends.Weibull().fit(X, Piecewise(pieces), weight)
        return self

    def cdf(self, t, X):
        return self.fitted.cdf(t, X)


class Scheme:
    supports_pieces, guarantee = True, "asymptotic"

    def __init__(self, fault):
        self.fault = fault

    def fit(self, sample, rng):
        given = sample.pieces or Pieces.one_each(sample.lower_pit, sample.upper_pit)
        pieces, rows, weight = misread(given, self.fault)
        self.pit = pieces.draw(rng.random(len(rows)))
        self.weight = weight * sample.weight[rows]
        return self

    def threshold(self, query):
        scores = query.scores(self.pit)
        return np.quantile(scores, 1 - query.alpha, weights=self.weight, method="inverted_cdf")


class Diagnostic:
    supports_pieces = True

    def __init__(self, fault, random=False):
        self.fault, self.random = fault, random

    def run(self, case):
        pieces, rows, weight = misread(case.y.pieces, self.fault)
        X = pieces.per_piece(case.X.iloc[rows])
        pits = pieces.with_ends(*(case.curves.cdf(t, X) for t in (pieces.lower, pieces.upper)))
        pit = pits.expected((pits.lower + pits.upper) / 2, pits.upper - pits.lower)
        if self.random:
            pit = pits.draw(case.rng.random(len(rows)))
        return xr.Dataset({"mean_pit": np.average(pit, weights=weight)})


CHECKS = {
    Backend: testing.check_backend,
    Scheme: testing.check_scheme,
    Diagnostic: testing.check_diagnostic,
}


@pytest.mark.parametrize("kind", CHECKS)
def test_a_component_that_reads_pieces_rightly_passes(kind):
    assert CHECKS[kind](kind(None)) is None


def test_a_diagnostic_may_draw_from_the_pieces():
    assert testing.check_diagnostic(Diagnostic(None, random=True)) is None


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("kind", CHECKS)
def test_a_component_that_misreads_pieces_fails(kind, fault):
    with pytest.raises(testing.ContractError, match="supports_pieces is set"):
        CHECKS[kind](kind(fault))


@pytest.mark.parametrize("kind", CHECKS)
def test_a_component_that_does_not_declare_pieces_is_given_none(kind):
    component = kind("hull")
    component.supports_pieces = False
    assert CHECKS[kind](component) is None


@pytest.mark.parametrize(
    "name", ["AFT", "LogNormal", "LogLogistic", "Exponential", "Gamma", "Additive"]
)
def test_the_built_in_backends_pass(name):
    backend = getattr(backends, name)()
    assert backend.supports_pieces
    _check_pieces(BackendChecker("backend", backend))


@pytest.mark.parametrize("scheme", [schemes.SelfConsistent(), schemes.Conservative()])
def test_the_built_in_schemes_pass(scheme):
    assert scheme.supports_pieces
    testing.check_scheme(scheme)
