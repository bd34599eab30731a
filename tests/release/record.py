"""How the files in `data/` were made, and the same questions for the tests to ask again.

Each release wrote its own: 80cb1ed those in `data/` itself, and a later one those in the folder
named after its commit. To hold a new release, with a checkout of it in RELEASE:

    UNCERVALS_NO_PLUGINS=1 PYTHONPATH=RELEASE python tests/release/record.py data/COMMIT

First add questions about what is new in it, and change none: an older release is held to those
that it answered. If its template plugin changed, copy that to `frozen/COMMIT`.

The files stand for those in users' hands, so later code must never write them again.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import typer.main

import uncervals as uc
import uncervals.cli
from uncervals.schemes import Weighted

KINDS = ("backend", "score", "scheme", "diagnostic")
CLASS_MODULES = ("outcome", "predictor", "joint", "brackets", "causes", "competing", "delays")
PLAIN = str | int | float | tuple | None
NEW = pd.DataFrame({"x": [-1.5, 0.2, 1.0], "site": ["a", "b", "a"]})
NEW_GROUPS, NEW_ENTRY = ["north", "south", "south"], [0.05, 0.2, 0.0]
FLAGS = ("trivial", "beyond_follow_up", "held_at_follow_up", "rests_on_shape", "extrapolated")
FLAGS += ("unseen_gap", "few_rows", "lower_min", "lower_max", "upper_min", "upper_max")
FLAGS += ("uninformed",)

# The rows


def draw_table():
    """Draw 100 rows with untied times: exact, interval-, left- and right-censored."""
    rng = np.random.default_rng(0)
    data = uc.simulate("correct", 100, uc.simulation.Visits(6, 0.7), rng)
    exact = rng.random(100) < 0.15
    lower, upper = (np.where(exact, data.times, end) for end in (data.y.lower, data.y.upper))
    return data.X.assign(
        site=rng.choice(["a", "b"], 100),
        lower=lower,
        upper=upper,
        entry=lower * rng.uniform(0, 0.4, 100) * (rng.random(100) < 0.5),
        weight=rng.uniform(0.5, 2, 100),
        times_seen=rng.choice([1, 2], 100, p=[0.9, 0.1]),
        region=rng.choice(["north", "south"], 100),
        cutoff=upper + rng.uniform(0, 2, 100),
        patient=rng.integers(45, size=100),
        lower_2=(second := np.floor(4 * data.times * rng.lognormal(0, 0.4, 100))),
        upper_2=second + 1,
    )


def draw_visits():
    """Draw up to four dated visits for each of 40 patients, who leave after a positive one."""
    rng = np.random.default_rng(1)
    days = rng.integers(20, 60, (40, 4)).cumsum(axis=1)
    ill = days > rng.uniform(days[:, 0], 250)[:, None]
    visits = {
        "patient": np.repeat(np.arange(40), 4),
        "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(days.ravel(), "D"),
        "ill": ill.ravel().astype(int),
        "marker": (rng.normal(size=(40, 4)) + days / 100).round(2).ravel(),
    }
    return pd.DataFrame(visits)[ill.cumsum(axis=1).ravel() < 2]


def read_table(folder):
    # Python's own parser gives back every digit, and a checkpoint holds a digest of the rows.
    exact = dict.fromkeys(["x", "lower", "upper", "entry", "weight", "cutoff"], float)
    table = pd.read_csv(folder / "table.csv", converters=exact)
    return table, table[["x", "site"]], uc.Intervals(table.lower, table.upper)


def both_outcomes(table):
    """Give the outcome, and beside it one in whole days, with ties and intervals from day 0."""
    return {
        "first": uc.Intervals(table.lower, table.upper),
        "second": uc.Intervals(table.lower_2, table.upper_2),
    }


def other_designs(table):
    """Give the table's rows as each other kind of outcome, with what that needs drawn for them."""
    rng, n = np.random.default_rng(2), len(table)
    found = np.isfinite(table.upper)
    kind = pd.Series(rng.choice(["relapse", "death", None], n, p=[0.55, 0.35, 0.1])).where(found)
    end = table.upper.where(found, table.lower) + rng.exponential(0.4, n)
    died = rng.random(n) < 0.6
    start = rng.uniform(0, 5, n)
    origin = (start, start + rng.uniform(0, 0.3, n))
    event = (origin[1] + table.lower, origin[1] + table.upper + 0.05)
    onset = np.repeat(table.upper.to_numpy(), 3)
    tests = pd.DataFrame({"id": np.repeat(np.arange(n), 3), "t": rng.uniform(0.1, 2, 3 * n)})
    tests["result"] = 1 * (rng.random(3 * n) < np.where(tests.t >= onset, 0.9, 0.05))
    with np.errstate(divide="ignore"):
        logs = np.log([table.lower, table.upper])
    return {
        "causes": uc.Causes(table.lower, table.upper, kind),
        "illness": uc.IllnessDeath(table.lower, table.upper, end, died),
        "illness-entry": uc.IllnessDeath(table.lower, table.upper, end, died, table.entry),
        "delays": uc.Delays(origin, event),
        "delays-growth": uc.Delays(origin, event, cutoff=origin[1] + table.cutoff + 0.05, growth=1),
        "screenings": uc.screenings(tests, "id", "t", "result", 0.9, 0.95)[1],
        "brackets": uc.Brackets(*logs),
    }


