"""`save` tries the file that it has written, and keeps none that would give other answers."""

from types import SimpleNamespace

import numpy as np
import pytest

import uncervals as uc


class Forgetful:
    """An exponential law whose state leaves out its rate."""

    rate = 1.0

    def fit(self, X, y):
        self.rate = 1 / np.mean(y.lower)
        return self

    def cdf(self, t, X):
        return -np.expm1(-self.rate * t)

    def get_state(self):
        return {}

    def set_state(self, state):
        pass


class Failing(Forgetful):
    def set_state(self, state):
        self.rate = state["rate"]


class Cautious(uc.schemes.Exact):
    """A scheme whose state leaves out its option."""

    def __init__(self, margin=0.0):
        self.margin = margin

    def threshold(self, query):
        return super().threshold(query) + self.margin

    def get_state(self):
        return {}


@pytest.fixture(autouse=True)
def registered():
    plugin = SimpleNamespace(
        uncervals_backends=uc.hookimpl(lambda: {"forgetful": Forgetful, "failing": Failing}),
        uncervals_schemes=uc.hookimpl(lambda: {"cautious": Cautious}),
    )
    uc.registry.register(plugin)
    yield
    uc.registry.unregister(plugin)


@pytest.mark.parametrize(
    ("backend", "scheme", "message"),
    [
        ("forgetful", "exact", "the backend 'forgetful' gives other answers"),
        ("failing", "exact", "backend 'failing'.*KeyError: 'rate'"),
        ("weibull", Cautious(0.02), "the scheme 'cautious' or the score 'absolute' gives other"),
    ],
)
def test_the_component_is_named_and_an_earlier_file_is_kept(
    data, tmp_path, backend, scheme, message
):
    model = uc.Uncervals(backend, scheme=scheme, random_state=0).fit(data.X, data.y)
    (path := tmp_path / "model").write_text("earlier")
    with pytest.raises(ValueError, match=message):
        model.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
