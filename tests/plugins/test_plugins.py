import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import uncervals as uc
from uncervals import registry, testing
from uncervals._plugins import catalogue
from uncervals._plugins.discovery import KINDS
from uncervals.cli import main
from uncervals.schemes import Conservative, Exact, Weighted
from uncervals.scores import Absolute


class Minimal:
    def fit(self, X, y):
        self.inner = uc.backends.Weibull().fit(X, y)
        return self

    def cdf(self, t, X):
        return self.inner.cdf(t, X)


def variant(base, **parts):
    return type("Variant", (base,), parts)()


BUILT_IN = [
    (k, offer.name)
    for k in KINDS
    for offer in catalogue.offers(k)
    if offer.plugin == "uncervals" and k != "scenario"
]
QUICK = {"forest": {"n_trees": 5}} | {name: {"resamples": 19} for name in ("ks", "pit", "coverage")}


@pytest.mark.parametrize(("kind", "name"), BUILT_IN)
def test_built_ins_keep_their_contracts(kind, name):
    getattr(testing, f"check_{kind}")(registry.create(kind, name, **QUICK.get(name, {})))


def test_the_oracle_keeps_the_contract(data):
    testing.check_backend(uc.backends.Oracle(data.cdf))


@pytest.mark.parametrize("score", ["absolute", "shortest"])
@pytest.mark.parametrize(
    "scheme", ["e=0", "e=*", "exact", "self-consistent", "naive", Weighted(lambda X: 3 + X.x)]
)
def test_fit_and_cdf_are_enough(data, score, scheme, monkeypatch):
    monkeypatch.setattr("uncervals.scores._shortest._SHARES", np.array([0.0, 0.5]))
    folds = 2 if scheme == "self-consistent" else None
    inverted, direct = (
        uc.Uncervals(backend, score, scheme, folds=folds, random_state=0)
        .fit(data.X, data.y)
        .predict_interval(data.X[:5], 0.3, 0.5)
        for backend in (Minimal(), "weibull")
    )
    np.testing.assert_allclose(
        [inverted.lower, inverted.upper], [direct.lower, direct.upper], rtol=1e-6, atol=1e-9
    )


def test_a_curved_score_gives_the_same_sets_as_its_straight_twin(data):
    class Squared:
        def score(self, pit, center, alpha):
            return (pit - center) ** 2

        def limits(self, threshold, center, alpha):
            return center - np.sqrt(threshold), center + np.sqrt(threshold)

    curved, straight = (
        uc.Uncervals("weibull", s, "exact", random_state=0).fit(data.X, data.y)
        for s in (Squared(), "absolute")
    )
    np.testing.assert_allclose(curved.predict(data.X), straight.predict(data.X), rtol=1e-4)


def test_a_scheme_without_exceedance_still_gives_a_distribution(data):
    class Bare:
        guarantee = "asymptotic"

        def fit(self, sample, rng):
            self.inner = Exact().fit(sample, rng)
            return self

        def threshold(self, query):
            return self.inner.threshold(query)

    bare, own = (
        uc.Uncervals(scheme=s, random_state=0).fit(data.X, data.y).predict_cdf(data.X, [0.5, 1])
        for s in (Bare(), "exact")
    )
    np.testing.assert_allclose(bare.cdf, own.cdf, atol=0.012)


BAD_CURVES = {
    "NaN": lambda self, t, X: np.full(len(t), np.nan),
    r"\[0, 1\]": lambda self, t, X: 2 * self.inner.cdf(t, X),
    "never decrease": lambda self, t, X: 1 - self.inner.cdf(t, X),
    "one value per row": lambda self, t, X: np.zeros((len(t), len(t))),
}


@pytest.mark.parametrize("rule", BAD_CURVES)
def test_bad_output_names_the_backend(data, rule):
    with pytest.raises(ValueError, match=f"backend 'Variant' broke.*{rule}"):
        uc.Uncervals(variant(Minimal, cdf=BAD_CURVES[rule])).fit(
            data.X, uc.Intervals(data.times, data.times)
        )


def test_weights_and_entry_are_never_ignored(data):
    with pytest.raises(ValueError, match="'Minimal' can't take sample_weight"):
        uc.Uncervals(Minimal()).fit(data.X, data.y, 1 + data.times)
    with pytest.raises(ValueError, match="'Minimal' can't take delayed entry"):
        uc.Uncervals(Minimal()).fit(data.X, uc.Intervals(data.times, data.times, data.times / 2))


def running(result):
    return SimpleNamespace(run=result)