def run_command(*words):
    """Give what the command line prints."""
    printed = io.StringIO()
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(io.StringIO()) as notes,
        warnings.catch_warnings(action="ignore", category=uc.UncervalsWarning),
    ):
        try:
            uncervals.cli.main([str(word) for word in words])
        except SystemExit as stop:
            assert not stop.code, notes.getvalue()
    return printed.getvalue()


def printed_table(*words):
    return pd.read_csv(io.StringIO(run_command(*words)))


# Model files


def fit_models(folder):
    """Fit one model for each component, and for each way of giving rows."""
    table, X, y = read_table(folder)

    def make(*parts, **settings):
        return uc.Uncervals(*parts, random_state=0, **settings)

    models = {
        f"backend-{name}": make(name).fit(X, y)
        for name in uc.registry.names("backend")
        if name != "forest"
    }
    models["backend-forest"] = make(uc.backends.Forest(n_trees=3), folds=2).fit(X, y)
    for name in ("conservative", "bootstrap", "exact", "naive"):
        models[f"scheme-{name}"] = make(scheme=name).fit(X, y)
    for base in ("conservative", "exact", "self-consistent"):
        scheme = Weighted(target=X.assign(x=X.x + 0.3), base=base)
        models[f"scheme-weighted-{base}"] = make(scheme=scheme).fit(X, y)
    prefit = uc.backends.Weibull().fit(X[:40], y[:40])
    events, both = table[np.isfinite(table.upper)], both_outcomes(table)
    truncated = uc.Intervals(events.lower, events.upper, events.entry, events.cutoff)
    incomplete = X.assign(x=X.x.mask(table.index % 7 == 0))
    stratified = uc.backends.Cox(formula="bs(x, df=4)", strata="site")
    days = table.lower_2.clip(upper=5)
    tied = uc.Intervals(days, days.mask(table.lower_2 > 5, np.inf))
    return (
        models
        | fit_other_designs(table, X, y)
        | {
            "score-shortest": make("weibull", "shortest", "exact").fit(X, y),
            "groups": make().fit(X, y, groups=table.region),
            "weights": make().fit(X, y, table.weight),
            "counts": make(weight_type="counts").fit(X, y, table.times_seen),
            "entry": make().fit(X, uc.Intervals(table.lower, table.upper, table.entry)),
            "prefit": make(prefit, prefit=True).calibrate(X[40:], y[40:]),
            "recalibrated": make("weibull").fit(X[:50], y[:50]).calibrate(X[50:], y[50:]),
            "formula": make(uc.backends.Weibull(formula="x * site")).fit(X, y),
            "strata": make(stratified).fit(X, y),
            "cutoffs": make().fit(X.loc[events.index], truncated),
            "clusters": make().fit(X, y, clusters=table.patient),
            "clusters-exact": make("weibull", scheme="exact").fit(X, y, clusters=table.patient),
            "missing": make(missing="indicator").fit(incomplete, y),
            "ties": make().fit(X, tied),
            "joint": uc.Joint(make("weibull")).fit(X, both),
            "joint-conservative": uc.Joint(make(scheme="conservative")).fit(
                X, both, groups=table.region, clusters=table.patient
            ),
            "joint-bonferroni": uc.Joint(make("weibull", scheme="exact"), "bonferroni").fit(
                X, both
            ),
        }
    )


