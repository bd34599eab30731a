"""Growing boosters side by side, each judged on the rows that it leaves out."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from uncervals_xgboost._noise import (
    LAWS,
    Floats,
    Ints,
    Law,
    LogTimes,
    fit_scale,
    fit_without_covariates,
)
from uncervals_xgboost._trend import fit_log_scale, fit_trend

if TYPE_CHECKING:
    from xgboost import Booster, DMatrix

DEFAULTS = {
    "learning_rate": 0.15,
    "max_depth": 3,
    "min_child_weight": 2.0,
    "reg_lambda": 2.0,
    "subsample": 0.7,
    "max_cat_to_onehot": 8,
}
# XGBoost clips each row's gradient and curvature at 15, which spoils its steps once the scale is
# below about 0.3. So log time is put in a unit that makes the scale start at 10, and leaves it
# room to fall as the trees explain more.
_FIRST_SCALE, _LEAST_SCALE = 10.0, 0.15
# Labels are times in single precision, which end near exp(88).
_LARGEST_LOG = 85.0
# The scale is refitted after every so many rounds, and growth ends after so many without a gain.
_ROUNDS_PER_LOOK, _PATIENCE = 10, 20


class Model(NamedTuple):
    """log T = center + unit · (trend + the boosters' mean) + scale · exp(log_scale) · Z.

    `trend` and `log_scale` are coefficients of the terms, and Z has the law `noise`.
    """

    boosters: list["Booster"]
    trend: Floats
    center: float
    unit: float
    scale: float
    log_scale: Floats
    noise: str


def deal(has_event: Any, subject: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Give each row's part. Subjects stay whole, and those with events are shared out evenly."""
    with_event = np.bincount(subject, has_event) > 0
    order = np.lexsort((rng.random(len(with_event)), with_event))
    return np.argsort(order)[subject] % count


def boost(
    matrix: "DMatrix",
    terms: sparse.csr_array,
    times: LogTimes,
    part: Ints,
    noise: str,
    most_rounds: int,
    params: Mapping[str, Any],
    rng: np.random.Generator,
    directions: Ints,
    scale_choices: Sequence[Ints],
) -> Model:
    """Grow one booster without each part, until the likelihood of the left-out rows stops rising.

    That likelihood is taken at its best scale, which the next rounds then use. A scale that stays
    too wide would let the trees drift far inside wide intervals.

    `directions` has the sign that each term may have in the trend, or 0 for either. The scale may
    depend on the terms of any one of the `scale_choices`.
    """
    import xgboost

    center, scale = fit_without_covariates(times, LAWS[noise])
    unit = scale / _FIRST_SCALE
    times = times.less(center, unit)
    left_out = [np.flatnonzero(part == k) for k in np.unique(part)]
    if len(left_out) == 1:
        none = np.zeros(terms.shape[1])
        return Model([], none, center, unit, scale, none, noise)
    taken = [np.flatnonzero(part != k) for k in np.unique(part)]
    trends, margin = _start(terms, times, taken, left_out, LAWS[noise], directions)
    fitting = [
        _labelled(matrix.slice(rows), times.take(rows), terms[rows] @ trend)
        for rows, trend in zip(taken, trends, strict=True)
    ]
    judging = [_labelled(matrix.slice(rows), times.take(rows), margin[rows]) for rows in left_out]
    # A base score is a time, so 1 starts the margins at 0.
    fixed = {"objective": "survival:aft", "aft_loss_distribution": noise, "base_score": 1.0}
    boosters = [
        xgboost.Booster({**params, **fixed, "seed": int(rng.integers(2**31))}, pair)
        for pair in zip(fitting, judging, strict=True)
    ]

    scale, likelihood = fit_scale(times.less(margin), LAWS[noise], _LEAST_SCALE, _FIRST_SCALE)
    rounds, best = 0, _Look(likelihood, 0, scale, margin.copy())
    while rounds < min(most_rounds, best.rounds + _PATIENCE):
        steps = range(rounds, min(rounds + _ROUNDS_PER_LOOK, most_rounds))
        for booster, own, others, rows in zip(boosters, fitting, judging, left_out, strict=True):
            booster.set_param(_at_scale(params, scale))
            for step in steps:
                booster.update(own, step)
            margin[rows] = booster.predict(others, output_margin=True)
        rounds = steps.stop
        scale, likelihood = fit_scale(times.less(margin), LAWS[noise], _LEAST_SCALE, _FIRST_SCALE)
        if likelihood > best.likelihood:
            best = _Look(likelihood, rounds, scale, margin.copy())
    kept = [booster[: best.rounds] for booster in boosters if best.rounds]
    log_scale = fit_log_scale(
        terms, times.less(best.margin), LAWS[noise], best.scale, scale_choices
    )
    return Model(kept, trends.mean(axis=0), center, unit, unit * best.scale, log_scale, noise)


class _Look(NamedTuple):
    likelihood: float
    rounds: int
    scale: float
    margin: Floats


def _start(
    terms: sparse.csr_array,
    times: LogTimes,
    taken: list[Ints],
    left_out: list[Ints],
    law: Law,
    directions: Ints,
) -> tuple[Floats, Floats]:
    """Give each part's trend and each left-out row's value of it: all 0 unless those rows gain."""
    trends = np.array(
        [fit_trend(terms[rows], times.take(rows), law, _FIRST_SCALE, directions) for rows in taken]
    )
    margin = np.zeros(terms.shape[0])
    for rows, trend in zip(left_out, trends, strict=True):
        margin[rows] = terms[rows] @ trend
    _, likelihood = fit_scale(times.less(margin), law, _LEAST_SCALE, _FIRST_SCALE)
    helps = likelihood > times.log_likelihood(law, _FIRST_SCALE)
    return helps * trends, helps * margin


def _labelled(matrix: "DMatrix", times: LogTimes, start: Floats) -> "DMatrix":
    lower, upper = (
        np.exp(np.where(np.isinf(end), end, end.clip(-_LARGEST_LOG, _LARGEST_LOG)))
        for end in times[:2]
    )
    matrix.set_info(
        label_lower_bound=lower, label_upper_bound=upper, weight=times.weight, base_margin=start
    )
    return matrix


def _at_scale(params: Mapping[str, Any], scale: float) -> dict[str, float]:
    """A row's curvature goes as 1 / scale², so the options that are compared with it must too."""
    relative = {name: params[name] / scale**2 for name in ("min_child_weight", "reg_lambda")}
    return {"aft_loss_distribution_scale": scale, **relative}