class Forgetful(Minimal):
    """It takes everything, and has one of the faults of the libraries that plugins wrap."""

    supports_entry = supports_cutoff = True

    def __init__(self, fault):
        self.fault = fault

    def fit(self, X, y, sample_weight=None):
        no_intervals = (y.exact | y.right_censored).all()
        if self.fault == "half of the weights" and sample_weight is not None:
            sample_weight = sample_weight**0.3
        if self.fault == "entry without intervals" and no_intervals:
            y = uc.Intervals(y.lower, y.upper, cutoff=y.cutoff)
        if self.fault == "entry beside cutoffs" and y.cutoff is not None:
            y = uc.Intervals(y.lower, y.upper, cutoff=y.cutoff)
        if self.fault == "cutoffs":
            y = uc.Intervals(y.lower, y.upper, y.entry)
        if self.fault == "closed intervals" and y.entry is None:
            y = uc.Intervals(y.lower * np.where(y.exact, 1, 1 - 1e-9), y.upper, cutoff=y.cutoff)
        if self.fault == "stays at its start":
            self.rows, y = y, uc.Intervals(*2 * [np.linspace(0.01, 3, len(y))])
        if self.fault == "wrong unit":
            y = uc.Intervals(3 * y.lower, 3 * y.upper)
        self.inner = uc.backends.Turnbull().fit(X, y, sample_weight)
        return self


def test_a_backend_without_those_faults_passes():
    testing.check_backend(Forgetful(None))


BROKEN = [
    ("backend", "like repeated rows", Forgetful("half of the weights")),
    ("backend", "y.entry, on exact and right", Forgetful("entry without intervals")),
    ("backend", "y.cutoff together", Forgetful("entry beside cutoffs")),
    ("backend", "allow for y.cutoff", Forgetful("cutoffs")),
    ("backend", "leave out its lower end", Forgetful("closed intervals")),
    ("backend", "must follow y", Forgetful("stays at its start")),
    ("backend", "near an exponential law", Forgetful("wrong unit")),
    *(("backend", rule, variant(Minimal, cdf=cdf)) for rule, cdf in BAD_CURVES.items()),
    ("backend", "lacks 'cdf'", SimpleNamespace(fit=print)),
    ("backend", "return self", variant(Minimal, fit=lambda self, X, y: None)),
    ("backend", "row-wise", variant(Minimal, cdf=lambda self, t, X: self.inner.cdf(t, X[:1]))),
    (
        "backend",
        "first time",
        variant(Minimal, quantile=lambda self, p, X: self.inner.quantile(1 - p, X)),
    ),
    (
        "backend",
        "like repeated rows",
        variant(Minimal, fit=lambda self, X, y, sample_weight=None: Minimal.fit(self, X, y)),
    ),
    (
        "backend",
        "allow for y.entry",
        variant(
            Minimal,
            supports_entry=True,
            fit=lambda self, X, y: Minimal.fit(self, X, uc.Intervals(y.lower, y.upper)),
        ),
    ),
    (
        "backend",
        "forget",
        variant(
            Minimal,
            fit=lambda self, X, y: self if hasattr(self, "inner") else Minimal.fit(self, X, y),
        ),
    ),
    (
        "backend",
        "plain values",
        variant(Minimal, get_state=lambda self: vars(self), set_state=print),
    ),
    ("score", "finite", variant(Absolute, score=lambda self, pit, center, alpha: pit * np.nan)),
    (
        "score",
        "fall up to",
        variant(Absolute, score=lambda self, pit, center, alpha: -abs(pit - center)),
    ),
    (
        "score",
        "limits must",
        variant(Absolute, limits=lambda self, q, center, alpha: (center - q / 2, center + q / 2)),
    ),
    ("score", "as a pair", variant(Absolute, features=print)),
    ("scheme", "guarantee must", variant(Exact, guarantee="always")),
    ("scheme", "NaN", variant(Exact, threshold=lambda self, query: np.nan)),
    ("scheme", "nested", variant(Exact, threshold=lambda self, query: query.alpha)),
    (
        "scheme",
        "must cover",
        variant(Exact, supports_confidence=False, threshold=lambda self, query: 1 - query.alpha),
    ),
    (
        "scheme",
        "come from the rng",
        variant(
            uc.schemes.Bootstrap,
            fit=lambda self, sample, rng: Exact.fit(self, sample, np.random.default_rng()),
        ),
    ),
    (
        "scheme",
        "sample.weight",
        variant(
            Exact, fit=lambda self, s, rng: Exact.fit(self, replace(s, weight=np.ones(len(s))), rng)
        ),
    ),
    (
        "scheme",
        "higher confidence",
        variant(
            Exact, threshold=lambda self, q: Exact.threshold(self, replace(q, confidence=None))
        ),
    ),
    ("scheme", "finite-sample", variant(Exact, guarantee="finite-sample")),
    (
        "scheme",
        "finite-sample",
        variant(
            Conservative,
            threshold=lambda self, q: Conservative.threshold(self, replace(q, own_weight=0)),
        ),
    ),
    ("diagnostic", "xarray.Dataset", running(lambda case: {"a": 1})),
    (
        "diagnostic",
        "case.rng",
        running(lambda case: xr.Dataset({"a": np.random.default_rng().random()})),
    ),
    ("diagnostic", "netCDF", running(lambda case: xr.Dataset({"a": 1}, attrs={"b": None}))),
    ("diagnostic", "not change", running(lambda case: xr.Dataset({"a": case.X.pop("x").sum()}))),
]


