"""The check of a score."""

from itertools import product
from typing import Any

import numpy as np
from scipy import special

from uncervals._plugins.abilities import ScoreAbilities
from uncervals.contracts import Score
from uncervals.testing._checking import Checker

_PIT = np.linspace(0, 1, 201)


def check_score(score: Any) -> None:
    """Hold a score to `contracts.Score`, over a range of α and b."""
    check = Checker("score", score)
    copied = check.fresh()
    restored = check.restored(copied)
    for alpha, b in product((0.05, 0.3), (0.0, 0.3, 0.5, 1.0)):
        center = _center(check, copied, alpha, b)
        with check.step("evaluate score(pit, center, alpha)"):
            values = np.asarray(copied.score(_PIT.copy(), center, alpha), dtype=float)
            per_row = copied.score(_PIT[::-1].copy(), np.full(len(_PIT), center), alpha)
        check.require(values.shape == _PIT.shape, "score must give one value per pit")
        check.require(np.isfinite(values), "score must be finite on all of [0, 1], and never NaN")
        check.require(
            np.isclose(per_row, values[::-1]), "score must be row-wise, and take a center per row"
        )
        falls, rises = (
            np.diff(values[center >= _PIT]) <= 1e-12,
            np.diff(values[center <= _PIT]) >= -1e-12,
        )
        check.require(
            falls.all() and rises.all() and np.ptp(values),
            "score must fall up to its center, and rise after it",
        )

        thresholds = np.quantile(values, [0.1, 0.5, 0.9, 1.0])
        with check.step("evaluate limits(threshold, center, alpha)"):
            low, high = (
                np.broadcast_to(end, 4)[:, None] for end in copied.limits(thresholds, center, alpha)
            )
        inside = (low - 1e-9 <= _PIT) & (high + 1e-9 >= _PIT)
        slack = values - thresholds[:, None]
        agree = np.where(inside, slack <= 1e-6, slack > 0)
        check.require(agree, "limits must give the ends of {pit : score(pit) ≤ threshold}")
        if restored is not None:
            same = np.isclose(restored.score(_PIT, center, alpha), values)
            check.require(same, "set_state(get_state()) must restore the same score")


def _center(check: Checker, score: Score, alpha: float, b: float) -> float:
    """Check the centers of three subjects with lognormal laws, and give that of the second.

    A score without a `center` method has the center b.
    """
    can = ScoreAbilities.of(score)
    paired = (can.features is None) == (can.center is None)
    check.require(paired, "features and center come as a pair")
    if can.features is None or can.center is None:
        return b
    spreads = np.array([0.3, 0.6, 1.2])
    with check.step("give features(quantile), and a center from them"):
        features = np.asarray(
            can.features(lambda p: np.exp(spreads * special.ndtri(p))), dtype=float
        )
        check.require(len(features) == 3, "features must give one row per subject")
        centers = np.asarray(can.center(features.reshape(3, -1), alpha, b))
    check.require(
        centers.shape == (3,) and ((centers >= 0) & (centers <= 1)).all(),
        "center must give one value in [0, 1] per subject",
    )
    return float(centers[1])
