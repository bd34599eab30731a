"""XGBoost's `survival:aft` as a backend."""

from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.base import BaseEstimator

import uncervals as uc
from uncervals_xgboost._boosting import DEFAULTS, Model, boost, deal
from uncervals_xgboost._columns import Columns
from uncervals_xgboost._constraints import Constraints
from uncervals_xgboost._noise import LAWS, Floats, LogTimes
from uncervals_xgboost._trained import TrainedColumns, adopt
from uncervals_xgboost._trend import Terms

# XGBoost's parameters that the backend sets, and what the user may set instead.
_TAKEN = {
    "objective": "It is always 'survival:aft'",
    "base_score": "It is fitted",
    "aft_loss_distribution_scale": "It is fitted",
    "aft_loss_distribution": "Use noise",
    "seed": "Use random_state",
    "random_state": "Use random_state",
    "nthread": "Use n_jobs",
    "n_jobs": "Use n_jobs",
    "n_estimators": "Use most_rounds",
}
_ALIASES = {"eta": "learning_rate", "lambda": "reg_lambda"}


class _Inputs(NamedTuple):
    """What turns covariates into the trees' columns, and those into the trend's terms."""

    columns: Columns
    terms: Terms

    def get_state(self) -> dict[str, Any]:
        return {"levels": list(map(list, self.columns.levels.items())), **self.terms._asdict()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(Columns(dict(state["levels"])), Terms(state["knots"], state["widths"]))


class XGBoost(BaseEstimator):
    """Boosted trees for log T = location(x) + scale(x) · Z, by XGBoost's `survival:aft`.

    The rows are dealt into parts, and a booster is grown without each. The likelihood of the
    left-out rows sets the number of rounds and the scale. The location is the boosters' mean, with
    the linear trend from which they start.

    Parameters
    ----------
    booster : xgboost.Booster, optional
        One that is already trained, for `prefit=True`. It keeps its own noise and scale.
    noise : {"normal", "logistic", "extreme"}
        The law of Z.
    most_rounds : int
        The most trees in a booster.
    parts : int
        How many parts, and so boosters.
    params : dict, optional
        XGBoost's own parameters, such as `max_depth`. `min_child_weight` and `reg_lambda` are
        taken at a scale of 1, so that they don't depend on how much the trees explain.
        `monotone_constraints` and `interaction_constraints` take names or positions, and bind the
        trend and the scale too.
    n_jobs : int, optional
        Threads: one by default, and −1 for all.
    random_state : int, optional

    Attributes
    ----------
    rounds_ : int
        The rounds that were kept. 0 if the covariates didn't help.
    scale_ : float
        The scale, before any change with x.
    """

    def __init__(
        self,
        booster: Any = None,
        noise: str = "normal",
        most_rounds: int = 1000,
        parts: int = 3,
        params: dict[str, Any] | None = None,
        n_jobs: int | None = None,
        random_state: int | None = None,
    ) -> None:
        self.booster = booster
        self.noise = noise
        self.most_rounds = most_rounds
        self.parts = parts
        self.params = params
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Grow the boosters. Each sees all of a cluster or none of it."""
        params, y = self._checked_params(), _checked_outcome(y)
        frame, weight, subject = _checked_rows(X, len(y), sample_weight, clusters)
        kept = np.flatnonzero(weight > 0)
        frame, y, weight = frame.iloc[kept], y[kept], weight[kept]
        if y.right_censored.all():
            raise ValueError(f"None of the {len(y):,} rows has an event. The trees need some.")
        rng, columns = np.random.default_rng(self.random_state), Columns.learn(frame)
        constraints = Constraints.read(params, columns)
        part = deal(~y.right_censored, pd.factorize(subject[kept])[0], self.parts, rng)
        values, times = columns.values(frame), LogTimes.of(y, weight)
        matrix, terms = columns.matrix(values, self._threads), Terms.learn(values, columns.counts)
        model = boost(
            matrix,
            terms.of(values),
            times,
            part,
            self.noise,
            self.most_rounds,
            constraints.in_params(params),
            rng,
            directions=terms.directions(constraints.directions),
            scale_choices=[terms.places(choice) for choice in constraints.scale_choices()],
        )
        self._keep(model, _Inputs(columns, terms))
        return self

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        return -np.expm1(self.log_survival(t, X))

    def log_survival(self, t: Any, X: Any = None) -> Floats:
        """Give log(1 − F(t[i] | X[i]))."""
        location, scale = self._location_and_scale(X)
        with np.errstate(divide="ignore"):
            z = (np.log(np.maximum(t, 0.0)) - location) / scale
        return LAWS[self._model.noise].log_survival(z)

    def quantile(self, p: Any, X: Any = None) -> Floats:
        """Give the time with F(t | X[i]) = p[i]."""
        location, scale = self._location_and_scale(X)
        with np.errstate(divide="ignore", over="ignore"):
            z = LAWS[self._model.noise].quantile(np.asarray(p, dtype=float))
            return np.exp(location + scale * z)

    def get_state(self) -> dict[str, Any]:
        """Give the fit as plain values. Each booster is the bytes of XGBoost's own UBJSON."""
        model = self._fitted()
        seed = int(self.random_state) if isinstance(self.random_state, Integral) else None
        boosters = [np.frombuffer(own.save_raw("ubj"), np.uint8) for own in model.boosters]
        trained = self._inputs if isinstance(self._inputs, TrainedColumns) else None
        return {
            # Version 2 differs only in how a trained booster's categories are numbered.
            "version": 2 if trained and not trained.codes_by_order else 1,
            "options": self.get_params(deep=False) | {"booster": None, "random_state": seed},
            "model": model._asdict() | {"boosters": boosters},
            "inputs": self._inputs.get_state() if isinstance(self._inputs, _Inputs) else None,
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` gave."""
        import xgboost

        if state["version"] not in (1, 2):
            raise ValueError("A later uncervals-xgboost saved this model. Upgrade the plugin.")
        self.set_params(**state["options"])
        model, inputs = state["model"], state["inputs"]
        boosters = [xgboost.Booster(model_file=bytearray(raw)) for raw in model["boosters"]]
        self._keep(
            Model(**model | {"boosters": boosters}),
            _Inputs.from_state(inputs)
            if inputs
            else TrainedColumns.of(boosters[0], codes_by_order=state["version"] == 1),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_last": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # A pickle from before version 2 of the state has no inputs for a trained booster.
        if "_model" in state and state["_inputs"] is None:
            self._keep(self._model, TrainedColumns.of(self._model.boosters[0], codes_by_order=True))

    @property
    def _threads(self) -> int:
        return 1 if self.n_jobs is None else effective_n_jobs(self.n_jobs)

    def _keep(self, model: Model, inputs: _Inputs | TrainedColumns) -> None:
        self._model = model
        self._inputs: _Inputs | TrainedColumns = inputs
        self._last: tuple[pd.DataFrame, Floats, Floats] | None = None
        self.rounds_ = _rounds(model.boosters[0]) if model.boosters else 0
        self.scale_ = model.scale
        for booster in model.boosters:
            booster.set_param({"nthread": self._threads})

    def _fitted(self) -> Model:
        if not hasattr(self, "_model"):
            model = adopt(self.booster)
            self._keep(model, TrainedColumns.of(model.boosters[0]))
        return self._model

    def _location_and_scale(self, X: Any) -> tuple[Floats, Floats]:
        """The last answer is kept, since the same rows are asked about many times."""
        model = self._fitted()
        frame, last = pd.DataFrame(index=[0]) if X is None else pd.DataFrame(X), self._last
        if not len(frame):
            return np.empty(0), np.empty(0)
        if last is None or not last[0].equals(frame):
            if isinstance(self._inputs, TrainedColumns):
                matrix = self._inputs.matrix(frame, self._threads)
                terms = np.empty((len(frame), 0))
            else:
                values = self._inputs.columns.values(frame)
                matrix = self._inputs.columns.matrix(values, self._threads)
                terms = self._inputs.terms.of(values)
            margins = [
                booster.predict(matrix, output_margin=True, iteration_range=(0, self.rounds_))
                for booster in model.boosters
            ]
            trees = np.mean(margins, axis=0, dtype=float) if margins else 0.0
            location = model.center + model.unit * (terms @ model.trend + trees)
            scale = model.scale * np.exp(terms @ model.log_scale)
            last = self._last = (frame.copy(), location, scale)
        return last[1:]

    def _checked_params(self) -> dict[str, Any]:
        if self.booster is not None:
            raise ValueError(
                "The booster is already trained, and a fit would discard it. Use "
                "Uncervals(XGBoost(booster), prefit=True), or leave booster out."
            )
        if self.noise not in list(LAWS):
            raise ValueError(f"noise must be one of {list(LAWS)}, not {self.noise!r}.")
        for name, least in (("most_rounds", 1), ("parts", 2)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < least:
                raise ValueError(f"{name} must be a whole number from {least}, not {value!r}.")
        if not isinstance(self.params, dict | None):
            raise ValueError(f'params must be like {{"max_depth": 4}}, not {self.params!r}.')
        given = {_ALIASES.get(name, name): value for name, value in (self.params or {}).items()}
        if taken := [name for name in given if name in _TAKEN]:
            raise ValueError(f"params can't hold {taken[0]!r}. {_TAKEN[taken[0]]}.")
        return DEFAULTS | given | {"nthread": self._threads, "validate_parameters": True}


def _checked_outcome(outcome: Any) -> uc.Intervals:
    y = uc.Intervals.of(outcome)
    if y.cutoff is not None:
        raise ValueError("XGBoost can't take cutoffs. Use the backend 'additive' or 'cox'.")
    if y.entry is not None:
        raise ValueError("XGBoost can't take delayed entry. Use the backend 'additive' or 'cox'.")
    if not y.pieces.single:
        raise ValueError(
            "XGBoost takes one interval for each row, and these rows have several pieces. "
            "Fit them with Uncervals('xgboost')."
        )
    return y


def _checked_rows(
    X: Any, n: int, sample_weight: Any, clusters: Any
) -> tuple[pd.DataFrame, Floats, Any]:
    frame = pd.DataFrame(index=range(n)) if X is None else pd.DataFrame(X)
    weight = np.ones(n) if sample_weight is None else np.asarray(sample_weight, dtype=float)
    subject = np.arange(n) if clusters is None else np.asarray(clusters)
    for name, values in (("X", frame), ("sample_weight", weight), ("clusters", subject)):
        if len(values) != n:
            raise ValueError(f"{name} has {len(values):,} rows, but y has {n:,}. Give one each.")
    if (bad := np.flatnonzero(~(np.isfinite(weight) & (weight >= 0)))).size:
        raise ValueError(
            f"sample_weight is {weight[bad[0]]} in row {bad[0]}, but must be finite and at least 0."
        )
    return frame, weight, subject


def _rounds(booster: Any) -> int:
    """One that was stopped early has later rounds too. Slicing those off would lose its levels."""
    best = booster.attr("best_iteration")
    return booster.num_boosted_rounds() if best is None else int(best) + 1
