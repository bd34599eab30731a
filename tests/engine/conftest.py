"""Components that note what the predictor hands them."""

import copy

import numpy as np
import pytest


class NotingBackend:
    """The law F(t) = t. All its copies note their fits in one list, as weights by row id."""

    def __init__(self):
        self.fits = []

    def __deepcopy__(self, memo):
        return copy.copy(self)

    def fit(self, X, y, sample_weight=None):
        weight = np.ones(len(X)) if sample_weight is None else sample_weight
        self.rows = dict(zip(X["id"].astype(int), weight, strict=True))
        self.fits.append(self.rows)
        return self

    def cdf(self, t, X):
        return t.clip(0, 1)


class NotingScheme:
    """A fixed threshold. All its copies note their samples and queries in the same lists."""

    guarantee = "asymptotic"
    supports_confidence = True

    def __init__(self):
        self.samples, self.queries = [], []

    def __deepcopy__(self, memo):
        return copy.copy(self)

    def fit(self, sample, rng):
        self.samples.append(sample)
        return self

    def threshold(self, query):
        self.queries.append(query)
        return 0.9


@pytest.fixture
def backend():
    return NotingBackend()


@pytest.fixture
def scheme():
    return NotingScheme()


@pytest.fixture
def rows():
    """Sixty distinct intervals within (0, 1), whose only covariate is their position."""
    import pandas as pd

    import uncervals as uc

    lower = np.random.default_rng(0).uniform(0.01, 0.9, 60)
    return pd.DataFrame({"id": np.arange(60.0)}), uc.Intervals(lower, lower + 0.05)
