"""A built-in component gives the same results inside a plugin that has only documented members."""

import ast
import copy
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import MEMBERS
from uncervals.cli import main
from uncervals.contracts import TransitionRows
from uncervals.studies._large import Recorded

N = 160
NAME = "outsider"
ROOT = Path(__file__).parents[2]
SOURCE = Path(uc.__file__).parent


class Outsider:
    """Has the documented members of `inner`, and fails the test if asked for a private one."""

    def __init__(self, inner=None):
        self.inner = catalogue.resolve(self.kind, inner or self.default)

    def __init_subclass__(cls):
        for name in MEMBERS[cls.kind]:
            if not hasattr(cls, name):
                setattr(cls, name, forwarded(name))

    def __getattr__(self, name):
        if re.match("_[a-z]", name):
            pytest.fail(f"The private name {name} was read off a {self.kind}.")
        raise AttributeError(name)

    def get_state(self):
        name = catalogue.registered_name(self.kind, self.inner)
        return {"name": name, "state": self.inner.get_state()}

    def set_state(self, state):
        self.inner = uc.registry.create(self.kind, state["name"])
        self.inner.set_state(state["state"])


def forwarded(name):
    return property(
        lambda self: getattr(self.inner, name), lambda self, value: setattr(self.inner, name, value)
    )


def copier(name):
    """Forward a method that gives another backend, and wrap that too."""

    def get(self):
        method = getattr(self.inner, name)
        return lambda *given: OutsideBackend(method(*given))

    return property(get)


class DocumentedRows:
    """Has only the documented members of the outcome that `fit_transitions` is handed."""

    def __init__(self, y):
        vars(self).update({name: getattr(y, name) for name in TransitionRows.__annotations__})
        self.take = y.__getitem__

    def __len__(self):
        return len(self.lower)

    def __getitem__(self, rows):
        return DocumentedRows(self.take(rows))


class OutsideBackend(Outsider):
    kind, default = "backend", "cox"
    with_levels_of, smoothed, for_scoring = map(
        copier, ("with_levels_of", "smoothed", "for_scoring")
    )

    def fit(self, X, y, sample_weight=None, clusters=None):
        self.inner.fit(X, y, sample_weight, clusters)
        return self

    @property
    def fit_transitions(self):
        def fit(X, y, *others):
            fits, log_likelihood = self.inner.fit_transitions(X, DocumentedRows(y), *others)
            return [fit and OutsideBackend(fit) for fit in fits], log_likelihood

        return self.inner.fit_transitions and fit


class OutsideScheme(Outsider):
    kind, default = "scheme", "exact"

    def fit(self, sample, rng):
        self.inner.fit(sample, rng)
        return self


class Plugin:
    @uc.hookimpl
    def uncervals_backends(self):
        return {NAME: OutsideBackend}

    @uc.hookimpl
    def uncervals_schemes(self):
        return {NAME: OutsideScheme}


@pytest.fixture(autouse=True, scope="module")
def registered():
    uc.registry.register(plugin := Plugin())
    yield
    uc.registry.unregister(plugin)


def known_law(t, X):
    return -np.expm1(-((t.clip(0) / 2) ** 1.5) * np.exp(X.x.to_numpy() / 2))


def draw(outcome, timing="smooth"):
    rng = np.random.default_rng(0)
    X, y = Recorded(outcome, timing, covariates=True).draw(N, rng)
    # The grade 3 is so rare that a fold's fit lacks it.
    grade = np.append(3, rng.integers(1, 3, N - 1))
    return X.assign(site=rng.choice(["a", "b"], N), grade=grade), y


