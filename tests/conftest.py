import gc
import os
from pathlib import Path
from unittest import mock

import pytest

# Small linear algebra is slower on several threads, above all beside other test workers.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_collection_finish():
    """Spare the garbage collector from going through the imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data sets and R's fits, which is kept outside the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        if os.environ.get("CI"):
            pytest.fail("CI needs the public data in ../shared/data")
        pytest.skip("../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def data():
    """A small data set on which the Weibull and Cox models are right."""
    import uncervals as uc

    return uc.simulate("correct", 400, random_state=0)


@pytest.fixture(scope="session")
def model(data):
    import uncervals as uc

    return uc.Uncervals(random_state=0).fit(data.X, data.y)


@pytest.fixture
def with_few_repeats():
    """Makes a context in which the default's folds are repeated twice on 400 rows."""
    return lambda: mock.patch("uncervals._engine.fitting.plan._ROWS_FOR_MOST_REPEATS", 40)


@pytest.fixture
def few_repeats(with_few_repeats):
    """The same for the whole of a test that isn't about steadiness."""
    with with_few_repeats():
        yield


@pytest.fixture
def few_resamples(monkeypatch):
    """Resample 19 times in every check and band, for tests that read no limit or p-value."""
    import uncervals as uc
    from uncervals._model.model import Model

    diagnose, turnbull = Model.diagnose, uc.curves.turnbull

    def hurried(self, name, data, weight_type, options):
        if name in ("ks", "pit", "coverage"):
            options = options | {"resamples": min(options.get("resamples", 19), 19)}
        return diagnose(self, name, data, weight_type, options)

    monkeypatch.setattr(Model, "diagnose", hurried)
    monkeypatch.setattr(
        uc.curves, "turnbull", lambda *rows, **more: turnbull(*rows, **more | {"resamples": 19})
    )


@pytest.fixture
def on_pit():
    """Calibrate a scheme on given (Λ, Υ): under the law F(t) = t, times are their own Φ."""
    import uncervals as uc

    def calibrate(scheme, lower, upper=None, seed=0, weight=None, groups=None, **settings):
        backend = uc.backends.Oracle(lambda t, X: t.clip(0, 1))
        model = uc.Uncervals(backend, scheme=scheme, prefit=True, random_state=seed, **settings)
        return model.calibrate(
            None, uc.Intervals(lower, lower if upper is None else upper), weight, groups
        )

    return calibrate
