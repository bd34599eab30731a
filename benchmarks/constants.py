"""Usage: python benchmarks/constants.py [NAME ...]. Each tuned constant, halved and doubled.

It prints the rows of docs/figures/constants.md, or those whose label holds one of the names.
"""

import importlib
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple
from unittest import mock

import constant_designs as designs
import numpy as np
from constant_laws import LAWS

import uncervals as uc

_FACTORS = (0.5, 2)


def scaled(value, factor):
    if isinstance(value, tuple):
        return tuple(scaled(own, factor) for own in value)
    return round(value * factor) if isinstance(value, int) else value * factor


def scaled_from_one(value, factor):
    """For a share whose double would pass 1."""
    return 1 - (1 - value) * factor


class Constant(NamedTuple):
    module: str
    name: str
    design: Callable
    guards_against: str
    vary: Callable = scaled

    @property
    def label(self):
        return f"{self.module.rpartition('.')[2]}.{self.name}"

    @property
    def home(self):
        return importlib.import_module(f"uncervals.{self.module}")

    @property
    def value(self):
        return getattr(self.home, self.name)

    @property
    def heading(self):
        """The cells with which its row begins."""
        design = self.design.__name__.replace("_", " ")
        return f"| `{self.label}` | {self.value} | {self.guards_against} | {design} |"


_EM, _SCHEME = "_stats.calibration.self_consistency", "schemes._self_consistent"
_DRAWING, _PARAMETRIC = "_engine.fitting.drawing", "backends._likelihood.parametric"
_LIFTED, _ERRORS = "_stats.observation.lifted_cutoffs", "backends._likelihood.uncertainty"
CONSTANTS = [
    Constant(*entry)
    for entry in (
        (
            "_engine.model.questions",
            "_CROSS_FIT_MARGIN",
            designs.tolerance,
            "The final fit's error, which resampling doesn't see",
        ),
        (
            _EM,
            "_STEPS_PER_ROOT",
            designs.calibration,
            "The backend's bias if low, EM's noise if high",
        ),
        (_EM, "_STRATA_PER_CUBE_ROOT", designs.calibration, "Bias where the spread varies with x"),
        (_EM, "_MOST_STEPS", designs.many_rows, "Time spent for no gain"),
        (_EM, "_MOST_STRATA", designs.many_rows, "Time spent for no gain"),
        (
            "_stats.calibration.level",
            "_LEAST_KEPT",
            designs.few_rows,
            "A boundless allowance for wide intervals",
        ),
        (_SCHEME, "_MOST_RAISED", designs.few_rows, "A trivial set on few rows"),
        (
            _SCHEME,
            "_MOST_AVERAGED",
            designs.few_rows,
            "A jumpy quantile if low, a trivial set if high",
        ),
        (
            "backends._likelihood.smoothing",
            "_HALF_WIDTH",
            designs.baseline,
            "Bounds that move with the folds",
        ),
        (
            "_stats.calibration.truncated",
            "_WITHOUT_WINDOW",
            designs.cutoffs,
            "One late row taking most of the mass",
        ),
        (
            "_stats.calibration.truncated",
            "_ENOUGH_WINDOWS",
            designs.own_cutoffs,
            "One row's window as evidence",
        ),
        (
            "_stats.calibration.truncated",
            "_NOTABLY_SHORT",
            designs.own_cutoffs,
            "Cutting off a group's tail",
        ),
        (_LIFTED, "_SHARES", designs.cutoffs, "A fit that puts the law past the windows"),
        (_LIFTED, "_FEW", designs.cutoffs, "Lifting cutoffs that hid events"),
        (
            _LIFTED,
            "_LAST_FIFTH",
            designs.cutoffs,
            "Lifting cutoffs that hid events",
            scaled_from_one,
        ),
        ("_stats.calibration.leaning.fit", "_PRICE", designs.local, "Terms that fit noise"),
        (
            "_stats.calibration.leaning.fit",
            "_LEAST_LEFT",
            designs.local,
            "Leaving out too much with one row",
        ),
        (
            "_stats.calibration.leaning.terms",
            "_CURVES_FOR",
            designs.local,
            "Wiggles that the rows can't show",
        ),
        (_PARAMETRIC, "_LOOSE_SCALE", designs.one_test, "Changing a well-determined fit"),
        (_PARAMETRIC, "_IMAGINED_ROWS", designs.one_test, "All onsets fitted at one time"),
        ("_laws.margins.thresholds", "_MARGIN", designs.joint, "EM's thinning of the far tails"),
        ("_laws.margins.thresholds", "_MOST_RAISED", designs.joint, "A trivial region on few rows"),
        ("_laws.margins.copula", "_STEPS", designs.joint, "A dependence fitted to noise"),
        ("_laws.margins.copula", "_PRIOR_ROWS", designs.joint, "Empty bins in a small class"),
        (_DRAWING, "_STEPS", designs.deaths, "Keeping the Weibull start's bias"),
        (_DRAWING, "_ROWS_DRAWN", designs.deaths, "The noise of drawn histories"),
        (
            "_stats.model_free.deconvolution",
            "_STEPS_PER_ROOT",
            designs.delays,
            "A blurred curve if low, a spiky one if high",
        ),
        (_ERRORS, "_WIDENING_POWER", designs.coefficients, "Errors too small with many columns"),
        (_ERRORS, "_GROWTH_PER_COEFFICIENT", designs.coefficients, "Overstated effects"),
        (_ERRORS, "_NOTABLE", designs.coefficients, "Correcting an ordinary table"),
        (_ERRORS, "_TOO_CROWDED", designs.coefficients, "Trusting a large widening"),
        (_ERRORS, "_TOO_GROWN", designs.coefficients, "Trusting a large scaling back"),
        (
            _ERRORS,
            "_MOST_LEVERAGE",
            designs.clusters,
            "One cluster swamping the errors",
            scaled_from_one,
        ),
    )
]