def fit_other_designs(table, X, y):
    ys = other_designs(table)

    def make(*parts, **settings):
        return uc.Uncervals(*parts, random_state=0, **settings)

    def competing(backend, markov=False, **settings):
        return uc.Competing(make(backend, **settings), markov)

    on_values = uc.backends.LogNormal().fit(X[:40], ys["brackets"][:40])
    return {
        "scheme-local": make("weibull", scheme="local").fit(X, y),
        "local-entry": make(scheme="local").fit(
            X, uc.Intervals(table.lower, table.upper, table.entry)
        ),
        "doubt": make("weibull", scheme=uc.schemes.SelfConsistent(doubt=3)).fit(X, y),
        "causes-weibull": competing("weibull").fit(X, ys["causes"]),
        "causes-cox": competing("cox").fit(X, ys["causes"], table.weight),
        "causes-groups": competing("weibull", scheme="conservative").fit(
            X, ys["causes"], groups=table.region
        ),
        "illness-weibull": competing("weibull").fit(X, ys["illness"], clusters=table.patient),
        "illness-additive": competing("additive").fit(X, ys["illness"]),
        "illness-entry": competing("weibull", True, scheme="local").fit(X, ys["illness-entry"]),
        "delays-lognormal": make("lognormal").fit(X, ys["delays"]),
        "delays-cox": make().fit(X, ys["delays"]),
        "delays-growth": make("gamma").fit(X, ys["delays-growth"]),
        "screenings-weibull": make("weibull").fit(X, ys["screenings"]),
        "screenings-additive": make("additive").fit(X, ys["screenings"]),
        "brackets-lognormal": make("lognormal").fit(X, ys["brackets"]),
        "brackets-cox": make().fit(X, ys["brackets"], table.weight),
        "brackets-prefit": make(on_values, prefit=True).calibrate(X[40:], ys["brackets"][40:]),
    }


def new_subjects(name):
    """Give the arguments that describe three new subjects to the model of this name."""
    return {"X": NEW} | {
        "groups": {"groups": NEW_GROUPS},
        "joint-conservative": {"groups": NEW_GROUPS},
        "causes-groups": {"groups": NEW_GROUPS},
        "entry": {"entry": NEW_ENTRY},
        "local-entry": {"entry": NEW_ENTRY},
        "illness-entry": {"entry": NEW_ENTRY},
        "missing": {"X": NEW.assign(x=[np.nan, 0.2, 1.0], site=["a", None, "a"])},
    }.get(name, {})


def bounds(name, model, alpha=(0.1, 0.3), b=(1, 0.5), confidence=None):
    predict = model.predict_region if isinstance(model, uc.Joint) else model.predict_interval
    return predict(alpha=alpha, b=b, confidence=confidence, **new_subjects(name))


def answers(name, model):
    """Give lower, two-sided and tolerance bounds, their flags, the risks, and any coefficients."""
    sets, about = bounds(name, model), new_subjects(name)
    found = {key: sets[key] for key in ("lower", "upper", "threshold", *FLAGS) if key in sets}
    found["effective_sample_size"] = sets.effective_sample_size
    if isinstance(model, uc.Joint):
        found["tolerance"] = bounds(name, model, 0.3, 1, confidence=0.8).lower
    else:
        found["cdf"] = model.predict_cdf(times=[0.3, 0.8, 1.5], **about).cdf
        if name != "scheme-naive":
            found["tolerance"] = model.predict(alpha=0.3, confidence=0.8, **about)
        found |= coefficients(getattr(model, "backend_", model))
    return {key: np.asarray(values, dtype=float).tolist() for key, values in found.items()}


