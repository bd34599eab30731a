"""A prediction's new subjects (`Points`), its levels (`Request`) and its answer (`Sets`)."""

from collections.abc import Hashable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from uncervals._base import limits
from uncervals._base.arrays import Floats, Ints, Mask, as_levels
from uncervals._base.arrow import from_arrow
from uncervals._base.rounding import moved_back, step_moved
from uncervals._data.covariates import as_frame
from uncervals._data.rows import match_groups
from uncervals._engine.model.curves import SubjectCurves, curves_of
from uncervals._engine.model.target import Target
from uncervals._outcomes.window import Window

# Under cross-fitting, the margin for a confidence is this many times as many standard errors. The
# calibration rows and the fit that predicts each bring an error. Two independent errors of one size
# would give √2, but in simulation a nonparametric baseline's is the larger.
_CROSS_FIT_MARGIN = 1.75


class Points(NamedTuple):
    """New subjects: their curves, and the position of each one's `group` among the model's.

    `newly_missing` marks those that lack a covariate which every row of the fit had. `entry` is as
    the user gave it. The curves start from it, moved back by the same step as in the fit.
    """

    curves: SubjectCurves
    group: Ints
    newly_missing: dict[Hashable, Mask]
    entry: Floats | None = None

    @classmethod
    def read(cls, target: Target, X: Any, groups: Any, entry: Any, answers: int) -> Self:
        """Read the user's arguments. Each subject is to get `answers` results."""
        if X is None:
            X = as_frame(None, max(np.size(groups), np.size(entry)))
        X = from_arrow(X)
        frame = target.conform(X)
        if len(frame) * answers > limits.RESULT_CELLS:
            raise ValueError(
                f"{len(frame):,} points with {answers:,} answers each make a result above the "
                f"limit of {limits.RESULT_CELLS:,}. Ask for fewer, or predict in batches."
            )
        start = given = None if entry is None else target.scale.read_entry(entry, len(frame))
        if given is not None and not step_moved(entry):
            start = moved_back(given, target.facts.entry_step, target.backend.ties.day_zero > 0)
        return cls(
            curves_of(target.backend, frame, Window(start)),
            match_groups(groups, target.facts.groups, len(frame)),
            target.newly_missing(X),
            given,
        )

    @property
    def X(self) -> pd.DataFrame:
        return self.curves.X

    @property
    def window(self) -> Window:
        return self.curves.window


class Request(NamedTuple):
    """The sets that are asked for: one for each α and b, with any `confidence`.

    The outcomes of a joint region share α between them. Then `missed` is the share of subjects that
    this outcome's sets miss, over (alpha, b, point), at which `uninformed` is judged.
    """

    alphas: Floats
    bs: Floats
    confidence: float | None = None
    missed: Floats | None = None

    @classmethod
    def read(cls, target: Target, alpha: Any, b: Any, confidence: Any) -> Self:
        """Read the user's arguments."""
        alphas, bs = as_levels(alpha, "alpha"), as_levels(b, "b", ends=True)
        if confidence is None:
            return cls(alphas, bs)
        confidences = as_levels(confidence, "confidence")
        if len(confidences) > 1:
            raise ValueError("confidence must be one number. Call predict_interval once for each.")
        if not target.calibration.can.confidence:
            raise ValueError(
                f"The scheme {target.facts.scheme!r} gives no tolerance bounds. Leave confidence "
                "out, or use a scheme that does, such as the default."
            )
        return cls(alphas, bs, float(confidences[0]))

    @property
    def size(self) -> int:
        return len(self.alphas) * len(self.bs)

    def asked_of_scheme(self, target: Target) -> float | None:
        """Give the confidence that the scheme must reach, for the model to reach `confidence`.

        A scheme allows for the sampling error of its calibration rows. Under cross-fitting those
        rows were transformed by other fits than the one that predicts, which adds a second error.
        """
        if self.confidence is None or not target.facts.folds or self.confidence < 0.5:
            return self.confidence
        return float(special.ndtr(_CROSS_FIT_MARGIN * special.ndtri(self.confidence)))


class Sets(NamedTuple):
    """Prediction sets over (alpha, b, point).

    The backend's curve may level off before it reaches an end. An upper end is then inf and
    `open_ended`. A lower end is `held_at_follow_up`: it would be later, had the follow-up gone on.
    A lower end that was `in_last_rise` of a nonparametric curve was moved to that rise's start.
    """

    lower: Floats
    upper: Floats
    open_ended: Mask
    held_at_follow_up: Mask
    in_last_rise: Mask
    threshold: Floats
