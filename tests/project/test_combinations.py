"""What must hold whichever features meet. Each test takes one seeded draw of them.

A new feature is a line in `CHANCES`, its part in `subjects` or `fit`, and any rule in `refusal`.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import uncervals as uc
from uncervals._outcomes.screenings import Screenings

pytestmark = pytest.mark.filterwarnings("ignore::uncervals.UncervalsWarning")

CHANCES = {
    "groups": 0.4,
    "clusters": 0.3,
    "entry": 0.3,
    "cutoffs": 0.25,
    "ties": 0.3,
    "missing": 0.3,
    "formula": 0.3,
    "strata": 0.3,
    "prefit": 0.2,
    "delays": 0.08,
    "screenings": 0.08,
    "doubt": 0.2,
}
DESIGNS = {"delays", "screenings"}
BACKENDS = {"weibull": 0.35, "cox": 0.4, "proportional-odds": 0.1, "additive": 0.1, "forest": 0.05}
SCHEMES = {"self-consistent": 0.55, "conservative": 0.15, "exact": 0.1, "bootstrap": 0.05}
SCHEMES |= {"weighted": 0.1, "naive": 0.05}
WEIGHTS = {None: 0.4, "survey": 0.3, "counts": 0.3}
DRAWS = [*range(15), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(15, 400))]
# With ties, times are recorded in these steps.
DAY = 0.125
# With screenings: the columns of each test's time and result, and the tests' accuracy.
TESTED, RESULTS = ([f"{name} {k}" for k in range(6)] for name in ("tested", "result"))
SENSITIVITY, SPECIFICITY = 0.85, 0.97


@dataclass(frozen=True)
class Draw:
    seed: int
    backend: str
    scheme: str
    weights: str | None
    features: frozenset

    def __contains__(self, feature):
        return feature in self.features


@pytest.fixture(params=DRAWS)
def draw(request):
    rng = np.random.default_rng([23, request.param])
    backend, scheme, weights = (
        list(own)[rng.choice(len(own), p=list(own.values()))]
        for own in (BACKENDS, SCHEMES, WEIGHTS)
    )
    if scheme == "self-consistent" and request.param % 3 == 0:
        scheme = "local"
    features = {name for name, chance in CHANCES.items() if rng.random() < chance}
    # The others have no such arguments.
    if backend not in ("cox", "proportional-odds"):
        features -= {"strata"} if backend == "weibull" else {"strata", "formula"}
    # A table has one design. Delays have no entry, and screenings no cutoff.
    if "delays" in features:
        features -= {"screenings", "entry", "ties"}
    if "screenings" in features:
        features -= {"cutoffs", "ties"}
    if scheme != "self-consistent":
        features -= {"doubt"}
    # A backend that is fitted elsewhere gets no flags for missing values.
    if "prefit" in features:
        features -= {"missing"}
    return Draw(request.param, backend, scheme, weights, frozenset(features))


def on_drawn_pieces(draw):
    return DESIGNS & draw.features and draw.backend not in ("weibull", "additive")


def refusal(draw):
    """Give the word by which this combination must be refused, if it must."""
    if "cutoffs" in draw and draw.scheme not in ("self-consistent", "local", "naive"):
        return "cutoffs"
    if draw.backend == "forest" and {"entry", "cutoffs"} & draw.features:
        return "cutoffs|delayed entry"
    return None


def true_cdf(t, table):
    hazard = np.exp(0.5 * table.true_x.to_numpy() + 0.4 * (table.site.to_numpy() == "b"))
    return -np.expm1(-(t**2) * hazard)


def subjects(draw, n, stream=0):
    """Give a table of n subjects. Each group has its own cutoffs, and its own size."""
    rng, many = np.random.default_rng([draw.seed, stream]), 8 * n
    table = pd.DataFrame(
        {"true_x": rng.uniform(-2, 2, many), "site": rng.choice(["a", "b", "c"], many)}
    )
    table["x"] = table.true_x.mask(("missing" in draw) & (rng.random(many) < 0.1))
    table["group"] = rng.choice(["north", "south"], many, p=[0.6, 0.4])
    time = np.sqrt(rng.exponential(size=many) / -np.log1p(-true_cdf(1.0, table)))
    entry = rng.uniform(-0.3, 0.6, many).clip(0) * ("entry" in draw)
    cutoff = rng.uniform(0.7, np.where(table.group == "north", 6, 2.5))
    cutoff = cutoff if "cutoffs" in draw else np.full(many, np.inf)
    visits = entry[:, None] + np.cumsum(rng.uniform(0, 0.5, (many, 12)), axis=1)
    lower = np.where(visits < time[:, None], visits, entry[:, None]).max(axis=1)
    upper = np.where(visits < time[:, None], np.inf, visits).min(axis=1)
    if "ties" in draw:
        time, entry, cutoff = (np.ceil(own / DAY) * DAY for own in (time, entry, cutoff))
        lower = upper = time
    # The design's own numbers come from another stream, and are drawn for every design.
    own = np.random.default_rng([draw.seed, stream, 1])
    width = own.uniform(0, 0.5, many)
    table["origin_from"] = -width * own.random(many)
    table["origin_until"] = table.origin_from + width
    if "delays" in draw:
        lower, cutoff = time - 0.3 * own.random(many), cutoff + table.origin_from
        upper = lower + 0.3
    table[TESTED] = tested = visits[:, 1::2]
    chance = np.where(tested < time[:, None], 1 - SPECIFICITY, SENSITIVITY)
    table[RESULTS] = own.random(tested.shape) < chance
    table = table.assign(lower=lower, upper=np.minimum(upper, cutoff), entry=entry, cutoff=cutoff)
    table = table[(entry < time) & (time <= cutoff)][:n].reset_index(drop=True)
    table["cluster"] = rng.integers(n // 2, size=n)
    weights = {"survey": rng.uniform(0.5, 2, n), "counts": rng.integers(1, 4, n), None: np.ones(n)}
    return table.assign(weight=weights[draw.weights])


def outcome(draw, table):
    if "delays" in draw:
        origin, event = (table.origin_from, table.origin_until), (table.lower, table.upper)
        return uc.Delays(origin, event, table.cutoff)
    if "screenings" in draw:
        subject = np.repeat(np.arange(len(table)), len(TESTED))
        tests = (table[names].to_numpy().ravel() for names in (TESTED, RESULTS))
        return Screenings(subject, *tests, SENSITIVITY, SPECIFICITY, table.entry.to_numpy())
    return uc.Intervals(table.lower, table.upper, table.entry, table.cutoff)


def fit(draw, table, scale=1.0, sites=None):
    options = {
        "formula": {"formula": "x" if "strata" in draw else "x + C(site)"},
        "strata": {"strata": "site"},
    }
    options = {key: own for name in options if name in draw for key, own in options[name].items()}
    if draw.backend == "forest":
        options = {"n_trees": 3, "random_state": 0}
    backend = uc.registry.create("backend", draw.backend, **options)
    if "prefit" in draw:
        # On its own, a backend that knows only intervals must be given those.
        own = replace(draw, features=draw.features - DESIGNS) if on_drawn_pieces(draw) else draw
        other = renamed(rescaled(subjects(own, 2000, stream=1), scale), sites)
        backend.fit(other[["x", "site"]], outcome(own, other))
    scheme = uc.schemes.SelfConsistent(doubt=2) if "doubt" in draw else draw.scheme
    if scheme == "weighted":
        target = renamed(subjects(draw, 300, stream=2), sites)[["x", "site"]]
        scheme = uc.schemes.Weighted(target=target, base="exact")
    model = uc.Uncervals(
        backend,
        scheme=scheme,
        folds=2 if draw.scheme in ("self-consistent", "local") and "prefit" not in draw else None,
        prefit="prefit" in draw,
        random_state=0,
        weight_type=draw.weights or "survey",
        missing="indicator" if "missing" in draw else "error",
    )
    return model.fit(
        table[["x", "site"]],
        outcome(draw, table),
        None if draw.weights is None else table.weight,
        table.group if "groups" in draw else None,
        table.cluster if "clusters" in draw else None,
    )


def about(draw, new):
    entry = new.entry if "entry" in draw and "cutoffs" not in draw else None
    return {"groups": new.group if "groups" in draw else None, "entry": entry}


def answers(draw, model, new, scale=1.0):
    """Give bounds, risks and the log score as one array, with times in the first unit."""
    X = new[["x", "site"]]
    sets = model.predict_interval(X, [0.1, 0.3], [1, 0.5], **about(draw, new))
    risks = model.predict_cdf(X, scale * np.array([0.51, 1.1]), **about(draw, new))
    score = uc.metrics.log_score(model, X, outcome(draw, new))
    return np.concatenate([sets.lower / scale, sets.upper / scale, risks.cdf, score], axis=None)


def rescaled(table, scale):
    times = ("lower", "upper", "entry", "cutoff", "origin_from", "origin_until", *TESTED)
    return table.assign(**{name: scale * table[name] for name in times})


def renamed(table, sites):
    """Give other labels in the same order, on which a base level and a random split depend."""
    if sites is None:
        return table
    return table.assign(
        site=table.site.map(sites),
        group=table.group.map({"north": 3, "south": 20}),
        cluster=[f"patient {999 - number}" for number in table.cluster],
    )


def test_what_changes_nothing(draw, tmp_path):
    table, new = subjects(draw, 120), subjects(draw, 8, stream=3)
    if word := refusal(draw):
        with pytest.raises(ValueError, match=f"can't take ({word})"):
            fit(draw, table)
        return
    model = fit(draw, table)
    expected = answers(draw, model, new)

    def same(what, found, rtol=1e-9):
        np.testing.assert_allclose(found, expected, rtol=rtol, atol=rtol, err_msg=f"{what}: {draw}")

    model.save(tmp_path / "model")
    same("saving", answers(draw, uc.load(tmp_path / "model"), new))

    if draw.weights:
        features = frozenset(CHANCES) - {"ties"} - (DESIGNS - draw.features)
        strangers = subjects(replace(draw, features=features), 30, stream=4)
        strangers = strangers.assign(weight=0, site="z", group="west", true_x=9.0)
        mixed = pd.concat([table, strangers.set_axis(np.arange(30) - 0.5)]).sort_index()
        same("rows of no weight", answers(draw, fit(draw, mixed), new))
    if draw.weights == "counts":
        repeated = table.loc[table.index.repeat(table.weight)]
        same("repeated rows", answers(draw, fit(replace(draw, weights=None), repeated), new))

    scale, sites = 30.4375, {"a": "Aarhus", "b": "Bonn", "c": "Cork"}
    table, new = (renamed(rescaled(own, scale), sites) for own in (table, new))
    # A solver stops at a small gain, and so not at the very same place in other units.
    same("names and units", answers(draw, fit(draw, table, scale, sites), new, scale), rtol=1e-3)


def test_a_right_model_covers_each_group(draw):
    if draw.backend not in ("weibull", "cox"):
        draw = replace(draw, backend="cox")
    if refusal(draw):
        draw = replace(draw, scheme="self-consistent")
    # The error takes each row for a subject seen in an interval. The copies of a counted row share
    # one event, and tests that err tell less, so those are judged on the mean of several data sets.
    count = (3 if draw.weights == "counts" else 1) * (4 if "screenings" in draw else 1)
    tables = (subjects(draw, 2000, stream=10 * k) for k in range(count))
    misses, errors = zip(*(miss_in_each_group(draw, table) for table in tables), strict=True)
    miss, error = np.mean(misses, axis=0), errors[0]
    errs_safe = draw.scheme == "conservative" or {"ties", "doubt"} & draw.features
    assert (miss > -4 * error).all() and (errs_safe or (miss < 4 * error).all()), (draw, miss)


def miss_in_each_group(draw, table):
    new = subjects(replace(draw, features=draw.features - {"cutoffs"}), 1000, stream=3)
    found = fit(draw, table).predict_interval(new[["x", "site"]], b=[1, 0], **about(draw, new))
    lower, upper = found.lower.to_numpy()[0], found.upper.to_numpy()[0]
    if "ties" in draw:
        lower, upper = np.ceil(lower / DAY - 1) * DAY, np.floor(upper / DAY + 1e-9) * DAY
    start = found.attrs.get("conditional_from", new.entry.to_numpy())
    end = found.attrs.get("conditional_until", np.inf)
    low, high = (true_cdf(t.clip(start, end), new) for t in (lower, upper))
    covered = (high - low) / (true_cdf(end, new) - true_cdf(start, new))
    # The standard error of a quantile. Intervals, and windows, keep over half of the information.
    error = np.sqrt(2 * 0.09 / found.effective_sample_size.min().item())
    return [covered[:, new.group == own].mean(axis=1) - 0.9 for own in ("north", "south")], error