BACKENDS = {
    name: lambda name=name: uc.registry.create("backend", name)
    for name in (
        *("cox", "proportional-odds", "turnbull", "additive"),
        *("weibull", "lognormal", "loglogistic", "exponential", "aft", "gamma"),
    )
} | {
    "forest": lambda: uc.backends.Forest(n_trees=3, rounds=1),
    "oracle": lambda: uc.backends.Oracle(known_law),
    "formula": lambda: uc.backends.Weibull(formula="bs(x, df=3) + C(grade)"),
    "strata": lambda: uc.backends.Cox(formula="x + C(grade)", strata="site"),
}
SCHEMES = {
    name: lambda name=name: uc.registry.create("scheme", name)
    for name in ("self-consistent", "local", "conservative", "bootstrap", "exact", "naive")
} | {
    "doubt": lambda: uc.schemes.SelfConsistent(doubt=2),
    "weighted": lambda: uc.schemes.Weighted(target=TARGET, base="self-consistent"),
}
TARGET = draw("intervals")[0].assign(x=lambda X: X.x + 0.2)
COMPETING = ("causes", "illness and death")
OUTCOMES = (
    *("intervals", "common dates", "weights", "entry", "cutoffs", "brackets"),
    *(*COMPETING, "delays", "screenings", "joint", "prefit", "last gap"),
)


