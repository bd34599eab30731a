"""The named studies: a row of settings for each, with the question that it answers.

The first four are those of the paper's §4, and docs/paper.md says what had to be assumed for them.
The command's help reads the names from this file's text, so each row must start a line of its own.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product

from uncervals.predictor import Uncervals
from uncervals.schemes import SelfConsistent, Weighted
from uncervals.simulation import SCENARIOS, SCHEDULES, Scenario, Visits
from uncervals.studies import (
    _clusters,
    _competing,
    _joint,
    _large,
    _measures,
    _paper,
    _populations,
    _recordings,
    _truncation,
    _unsure,
)
from uncervals.studies._settings import Settings, Sources
from uncervals.studies._study import Altered, Simulated, Source, with_extra_outcome


def _backends(*names: str, **settings: object) -> dict[str, object]:
    return {name: {"backend": name, **settings} for name in names}


def _schemes(*names: str, **settings: object) -> dict[str, object]:
    return {name: {"scheme": name, **settings} for name in names}


def _combinations(**choices: Iterable[str]) -> dict[str, object]:
    """Give a method for each combination of components, with a label such as "cox, local"."""
    combinations = product(*choices.values())
    return {", ".join(names): dict(zip(choices, names, strict=True)) for names in combinations}


def _crossed(scenarios: Iterable[str], designs: Mapping[str, Callable[[str], Source]]) -> Sources:
    """Record each scenario by each design."""
    return {(name, label): designs[label](name) for name in scenarios for label in designs}


# The Weibull backend is right in the first of these scenarios, and wrong in the others.
_FIVE = ["correct", "early-risk", "lognormal", "spread", "u-shape"]
_THREE_BACKENDS = ("weibull", "cox", "additive")
# The paper's naive bound comes from the same half of the data as its calibrated one.
_PAPERS_NAIVE = {"scheme": "naive", "calibration_size": 0.5}
_COVERAGE = Settings(
    _combinations(backend=["cox", "weibull"], scheme=["e=*", "self-consistent"]),
    _FIVE,
    n=[500, 4000],
    visits=["dense", "sparse", "single"],
    alpha=[0.1, 0.05],
    b=[1.0, 0.5],
)
# These settings compare the backends with a naive workaround, which fits the plain intervals that a
# trial holds as its `extra`.
_BESIDE_A_WORKAROUND = Settings(
    _backends(*_THREE_BACKENDS) | {"workaround": Altered(Uncervals("weibull"), with_extra_outcome)},
    alpha=[0.1, 0.025],
    b=[1.0, 0.0],
)

STUDIES = {
    # §4.1: does e=* cover more evenly than the naive bound, with the forest?
    "conditional-coverage": Settings(
        {"naive": {"backend": "forest", **_PAPERS_NAIVE}}
        | _schemes("e=*", "exact", "self-consistent", backend="forest"),
        "weak",
        n=[500, 1000],
        alpha=[0.1, 0.05],
    ),
    # §4.2: do two-sided sets reach their level in four set-ups, each with its own backend?
    "asymptotics": Settings(
        {name: partial(_paper.with_its_backend, name) for name in ("e=*", "self-consistent")},
        sources={(name, ""): setup for name, setup in _paper.SETUPS.items()},
        n=[100, 200, 500, 1000],
        alpha=[0.5, 0.3, 0.2, 0.1, 0.05, 0.01],
        b=0.5,
    ),
    # §4.3: how do lower bounds change with α, the sample size and the number of covariates?
    "lower-bounds": Settings(
        {"naive": _PAPERS_NAIVE} | _schemes("e=0", "e=*", "self-consistent"),
        {f"{count} covariates": _paper.with_covariates(count) for count in (1, 3, 5, 10)},
        n=[100, 500, 2000],
        alpha=[0.2, 0.1, 0.05],
    ),
    # §4.4: how does Candès, Lei and Ren's method do across c₀, beside the default?
    "threshold": Settings(
        {f"c0={k / 10:g}": partial(_paper.candes, k / 10) for k in range(1, 11)}
        | _schemes("self-consistent"),
        sources={("right-censored", ""): _paper.right_censored},
        n=2000,
    ),
    # What is the coverage when the backend is right, and when it is wrong?
    "coverage": _COVERAGE,
    # What is it with the additive backend, on the same data?
    "additive-coverage": replace(_COVERAGE, methods=_backends("additive")),
    # How evenly does the additive backend spread coverage, beside Cox?
    "additive": Settings(_backends("cox", "additive"), [*_FIVE, "weak", "strong"], n=[200, 1000]),
    # How evenly does the local scheme spread coverage around each backend, beside the default?
    "local": Settings(
        _combinations(backend=["cox", "weibull", "additive"], scheme=["self-consistent", "local"]),
        [*_FIVE, "strong", "skew"],
        n=[200, 1000],
    ),
    # What is the coverage when everyone is seen on the same dates, and is the user warned?
    "common-dates": Settings(
        {"default": {}}, _FIVE, n=1000, visits=["common", "dense"], measure=_measures.with_support
    ),
    # What is the coverage when only events within a window are sampled, beside ignoring that?
    "truncation": Settings(
        _backends("weibull", "cox")
        | {"ignored": Altered(Uncervals("weibull", folds=5), with_extra_outcome)},
        sources=_crossed(_FIVE, _truncation.DESIGNS),
        n=1500,
        b=[1.0, 0.5],
        measure=_truncation.within_range,
    ),
    # Do weights restore the coverage in a population that is tilted by exp(1.5x)?
    "shift": Settings(
        {
            "unweighted": {"backend": "weibull", "scheme": "exact"},
            "known ratio": {"backend": "weibull", "scheme": Weighted(_populations.true_ratio)},
            "estimated ratio": _populations.with_estimated_ratio,
        },
        sources={
            ("spread", ""): Simulated(
                SCENARIOS["spread"], Visits(30, 0.15), target=_populations.TILTED
            )
        },
        n=[1000, 4000],
    ),
    # How often is the coverage reached, when that is asked for with confidence 0.9?
    "tolerance": Settings(
        {"default": {}} | _backends("weibull") | _schemes("e=0"),
        _FIVE,
        n=[500, 2000],
        confidence=0.9,
        n_test=5000,
        measure=_measures.with_tolerance,
    ),
    # How much shorter are the shortest score's sets than equal tails, on exponential times?
    "shortest": Settings(
        _combinations(backend=["cox", "weibull"], score=["absolute", "shortest"]),
        {
            "exponential": Scenario.weibull(
                SCENARIOS["correct"].covariates, 1, lambda X: 0.5 * X["x"], Visits(40, 0.8)
            )
        },
        n=1000,
        b=0.5,
    ),
    # What is the forest's conditional error where the covariates matter much?
    "forest": Settings(
        _schemes("exact", "self-consistent", backend="forest"), "strong", n=1000, alpha=[0.1, 0.05]
    ),
    # Do joint regions cover, beside Bonferroni's and beside separate bounds?
    "joint": Settings(
        {"weibull": _joint.fitted},
        sources={
            (f"{kind}, {count}, {fit}", visits): _joint.Dependent(kind, laws[:count], visits)
            for kind, count, (fit, laws), visits in product(
                _joint.DEPENDENCE, (2, 4), _joint.LAWS.items(), ("dense", "sparse")
            )
        },
        n=1500,
        b=[1.0, 0.5],
        measure=_joint.joint_coverage,
    ),
    # Are the rows of new clusters covered, after a fit on 100 clusters of near-identical rows?
    "clusters": Settings(
        _backends("cox", "proportional-odds", "turnbull", "aft", "additive", "forest")
        | {"forest, ignoring them": Altered(Uncervals("forest"), partial(replace, clusters=None))},
        sources={
            (law, ""): partial(_clusters.near_identical, law) for law in ("strong", "lognormal")
        },
        n=100,
    ),
    # How often do tests reject a true null, and intervals hold, with 100 dependent clusters?
    "cluster-tests": Settings(
        _backends("cox", "weibull", folds=5),
        sources={("correct", ""): _clusters.two_samples},
        n=100,
        measure=_clusters.error_rates,
    ),
    # Are later visits covered as a marker drifts, beside bounds from the first visit's marker?
    "landmarks": Settings(
        {
            name + suffix: Altered(Uncervals(name), partial(_clusters.with_marker, column))
            for name in ("cox", "additive")
            for column, suffix in (("marker", ""), ("first", ", first visit"))
        },
        sources={("drifting marker", ""): _clusters.cohorts},
        n=[300, 1000],
        measure=_clusters.over_visits,
    ),
    # Are the bounds and risks of an illness right when death competes, beside death as censoring?
    "competing": Settings(
        {name: Altered(Uncervals(name), _competing.with_causes) for name in _THREE_BACKENDS}
        | {"as censoring": {"backend": "weibull", "folds": 5}},
        sources=_crossed(_FIVE, _competing.DESIGNS),
        n=1500,
        measure=_competing.against_incidence,
    ),
    # How often does the 95% interval of each transition's ratio hold, under the right model?
    "competing-ratios": Settings(
        {"weibull": Altered(Uncervals("weibull", scheme="naive"), _competing.with_causes)},
        sources=_crossed(["correct"], _competing.DESIGNS),
        n=1500,
        measure=_competing.ratios_held,
    ),
    # What is the coverage when origins lie in windows, beside taking their midpoints?
    "unsure": replace(_BESIDE_A_WORKAROUND, sources=_crossed(_FIVE, _unsure.ORIGINS), n=1000),
    # What is the coverage when tests err, beside taking the first positive for the truth?
    "screenings": replace(_BESIDE_A_WORKAROUND, sources=_crossed(_FIVE, _unsure.TESTS), n=1500),
    # What is the coverage at each doubt, when some of the ill never return?
    "doubt": Settings(
        {f"doubt {k}": Uncervals("weibull", scheme=SelfConsistent(doubt=k)) for k in (1, 2, 3, 5)},
        _FIVE,
        n=1500,
        visits={f"{share:.0%} never return": _unsure.IllStayAway(share) for share in (0, 0.3, 0.6)},
        n_test=1000,
    ),
    # How far are bounds, risks and curves from the truth, with the right backend and many rows?
    "large-data": Settings(
        {
            "calibrated": partial(_large.fitted, {}),
            "uncalibrated": partial(_large.fitted, {"scheme": "naive"}),
            "without a model": _large.without_a_model,
        },
        sources={
            (outcome + ", with x" * with_x, timing): _large.Recorded(outcome, timing, with_x)
            for outcome, with_x, timing in product(
                _recordings.OUTCOMES, (False, True), _recordings.TIMINGS
            )
        },
        n=[1000, 30_000],
        measure=_large.errors,
    ),
    # How often does `ks` reject at the 5% level?
    "goodness-of-fit": Settings(
        _backends("weibull", "cox", scheme="naive"),
        {
            f"{law}, {visits}": replace(SCENARIOS[law], visits=SCHEDULES[visits])
            for law, visits in [
                ("correct", "dense"),
                ("correct", "sparse"),
                ("lognormal", "dense"),
                ("u-shape", "dense"),
            ]
        },
        n=1000,
        n_test=1,
        measure=_measures.rejections,
    ),
    # How near does the `coverage` diagnostic come to the truth?
    "coverage-estimate": Settings(
        {"default": {}} | _combinations(backend=["weibull"], scheme=["naive"]),
        _FIVE,
        n=1000,
        n_test=3000,
        measure=_measures.estimate_against_truth,
    ),
    # How often do the diagnostics' 95% intervals hold the truth? Here n counts the test rows.
    "coverage-interval": Settings(
        {
            "default": partial(_populations.kept_model, "cox", "self-consistent"),
            "weibull, naive": partial(_populations.kept_model, "weibull", "naive"),
        },
        sources=_crossed(["correct", "early-risk", "spread", "u-shape"], _populations.SURVEYS),
        n=[20, 200, 3000],
        b=[1.0, 0.5],
        measure=_populations.intervals_hold,
    ),
}
