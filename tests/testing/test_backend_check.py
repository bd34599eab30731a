"""`check_backend` on the author's own data, and on a backend that is already fitted."""

import numpy as np
import pandas as pd
import pytest

import uncervals as uc
from uncervals.testing import ContractError, check_backend


@pytest.fixture(scope="module")
def rows():
    """Times in days, with none of the columns that the check would simulate."""
    data, rng = uc.simulate("correct", 300, random_state=0), np.random.default_rng(1)
    X = pd.DataFrame(
        {"age": 60 + 5 * data.X.x, "dose": rng.random(300), "arm": rng.choice(["a", "b"], 300)}
    )
    return X, uc.Intervals(365 * data.y.lower, 365 * data.y.upper)


class Wrapped:
    def matrix(self, X):
        return X

    def fit(self, X, y):
        self.inner = uc.backends.Weibull().fit(self.matrix(X), y)
        return self

    def cdf(self, t, X):
        return self.inner.cdf(t, self.matrix(X))


class ByPosition(Wrapped):
    def matrix(self, X):
        return pd.get_dummies(X, drop_first=True).to_numpy(float)


class ByCode(Wrapped):
    def matrix(self, X):
        return X.assign(arm=X.arm.astype("category").cat.codes)


class Strict(ByPosition):
    def matrix(self, X):
        if list(X) != vars(self).setdefault("names", list(X)):
            raise ValueError("The columns are in another order.")
        return super().matrix(X)


class IgnoresEntry(Wrapped):
    supports_entry = True

    def fit(self, X, y):
        return super().fit(X[["age", "arm"]], uc.Intervals(y.lower, y.upper))


def test_a_backend_that_needs_its_own_columns_passes_only_on_them(rows):
    backend = uc.backends.Weibull(formula="log(age) + arm")
    check_backend(backend, X=rows[0], y=rows[1])
    with pytest.raises(ContractError, match="needs a column 'age'"):
        check_backend(backend)


@pytest.mark.slow
@pytest.mark.parametrize("backend", [uc.backends.Cox(strata="arm"), uc.backends.Additive()])
def test_built_ins_pass_on_own_data(rows, backend):
    assert check_backend(backend, X=rows[0], y=rows[1]) is None


def test_what_is_declared_is_checked_though_the_data_lacks_it(rows):
    with pytest.raises(ContractError, match=r"allow for y\.entry"):
        check_backend(IgnoresEntry(), X=rows[0], y=rows[1])


def test_swapped_columns_are_an_error_on_own_data_and_else_a_warning(rows):
    X, y = rows
    with pytest.raises(ContractError, match="match columns by name"):
        check_backend(ByPosition(), X=X, y=y)
    with pytest.raises(ContractError, match="match columns by name"):
        check_backend(ByPosition().fit(X, y), X=X, y=y, prefit=True)
    with pytest.warns(uc.DataWarning, match="match columns by name"):
        check_backend(ByPosition())
    check_backend(ByPosition(), X=X[["age", "dose"]].to_numpy(), y=y)
    check_backend(Strict(), X=X, y=y)


def test_a_prefit_backend_is_never_fitted_and_its_curves_are_checked(rows):
    X, y = rows
    fitted = Wrapped().fit(X, y)
    fitted.fit = lambda X, y: 1 / 0
    check_backend(fitted, X=X, y=y, prefit=True)
    fitted.cdf = lambda t, X: 1 - fitted.inner.cdf(t, X)
    with pytest.raises(ContractError, match="never decrease"):
        check_backend(fitted, X=X, y=y, prefit=True)
    with pytest.raises(ContractError, match="NotFittedError"):
        check_backend(uc.backends.Cox(), X=X, y=y, prefit=True)
    with pytest.raises(ContractError, match="levels by name"):
        check_backend(ByCode().fit(X, y), X=X, y=y, prefit=True)


def test_brackets_are_checked_as_a_predictor_would_hand_them_over(rows):
    X, y = rows
    values = uc.Brackets(y.lower - 400, y.upper - 400)
    assert check_backend(Wrapped(), X=X, y=values) is None
    assert check_backend(uc.backends.LogNormal().fit(X, values), X=X, y=values, prefit=True) is None


def test_data_that_cannot_serve_is_the_callers_error(rows):
    X, y = rows
    for arguments in ({"X": X}, {"prefit": True}):
        with pytest.raises(ValueError, match="Give X and y together"):
            check_backend(Wrapped(), **arguments)
    with pytest.raises(ValueError, match="doesn't set supports_entry"):
        check_backend(Wrapped(), X=X, y=uc.Intervals(y.lower, y.upper, y.lower / 2))
