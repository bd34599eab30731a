"""Usage: python benchmarks/constant_removals.py. Each faint constant, with its mechanism off.

It prints the second table of docs/figures/constants.md, from a third of each design's data sets.
"""

import warnings
from unittest import mock

import constant_designs as designs
import numpy as np
from constants import CONSTANTS, cell, measured, unchanged
from inference import error_with_cutoffs

import uncervals as uc

_NO_LIMIT = 10**9


def joint_on_more_rows(law, rng):
    return designs.joint(law, rng, n=2000)


def smoothed_curve(law, rng):
    (X, y), times = law.sample(200, rng), np.linspace(0.1, 1.5, 200)
    fitted = uc.backends.Cox().fit(X, y)

    def measure():
        error = fitted.smoothed(X, y).cdf(times, X) - law.cdf(times, X)
        return {"error of the curve": 100 * np.abs(error).mean()}

    return measure


def cox_with_cutoffs(law, rng):
    """The data is as in `python benchmarks/inference.py cutoffs`, and ignores the law."""
    seed = rng.integers(_NO_LIMIT)
    return lambda: {"error of a ratio": 100 * error_with_cutoffs("cox", 300, 4, False, seed)[0]}


# Each has a constant, the value that turns its mechanism off, what then happens, and a design.
REMOVALS = [
    ("lifted_cutoffs._FEW", -1, "2% are always lifted", designs.cutoffs),
    ("lifted_cutoffs._FEW", -1, "2% are always lifted", cox_with_cutoffs),
    ("lifted_cutoffs._FEW", 1, "32% are always lifted", designs.cutoffs),
    ("self_consistency._MOST_STEPS", _NO_LIMIT, "403 steps for 200", designs.many_rows),
    ("self_consistency._MOST_STRATA", _NO_LIMIT, "15 strata for 12", designs.many_rows),
    ("truncated._ENOUGH_WINDOWS", _NO_LIMIT, "Always a tenth", designs.own_cutoffs),
    ("copula._STEPS", 0, "A Gaussian copula", designs.joint),
    ("copula._PRIOR_ROWS", 0.0, "No imagined rows", designs.joint),
    ("level._LEAST_KEPT", 1e-12, "No floor", designs.few_rows),
    ("level._LEAST_KEPT", 1e-12, "No floor", designs.calibration),
    ("smoothing._HALF_WIDTH", 1e-6, "No averaging", designs.baseline),
    ("smoothing._HALF_WIDTH", 1e-6, "No averaging", smoothed_curve),
    ("thresholds._MARGIN", 0.0, "No margin", designs.joint),
    ("thresholds._MARGIN", 0.0, "No margin", joint_on_more_rows),
]


def rows(label, value, meaning, design):
    (constant,) = (found for found in CONSTANTS if found.label == label)
    same = unchanged(design)
    with mock.patch.object(constant.home, constant.name, value):
        without = measured(design)
    moved = np.any([without[name] != same[name] for name in same], axis=0)
    start = f"| {meaning} (`{constant.name}`) | {design.__name__.replace('_', ' ')} "
    start += f"| {moved.sum()} of {moved.size} |"
    for name, values in same.items():
        yield f"{start} {name} | {cell(values)} | {cell(without[name] - values, '+')} |"
        start = "| | | |"


def main():
    warnings.simplefilter("ignore", uc.UncervalsWarning)
    thirds = {design: -(-count // 3) for design, count in designs.REPLICATES.items()}
    others = {joint_on_more_rows: 3, smoothed_curve: 10, cox_with_cutoffs: 15}
    with mock.patch.dict(designs.REPLICATES, thirds | others):
        for removal in REMOVALS:
            print(*rows(*removal), sep="\n", flush=True)


if __name__ == "__main__":
    main()