def coefficients(fit):
    """Give the tables of a backend, or of a `Competing`, as far as it has them."""
    try:
        table = fit.coef_table()
    except (AttributeError, ValueError):
        return {}
    found = {"coefficients": table[["coef", "std_error", "p_value"]]}
    if "ratio" in table:
        found["ratios"] = table[["ratio", "ratio_lower", "ratio_upper"]]
    if hasattr(fit, "term_table"):
        found["terms"] = fit.term_table()[["df", "statistic", "p_value"]]
    return found


def fit_landmarks(folder):
    """Only the command line stores how its visits were read."""
    columns = ["--id", "patient", "--visit", "date", "--status", "ill", "--landmarks"]
    model = ["--unit", "weeks", "--backend", "weibull", "--output", folder / "landmarks.model"]
    run_command("fit", folder / "visits.csv", *columns, *model)


def landmark_bounds(folder):
    files = folder / "landmarks.model", folder / "visits.csv"
    return printed_table("predict", *files, "--b", 0.5, "--alpha", 0.3, "--flags")


RESULT_MODELS = {"bounds": "groups", "region": "joint", "causes": "causes-weibull"}


def stored_result(folder, result="bounds"):
    name = RESULT_MODELS[result]
    return bounds(name, uc.load(folder / f"{name}.model"))


# Checkpoints


def run_study(name, folder, checkpoint):
    """Run one replicate of a study. Between them, the studies name every built-in class."""
    table, X, y = read_table(folder)
    backends, simulation = uc.backends, uc.simulation
    running = {"replicates": 1, "checkpoint": checkpoint}
    if name == "components":
        law = simulation.SCENARIOS["correct"]
        classes = "AFT Cox Exponential LogLogistic LogNormal ProportionalOdds Turnbull Weibull"
        methods = {own: {"backend": getattr(backends, own)()} for own in classes.split()}
        methods |= {own: own for own in ("e=0", "e=*", "exact", "naive", "self-consistent")}
        methods |= {
            "Forest": {"backend": backends.Forest(n_trees=3), "folds": 2},
            "Oracle": {"backend": backends.Oracle(law.cdf), "calibration_size": 0.4},
            "Weighted": {"scheme": Weighted(target=X[["x"]], base="conservative")},
            "Shortest": uc.Uncervals(backends.Weibull(ridge=0.5), "shortest"),
        }
        return uc.studies.compare(methods, n=100, b=[1, 0.5], n_test=50, **running)
    if name == "scenarios":
        names = "correct early-risk lognormal spread u-shape weak strong speed"
        laws = {own: simulation.SCENARIOS[own] for own in names.split()}
        visits = {"own": simulation.Visits(4, 0.8), "dates": simulation.Visits(dates=(0.5, 1, 2))}
        return uc.studies.compare(
            "e=0", laws, 100, visits=visits, alpha=0.2, confidence=0.8, n_test=50, **running
        )
    if name == "additions":
        methods = {
            "Additive": {"backend": backends.Additive(), "folds": 2},
            "formula": {"backend": backends.Cox(formula="x", strata="site"), "folds": 2},
            "missing": uc.Uncervals("weibull", folds=2, missing="indicator"),
        }
        return uc.studies.compare_on_table(methods, X, y, clusters=table.patient, **running)
    if name == "newer":
        methods = {
            "Gamma": {"backend": backends.Gamma(), "folds": 2},
            "Local": {"backend": "weibull", "scheme": uc.schemes.Local(), "folds": 2},
            "doubt": {"scheme": uc.schemes.SelfConsistent(doubt=2), "folds": 2},
        }
        return uc.studies.compare(methods, "skew", n=100, visits="sparse", n_test=50, **running)
    if name == "table":
        return uc.studies.compare_on_table(["exact", "self-consistent"], X, y, **running)
    return uc.studies.run(name, **running)


STUDIES = ("components", "scenarios", "table", "shift", "shortest", "additions", "newer")

# The public surface


def shown(value):
    """Give a default as text that doesn't change when its class gains a field."""
    if inspect.isfunction(value):
        return "a function"
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        given = {f.name: getattr(value, f.name) for f in fields}
        changed = {f.name: given[f.name] for f in fields if given[f.name] != f.default}
        return f"{type(value).__name__}({changed})"
    return repr(value.as_posix() if isinstance(value, Path) else value)


