"""What cutoffs cost a fit."""

import numpy as np
from measuring import in_own_process, ratio, seconds, show, speed_data

import uncervals as uc

_WINDOWS = {
    "cutoffs": {"cutoff": lambda n, rng: rng.uniform(0, 3, n)},
    "both sides": {"cutoff": lambda n, rng: rng.uniform(0, 4, n), "width": 1.5},
}
_FIT = """
data = uc.simulate("speed", {n}, random_state=0, cutoff=lambda n, rng: rng.uniform(0, 3, n))
uc.backends.Cox().fit(data.X, data.y)
"""


def truncation():
    """Fits on 100,000 truncated rows over those on as many without windows; Turnbull's peer."""
    plain = speed_data(100_000)
    truncated = {
        kind: uc.simulate("speed", 100_000, random_state=0, **windows)
        for kind, windows in _WINDOWS.items()
    }
    for name in ("turnbull", "cox", "proportional-odds", "weibull", "additive"):
        for kind, data in truncated.items():
            show(f"{name}, {kind}", ratio(_fit(name, data), _fit(name, plain)), "at most 5")
    for n in (100_000, 400_000):
        show(f"cox with cutoffs: GB on {n:,} rows", in_own_process(_FIT.format(n=n))[1])
    _beside_surpyval(1000)


def _fit(name, data):
    return lambda: uc.registry.create("backend", name).fit(data.X, data.y)


def _beside_surpyval(n):
    """The peer's tolerance is tightened until its curve is within 1e-4 of ours."""
    from surpyval import Turnbull

    y = uc.simulate("speed", n, "exact", 0, **_WINDOWS["both sides"]).y
    ours, peers = uc.backends.Turnbull(), []
    took = seconds(lambda: ours.fit(None, y))
    settings = {"tl": y.entry, "tr": y.cutoff, "turnbull_estimator": "Kaplan-Meier"}
    for tol in 10.0 ** -np.arange(4, 11):
        theirs = seconds(
            lambda tol=tol: peers.append(
                Turnbull.fit(y.upper, tol=tol, max_iter=10**5, **settings)
            ),
            1,
        )
        apart = np.abs(peers[-1].ff(y.upper) - ours.cdf(y.upper)).max()
        if apart < 1e-4:
            break
    show(f"turnbull on {n:,} exact rows (SurPyval: {theirs:.2g} s)", took / theirs)
    show("  largest difference in the curve", apart)
