"""The report's checks, each with a verdict and one plain sentence."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from uncervals import plots
from uncervals._base.progress import track
from uncervals._data.rows import Rows
from uncervals._engine.model.target import Target
from uncervals._laws.law import Data, RowsOfTargets, first_of
from uncervals._model.predictor import Predictor, model_of, refitted
from uncervals._pages.analysis import Analysis
from uncervals._pages.designs import design_of
from uncervals._pages.pictures import picture
from uncervals._pages.words import cause_in_words, percent
from uncervals._stats.sampling.subjects import Subjects
from uncervals.metrics import concordance

# A check answers with a verdict, a sentence and a picture. The verdict and picture may be empty.
_Answer: TypeAlias = tuple[str, str, str]

# This share of the subjects is held out to check a copy of the model that is fitted on the rest.
_HELD_OUT = 0.3
# A backend counts as slow if it allows no more repeats of its folds than this.
_SLOW_BACKEND_REPEATS = 10
# The plot of coverage shows these values of α, besides the one that was asked for.
_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.5)
# The verdict "No concern" needs the data to rule out a shortfall in coverage of `_SHORTFALL`
# overall, or of `_SHORTFALL_FOR_A_KIND` for a typical kind of subject. These are judgements of what
# a reader would mind, not estimates. Below `_SMALL_ALPHA` they shrink in proportion to α, so that
# missing over three times as often as promised (four, for a kind of subject) never passes.
_SHORTFALL, _SHORTFALL_FOR_A_KIND, _SMALL_ALPHA = 0.1, 0.15, 0.05
# A Kolmogorov–Smirnov test at the 5% level detects a departure of 1.36 / √n. It takes this many
# exact observations to detect one of 0.1.
_FEWEST_INFORMATIVE = 185
# A curve with a scale and a shape can pass through any two points, so the test of fit needs at
# least this many distinct visit times.
_FEWEST_DATES = 3


@dataclass(frozen=True)
class Check:
    question: str
    verdict: str
    sentence: str
    image: str | None = None


def about_checks(analysis: Analysis) -> dict[str, object]:
    steps = Checks(analysis).steps()
    return {"checks": [step() for step in track(steps, len(steps), "Checking", show=True)]}


class Checks:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._model = analysis, analysis.model
        self._alpha, self._b = analysis.alpha, analysis.b
        self._design = design_of(analysis.table.y)
        self._strictness = min(1, self._alpha / _SMALL_ALPHA)

    def steps(self) -> list[Callable[[], Check]]:
        """List the checks to run: for each competing cause, or for a joint region as a whole."""
        if self._model.law.joint:
            return [partial(_attempt, "Do the regions hold for new subjects?", self._regions)]
        covariates = self._analysis.table.X.shape[1] > 0
        causes = list(self._model.targets) if self._model.law.competing else []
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
    def _validation(self) -> tuple[Predictor, Data]:
        """Give a predictor, and subjects that it wasn't fitted on.

        Unless the page's subjects are new to the model, a copy is fitted on most of them.
        """
        analysis = self._analysis
        if analysis.new_rows is not None:
            return analysis.predictor, self._as_data(analysis.new_rows)
        # One seed holds out the same subjects in every outcome.
        parts = {
            name: _split(target, analysis.rows.get(name, first_of(analysis.rows)))
            for name, target in analysis.outcomes.items()
        }
        train, test = ({name: part[k] for name, part in parts.items()} for k in (0, 1))
        return refitted(analysis.predictor, self._as_data(train)), self._as_data(test)

    def _as_data(self, rows: RowsOfTargets) -> Data:
        first = first_of(rows)
        outcomes = {name: part.outcome for name, part in rows.items()}
        y = outcomes if self._model.law.joint else first.outcome
        return Data(first.X, y, first.weight, first.groups, first.clusters)

    def _held_out(self, diagnostic: str, **options: Any) -> xr.Dataset:
        """Check the bounds on subjects that the model, or its copy, wasn't fitted on."""
        if self._model.first.backend.observable is not None:
            raise ValueError(
                "These subjects are in the data only because their event came by a cutoff, so "
                "they are no fair sample of those whom the bounds are for."
            )
        predictor, test = self._validation
        return model_of(predictor).diagnose(diagnostic, test, "survey", {"b": self._b, **options})

    def _on_all_subjects(self, diagnostic: str, **options: Any) -> xr.Dataset:
        new = self._analysis.new_rows
        data = Data(None, None) if new is None else self._as_data(new)
        return self._model.diagnose(diagnostic, data, "survey", options)

    @cached_property
    def _overall(self) -> xr.Dataset:
        return self._held_out("coverage", alpha=[self._alpha, *_LEVELS])

    @cached_property
    def _by_kind(self) -> xr.Dataset:
        return self._held_out("conditional-coverage", alpha=self._alpha)

    def _coverage(self, part: dict[str, object]) -> _Answer:
        found = self._overall.sel(part, drop=True)
        asked, nominal = found.isel(alpha=0, b=0), 1 - self._alpha
        sentence = (
            f"Among {found.attrs['n_checked']:,} held-out subjects, the {percent(nominal)} bounds "
            f"covered an estimated {float(asked.estimate):.1%} (95% interval "
            f"{float(asked.estimate_lower):.1%} to {float(asked.estimate_upper):.1%})"
        )
        # With tests that err, nothing is certain.
        if asked.at_most - asked.at_least < 1 - 1e-9:
            least, most = float(asked.at_least), float(asked.at_most)
            sentence += f", and certainly between {least:.1%} and {most:.1%}"
        sentence += "."
        verdict = coverage_verdict(
            float(asked.estimate_lower), float(asked.estimate_upper), self._alpha
        )
        if verdict == "unclear":
            sentence += f" There are {self._design.too_little} to rule out a real shortfall."
        return verdict, sentence, picture(plots.coverage, found)

    def _regions(self) -> _Answer:
        found = self._held_out("coverage", alpha=self._alpha, true_times=None)
        share = {name: float(values.item()) for name, values in found.items()}
        verdict = coverage_verdict(share["limit_lower"], share["limit_upper"], self._alpha)
        sentence = (
            f"Among {len(self._validation[1].X):,} held-out subjects, the "
            f"{percent(1 - self._alpha)} regions covered every outcome for an estimated "
            f"{share['estimate']:.1%}, and "
            f"certainly for between {share['at_least']:.1%} and {share['at_most']:.1%}. Allowing "
            f"for chance, the share in the population is between {share['limit_lower']:.1%} and "
            f"{share['limit_upper']:.1%}."
        )
        if verdict == "unclear":
            sentence += f" There are {self._design.too_little} to rule out a real shortfall."
        return verdict, sentence, ""

    def _conditional(self, part: dict[str, object]) -> _Answer:
        found = self._by_kind.sel(part, drop=True)
        asked = found.isel(alpha=0, b=0)
        worst = asked.isel(grid=int(asked.curve_upper.argmin("grid")))
        name, nominal = worst.covariate.item(), 1 - self._alpha
        typical = asked.curve_lower.to_series().groupby(asked.covariate.to_numpy()).median()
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
            ends = dict.fromkeys(
                f"{float(end):.0%}" for end in (asked.curve.min(), asked.curve.max())
            )
            sentence = (
                f"No kind of subject was clearly covered less often than {percent(nominal)}; "
                f"the estimates are {' to '.join(ends)}."
            )
        return verdict, sentence, picture(plots.conditional_coverage, found, name)

    def _concordance(self, part: dict[str, object]) -> _Answer:
        predictor, test = self._validation
        share = concordance(predictor, test.X, test.y, test.sample_weight, part.get("cause"))
        if np.isnan(share):
            return "", "The data shows the order of no two held-out subjects for this event.", ""
        # Rounded once, the percentage and the decimal can't disagree.
        share = round(share, 2)
        sentence = (
            f"Among the pairs of {len(test.X):,} held-out subjects whose order the data shows, the "
            f"model had {share:.0%} the right way round: a concordance of {share:.2f}. Guessing "
            "gives 0.5, and a perfect order 1."
        )
        return "", sentence, ""

    def _fit(self) -> _Answer:
        # Each resample needs a new fit, so a slow backend gets fewer resamples.
        quick = self._model.first.backend.can.tags.most_repeats > _SLOW_BACKEND_REPEATS
        test = self._on_all_subjects("ks", resamples=199 if quick else 59)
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
        fitted, rows = self._model.first, first_of(self._analysis.rows)
        if informative_size < _FEWEST_INFORMATIVE:
            exact = f"exact {fitted.scale.words.noun}s"
            return f"the data says only as much as about {informative_size:.0f} {exact} would"
        dates = np.setdiff1d(rows.y.pieces.ends, [0, np.inf])
        if len(dates) < _FEWEST_DATES:
            return f"with {self._design.few_dates}, almost any form fits"
        follows_data = fitted.backend.can.tags.nonparametric
        if follows_data and not (rows.X.shape[1] or fitted.facts.backend_fitted_apart):
            return "without covariates, this model follows the data whatever its form"
        return None

    def _importance(self) -> _Answer:
        found = self._on_all_subjects("importance").sortby("importance", ascending=False)
        clear = found.covariate.to_numpy()[(found.importance > 2 * found.std_error).to_numpy()]
        sentence = f"No covariate clearly helps to predict {self._design.outcome}."
        if len(clear):
            sentence = (
                f"These clearly help the predictions, most first: {', '.join(map(str, clear))}."
            )
        height = 1.2 + 0.25 * min(found.sizes["covariate"], 20)
        return "", sentence, picture(plots.importance, found, height=height)


def _split(fitted: Target, rows: Rows) -> tuple[Rows, Rows]:
    """Give the rows on which to fit a copy of the model, and those on which to check it."""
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
    return "unclear" if least < 1 - alpha - _SHORTFALL * min(1, alpha / _SMALL_ALPHA) else "fine"


def _attempt(question: str, step: Callable[[], _Answer]) -> Check:
    try:
        return Check(question, *step())
    except ValueError as error:
        return Check(question, "unclear", f"This check couldn't be run. {error}")