def parameters(function):
    """Give each parameter as [name, kind, default], with a default of None if it has none."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else shown(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def public_objects():
    """Yield every exported object and hook, and the members that the package gives its classes."""
    modules = [uc, importlib.import_module("uncervals.hooks"), uncervals.cli]
    modules += [own for name in uc.__all__ if inspect.ismodule(own := getattr(uc, name))]
    modules += [importlib.import_module(f"uncervals.{name}") for name in CLASS_MODULES]
    for module in modules:
        hooks = [f"uncervals_{kind}s" for kind in KINDS if module.__name__ == "uncervals.hooks"]
        for name in [*module.__all__, *hooks]:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            yield path, value
            if inspect.isclass(value):
                yield from ((f"{path}.{own}", member) for own, member in members(value).items())


def members(cls):
    special = ("__array__", "__call__", "__getitem__", "__iter__", "__len__")
    names = {"get_params", "set_params"} & set(dir(cls))
    for base in cls.__mro__:
        if base.__module__.startswith("uncervals"):
            names |= {name for name in vars(base) if name in special or not name.startswith("_")}
    # scikit-learn adds the set_*_request methods, which come and go with its version.
    found = {name: getattr(cls, name) for name in names if not name.endswith("_request")}
    if dataclasses.is_dataclass(cls):
        found |= {field.name: field for field in dataclasses.fields(cls)}
    return found


def code_surface():
    """Give the public names, the signatures, and the plain values that classes declare."""
    names, signatures, values = [], {}, {}
    for path, value in public_objects():
        names.append(path)
        if inspect.isclass(value):
            if issubclass(value, BaseException):
                names += [f"{path} is {base.__name__}" for base in value.__mro__[1:-2]]
            elif not getattr(value, "_is_protocol", False):
                signatures[path] = parameters(value)
        elif inspect.isfunction(value) or inspect.ismethod(value):
            if not path.endswith("_params"):
                signatures[path] = parameters(value)
        elif isinstance(value, PLAIN) and path.rpartition(".")[2][0].islower():
            values[path] = shown(value)
    for kind in KINDS:
        names += [f"{kind} {name}" for name in uc.registry.names(kind)]
        for name in uc.registry.names(kind):
            # Installed plugins may need options, and aren't the release's.
            with contextlib.suppress(ValueError):
                values[f"{kind} {name}"] = type(uc.registry.create(kind, name)).__name__
    names += [f"scenario {name}" for name in uc.simulation.SCENARIOS]
    names += [f"study {name}" for name in uc.studies.names()]
    values |= {f"schedule {name}": shown(own) for name, own in uc.simulation.SCHEDULES.items()}
    return {"names": sorted(names), "signatures": signatures, "values": values}


def command_surface(patch):
    """Give each command's arguments and flags, as `main` hands them to the parser.

    `patch` is `setattr`, or a stand-in that undoes it later.
    """
    apps = []
    patch(typer.Typer, "__call__", lambda app, *_, **__: apps.append(app))
    uncervals.cli.main([])
    root = typer.main.get_command(apps[0])
    found = {}
    for name, command in {"uncervals": root, **root.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        labels = [(f"argument {k}", p) for k, p in enumerate(arguments, 1)]
        options = [p for p in command.params if p.param_type_name == "option"]
        labels += [(flag, p) for p in options for flag in (*p.opts, *p.secondary_opts)]
        found[name] = {
            label: {
                "default": None if p.required else shown(p.default),
                "repeats": p.multiple,
                "switch": getattr(p, "is_flag", False),
            }
            for label, p in labels
        }
    return found


def layout(result):
    """Give a dataset's variables with their dimensions, and its attributes."""
    variables = [f"{name}({', '.join(own.dims)})" for name, own in result.variables.items()]
    return sorted([*variables, *(f"attribute {name}" for name in result.attrs)])


def fitted_attributes(fitted):
    return [key for key in dir(fitted) if key.endswith("_") and not key.startswith("_")]


def backend_surface(folder):
    paths = folder.glob("backend-*.model")
    return {path.stem: fitted_attributes(uc.load(path).backend_) for path in paths}


