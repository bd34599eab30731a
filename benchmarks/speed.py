"""Time, as a share of a peer's in the same run."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import ratio, seconds, show, speed_data

import uncervals as uc

NHANES = Path(__file__).parents[2] / "shared" / "data" / "nhanes_tlac.csv"


def lifelines_fit():
    """Give lifelines' Weibull, and the call that fits it on 100,000 rows."""
    from lifelines import WeibullAFTFitter

    data, peer = speed_data(100_000), WeibullAFTFitter()
    table = data.X.assign(lower=np.maximum(data.y.lower, 1e-12), upper=data.y.upper)
    return peer, partial(peer.fit_interval_censoring, table, "lower", "upper")


def fits():
    """Fits on the `speed` scenario, as a share of lifelines' Weibull on 100,000 rows."""
    data, (peer, theirs) = speed_data(100_000), lifelines_fit()
    show("lifelines, in seconds", seconds(theirs))
    ours = uc.backends.Weibull().fit(data.X, data.y)
    show(
        "our Weibull's log-likelihood less lifelines'", ours.log_likelihood_ - peer.log_likelihood_
    )

    def share(what, name, X, y, target):
        show(
            what,
            ratio(lambda: uc.registry.create("backend", name).fit(X, y), theirs),
            f"at most {target}",
        )

    for name, target in {
        "cox": 0.1,
        "proportional-odds": 0.1,
        "turnbull": 0.08,
        "additive": 2,
        "weibull": 0.3,
    }.items():
        share(name, name, data.X, data.y, target)
    if NHANES.exists():
        share("cox on NHANES", "cox", *uc.read_table(NHANES), 0.5)
    share("forest on 1,000 rows", "forest", data.X[:1000], data.y[:1000], 3)


def surpyval():
    """Cox, as a share of SurPyval's interval Cox model, while that takes under ten seconds."""
    from surpyval import IntervalCoxPH

    for n in (300, 1000, 3000, 10_000):
        data, peers = speed_data(n), []
        # SurPyval's flags: 1 is right-censored, −1 left-censored and 2 an interval.
        y, times = data.y, data.y.to_frame().to_numpy()
        flags = np.where(y.right_censored, 1, np.where(y.lower == 0, -1, 2))
        times[flags == 1, 1], times[flags == -1, 0] = y.lower[flags == 1], y.upper[flags == -1]
        ends = {"x": times, "c": flags, "Z": data.X.to_numpy()}
        theirs = seconds(lambda ends=ends, peers=peers: peers.append(IntervalCoxPH.fit(**ends)), 1)
        ours = uc.backends.Cox()
        show(
            f"{n:,} rows (SurPyval: {theirs:.3g} s)",
            seconds(lambda d=data, ours=ours: ours.fit(d.X, d.y)) / theirs,
        )
        show("  largest difference in a coefficient", np.abs(ours.coef_ - peers[0].beta).max())
        if theirs > 10:
            break


def default_fit():
    """The default predictor on 1,000,000 rows, in lifelines' fits and Cox fits; and on 1,000."""
    data = speed_data(1_000_000)

    def job():
        uc.Uncervals(random_state=0).fit(data.X, data.y).predict_interval(data.X)

    show(
        "fit and prediction, over lifelines on 100,000", ratio(job, lifelines_fit()[1]), "at most 4"
    )
    unit = seconds(lambda: uc.backends.Cox().fit(data.X, data.y), 2)
    took = seconds(lambda: uc.Uncervals(random_state=0).fit(data.X, data.y), 2)
    show(f"fit, over that of Cox ({unit:.2g} s)", took / unit, "at most 4")
    small = seconds(lambda: uc.Uncervals(random_state=0).fit(data.X[:1000], data.y[:1000]))
    show("1,000 rows, in seconds", small, "under 1")


def calibration():
    """Calibrating 1,000,000 rows and finding a threshold, as a share of fitting them."""
    data = speed_data(1_000_000)
    weighted = uc.schemes.Weighted(lambda X: np.exp(X.x1 / 2))
    for backend in (uc.backends.Cox(), uc.backends.Weibull()):
        unit = seconds(lambda backend=backend: backend.fit(data.X, data.y), 2)
        for name, scheme in {
            "self-consistent": "self-consistent",
            "exact": "exact",
            "weighted": weighted,
        }.items():
            model = uc.Uncervals(backend, scheme=scheme, prefit=True)
            took = seconds(
                lambda model=model: model.calibrate(data.X, data.y).predict(data.X[:1000]), 2
            )
            show(f"{type(backend).__name__} ({unit:.2g} s), {name}", took / unit, "at most 1")


def reading():
    """Reading a CSV of 1,000,000 rows, as a share of pandas.read_csv."""
    data = speed_data(1_000_000)
    table = pd.concat([data.y.to_frame(), data.X], axis=1)
    short = table.round(3).assign(site=np.resize(["north", "south", "west"], len(table)))
    cases = {
        "full precision": (table, {}),
        "3 decimals, a category": (short, {}),
        "semicolons": (short, {"sep": ";", "decimal": ","}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        for name, (frame, dialect) in cases.items():
            frame.to_csv(path, index=False, **dialect)
            theirs = partial(pd.read_csv, path, **dialect)
            show(name, ratio(partial(uc.read_table, path), theirs), "at most 3")


def wide_reading():
    """Reading a CSV of 50 rows with 100 and 1,000 covariates, in seconds."""
    rng = np.random.default_rng(0)
    ends = speed_data(50).y.to_frame()
    kinds = {
        "decimals": lambda size: rng.normal(size=size).round(3),
        "genotypes 0 to 2": lambda size: rng.integers(3, size=size),
        "words": lambda size: rng.choice(["low", "middle", "high"], size),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wide.csv")
        for name, draw in kinds.items():
            took = {}
            for width in (100, 1000):
                ends.join(pd.DataFrame(draw((50, width))).add_prefix("x")).to_csv(path, index=False)
                took[width] = seconds(partial(uc.read_table, path))
                show(f"{name}, {width:,} columns", took[width], "under 2")
            show(f"{name}, 1,000 as a multiple of 100", took[1000] / took[100], "about 10")