@pytest.mark.parametrize(("kind", "rule", "component"), BROKEN)
def test_each_check_fails_on_a_component_that_breaks_its_rule(kind, rule, component):
    with pytest.raises(testing.ContractError, match=rule):
        getattr(testing, f"check_{kind}")(component)


def offering(hook, answer):
    return f"import uncervals as uc\n@uc.hookimpl\ndef {hook}():\n    return {answer}\n"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Distributions on the path, found by entry point like any other."""
    sources = {
        "good": offering("uncervals_backends", "{'mine': uc.backends.Weibull, 'twice': dict}"),
        "rival": offering("uncervals_backends", "{'twice': dict}"),
        "crashes": "print('hello')\nraise SystemExit('no licence')",
        "misspelt": offering("uncervals_backend", "{}")
        + offering("uncervals_scores", "{'half': dict}"),
        "listy": offering("uncervals_schemes", "['a']"),
        "bare": "def uncervals_scores():\n    return {}",
    }
    for name, source in sources.items():
        (tmp_path / f"plug_{name}.py").write_text(source)
        info = tmp_path / f"{name}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[uncervals]\nsame = plug_{name}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(catalogue, "_found", [])


def test_discovery_survives_others_mistakes(installed, capsys):
    assert isinstance(registry.create("backend", "mine"), uc.backends.Weibull)
    assert "half" not in registry.names("score")
    with pytest.raises(ValueError, match="'good', 'rival'"):
        registry.create("backend", "twice")
    with pytest.raises(SystemExit, match="0"):
        main(["plugins"])
    shown = capsys.readouterr().out
    for part in (
        "no licence",
        "'uncervals_backend'",
        "must return {name: factory}",
        "lacks the decorator",
        "'twice' is taken",
    ):
        assert part in shown
    assert "hello" not in shown


def test_discovery_survives_damaged_packages(installed, tmp_path):
    (tmp_path / "unrelated-2.dist-info").mkdir()
    (tmp_path / "unrelated-2.dist-info" / "entry_points.txt").write_text("[scripts]\nno sign\n")
    (tmp_path / "binary-2.dist-info").mkdir()
    (tmp_path / "binary-2.dist-info" / "entry_points.txt").write_bytes(b"\xff\xfe[")
    (tmp_path / "good-1.dist-info" / "METADATA").unlink()
    for _ in range(2):
        assert "mine" in registry.names("backend")
        told = "\n".join(registry.problems())
        assert "unrelated-2.dist-info failed to load: its entry_points.txt" in told
        assert "binary-2.dist-info failed" in told
        assert "good-1.dist-info loaded, but its METADATA" in told


def test_an_interrupted_search_starts_again(installed, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "plug_bare", raising=False)
    (tmp_path / "plug_bare.py").write_text("raise KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        registry.names("backend")
    (tmp_path / "plug_bare.py").write_text("pass")
    assert "mine" in registry.names("backend")


def test_third_party_plugins_can_be_turned_off(installed, monkeypatch):
    monkeypatch.setenv("UNCERVALS_NO_PLUGINS", "1")
    assert "mine" not in registry.names("backend")
    assert not registry.problems()
    with pytest.raises(ValueError, match=r"pip install \./plugins/uncervals-sksurv"):
        registry.create("backend", "rsf")


@pytest.mark.slow
def test_registering_at_run_time(data):
    class Local(uc.backends.Weibull):
        pass

    plugin = SimpleNamespace(uncervals_backends=uc.hookimpl(lambda: {"minimal": Local}))
    registry.register(plugin)
    try:
        assert (
            uc.Uncervals("minimal").fit(data.X, data.y).predict_interval(data.X[:1]).backend
            == "minimal"
        )
        assert not uc.studies.compare(
            {"own": {"backend": "minimal"}}, n=60, replicates=2, n_test=5, n_jobs=2
        ).failed.any()
    finally:
        registry.unregister(plugin)
    assert "minimal" not in registry.names("backend")
    with pytest.raises(ValueError, match="none of the hooks"):
        registry.register(object())
    with pytest.raises(ValueError, match="options are: 'ridge'"):
        registry.create("backend", "cox", trees=3)
