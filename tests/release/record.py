"""How the files in `data/` were made, and the same questions for the tests to ask again.

Commit 80cb1ed, the first release, wrote them. With a checkout of it in RELEASE:

    UNCERVALS_NO_PLUGINS=1 PYTHONPATH=RELEASE python tests/release/record.py NEW_FOLDER

They stand for files in users' hands, so later code must never write them again.
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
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
PLAIN = str | int | float | tuple | None
NEW = pd.DataFrame({"x": [-1.5, 0.2, 1.0], "site": ["a", "b", "a"]})
NEW_GROUPS, NEW_ENTRY = ["north", "south", "south"], [0.05, 0.2, 0.0]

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
    )


def read_table(folder):
    # Python's own parser gives back every digit, and a checkpoint holds a digest of the rows.
    exact = dict.fromkeys(["x", "lower", "upper", "entry", "weight"], float)
    table = pd.read_csv(folder / "table.csv", converters=exact)
    return table, table[["x", "site"]], uc.Intervals(table.lower, table.upper)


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
    return models | {
        "score-shortest": make("weibull", "shortest", "exact").fit(X, y),
        "groups": make().fit(X, y, groups=table.region),
        "weights": make().fit(X, y, table.weight),
        "counts": make(weight_type="counts").fit(X, y, table.times_seen),
        "entry": make().fit(X, uc.Intervals(table.lower, table.upper, table.entry)),
        "prefit": make(prefit, prefit=True).calibrate(X[40:], y[40:]),
    }


def about_subjects(name):
    return {"groups": {"groups": NEW_GROUPS}, "entry": {"entry": NEW_ENTRY}}.get(name, {})


def answers(name, model):
    """Give lower, two-sided and tolerance bounds, the distribution, and any coefficients."""
    about = about_subjects(name)
    sets = model.predict_interval(NEW, [0.1, 0.3], [1, 0.5], **about)
    found = {end: sets[end] for end in ("lower", "upper", "threshold")}
    found["cdf"] = model.predict_cdf(NEW, [0.3, 0.8, 1.5], **about).cdf
    if name != "scheme-naive":
        found["tolerance"] = model.predict(NEW, 0.3, confidence=0.8, **about)
    if name not in ("backend-forest", "backend-turnbull"):
        found["coefficients"] = model.backend_.coef_table()[["coef", "std_error", "p_value"]]
    return {key: np.asarray(values).tolist() for key, values in found.items()}


def stored_result(folder):
    model = uc.load(folder / "groups.model")
    return model.predict_interval(NEW, [0.1, 0.3], [1, 0.5], groups=NEW_GROUPS)


# Checkpoints


def run_study(name, folder, checkpoint):
    """Run one replicate of a study. Between them, the studies name every built-in class."""
    _, X, y = read_table(folder)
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
    if name == "table":
        return uc.studies.compare_on_table(["exact", "self-consistent"], X, y, **running)
    return uc.studies.run(name, **running)


STUDIES = ("components", "scenarios", "table", "shift", "shortest")

# The public surface


def shown(value):
    """Give a default as text that doesn't change when its class gains a field."""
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
    modules += [importlib.import_module(f"uncervals.{name}") for name in ("outcome", "predictor")]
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


def result_surface(folder, scratch):
    """Give what results and fitted objects hold, and the columns of tables in their order."""
    table, X, y = read_table(folder)
    model = uc.Uncervals("weibull", scheme="exact", random_state=0).fit(X, y)
    bounds = model.predict_interval(NEW)
    times = np.where(y.right_censored, y.lower + 1, y.upper)
    seen = uc.Intervals(np.minimum(times, 2), np.where(times > 2, np.inf, times))
    baseline = uc.baselines.CandesLeiRen(1.0, "weibull", random_state=0)
    results = {
        "bounds": bounds,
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
    }
    holds = {name: layout(result) for name, result in results.items()}
    fitted = {"predictor": model, "baseline predictor": baseline}
    for path in folder.glob("backend-*.model"):
        fitted[path.stem] = uc.load(path).backend_
    for name, own in fitted.items():
        holds[name] = [key for key in dir(own) if key.endswith("_") and not key.startswith("_")]
    holds["summarize"] = sorted(uc.studies.summarize(results["compare"]).reset_index())

    for ending in ("csv", "json"):
        uc.io.write_bounds(bounds, scratch / f"bounds.{ending}")
    columns = {
        "to_frame": uc.results.to_frame(bounds),
        "csv": pd.read_csv(scratch / "bounds.csv"),
        "json": json.loads((scratch / "bounds.json").read_text())[0],
        "coef_table": model.backend_.coef_table(),
        "Intervals": uc.Intervals(table.lower, table.upper, table.entry).to_frame(),
        "Intervals.counts": y.counts(),
    }
    return {"holds": holds, "columns": {name: list(own) for name, own in columns.items()}}


def write(folder):
    folder.mkdir()
    draw_table().to_csv(folder / "table.csv", index=False)
    predictions = {}
    for name, model in fit_models(folder).items():
        model.save(folder / f"{name}.model")
        predictions[name] = answers(name, model)
    uc.io.write_bounds(stored_result(folder), folder / "bounds.nc")
    for name in STUDIES:
        assert not run_study(name, folder, folder / f"{name}.checkpoint").failed.any()
    with tempfile.TemporaryDirectory() as scratch:
        surface = code_surface() | result_surface(folder, Path(scratch))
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
