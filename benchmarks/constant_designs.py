"""The designs on which constants are varied.

A design draws one data set, and makes the fits in which its constants play no part. It gives a
function that does the rest, and is called once for each value of a constant. Measures are in %.
"""

import numpy as np
import pandas as pd
from constant_laws import covariates

import uncervals as uc

_NEW_SUBJECTS = 400
_EFFECTS = np.array([0.7, -0.7, 0.4])


def calibration(law, rng, n=1000):
    backend = uc.backends.Weibull().fit(*law.sample(1000, rng))
    (X, y), new = law.sample(n, rng), covariates(_NEW_SUBJECTS, rng)

    def measure():
        model = uc.Uncervals(backend, prefit=True, random_state=0).fit(X, y)
        covered = 100 * (1 - law.cdf(model.predict(new), new).mean())
        return {"coverage": covered, "distance from 90": abs(covered - 90)}

    return measure


def local(law, rng, n=600):
    backend = uc.backends.Weibull().fit(*law.sample(1000, rng))
    (X, y), new = law.sample(n, rng), covariates(_NEW_SUBJECTS, rng)

    def measure():
        model = uc.Uncervals(backend, scheme="local", prefit=True, random_state=0).fit(X, y)
        covered = 100 * (1 - law.cdf(model.predict(new), new))
        error = np.sqrt(np.mean((covered - 90) ** 2))
        return {"coverage": covered.mean(), "conditional error": error}

    return measure


def many_rows(law, rng):
    return calibration(law, rng, 330_000)


def few_rows(law, rng):
    (X, y), new = law.sample(80, rng), covariates(_NEW_SUBJECTS, rng)
    models = _with_two_seeds("weibull", X, y)
    return lambda: _steadiness(law, models, new)


def baseline(law, rng):
    (X, y), new = law.sample(300, rng), covariates(_NEW_SUBJECTS, rng)
    return lambda: _steadiness(law, _with_two_seeds("cox", X, y), new)


def _with_two_seeds(backend, X, y):
    return [uc.Uncervals(backend, folds=5, random_state=seed).fit(X, y) for seed in (0, 1)]


def _steadiness(law, models, new):
    bounds = np.array([model.predict(new) for model in models])
    covered = 100 * (1 - law.cdf(bounds, new).mean(axis=1))
    moved = np.ptp(bounds, axis=0) / bounds.mean(axis=0).clip(1e-300)
    return {"coverage": covered.mean(), "change with the seed": 100 * moved.mean()}


def tolerance(law, rng):
    (X, y), new = law.sample(300, rng), covariates(_NEW_SUBJECTS, rng)
    model = uc.Uncervals("cox", folds=5, random_state=0).fit(X, y)

    def measure():
        covered = 100 * (1 - law.cdf(model.predict(new, confidence=0.9), new).mean())
        return {"data sets that reach 90": 100.0 * (covered >= 90), "mean coverage": covered}

    return measure


def cutoffs(law, rng, n=400):
    """Cutoffs reach 2 or 5, at random, and so hide much of the law or less of it."""
    X = covariates(20 * n, rng)
    times = law.quantile(rng.random(len(X)), X)
    cutoff = rng.choice([2.0, 5.0]) * rng.beta(1.5, 2, len(X))
    sampled = np.flatnonzero(times <= cutoff)
    own, new = sampled[:n], X[sampled[n : n + _NEW_SUBJECTS]]
    y = law.censor(times[own], rng, cutoff[own])
    in_range = law.cdf(y.cutoff.max(), new)

    def measure():
        model = uc.Uncervals("weibull", folds=5, random_state=0).fit(X[own], y)
        sets = model.predict_interval(new, b=[1.0, 0.5]).isel(alpha=0)
        low, high = (np.minimum(law.cdf(end.values, new), in_range) for end in _ends(sets))
        one_sided, two_sided = 100 * ((high - low) / in_range).mean(axis=1)
        return {"coverage": one_sided, "two-sided coverage": two_sided}

    return measure


def own_cutoffs(law, rng, n=600):
    """One group's cutoffs reach only a level of its law that is drawn from 0.4 to 0.95."""
    X, early = covariates(20 * n, rng), rng.random(20 * n) < 0.7
    times = law.quantile(rng.random(len(X)), X)
    last = np.where(early, *np.quantile(times, [rng.uniform(0.4, 0.95), 0.999]))
    cutoff = last * rng.random(len(X))
    own, new = np.flatnonzero(times <= cutoff)[:n], covariates(_NEW_SUBJECTS, rng)
    y = law.censor(times[own], rng, cutoff[own])

    def measure():
        model = uc.Uncervals("weibull", folds=5, random_state=0).fit(X[own], y, groups=early[own])
        sets = model.predict_interval(new, b=[1.0, 0.0], groups=True).isel(alpha=0)
        low, high = (law.cdf(end.values, new) for end in _ends(sets))
        lower, upper = 100 * (high - low).mean(axis=1)
        return {"that group's coverage": lower, "of its upper bounds": upper}

    return measure


def one_test(law, rng, n=60):
    """Each subject is tested once, with a sensitivity of 0.85 and a specificity of 0.9."""
    X, new = covariates(n, rng), covariates(_NEW_SUBJECTS, rng)
    visit = rng.uniform(0, 2.5, n)
    positive = rng.random(n) < np.where(law.quantile(rng.random(n), X) <= visit, 0.85, 0.1)
    tests = pd.DataFrame({"id": range(n), "visit": visit, "status": positive.astype(int)})
    _, y = uc.screenings(
        tests, id="id", visit="visit", status="status", sensitivity=0.85, specificity=0.9
    )

    def measure():
        model = uc.Uncervals("weibull", folds=5, random_state=0).fit(X, y)
        sets = model.predict_interval(new, b=[1.0, 0.5]).isel(alpha=0)
        low, high = (law.cdf(end.values, new) for end in _ends(sets))
        one_sided, two_sided = 100 * (high - low).mean(axis=1)
        return {"coverage": one_sided, "two-sided coverage": two_sided}

    return measure


