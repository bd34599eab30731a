"""Usage: python benchmarks/inference.py [cutoffs]. How often intervals and bands hold the truth."""

import sys
import warnings
from itertools import product
from unittest import mock

import numpy as np

import uncervals as uc
from uncervals._stats.observation.lifted_cutoffs import lift_latest_cutoffs

# The first coefficient of `speed` and of `correct`, as a log hazard ratio and a log time ratio.
TRUTH = {"cox": 0.5, "weibull": -0.25}


def show(what, shares):
    shares = 100 * np.array(shares, dtype=float)
    means, errors = shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(len(shares))
    cells = (f"{m:.1f} ({e:.1f})" for m, e in zip(np.ravel(means), np.ravel(errors), strict=True))
    print(f"| {what} | {' | '.join(cells)} |", flush=True)


def interval_holds(backend, n, visits, weighted, seed):
    data = uc.simulate("speed", n, visits, seed)
    weight = np.random.default_rng([1, seed]).lognormal(0, 1, n) if weighted else None
    model = uc.Uncervals(backend, scheme="naive", random_state=0).fit(data.X, data.y, weight)
    first = model.backend_.coef_table().iloc[0]
    return first.lower <= TRUTH[backend] <= first.upper


def nulls_rejected(backend, columns, seed):
    y = uc.simulate("weak", 300, random_state=seed).y
    X = np.random.default_rng([1, seed]).normal(size=(300, columns))
    return (uc.registry.create("backend", backend).fit(X, y).coef_table().p_value < 0.05).mean()


def error_with_cutoffs(backend, n, last_cutoff, plain, seed):
    """Give a coefficient's error, and whether its interval holds, with or without lifting."""
    data = uc.simulate(
        "correct", n, "exact", seed, cutoff=lambda n, rng: rng.uniform(0, last_cutoff, n)
    )
    y = data.y if plain else lift_latest_cutoffs(data.y)
    with mock.patch("uncervals.backends._semiparametric.lift_latest_cutoffs", lambda y, _: y):
        first = uc.registry.create("backend", backend).fit(data.X, y).coef_table().iloc[0]
    return abs(first.coef / TRUTH[backend] - 1), first.lower <= TRUTH[backend] <= first.upper


def cutoffs():
    """Give the coefficient's median error, and the share of intervals that hold, in per cent."""
    for backend, n, last_cutoff in product(TRUTH, (60, 300), (1.5, 4)):
        cells = []
        for plain in (True, False):
            found = [error_with_cutoffs(backend, n, last_cutoff, plain, s) for s in range(100)]
            error, holds = np.array(found).T
            cells += [f"{100 * np.median(error):.0f}", f"{100 * holds.mean():.0f}"]
        print(f"| `{backend}` | {n} | U(0, {last_cutoff}) | {' | '.join(cells)} |", flush=True)


def band_holds(n, visits, times, risks, seed):
    found = uc.curves.turnbull(uc.simulate("lognormal", n, visits, seed).y, times=times)
    return (found.cdf_lower <= risks) & (risks <= found.cdf_upper)


def main():
    seeds = range(5000, 5600)
    for n, visits, weighted in (
        (300, "dense", False),
        (300, "single", False),
        (1000, "dense", True),
        (300, "dense", True),
    ):
        show(
            f"{n} rows, {visits} visits{', survey weights' * weighted}",
            [[interval_holds(name, n, visits, weighted, seed) for name in TRUTH] for seed in seeds],
        )
    for columns in (30, 150):
        show(
            f"300 rows, {columns} null columns",
            [[nulls_rejected(name, columns, seed) for name in TRUTH] for seed in seeds[:30]],
        )
    risks = np.array([0.05, 0.1, 0.5, 0.8])
    times = np.quantile(uc.simulate("lognormal", 1_000_000, "exact", 0).times, risks)
    for n in (50, 500):
        for visits in ("exact", "dense", "single", "common"):
            show(f"{n} | {visits}", [band_holds(n, visits, times, risks, s) for s in seeds[:100]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", uc.UncervalsWarning)
    cutoffs() if sys.argv[1:] == ["cutoffs"] else main()
