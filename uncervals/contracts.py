"""What each kind of component must offer, and the values that it is handed.

Components know each other only through this module. `uncervals.testing` checks the rules.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self, TypeAlias

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.pieces import Pieces
from uncervals._outcomes.scale import TIMES, Scale
from uncervals.outcome import Intervals

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "Backend",
    "Case",
    "Curves",
    "Description",
    "Diagnostic",
    "Guarantee",
    "Query",
    "Reach",
    "Sample",
    "Savable",
    "Scheme",
    "Score",
    "Tags",
    "TransitionRows",
]

Guarantee: TypeAlias = Literal["finite-sample", "asymptotic", "none"]


@dataclass(frozen=True, kw_only=True)
class Tags:
    """What data a backend accepts, and what a fit costs. It is known before any fit.

    Attributes
    ----------
    entry : bool
        `fit` honours `y.entry`. Otherwise data with delayed entry is refused.
    cutoff : bool
        `fit` divides each row's probability by that of its window, (`y.entry`, `y.cutoff`].
        Otherwise data with cutoffs is refused.
    pieces : bool
        `fit` honours `y.pieces`, which has the arrays `lower`, `upper`, `factor` and `row`. A row's
        event lies in one of its pieces, and its likelihood is Σ factor·P(lower < T ≤ upper) over
        them. Otherwise `fit` is called a few times, on one piece that is drawn for each row.
    most_repeats : int
        On small data the folds may be drawn up to this many times. A quick fit can afford more.
    dummy_columns : bool
        `fit` makes a column of every level, so a table that would be too wide is refused first.
    formula : str or None
        The terms that `fit` makes of the columns, written as for the built-in backends.
    strata : tuple
        The columns whose every combination of values has a curve of its own.
    nonparametric : bool
        Without covariates the backend can fit a curve of any form. A report then says that a test
        of its fit has no power.
    known_law : bool
        `fit` learns nothing. With `Brackets`, `cdf` is then asked about the values themselves, and
        not about the times that stand for them.
    """

    entry: bool = False
    cutoff: bool = False
    pieces: bool = False
    most_repeats: int = 1
    dummy_columns: bool = False
    formula: str | None = None
    strata: tuple[Hashable, ...] = ()
    nonparametric: bool = False
    known_law: bool = False


@dataclass(frozen=True, kw_only=True)
class Reach:
    """Where the data stops supporting some subjects' curves. Any field may be left `None`.

    Attributes
    ----------
    horizon : ndarray or None
        For each subject, the time from which F may be too high. It replaces `horizon_`.
    follow_up : ndarray or None
        For each subject, the last visit among the rows that their curve rests on, such as those of
        their stratum. It replaces the last visit of all rows.
    rises : ndarray or None
        The interval in which each curve rises from 0, and that in which it rises to 1, if the fit
        can't say where within them it does. The axes are (first or last rise, start or end,
        subject), and one subject may stand for all. A set that ends in such an interval, where
        nobody was seen, is widened over all of it.
    """

    horizon: Floats | None = None
    follow_up: Floats | None = None
    rises: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class Description:
    """What a fit says of itself, beside its tables.

    Attributes
    ----------
    variant : str or None
        What summaries and reports put after the backend's name, such as the law that it chose.
    columns : tuple or None
        The only columns that the curves depend on. New subjects may then lack the others.
    as_hazard_ratios : callable or None
        For the fit of a transition whose coefficients can be restated as log hazard ratios. It
        gives a backend with that `coef_table` and `effect_scale`, which `Competing` then shows.
    law_without_scale : str or None
        For a fit with time ratios, the name of its law if that has no free scale for log time. On
        `Brackets` its coefficients then depend on an arbitrary unit, and reading them warns so.
    """

    variant: str | None = None
    columns: tuple[Hashable, ...] | None = None
    as_hazard_ratios: Callable[[], "Backend"] | None = None
    law_without_scale: str | None = None


class TransitionRows(Protocol):
    """The outcome that `fit_transitions` is handed. `y[rows]` gives some of its rows.

    Attributes
    ----------
    lower, upper, exact, right_censored, entry, cutoff
        As for `Intervals`, of the first event of whatever cause.
    labels : list
        The causes.
    transitions : list
        The causes and, for `IllnessDeath`, death after illness.
    cause : ndarray
        Each row's position in `labels`: −1 if no event was seen, and −2 if its cause is unknown.
    last_news, died : ndarray
        For `IllnessDeath`, the time of the last news, and whether that is a death. A subject who
        was never found ill may have fallen ill in (`lower`, `last_news`]. For `Causes`, the last
        news is the last visit, and `died` marks no row.
    last_alive : ndarray
        The last time by which the subject surely hadn't died. A death whose time is rounded lies
        in (`last_alive`, `last_news`].
    day_zero : float
        The small time that stands for events at time 0, or 0 if there are none.
    """

    lower: Floats
    upper: Floats
    exact: Mask
    right_censored: Mask
    entry: Floats | None
    cutoff: Floats | None
    labels: list[Hashable]
    transitions: list[Hashable]
    cause: Ints
    died: Mask
    last_news: Floats
    last_alive: Floats
    day_zero: float

    def __len__(self) -> int: ...

    def __getitem__(self, rows: Any) -> Self: ...


class Backend(Protocol):
    """A model of F(t | x). It needs only `fit` and `cdf`.

    `X` holds float and categorical columns, with the same levels in every call. Each event lies in
    (lower, upper], or at that time if they are equal. There are six optional parts, and the
    built-in backends have no others.

    1. What it accepts.

       - `tags` is a `Tags`. The attributes `supports_entry`, `supports_cutoff`, `supports_pieces`
         and `most_repeats` each set one tag, also in a subclass of a backend that has `tags`.
       - `fit` may take `sample_weight`, which must act like repeated rows. Without it, weighted
         data is refused.
       - `fit` may take `clusters`, a number per row that is the same within a subject, for its
         standard errors and any tuning. With survey weights each row is a cluster. Calibration
         allows for clusters with or without that.
       - `with_levels_of(X)` gives an unfitted copy that knows the strata, and the categories of its
         formula, in all these rows. It is then fitted on folds, which may lack some.
       - An attribute `random_state` that is `None` is given a seed.

    2. Other forms of its curve.

       - `quantile(p, X)` gives the first time with F ≥ p, or inf. Without it, `cdf` is inverted.
       - `log_survival(t, X)` gives log(1 − F). Without it, a subject who enters where 1 − F is
         below 1e-9 gets a set that allows any time.

    3. Where its curve is unsupported.

       - `horizon_` is a time from which F may be too high. An upper end there or later becomes inf.
       - `reach(X)` gives a `Reach`, which says this and more for each subject.

    4. Its smoothed copy, whose curves have no flat stretches, and no tails of exactly 0 or 1.

       - `smoothed(X, y, weight)` makes it from the rows of `fit`. Cross-fitting uses it, since flat
         stretches make bounds depend on the folds.
       - `for_scoring()` makes it from what the fit has kept. The log score and the concordance use
         it, since a new row on a flat stretch has no chance, however good the model.

    5. Its description.

       - `description` is a `Description`.
       - `coef_table()` gives `coef`, `lower` and `upper`. `effect_scale` says what they are the
         logarithms of: ratios of "hazard", "odds" or "time". `term_table()` may add a `df` and a
         `p_value` for each term.
       - `withhold_ratios(reason)` is called after a fit on drawn pieces, whose standard errors are
         too small. The tables should then raise `ValueError(reason)`. Reports leave them out in
         any case, and without this method the user is warned not to read them.
       - `effects()` gives the table of `backends.Additive.effects`, which the report draws.

    6. A joint fit of transitions.

       - `fit_transitions(X, y, weight, clusters, markov)` maximises one likelihood for all of
         `y.transitions`, where `y` is a `TransitionRows`. Death after illness is on the time itself
         if `markov`, and else on the time since the illness began. It leaves the backend as it is,
         and gives a list and the log-likelihood. The list has a fitted backend for each transition,
         whose −log(1 − F) is that cumulative hazard, or `None` if no row could have made it.
         Without it, each transition is fitted alone, on drawn histories where they aren't known.

    A subclass that changes `cdf` doesn't inherit `log_survival`, `smoothed` or the description's
    `columns`, and one that changes `fit` doesn't inherit `fit_transitions`.
    """

    def fit(self, X: pd.DataFrame, y: Intervals) -> Self:
        """Learn from the rows, forgetting any earlier fit."""
        ...

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        """Give F(t[i] | X[i]): in [0, 1], and never falling in t. Times are finite and positive."""
        ...


class Score(Protocol):
    """A score ψ(Φ) of Φ = F(T | x), which gives prediction sets {ψ ≤ threshold} their shape.

    ψ is finite on [0, 1], falls up to `center` and rises after it. The center is the requested b,
    unless the score has both of these optional methods:

    - `features(quantile)` gives an array with a row per subject, from their quantile function:
      `quantile(p)` is F⁻¹(p | x) for each subject.
    - `center(features, alpha, b)` gives each subject's center.
    """

    def score(self, pit: Floats, center: Floats | float, alpha: float) -> Floats:
        """Give ψ(pit)."""
        ...

    def limits(
        self, threshold: Floats, center: Floats | float, alpha: float
    ) -> tuple[Floats, Floats]:
        """Give the ends of {Φ : ψ(Φ) ≤ threshold}. They may lie outside [0, 1]."""
        ...


@dataclass(frozen=True)
class Sample:
    """The calibration rows, put on the scale of Φ by a backend that wasn't fitted on them.

    Attributes
    ----------
    lower_pit, upper_pit : ndarray
        Λ = F(lower | x) and Υ = F(upper | x), between which the unknown Φ lies. An exact time at
        a jump of F spans that jump, over which Φ is spread evenly.
    weight : ndarray
        Case weights of mean 1, times the scheme's likelihood ratio if it has one.
    risk : ndarray
        Orders the rows by predicted risk: higher means an earlier event.
    X : DataFrame or None
        The covariates. A model file holds none, so this is `None` after `load`.
    exact : ndarray or None
        Which rows have an exact time T, and so F(T | x) = Υ. `None` if that isn't known.
    entry_pit, cutoff_pit : ndarray or None
        For data with cutoffs, F at the ends of each row's window: the row is there only because Φ
        fell between them. F is then not conditional on the row's entry.
    clusters : ndarray or None
        A number per row that is the same within a subject. For a finite-sample scheme, the weights
        of a subject's rows are divided by how many they are.
    pieces : object or None
        Where a row is more than an interval: its weighted pieces on the scale of Φ, as the arrays
        `lower`, `upper`, `factor` and `row`. Λ and Υ then only span them.
    windows : object or None
        Where cutoffs are known only roughly: each row's window, as pieces in the same form. A row's
        likelihood is divided by the chance of its window.
    predicted_risk : ndarray or None
        Each row's chance of the event within a typical time from 0, by a fit that left it out.
    passed : ndarray or None
        With delayed entry, F at each row's entry. Its Λ and Υ are conditional on no event by then.
    """

    lower_pit: Floats
    upper_pit: Floats
    weight: Floats
    risk: Floats
    X: pd.DataFrame | None = None
    exact: Mask | None = None
    entry_pit: Floats | None = None
    cutoff_pit: Floats | None = None
    clusters: Ints | None = None
    pieces: Pieces | None = None
    windows: Pieces | None = None
    predicted_risk: Floats | None = None
    passed: Floats | None = None
    # This is true for rows from a model file before format 4. Their Λ and Υ are rounded to the
    # cells on which EM works, as they were when the file was written.
    _rounded: bool = False

    def __len__(self) -> int:
        return len(self.weight)


def pieces_of(sample: Sample) -> Pieces:
    return sample.pieces or Pieces.one_each(sample.lower_pit, sample.upper_pit)


def windows_of(sample: Sample) -> Pieces | None:
    if sample.entry_pit is None or sample.cutoff_pit is None:
        return None
    return sample.windows or Pieces.one_each(sample.entry_pit, sample.cutoff_pit)


@dataclass(frozen=True)
class Query:
    """One request for a threshold.

    Attributes
    ----------
    alpha : float
        The share of subjects that may be missed.
    score : Score
    center : float or ndarray
        The score's center: one for all, or one per calibration row.
    own_weight : float or ndarray
        What a new subject would weigh in the sample: one for all, or one per test point.
    confidence : float or None
        The share of data sets in which coverage should reach 1 − alpha.
    X : DataFrame or None
        The test points.
    point_center, predicted_risk, passed : ndarray or None
        These describe the test points to a scheme that is `per_subject`. `point_center` is the
        score's center, one for all or one each. The other two mean what they do in `Sample`.
    rows : ndarray or None
        For such a scheme, if the test points are calibration rows: their positions in the sample.
        Each should then get the threshold that a fit without it would give.
    """

    alpha: float
    score: Score
    center: Floats | float
    own_weight: Floats | float = 1.0
    confidence: float | None = None
    X: pd.DataFrame | None = None
    point_center: Floats | float | None = None
    predicted_risk: Floats | None = None
    rows: Ints | None = None
    passed: Floats | None = None

    def scores(self, pit: Floats) -> Floats:
        """Score one value of Φ for each calibration row."""
        return self.score.score(pit, self.center, self.alpha)


class Scheme(Protocol):
    """A rule that turns the calibration rows into a threshold on the score.

    Each group of rows gets its own copy. Optional parts:

    - `default_folds = k` cross-fits unless told otherwise, and `0` fits and calibrates on all rows.
      Without it, half of the rows calibrate. A finite-sample scheme is never cross-fitted.
    - `supports_confidence = True` says that `query.confidence` is honoured. Else it is refused.
    - `supports_cutoff = True` says that the sample's windows are honoured. Else they are refused.
    - `supports_clusters = True` says that sample sizes and resamples count `sample.clusters`, and
      not rows. Else those are refused.
    - `supports_pieces = True` says that `sample.pieces` is honoured, and with cutoffs
      `sample.windows`. Else such rows are refused.
    - `fit_ratio(X, weight)` and `ratio(X)` declare a covariate shift. The likelihood ratio then
      multiplies `sample.weight` and `query.own_weight`. `fit_ratio` may take `fill`: with
      `missing="indicator"` it gets a function that fills in another table as `X` was.
    - `exceedance(query, scores)` gives the calibrated P(ψ ≥ score), which makes `predict_cdf`
      exact and quick. Without it, the thresholds on a grid of α are used.
    - `per_subject = True` says that the law of Φ varies with the subject. Queries then describe the
      test points in full, also for `exceedance`, whose scores have them on their last axis.
    - `get_learnt()` gives what `fit` learnt from `sample.X`, as plain values for a model file. On
      loading, `set_learnt(state)` is called before `fit`, whose sample has no `X`.
    - `joint_rule` says how `Joint` calibrates several outcomes together: "imputed" draws each
      row's Φ within its intervals, and "worst-case" takes their worst ends. Without it, only
      `method="bonferroni"` takes the scheme.
    - `doubt`, a number, is shown in the summary, and `plots.doubt` varies it. A scheme that is
      built on another may hold that as `base`, whose doubt is then varied.
    - `reads_covariates = False` says that it reads neither `sample.X` nor `query.X`, so new
      subjects may lack the columns that the backend doesn't use. A subclass that changes `fit`,
      `threshold` or `exceedance` must say so again.
    """

    @property
    def guarantee(self) -> Guarantee:
        """What is known about its coverage."""
        ...

    def fit(self, sample: Sample, rng: np.random.Generator) -> Self:
        """Learn from the rows. All randomness is drawn here, from `rng`."""
        ...

    def threshold(self, query: Query) -> Floats | float:
        """Give one threshold, or one per test point. `inf` accepts every time."""
        ...


class Curves(Protocol):
    """A fitted backend as diagnostics see it: validated, and conditional on entry."""

    def cdf(self, t: Floats, X: pd.DataFrame, entry: Floats | None = None) -> Floats:
        """Give P(T ≤ t[i] | X[i], T > entry[i]), for any t from 0 to inf."""
        ...

    def pit(self, X: pd.DataFrame, y: Intervals) -> tuple[Floats, Floats]:
        """Give (Λ, Υ): the distribution function at each row's ends, given its window."""
        ...

    def risk(self, X: pd.DataFrame, entry: Floats | None = None) -> Floats:
        """Give a number per row that is higher where events come earlier."""
        ...