def command_columns(folder, scratch):
    """Give the columns of the tables that the commands print."""
    table, joint = folder / "table.csv", folder / "joint.model"
    quick = [table, "--covariates", "x,site", "--backend", "weibull", "--calibration-size", 0.5]
    commands = {
        "bounds": ["bounds", *quick],
        "bounds --flags": ["bounds", *quick, "--flags"],
        "risk": ["risk", folder / "backend-weibull.model", "--new", table, "--by", 1],
        "predict, joint": ["predict", joint, table],
        "predict --flags, joint": ["predict", joint, table, "--flags"],
        "predict, landmarks": ["predict", folder / "landmarks.model", folder / "visits.csv"],
        "compare": ["compare", *quick],
    }
    causes = folder / "causes-weibull.model"
    commands["predict --flags, causes"] = ["predict", causes, table, "--flags"]
    commands["risk --flags, causes"] = ["risk", causes, "--new", table, "--by", 1, "--flags"]
    commands["risk --flags"] = [*commands["risk"], "--flags"]
    found = {name: printed_table(*words) for name, words in commands.items()}
    ratios = run_command("fit", *quick, "--output", scratch / "model")
    found["fit"] = re.split(r" {2,}", ratios.strip().splitlines()[0].strip())
    return {f"uncervals {name}": own for name, own in found.items()}


def result_surface(folder, scratch):
    """Give what results and fitted objects hold, and the columns of tables in their order."""
    table, X, y = read_table(folder)
    model = uc.Uncervals("weibull", scheme="exact", random_state=0).fit(X, y)
    sets = model.predict_interval(NEW)
    times = np.where(y.right_censored, y.lower + 1, y.upper)
    seen = uc.Intervals(np.minimum(times, 2), np.where(times > 2, np.inf, times))
    baseline = uc.baselines.CandesLeiRen(1.0, "weibull", random_state=0)
    joint, both = uc.load(folder / "joint.model"), both_outcomes(table)
    clustered, truncated = (uc.load(folder / f"{name}.model") for name in ("clusters", "cutoffs"))
    ys, competing = other_designs(table), uc.load(folder / "illness-weibull.model")
    on_values = uc.load(folder / "brackets-lognormal.model")
    results = {
        "bounds": sets,
        "bounds in groups": stored_result(folder),
        "bounds from entry": uc.load(folder / "entry.model").predict_interval(NEW, entry=0.1),
        "tolerance bounds": model.predict_interval(NEW, 0.3, confidence=0.8),
        "distribution": model.predict_cdf(NEW, [1.0]),
        "baseline": baseline.fit(X, seen, np.full(100, 2.0)).predict_interval(NEW),
        "ks": model.diagnose("ks", resamples=19),
        "plain ks": model.diagnose("ks", method="plain"),
        "pit": model.diagnose("pit", X, y, resamples=19),
        "coverage": model.diagnose("coverage", X, y, resamples=19, true_times=times),
        "smooth coverage": model.diagnose("conditional-coverage", X, y, true_times=times),
        "grouped coverage": model.diagnose("conditional-coverage", X, y, by="site"),
        "importance": model.diagnose("importance", X, y, repeats=1),
        "compare": uc.studies.compare("naive", n=60, replicates=2, visits="dense", n_test=20),
        "compare_on_table": uc.studies.compare_on_table("naive", X, y, 1),
        "bounds from clusters": clustered.predict_interval(NEW),
        "bounds from cutoffs": truncated.predict_interval(NEW),
        "region": joint.predict_region(NEW),
        "tolerance region": joint.predict_region(NEW, 0.3, confidence=0.8),
        "joint coverage": joint.diagnose(
            "coverage", X, both, true_times={"first": times, "second": table.upper_2}
        ),
        "compare_backends": uc.studies.compare_backends("weibull", X, y, predictor=model),
        "curve": uc.curves.turnbull(y[:20], times=[1.0], resamples=19),
        "curves in groups": uc.curves.turnbull(y, table.region, [1.0], confidence=None),
        "bounds of causes": competing.predict_interval(NEW),
        "risks of causes": competing.predict_cdf(NEW, [1.0]),
        "coverage of causes": competing.diagnose(
            "coverage", X, ys["illness"], clusters=table.patient, resamples=19
        ),
        "incidence": uc.curves.incidence(ys["causes"][:30], times=[1.0], resamples=19),
        "bounds on values": on_values.predict_interval(NEW),
        "bounds with doubt": uc.load(folder / "doubt.model").predict_interval(NEW),
    }
    holds = {name: layout(result) for name, result in results.items()}
    fitted = {"predictor": model, "baseline predictor": baseline, "joint predictor": joint}
    fitted |= {"competing predictor": competing, "backend on values": on_values.backend_}
    holds |= {name: fitted_attributes(own) for name, own in fitted.items()}
    holds["summarize"] = sorted(uc.studies.summarize(results["compare"]).reset_index())

    for ending in ("csv", "json"):
        uc.io.write_bounds(sets, scratch / f"bounds.{ending}")
    with warnings.catch_warnings(action="ignore", category=uc.DataWarning):
        landmarks = uc.landmarks(pd.read_csv(folder / "visits.csv"), "patient", "date", "ill")
    columns = command_columns(folder, scratch) | {
        "to_frame": uc.results.to_frame(sets),
        "csv": pd.read_csv(scratch / "bounds.csv"),
        "json": json.loads((scratch / "bounds.json").read_text())[0],
        "coef_table": model.backend_.coef_table(),
        "Intervals": uc.Intervals(table.lower, table.upper, table.entry).to_frame(),
        "Intervals.counts": y.counts(),
        "Intervals with cutoffs": uc.Intervals([1], [2], [0.5], [3]).to_frame(),
        "to_frame with flags": uc.results.to_frame(sets, flags=True),
        "to_frame of risks": uc.results.to_frame(results["distribution"], flags=True),
        "to_frame of regions": uc.results.to_frame(results["region"], flags=True),
        "term_table": model.backend_.term_table(),
        "effects": uc.load(folder / "backend-additive.model").backend_.effects(),
        "landmarks": landmarks[0],
        "to_frame of causes": uc.results.to_frame(results["bounds of causes"], flags=True),
        "coef_table of causes": competing.coef_table().reset_index(),
        "coef_table on values": on_values.backend_.coef_table(),
        "Causes": ys["causes"].to_frame(),
        "Causes.counts": ys["causes"].counts(),
        "IllnessDeath": ys["illness-entry"].to_frame(),
        "IllnessDeath.counts": ys["illness"].counts(),
        "Brackets": ys["brackets"].to_frame(),
    }
    return {"holds": holds, "columns": {name: list(own) for name, own in columns.items()}}


