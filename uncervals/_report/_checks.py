"""The report's checks, each with a verdict and one plain sentence."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
import xarray as xr

from uncervals import plots
from uncervals._base.progress import track
from uncervals._data.rows import Rows
from uncervals._model.predictor import model_of
from uncervals._report._designs import design_of
from uncervals._report._findings import cause_in_words, percent
from uncervals._report._pictures import picture
from uncervals._stats.sampling.subjects import Subjects
from uncervals.competing import Competing
from uncervals.io._reading.table import Table
from uncervals.metrics import concordance
from uncervals.predictor import Uncervals, as_predictor

# A verdict, a sentence and a picture.
_Answer: TypeAlias = tuple[str, str, str]

_HELD_OUT = 0.3
_SLOW = 10
_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.5)
# "No concern" must rule something out: a shortfall in coverage of so much, overall and for a
# typical kind of subject. They are judgements of what a reader would mind, not estimates. At a
# small α they shrink, so that three (or four) times the promised misses never pass.
_SHORTFALL, _SHORTFALL_FOR_A_KIND, _AT_ALPHA = 0.1, 0.15, 0.05
# A Kolmogorov–Smirnov test at the 5% level detects a departure of 1.36 / √n: here, of 0.1.
_FEWEST_INFORMATIVE = 185
# A curve with a scale and a shape passes through any two points.
_FEWEST_DATES = 3


@dataclass(frozen=True)
class Check:
    question: str
    verdict: str
    sentence: str
    image: str | None = None


class Checks:
    def __init__(self, predictor: Uncervals | Competing, table: Table, result: xr.Dataset) -> None:
        self._predictor, self._table = predictor, table
        self._alpha, self._b = float(result.alpha[0]), float(result.b[0])
        self._design = design_of(table.y)
        self._strictness = min(1, self._alpha / _AT_ALPHA)

    def run(self) -> list[Check]:
        steps = self.steps()
        return [step() for step in track(steps, len(steps), "Checking", show=True)]

    def steps(self) -> list[Callable[[], Check]]:
        """The bounds are checked for each cause, if there are several."""
        covariates, causes = self._table.X.shape[1] > 0, getattr(self._predictor, "causes_", [])
        steps: dict[str, Callable[[], _Answer]] = {}
        parts = {f" for {cause_in_words(cause)}": {"cause": cause} for cause in causes}
        for whose, part in (parts or {"": {}}).items():
            steps[f"Do the bounds{whose} hold for new subjects?"] = partial(self._coverage, part)
            if covariates:
                they = f"those{whose}" if whose else "they"
                question = f"Do {they} hold equally for all kinds of subject?"
                steps[question] = partial(self._conditional, part)
        if not causes:
            steps["Does the model's form fit the data?"] = self._fit
            steps |= {"Which covariates matter?": self._importance} if covariates else {}
        for whose, part in (parts or {"": {}}).items() if covariates else ():
            question = f"Does the model put subjects in the right order{whose}?"
            steps[question] = partial(self._concordance, part)
        return [partial(_attempt, question, step) for question, step in steps.items()]

    @cached_property
    def _refitted(self) -> tuple[Uncervals | Competing, Rows]:
        """Give a copy of the model fitted on some of the subjects, and the others."""
        train, test = split_for_checks(self._predictor)
        # Frequency weights are repeated rows by now, and mustn't be repeated again.
        model = copy.copy(self._predictor)
        if isinstance(model, Competing):
            model.predictor = copy.copy(as_predictor(model.predictor)).set_params(
                weight_type="survey"
            )
        else:
            model.set_params(weight_type="survey")
        model.fit(train.X, train.outcome, train.weight, train.groups, train.clusters)
        return model, test

    @cached_property
    def _held_out(self) -> Callable[..., xr.Dataset]:
        """Give `diagnose` on the subjects that the copy wasn't fitted on."""
        if model_of(self._predictor).first.backend.observable is not None:
            raise ValueError(
                "These subjects are in the data only because their event came by a cutoff, so "
                "they are no fair sample of those whom the bounds are for."
            )
        model, test = self._refitted
        return partial(
            model.diagnose,
            X=test.X,
            y=test.outcome,
            sample_weight=test.weight,
            groups=test.groups,
            clusters=test.clusters,
            b=self._b,
        )

    @cached_property
    def _overall(self) -> xr.Dataset:
        return self._held_out("coverage", alpha=[self._alpha, *_LEVELS])

    @cached_property
    def _by_kind(self) -> xr.Dataset:
        return self._held_out("conditional-coverage", alpha=self._alpha)

    def _coverage(self, part: dict[str, object]) -> _Answer:
        found = self._overall.sel(part, drop=True)
        own, nominal = found.isel(alpha=0, b=0), 1 - self._alpha
        sentence = (
            f"Among {found.attrs['n_checked']:,} held-out subjects, the {percent(nominal)} bounds "
            f"covered an estimated {float(own.estimate):.1%} (95% interval "
            f"{float(own.estimate_lower):.1%} to {float(own.estimate_upper):.1%})"
        )
        # With tests that err, nothing is certain.
        if own.at_most - own.at_least < 1 - 1e-9:
            sentence += (
                f", and certainly between {float(own.at_least):.1%} and {float(own.at_most):.1%}"
            )
        sentence += "."
        verdict = coverage_verdict(
            float(own.estimate_lower), float(own.estimate_upper), self._alpha
        )
        if verdict == "unclear":
            sentence += f" There are {self._design.too_little} to rule out a real shortfall."
        return verdict, sentence, picture(plots.coverage, found)

    def _conditional(self, part: dict[str, object]) -> _Answer:
        found = self._by_kind.sel(part, drop=True)
        own = found.isel(alpha=0, b=0)
        worst = own.isel(grid=int(own.curve_upper.argmin("grid")))
        name, nominal = worst.covariate.item(), 1 - self._alpha
        typical = own.curve_lower.to_series().groupby(own.covariate.to_numpy()).median()
        if worst.curve_upper < nominal:
            verdict = "caution"
            sentence = (
                f"No: where {name} is about {worst.label.item()}, the bounds covered an estimated "
                f"{float(worst.curve):.0%} of the held-out subjects, not {percent(nominal)}."
            )
        elif typical.min() < nominal - _SHORTFALL_FOR_A_KIND * self._strictness:
            verdict, name = "unclear", str(typical.idxmin())
            sentence = (
                f"There are {self._design.too_little} to say: for a typical value of {name}, "
                f"the bounds could cover as few as {typical.min():.0%}, not {percent(nominal)}."
            )
        else:
            verdict = "fine"
            ends = dict.fromkeys(f"{float(end):.0%}" for end in (own.curve.min(), own.curve.max()))
            sentence = (
                f"No kind of subject was clearly covered less often than {percent(nominal)}; "
                f"the estimates are {' to '.join(ends)}."
            )
        return verdict, sentence, picture(plots.conditional_coverage, found, name)

    def _concordance(self, part: dict[str, object]) -> _Answer:
        model, test = self._refitted
        share = concordance(model, test.X, test.outcome, test.weight, part.get("cause"))
        if np.isnan(share):
            return "", "The data shows the order of no two held-out subjects for this event.", ""
        # Rounded once, the percentage and the decimal can't disagree.
        share = round(share, 2)
        sentence = (
            f"Among the pairs of {len(test):,} held-out subjects whose order the data shows, the "
            f"model had {share:.0%} the right way round: a concordance of {share:.2f}. Guessing "
            "gives 0.5, and a perfect order 1."
        )
        return "", sentence, ""

    def _fit(self) -> _Answer:
        # Each resample is a fit, so a slow backend, which allows few repeats, gets fewer.
        quick = model_of(self._predictor).first.backend.can.tags.most_repeats > _SLOW
        test = self._predictor.diagnose("ks", resamples=199 if quick else 59)
        p = float(test.p_value)
        if p > 0.05:
            sentence = f"A test found no sign that it doesn't (p = {p:.2f})"
            reason = self._why_no_power(test.attrs["informative_size"])
            sentence += f", but it could hardly have: {reason}." if reason else "."
            return "unclear" if reason else "fine", sentence, picture(plots.departure, test)
        where = test.attrs["where"]
        sentence = f"Not fully (p = {p:.3f}): {where[0].lower()}{where[1:]}"
        return "caution", sentence, picture(plots.departure, test)

    def _why_no_power(self, informative_size: float) -> str | None:
        """Say why the test of fit has no power, if it has none."""
        fitted, rows = model_of(self._predictor).first, model_of(self._predictor).first_rows
        assert rows is not None
        if informative_size < _FEWEST_INFORMATIVE:
            exact = fitted.scale.say("exact times", "exact values")
            return f"the data says only as much as about {informative_size:.0f} {exact} would"
        dates = np.setdiff1d(rows.y.pieces.ends, [0, np.inf])
        if len(dates) < _FEWEST_DATES:
            return f"with {self._design.few_dates}, almost any form fits"
        follows_data = fitted.backend.can.tags.nonparametric
        if follows_data and not (rows.X.shape[1] or fitted.facts.backend_fitted_apart):
            return "without covariates, this model follows the data whatever its form"
        return None

    def _importance(self) -> _Answer:
        found = self._predictor.diagnose("importance").sortby("importance", ascending=False)
        clear = found.covariate.to_numpy()[(found.importance > 2 * found.std_error).to_numpy()]
        sentence = f"No covariate clearly helps to predict {self._design.outcome}."
        if len(clear):
            sentence = f"These clearly help the predictions, most first: {', '.join(clear)}."
        height = 1.2 + 0.25 * min(found.sizes["covariate"], 20)
        return "", sentence, picture(plots.importance, found, height=height)


def split_for_checks(predictor: Uncervals | Competing) -> tuple[Rows, Rows]:
    """Give the rows on which to fit a copy of the model, and those on which to check it."""
    fitted, rows = model_of(predictor).first, model_of(predictor).first_rows
    assert rows is not None
    rng = np.random.default_rng(fitted.facts.seed)
    held_out = Subjects.of(rows).random_share(_HELD_OUT, rng, rows.group_codes()[1], rows.X)
    if fitted.filling is not None:
        rows = replace(rows, X=fitted.filling.reopen(rows.X))
    train, test = (rows.take(np.flatnonzero(part)) for part in (~held_out, held_out))
    return train, test


def coverage_verdict(least: float, most: float, alpha: float) -> str:
    """Judge a 95% interval for the coverage."""
    if most < 1 - alpha:
        return "caution"
    return "unclear" if least < 1 - alpha - _SHORTFALL * min(1, alpha / _AT_ALPHA) else "fine"


def _attempt(question: str, step: Callable[[], _Answer]) -> Check:
    try:
        return Check(question, *step())
    except ValueError as error:
        return Check(question, "unclear", f"This check couldn't be run. {error}")