def problem(outcome, backend, scheme):
    """Give an unfitted predictor, and the arguments of its fit."""
    folds = 2 if getattr(scheme, "default_folds", None) else None
    model = uc.Uncervals(backend, scheme=scheme, folds=folds, random_state=0)
    if outcome == "joint":
        X, y = draw("intervals")
        return uc.Joint(model), {"X": X, "y": {"a": y, "b": draw("brackets", "rounded")[1]}}
    if outcome == "prefit":
        X, y = draw("intervals", "common dates")
        fitted = copy.deepcopy(backend)
        if getattr(fitted, "random_state", 0) is None:
            fitted.random_state = 0
        fitted.fit(X[: N // 2], y[: N // 2])
        return model.set_params(backend=fitted, prefit=True, folds=None), {"X": X, "y": y}
    if outcome == "last gap":
        # One site has a further visit, by which all have had the event, so its curve rises to 1
        # where nobody was seen. A single split leaves that curve unsmoothed.
        X, y = draw("intervals", "common dates")
        upper = np.where(y.right_censored & (X.site == "a"), y.lower + 1, y.upper)
        model.set_params(folds=None, calibration_size=0.5)
        return model, {"X": X, "y": uc.Intervals(y.lower, upper)}
    if outcome in ("common dates", "weights"):
        X, y = draw("intervals", "smooth" if outcome == "weights" else outcome)
        weight = {"sample_weight": 1 + np.arange(N) % 3} if outcome == "weights" else {}
        return model, {"X": X, "y": y, **weight}
    X, y = draw(outcome)
    return uc.Competing(model) if outcome in COMPETING else model, {"X": X, "y": y}


def attempt(job, *arguments, **options):
    """Give what a job gives, or its refusal, which must be the same too."""
    try:
        return job(*arguments, **options)
    except ValueError as refusal:
        return f"Refused: {refusal}"


def answers(model, outcome, X, y, **_):
    found = {"summary": str(model)}
    if outcome == "joint":
        return found | {"regions": model.predict_region(X, 0.3, [1, 0.5])}
    new = {"X": X, "entry": 0.5 if outcome == "entry" else None}
    table = getattr(getattr(model, "backend_", model), "coef_table", None)
    return found | {
        "bounds": model.predict_interval(alpha=0.2, b=[1, 0.5, 0], **new),
        "risks": model.predict_cdf(times=[0.6, 1.5, 9], **new),
        "with one column": attempt(model.predict_interval, **new | {"X": X[["x", "grade"]][:3]}),
        "ratios": table and attempt(table),
        "log score": uc.metrics.log_score(model, X, y),
        "concordance": attempt(uc.metrics.concordance, model, X, y),
    }


def results(outcome, backend, scheme, folder):
    model, rows = problem(outcome, backend, scheme)
    with warnings.catch_warnings(record=True, action="always") as caught:
        if isinstance(refusal := attempt(model.fit, **rows), str):
            assert re.search("can't (take|calibrate outcomes together)|with a doubt", refusal)
            return {"fit": refusal}
        found = answers(model, outcome, **rows)
        if saves(backend):
            model.save(folder / "model")
            loaded = answers(uc.load(folder / "model"), outcome, **rows)
            found |= {f"{name}, loaded": answer for name, answer in loaded.items()}
    return found | {"warnings": "\n".join(str(warning.message) for warning in caught)}


def saves(backend):
    return not isinstance(getattr(backend, "inner", backend), uc.backends.Oracle)


def assert_same(found, expected, name):
    """`name` is the built-in's, which stands where the outsider's does."""
    assert list(found) == list(expected), found.get("fit") or expected.get("fit")
    for what, theirs in found.items():
        ours = expected[what]
        if isinstance(theirs, xr.Dataset):
            xr.testing.assert_equal(theirs, ours)
            assert repr(theirs.attrs).replace(NAME, name) == repr(ours.attrs), what
        elif isinstance(theirs, pd.DataFrame):
            pd.testing.assert_frame_equal(theirs, ours, check_exact=True)
        elif isinstance(theirs, str):
            assert theirs.replace(NAME, name) == ours, what
        else:
            np.testing.assert_array_equal(theirs, ours, what)


def cases(components, quick):
    return [
        pytest.param(name, outcome, marks=() if (name, outcome) in quick else pytest.mark.slow)
        for name in components
        for outcome in OUTCOMES
    ]


@pytest.mark.parametrize(
    ("name", "outcome"),
    cases(
        BACKENDS,
        quick=[("strata", "last gap"), ("weibull", "illness and death"), ("cox", "brackets")],
    ),
)
def test_a_wrapped_backend_gives_the_same_results(name, outcome, tmp_path):
    make, scheme = BACKENDS[name], uc.schemes.SelfConsistent()
    expected = results(outcome, make(), scheme, tmp_path)
    found = results(outcome, OutsideBackend(make()), scheme, tmp_path)
    assert_same(found, expected, catalogue.label("backend", make()))


@pytest.mark.parametrize(
    ("name", "outcome"), cases(SCHEMES, quick=[("conservative", "joint"), ("weighted", "entry")])
)
def test_a_wrapped_scheme_gives_the_same_results(name, outcome, tmp_path):
    make, backend = SCHEMES[name], uc.backends.Weibull(formula="x")
    expected = results(outcome, backend, make(), tmp_path)
    found = results(outcome, backend, OutsideScheme(make()), tmp_path)
    assert_same(found, expected, catalogue.label("scheme", make()))


ONSETS = "--origin exposed_from --origin-until exposed_until --time onset"
# Each design's file in `examples`, and the options that read it.
DESIGNS = {
    "intervals": ("visits", "--id id"),
    "no covariates": ("visits", "--id id"),
    "entry": ("visits", "--id id --entry entry"),
    "brackets": ("visits", "--id id --any-sign"),
    "joint": ("visits", "--id id --outcome a=lower,upper --outcome b=start,stop"),
    "illness and death": ("deaths", "--id id --entry entry --end end --died died"),
    "delays": ("incubation", ONSETS),
    "cutoffs": ("incubation", f"{ONSETS} --cutoff closed"),
    "screenings": ("screenings", "--id patient --visit years --status result --sensitivity 0.8"),
}


def report(design, options, folder):
    """Give the text of the page, without the command that wrote it or the time."""
    name, reading = DESIGNS[design]
    table = pd.read_csv(ROOT / "examples" / f"{name}.csv").head(200 if name == "screenings" else 80)
    match design:
        case "no covariates":
            table = table[["id", "lower", "upper"]]
        case "entry":
            table["entry"] = table.lower / 4
        case "joint":
            table["start"], table["stop"] = np.roll(table.lower, 1), np.roll(table.upper, 1)
        case "cutoffs":
            table["closed"] = table.onset.max()
    table.to_csv(data := folder / "data.csv", index=False)
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "report",
                str(data),
                "--output",
                str(folder / "page.html"),
                *f"{reading} {options}".split(),
            ]
        )
    assert not stop.value.code
    page = re.sub(r"<(style|svg).*?</\1>", "", (folder / "page.html").read_text(), flags=re.S)
    text = re.sub(r"<[^>]*>", " ", re.sub(r"uncervals report data.csv[^<]*", "", page))
    return re.sub(r"\b\d\d:\d\d\b", "", text)


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("backend", ["cox", "aft", "additive"])
def test_a_wrapped_backend_gives_the_same_report(backend, design, tmp_path, few_resamples):
    expected = report(design, f"--backend {backend} --folds 2", tmp_path)
    wrapped = f"--backend {NAME} --option backend.inner={backend} --folds 2"
    assert report(design, wrapped, tmp_path).replace(NAME, backend) == expected


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["self-consistent", "local", "conservative", "exact", "naive"])
def test_a_wrapped_scheme_gives_the_same_report(scheme, tmp_path, few_resamples):
    expected = report("intervals", f"--backend weibull --scheme {scheme}", tmp_path)
    wrapped = f"--backend weibull --scheme {NAME} --option scheme.inner={scheme}"
    assert report("intervals", wrapped, tmp_path).replace(NAME, scheme) == expected