def joint(law, rng, n=200, outcomes=4):
    """In half the subjects all outcomes are at one quantile. In the rest they are independent."""
    backend = uc.backends.Weibull().fit(*law.sample(1000, rng))
    X, new = covariates(n, rng), covariates(_NEW_SUBJECTS, rng)
    levels = np.where(rng.random(n) < 0.5, rng.random(n), rng.random((outcomes, n)))
    y = {str(j): law.censor(law.quantile(own, X), rng) for j, own in enumerate(levels)}

    def measure():
        model = uc.Joint(uc.Uncervals(backend, prefit=True, random_state=0)).fit(X, y)
        region = model.predict_region(new, b=[1.0, 0.5]).isel(alpha=0).transpose("outcome", ...)
        low, high = (law.cdf(end.values, new) for end in _ends(region))
        together = (high.min(axis=0) - low.max(axis=0)).clip(0)
        one_sided, two_sided = 50 * (together + (high - low).prod(axis=0)).mean(axis=1)
        return {"coverage": one_sided, "two-sided coverage": two_sided}

    return measure


def deaths(law, rng, n=750):
    """The healthy die at the rate 0.5, and the ill at 1.5. Visits find only the living ill."""
    X, new = covariates(n, rng), covariates(_NEW_SUBJECTS, rng)
    onset, in_health = law.quantile(rng.random(n), X), rng.exponential(2, n)
    death = np.where(onset < in_health, onset + rng.exponential(1 / 1.5, n), in_health)
    end, visits = np.minimum(death, 3), law.visits(n, rng)
    attended, ill = visits < end[:, None], visits >= onset[:, None]
    lower = np.where(attended & ~ill, visits, 0).max(axis=1)
    y = uc.IllnessDeath(lower, np.where(attended & ill, visits, np.inf).min(axis=1), end, death < 3)

    def incidence(t):
        times = np.linspace(1e-9, 1, 201)[:, None] * np.broadcast_to(t, len(new))
        alive = np.exp(-(times[1:] + times[:-1]) / 4)
        return 100 * (np.diff(law.cdf(times, new), axis=0) * alive).sum(axis=0).mean()

    def measure():
        model = uc.Competing(uc.Uncervals("cox", folds=2, random_state=0)).fit(X, y)
        risk = 100 * model.predict_cdf(new, [1.0]).cdf.sel(cause="illness").mean().item()
        covered = 100 - incidence(model.predict(new)[:, 0])
        return {"coverage": covered, "risk less the true one": risk - incidence(1.0)}

    return measure


def delays(law, rng, n=1000):
    """The origin and the event are each known only to a day, which is half a unit of time."""
    X, origin = covariates(n, rng), rng.uniform(0, 0.5, n)
    day = 0.5 * np.floor((origin + law.quantile(rng.random(n), X)) / 0.5)
    y, times = uc.Delays((np.zeros(n), np.full(n, 0.5)), (day, day + 0.5)), np.arange(1, 21) / 10
    truth = law.cdf(times[:, None], X).mean(axis=1)

    def measure():
        curve = uc.curves.turnbull(y, times=times, confidence=None).cdf.to_numpy().ravel()
        return {"error of the curve": 100 * np.abs(curve - truth).mean()}

    return measure


def _ends(sets):
    return sets.lower, sets.upper


def coefficients(law, rng):
    X = rng.normal(size=(120, rng.choice([5, 12, 24])))
    return _cox_intervals(law, X, rng.random(len(X)), rng)


def clusters(law, rng):
    """One of 15 clusters holds over half the rows. In half the clusters, rows share their level."""
    labels = np.repeat(np.arange(15), [80] + [5] * 14)
    X = (rng.normal(size=(15, 4))[labels] + rng.normal(size=(len(labels), 4))) / np.sqrt(2)
    shared = (rng.random(15) < 0.5)[labels]
    levels = np.where(shared, rng.random(15)[labels], rng.random(len(labels)))
    return _cox_intervals(law, X, levels, rng, clusters=labels)


def _cox_intervals(law, X, levels, rng, **options):
    """The hazards are proportional to that of the law's baseline. Three columns have an effect."""
    truth = np.append(_EFFECTS, np.zeros(X.shape[1] - len(_EFFECTS)))
    times = law.quantile(1 - levels ** np.exp(-X @ truth), np.zeros((len(X), 3)))
    y = law.censor(times, rng)

    def measure():
        table = uc.backends.Cox().fit(X, y, **options).coef_table()
        holds = 100.0 * ((table.lower <= truth) & (truth <= table.upper)).to_numpy()
        return {"effects held": holds[truth != 0].mean(), "zeros held": holds[truth == 0].mean()}

    return measure


# How many data sets each law gives.
REPLICATES = {
    calibration: 50,
    local: 20,
    many_rows: 4,
    few_rows: 30,
    baseline: 20,
    tolerance: 40,
    cutoffs: 20,
    own_cutoffs: 15,
    one_test: 20,
    joint: 14,
    deaths: 2,
    delays: 10,
    coefficients: 40,
    clusters: 100,
}
