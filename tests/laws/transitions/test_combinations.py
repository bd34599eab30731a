"""What must hold of several causes whichever features meet. Each test takes one seeded draw."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

pytestmark = pytest.mark.filterwarnings("ignore::uncervals.UncervalsWarning")

CHANCES = dict.fromkeys(["groups", "clusters", "entry", "ties", "missing", "formula"], 0.35)
CHANCES |= {"strata": 0.35, "illness": 0.5, "markov": 0.5, "unknown": 0.5, "three causes": 0.5}
BACKENDS = {"weibull": 0.45, "lognormal": 0.1, "cox": 0.35, "turnbull": 0.05, "additive": 0.05}
SCHEMES = {"self-consistent": 0.4, "conservative": 0.25, "exact": 0.1, "bootstrap": 0.1}
SCHEMES |= {"naive": 0.15}
WEIGHTS = {None: 0.3, "survey": 0.3, "counts": 0.4}
DRAWS = [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 100))]
TIMES = ["lower", "upper", "end", "entry"]
# With ties, times are recorded in these steps.
DAY = 0.125


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    """Fewer steps, draws and points of time. None of these rules depends on their number."""
    for name, value in {
        "_engine.fitting.drawing._STEPS": 1,
        "_engine.fitting.drawing._MOST_DRAWS": 2,
        "_laws.transitions.backend._QUANTILES": 4,
        "_laws.transitions.backend._EVEN_STEPS": 3,
        "_laws.transitions.backend._HALVINGS": 1,
    }.items():
        monkeypatch.setattr(f"uncervals.{name}", value)


@pytest.fixture(params=DRAWS)
def draw(request):
    rng = np.random.default_rng([24, request.param])
    backend, scheme, weights = (
        list(own)[rng.choice(len(own), p=list(own.values()))]
        for own in (BACKENDS, SCHEMES, WEIGHTS)
    )
    has = {name for name, chance in CHANCES.items() if rng.random() < chance}
    has -= {"unknown", "three causes"} if "illness" in has else {"markov"}
    # The others have no such arguments.
    if backend != "cox":
        has -= {"strata"} if backend in ("weibull", "lognormal") else {"strata", "formula"}
    return SimpleNamespace(
        seed=request.param, backend=backend, scheme=scheme, weights=weights, has=has
    )


def subjects(draw, n, stream=0):
    """The hazards are constant, so each subject's clock may start at their entry."""
    rng, has = np.random.default_rng([draw.seed, stream]), draw.has
    x, entry = rng.uniform(-1, 1, n), rng.uniform(-0.3, 0.6, n).clip(0) * ("entry" in has)
    rates = np.exp(np.outer([0.6, -0.4, 0.0][: 2 + ("three causes" in has)], x)) / 2
    waits = rng.exponential(1 / rates)
    first, cause = entry + waits.min(axis=0), waits.argmin(axis=0)
    visits = entry + rng.uniform(0.1, 0.8, (6, n)).cumsum(axis=0)
    death = first + (cause == 0) * rng.exponential(size=n) if "illness" in has else np.inf
    if "ties" in has:
        entry, first, visits, death = (
            np.ceil(t / DAY) * DAY for t in (entry - DAY * (entry > 0), first, visits, death)
        )
    lower = np.where(visits < first, visits, entry).max(axis=0)
    upper = np.where((visits >= first) & (visits < death), visits, np.inf).min(axis=0)
    exact = np.isfinite(upper) & (rng.random(n) < (0.9 if "ties" in has else 0.2))
    known = np.isfinite(upper) & (rng.random(n) > 0.2 * ("unknown" in has))
    weights = {"survey": rng.uniform(0.5, 2, n), "counts": rng.integers(1, 4, n), None: 1}
    columns = {
        "x": np.where(("missing" in has) & (rng.random(n) < 0.1), np.nan, x),
        "site": rng.choice(["a", "b"], n),
        "group": rng.choice(["north", "south"], n),
        "cluster": rng.integers(n // 2, size=n),
        "weight": weights[draw.weights],
        "lower": np.where(exact, first, lower),
        "upper": np.where(exact, first, upper),
        "end": np.minimum(death, visits[-1]),
        "died": death <= visits[-1],
        "entry": entry,
        "cause": np.where(known, np.array(["p", "q", "r"])[cause], None),
    }
    return pd.DataFrame(columns)


def outcome(draw, table):
    if "illness" in draw.has:
        return uc.IllnessDeath(table.lower, table.upper, table.end, table.died, table.entry)
    return uc.Causes(table.lower, table.upper, table.cause, table.entry)


def fit(draw, table, weighted=True):
    has = draw.has
    options = {"formula": "x" if "strata" in has else "x + C(site)", "strata": "site"}
    options = {name: own for name, own in options.items() if name in has}
    predictor = uc.Uncervals(
        uc.registry.create("backend", draw.backend, **options),
        scheme=draw.scheme,
        folds=2 if draw.scheme == "self-consistent" else None,
        random_state=0,
        weight_type=(weighted and draw.weights) or "survey",
        missing="indicator" if "missing" in has else "error",
    )
    return uc.Competing(predictor, markov="markov" in has).fit(
        table[["x", "site"]],
        outcome(draw, table),
        table.weight if weighted and draw.weights else None,
        table.group if "groups" in has else None,
        table.cluster if "clusters" in has else None,
    )


def answers(draw, model, new, scale=1.0):
    """Give bounds, risks and the log score as one array, with times in the first unit."""
    X, about = new[["x", "site"]], {"groups": new.group if "groups" in draw.has else None}
    about["entry"] = new.entry if "entry" in draw.has else None
    lower = model.predict_interval(X, [0.1, 0.3], **about).lower
    risks = model.predict_cdf(X, scale * np.array([0.71, 1.3, 9]), **about).cdf
    assert (risks.diff("time") >= 0).all() and (risks.sum("cause") <= 1).all()
    score = uc.metrics.log_score(model, X, outcome(draw, new))
    return np.concatenate([lower / scale, risks, score], axis=None)


def in_other_words(table, scale):
    """Give other labels in the same order, on which a base level and a random split depend."""
    return table.assign(
        **(scale * table[TIMES]),
        site=table.site.map({"a": "Aarhus", "b": "Bonn"}),
        group=table.group.map({"north": 3, "south": 20}),
        cause=table.cause.map({"p": 1, "q": 5, "r": 12}),
        cluster=[f"patient {999 - number}" for number in table.cluster],
    )


def test_what_changes_nothing(draw, tmp_path):
    table, new = subjects(draw, 150), subjects(draw, 8, stream=1)
    model = fit(draw, table)
    expected = answers(draw, model, new)

    def same(what, found, rtol=1e-9):
        np.testing.assert_allclose(found, expected, rtol=rtol, atol=rtol, err_msg=f"{what}: {draw}")

    model.save(tmp_path / "model")
    same("saving", answers(draw, uc.load(tmp_path / "model"), new))

    if draw.weights:
        strangers = subjects(draw, 30, stream=2).assign(weight=0, site="z", group="west", x=9.0)
        strangers[TIMES] *= 3
        mixed = pd.concat([table, strangers.set_axis(np.arange(30) - 0.5)]).sort_index()
        same("rows of no weight", answers(draw, fit(draw, mixed), new))
    if draw.weights == "counts":
        repeated = table.loc[table.index.repeat(table.weight)]
        same("repeated rows", answers(draw, fit(draw, repeated, weighted=False), new))

    table, new = (in_other_words(own, 30.4375) for own in (table, new))
    # A solver stops at a small gain, and so not at the very same place in other units.
    same("names and units", answers(draw, fit(draw, table), new, 30.4375), rtol=1e-3)