def test_a_wrapped_backend_ties_with_itself_in_a_comparison():
    make = BACKENDS["strata"]
    both = {"ours": make(), "theirs": OutsideBackend(make())}
    predictor = uc.Uncervals(scheme="exact", random_state=0)
    with warnings.catch_warnings(action="ignore", category=uc.UncervalsWarning):
        table = uc.studies.compare_backends(both, *draw("intervals"), predictor=predictor)
    assert np.isfinite(table.log_score).all()
    for measure in ("log_score", "concordance"):
        assert table[measure][0] == table[measure][1]


def test_an_empty_subclass_of_a_scheme_calibrates_outcomes_together():
    class Subclass(uc.schemes.SelfConsistent):
        pass

    found = []
    for scheme in (Subclass(), uc.schemes.SelfConsistent()):
        model, rows = problem("joint", "weibull", scheme)
        found.append(model.fit(**rows).predict_region(rows["X"][:5]))
    xr.testing.assert_equal(*found)


def test_the_contract_documents_every_member_that_is_read():
    manual = (ROOT / "docs" / "plugins.md").read_text()
    for kind, protocol in (("backend", uc.contracts.Backend), ("scheme", uc.contracts.Scheme)):
        for name in MEMBERS[kind]:
            in_code = hasattr(protocol, name) or hasattr(uc.contracts.Savable, name)
            assert in_code or re.search(rf"`{name}\b", protocol.__doc__), name
            assert re.search(rf"`{name}\b", manual), name


def test_no_other_code_names_a_private_member_of_a_built_in_component():
    trees = {path.relative_to(SOURCE): ast.parse(path.read_text()) for path in SOURCE.rglob("*.py")}
    components = [path for path in trees if path.parts[0] in ("backends", "schemes", "scores")]
    private = {
        name
        for kind in ("backend", "scheme", "score")
        for offer in catalogue.offers(kind)
        if offer.plugin == "uncervals"
        for name in dir(offer.factory)
    } | {
        node.attr
        for path in components
        if len(path.parts) == 2
        for node in ast.walk(trees[path])
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    }
    private = {name for name in private if re.match("_[a-z]", name)}
    assert {"_design", "_law"} <= private
    found = [
        f"{path}:{node.lineno} {name}"
        for path in trees.keys() - set(components)
        for node in ast.walk(trees[path])
        if (name := name_read_off_another(node)) in private
        # A file's own classes may have a member of the same name.
        and f"self.{name}" not in (SOURCE / path).read_text()
    ]
    assert found == []


def test_the_engine_never_asks_which_built_in_component_it_has():
    offers = [offer for kind in ("backend", "scheme") for offer in catalogue.offers(kind)]
    classes = "|".join(offer.factory.__name__ for offer in offers if offer.plugin == "uncervals")
    asks = re.compile(
        rf"isinstance\(.*\b({classes})\b|type\((backend|scheme|component)\)(\.__module__| is| in)"
        r"|\b(facts\.backend|facts\.scheme|backend\.name) (==|!=|in|not in) "
    )
    # The command line offers `--target` as an option of one scheme, which it must therefore know.
    paths = [path for path in SOURCE.rglob("*.py") if path.parent.name != "cli"]
    assert [path.name for path in paths if asks.search(path.read_text())] == []


def name_read_off_another(node):
    """Give the name in `other.name` or `getattr(other, "name")`, unless `other` is `self`."""
    match node:
        case (
            ast.Attribute(value=owner, attr=name)
            | ast.Call(
                func=ast.Name(id="getattr" | "hasattr"), args=[owner, ast.Constant(value=name), *_]
            )
        ) if ast.unparse(owner) not in ("self", "cls", "super()"):
            return name
    return None