@cache
def data_sets(design):
    """Give the design's measuring functions, over (law, replicate)."""
    return [
        [
            design(law, np.random.default_rng([7, code, r]))
            for r in range(designs.REPLICATES[design])
        ]
        for code, law in enumerate(LAWS.values())
    ]


def measured(design):
    """Give each measure over (law, replicate), with the constants as they now stand."""
    found = [[measure() for measure in of_law] for of_law in data_sets(design)]
    return {name: np.array([[own[name] for own in law] for law in found]) for name in found[0][0]}


unchanged = cache(measured)


def varied(constant, factor):
    """The data sets must be drawn, and their shared fits made, before the constant changes."""
    data_sets(constant.design)
    with mock.patch.object(constant.home, constant.name, constant.vary(constant.value, factor)):
        return measured(constant.design)


def cell(values, sign=""):
    """Give the mean over (law, replicate), and its standard error for these very laws."""
    if not values.any():
        return "0"
    error = np.sqrt(values.var(axis=1, ddof=1).mean() / values.size)
    return f"{values.mean():{sign}.2f} ({error:.2f})".replace("-", "−")


def rows(constant):
    same = unchanged(constant.design)
    half, double = (varied(constant, factor) for factor in _FACTORS)
    for name, own in same.items():
        first = name == next(iter(same))
        cells = [cell(half[name] - own, "+"), cell(own), cell(double[name] - own, "+")]
        lowest = ", ".join(
            f"{found[name].mean(axis=1).min():.1f}" for found in (half, same, double)
        )
        start = constant.heading if first else "| | | | |"
        yield f"{start} {name} | {' | '.join(cells)} | {lowest if own.mean() > 50 else ''} |"


def main(names):
    warnings.simplefilter("ignore", uc.UncervalsWarning)
    chosen = [own for own in CONSTANTS if not names or any(name in own.label for name in names)]
    if not chosen:
        sys.exit(f"No such constant. There are: {', '.join(own.label for own in CONSTANTS)}.")
    for constant in chosen:
        print(*rows(constant), sep="\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