def _as_given(values: Any, name: str) -> Any:
    return values


@dataclass(frozen=True)
class Case:
    """A fitted predictor and the rows to check it on.

    Attributes
    ----------
    X, y, weight
        The rows, and their case weights of mean 1.
    held_out : bool
        False if these are the rows that the predictor was fitted on.
    curves : Curves
        The predictor's backend.
    refit : callable
        `refit(rows)` fits a copy of the backend on those positions of `X` and `y`.
    predict : callable
        `predict(alpha, b)` gives the predictor's result for these rows.
    rng : numpy.random.Generator
    prefit : bool
        True if the backend was fitted elsewhere, on none of the predictor's rows. It is then
        `curves` that the user wants checked, and not a refit.
    clusters : ndarray or None
        A number per row that is the same within a subject.
    in_order : callable
        `in_order(values, name)` takes an option with a value for each row that the user gave, and
        gives the value for each row of `X`. The two differ, since rows of no weight are dropped
        and rows with counts are repeated.
    scale
        With `Brackets`, all the above are on times that stand for the values, in the same order.
        `scale.to_values(times)` gives those in the outcome's units, and `to_times` undoes that.
    """

    X: pd.DataFrame
    y: Intervals
    weight: Floats
    held_out: bool
    curves: Curves
    refit: Callable[[Ints], Curves]
    predict: Callable[[Any, Any], "xr.Dataset"]
    rng: np.random.Generator
    prefit: bool = False
    clusters: Ints | None = None
    in_order: Callable[[Any, str], Any] = _as_given
    scale: Scale = TIMES


class Diagnostic(Protocol):
    """A check of a fitted predictor. Its options are its constructor's arguments.

    Rows with cutoffs are refused unless it has `supports_cutoff = True`, clusters unless it has
    `supports_clusters = True`, and rows of several pieces unless it has `supports_pieces = True`.
    """

    def run(self, case: Case) -> "xr.Dataset":
        """Give the findings as a dataset that netCDF can hold."""
        ...


class Savable(Protocol):
    """What a backend, score or scheme adds so that a model that uses it can be saved.

    A state is made of dicts with string keys, lists, strings, numbers, booleans, `None` and
    numeric arrays. A scheme's state holds its options only: it is fitted again on loading.
    """

    def get_state(self) -> dict[str, Any]:
        """Give the state."""
        ...

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore a state on an instance that the registered factory made without options."""
        ...