def write(folder):
    folder.mkdir()
    draw_table().to_csv(folder / "table.csv", index=False)
    draw_visits().to_csv(folder / "visits.csv", index=False)
    fit_landmarks(folder)
    landmark_bounds(folder).to_csv(folder / "landmarks.csv", index=False)
    predictions = {}
    for name, model in fit_models(folder).items():
        model.save(folder / f"{name}.model")
        predictions[name] = answers(name, model)
    for name in RESULT_MODELS:
        uc.io.write_bounds(stored_result(folder, name), folder / f"{name}.nc")
    for name in STUDIES:
        assert not run_study(name, folder, folder / f"{name}.checkpoint").failed.any()
    with tempfile.TemporaryDirectory() as scratch:
        surface = code_surface() | result_surface(folder, Path(scratch))
    surface["holds"] |= backend_surface(folder)
    surface["commands"] = command_surface(setattr)
    (folder / "predictions.json").write_text(as_lines(predictions))
    (folder / "surface.json").write_text(as_lines(surface))


def as_lines(sections):
    """Give JSON with a line for each entry of each section, so that it can be searched."""

    def entries(section):
        if isinstance(section, list):
            return json.dumps(section, indent=1)
        lines = (f" {json.dumps(key)}: {json.dumps(section[key])}" for key in sorted(section))
        return "{\n" + ",\n".join(lines) + "\n}"

    return "{" + ",\n".join(f'"{name}": {entries(own)}' for name, own in sections.items()) + "}\n"


if __name__ == "__main__":
    warnings.simplefilter("ignore", uc.SupportWarning)
    write(Path(sys.argv[1]))
