"""The base class that gives a plugin's backend what the built-in ones have."""

import inspect
from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints
from uncervals._data.covariates import named_like, note_features
from uncervals._data.design import Design
from uncervals._data.strata import Strata, strata_columns
from uncervals._data.units import underlying
from uncervals._stats.observation.support import last_seen
from uncervals.backends._base import read_rows, require_intervals, takes_brackets
from uncervals.backends._terms import WithTerms
from uncervals.contracts import Description, Reach
from uncervals.outcome import Intervals

# The key of a state under which `Base` keeps its part. No attribute can have this name.
_KEY = "uncervals.Base"
# `Base` and scikit-learn keep these attributes on an instance. Every other one is the subclass's.
_KEPT_BY_BASE = {
    *("_design", "_columns", "_levels", "_strata", "_known_strata", "_stratum_numbers"),
    *("_follow_ups", "n_features_in_", "feature_names_in_", "_metadata_request"),
}
# A subclass is asked only about times in this range, which are positive and finite.
_TIMES = 1e-300, 1e300


class Base(WithTerms):
    """A base for backends that are fitted on a matrix of numbers.

    A subclass writes `fit_matrix` and `cdf_matrix`. It then matches columns by name, dummy-codes
    categories, takes a formula and `Brackets`, refuses missing values and unknown levels, works in
    scikit-learn's searches, and can be saved.

    The matrix has a column for each number and for each level but the first, or else the formula's
    columns. Each has mean 0 and variance 1 in the fitted rows. Columns that are constant there are
    left out, so there may be none. There is no column for an intercept.

    Data that the subclass doesn't declare is refused. It declares weights, clusters and strata by
    naming `sample_weight`, `clusters` or `stratum` as an argument of `fit_matrix`. It declares the
    rest by setting `supports_entry`, `supports_cutoff` or `supports_pieces`.

    It may add `quantile_matrix(p, matrix)` and `log_survival_matrix(t, matrix)`, and then has
    `quantile` and `log_survival`. They take `stratum` if `fit_matrix` does. A further subclass that
    changes `cdf_matrix` doesn't inherit them.

    Parameters
    ----------
    formula : str, optional
        The terms, such as `"bs(age, df=4) + sex * arm"`. By default each column is a term.
    strata : str or list of str, optional
        Columns whose every value, or combination, is a stratum. They are left out of the matrix.

    Examples
    --------
    >>> class Constant(Base):
    ...     def fit_matrix(self, matrix, y):
    ...         self.rate_ = np.sum(~y.right_censored) / np.sum(y.lower)
    ...
    ...     def cdf_matrix(self, t, matrix):
    ...         return 1 - np.exp(-self.rate_ * t)
    >>> Constant().fit(None, Intervals([1, 3], [1, 3])).cdf([2]).round(3)
    array([0.632])
    """

    strata: Any = None

    def __init__(self, formula: str | None = None, strata: Any = None) -> None:
        self.formula = formula
        self.strata = strata

    def __init_subclass__(cls, **options: Any) -> None:
        # Predictors and scikit-learn read from the signature of `fit` whether it takes weights and
        # clusters, so each subclass gets a `fit` that names only those which `fit_matrix` takes.
        if inspect.unwrap(cls.fit) is inspect.unwrap(Base.fit):
            cls.fit = _fit_naming(_arguments(cls.fit_matrix))  # type: ignore[method-assign]
        super().__init_subclass__(**options)

    @property
    def _strata_columns(self) -> list[Hashable]:
        return strata_columns(self.strata)

    def fit_matrix(self, matrix: Floats, y: Intervals, *declared: Any, **by_name: Any) -> None:
        """Learn from the rows, and keep what is learnt in attributes. A subclass must write this.

        It is handed those of the following that it names, after `matrix` and `y`.

        - `sample_weight` is a positive weight for each row, and all ones if none were given.
        - `clusters` is a number for each row that is the same within a subject, or `None`.
        - `stratum` numbers each row's stratum from 0, and is all zeros without strata. Every number
          up to the largest has rows, though they may all be censored.
        """
        raise NotImplementedError(f"{type(self).__name__} must define fit_matrix(matrix, y).")

    def cdf_matrix(self, t: Floats, matrix: Floats, *declared: Any, **by_name: Any) -> Floats:
        """Give F(t[i] | matrix[i]), at positive and finite times. A subclass must write this.

        It is handed `stratum` if `fit_matrix` is.
        """
        raise NotImplementedError(f"{type(self).__name__} must define cdf_matrix(t, matrix).")

    @takes_brackets
    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Make the matrix of the rows that have any weight, and hand it to `fit_matrix`."""
        frame, outcome, subjects = read_rows(X, y, sample_weight, clusters)
        self._refuse_undeclared(outcome, subjects.weight, clusters)
        codes = self._learn_strata(frame, subjects.weight)
        design, matrix, outcome, subjects = self._learn_design(frame, outcome, subjects)
        self._caution_strata(codes, outcome, subjects.weight)
        offered = {
            "sample_weight": subjects.weight,
            "clusters": None if clusters is None else subjects.owner,
            "stratum": self._number_strata(codes, outcome),
        }
        self._design = design
        try:
            self.fit_matrix(matrix, outcome, **self._declared(offered))
        except BaseException:
            # A new design must never be used with what an earlier fit learnt.
            del self._design
            raise
        return self

    def _declared(self, offered: dict[str, Any]) -> dict[str, Any]:
        """Keep the arguments that `fit_matrix` names."""
        names = _arguments(type(self).fit_matrix)
        return {name: value for name, value in offered.items() if name in names}

    def _refuse_undeclared(self, y: Intervals, weight: Floats, clusters: Any) -> None:
        names, tags = _arguments(type(self).fit_matrix), self.tags
        if not tags.pieces:
            require_intervals(self, y)
        for what, given, declared, declaration in (
            ("sample_weight", (weight != 1).any(), "sample_weight" in names, "take sample_weight"),
            ("clusters", clusters is not None, "clusters" in names, "take clusters"),
            ("strata", bool(tags.strata), "stratum" in names, "take stratum"),
            ("delayed entry", y.entry is not None, tags.entry, "honour y.entry (supports_entry)"),
            ("cutoffs", y.cutoff is not None, tags.cutoff, "honour y.cutoff (supports_cutoff)"),
        ):
            if given and not declared:
                raise ValueError(
                    f"The backend {type(self).__name__} can't take {what}, since its fit_matrix "
                    f"doesn't {declaration}. Choose a backend that can, such as 'cox'."
                )

    def _number_strata(self, codes: Ints | None, y: Intervals) -> Ints:
        """Number the strata that have rows. One that a fold lacks takes the first one's curves."""
        self._stratum_numbers = self._follow_ups = None
        if self._strata is None or codes is None:
            return np.zeros(len(y), np.intp)
        present, stratum = np.unique(codes, return_inverse=True)
        self._stratum_numbers = np.zeros(len(self._strata.levels), np.intp)
        self._stratum_numbers[present] = np.arange(len(present))
        self._follow_ups = pd.Series(last_seen(y)).groupby(stratum).max().to_numpy()
        return stratum

    def _stratum(self, X: Any) -> Ints:
        """Give each row's stratum as `fit_matrix` knows it. Without strata, one 0 serves all."""
        if self._strata is None or self._stratum_numbers is None:
            return np.zeros(1, np.intp)
        return self._stratum_numbers[self._strata.codes(named_like(X, self._columns))]

    @property
    def columns_(self) -> pd.DataFrame:
        """The columns of the matrix by name, with each one's `term`, `mean` and `spread`.

        A coefficient of the matrix, divided by `spread`, is in the units of its covariate.
        """
        check_is_fitted(self)
        design = underlying(self)[0]._design  # noqa: SLF001
        table = {"term": design.terms, "mean": design.mean, "spread": design.spread}
        return pd.DataFrame(table, index=design.names)[design.used]

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        return self._evaluate("cdf_matrix", t, X, "t")

    @available_if(lambda self: _restates_cdf(self, "log_survival_matrix"))  # type: ignore[untyped-decorator]
    def log_survival(self, t: Any, X: Any = None) -> Floats:
        """Give log(1 − F(t[i] | X[i])), if the subclass has `log_survival_matrix`."""
        return self._evaluate("log_survival_matrix", t, X, "t")

    @available_if(lambda self: _restates_cdf(self, "quantile_matrix"))  # type: ignore[untyped-decorator]
    def quantile(self, p: Any, X: Any = None) -> Floats:
        """Give the first time with F(t | X[i]) ≥ p[i], if the subclass has `quantile_matrix`."""
        return self._evaluate("quantile_matrix", p, X, "p")

    def _evaluate(self, method: str, values: Any, X: Any, name: str) -> Floats:
        """Call a method of the subclass on times or probabilities, and check its shape."""
        numbers, matrix = self._rows(values, X, name)
        if not len(numbers):
            return np.zeros(0)
        options = self._declared({"stratum": np.resize(self._stratum(X), len(numbers))})
        asked = numbers.clip(*_TIMES) if name == "t" else numbers
        with np.errstate(over="ignore", divide="ignore"):
            answer = np.asarray(getattr(self, method)(asked, matrix, **options), dtype=float)
        if answer.shape != numbers.shape:
            raise ValueError(
                f"{type(self).__name__}.{method} must give one value per row, shape "
                f"{numbers.shape}, but gave {answer.shape}."
            )
        # Before time 0, both F and log(1 − F) are 0.
        return np.where(numbers < 0, 0.0, answer)

    @property
    def description(self) -> Description:
        """The formula with the columns that it uses, and the strata."""
        names = " and ".join(map(str, self._strata_columns))
        return self._described(after=f"in strata of {names}" if names else None)

    def reach(self, X: pd.DataFrame) -> Reach:
        """Give the last visit in each row's stratum."""
        if self._follow_ups is None:
            return Reach()
        return Reach(follow_up=self._follow_ups[self._stratum(X)])

    def get_state(self) -> State:
        """Give the options and the fit, for a model file: each attribute under its name.

        If an attribute is more than plain values and numeric arrays, extend this method to replace
        its entry, and `set_state` to build it again.
        """
        check_is_fitted(self)
        state = {name: value for name, value in vars(self).items() if name not in _KEPT_BY_BASE}
        # A generator of random numbers can't be stored, and a fitted curve doesn't depend on it.
        if isinstance(state.get("random_state"), np.random.Generator | np.random.RandomState):
            state["random_state"] = None
        state[_KEY] = {
            "design": self._design.get_state(),
            "columns": list(self._columns),
            "strata": self._strata and self._strata.get_state(),
            "stratum_numbers": self._stratum_numbers,
            "follow_ups": self._follow_ups,
        }
        return state

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        part = state[_KEY]
        self.__dict__.update({name: value for name, value in state.items() if name != _KEY})
        self._design, self._columns = Design.from_state(part["design"]), part["columns"]
        self._strata = part["strata"] and Strata.from_state(part["strata"])
        self._stratum_numbers, self._follow_ups = part["stratum_numbers"], part["follow_ups"]
        note_features(self, self._columns)


def _restates_cdf(backend: Base, method: str) -> bool:
    """Say whether `method` is defined in the class that defines `cdf_matrix`, or in a subclass.

    One that is inherited from further up would describe another distribution function.
    """
    defined = (vars(each) for each in type(backend).__mro__)
    return method in next(names for names in defined if method in names or "cdf_matrix" in names)


@lru_cache
def _arguments(method: Callable[..., Any]) -> frozenset[str]:
    return frozenset(inspect.signature(method).parameters)


def _fit_naming(arguments: frozenset[str]) -> Callable[..., Any]:
    """Give `Base.fit`, with a signature that has weights and clusters only if they are named."""

    @wraps(Base.fit)
    def fit(self: Base, *given: Any, **named: Any) -> Base:
        return Base.fit(self, *given, **named)

    shown = arguments | {"self", "X", "y"}
    kept = [each for each in inspect.signature(Base.fit).parameters.values() if each.name in shown]
    if "sample_weight" not in shown:
        # The third position still means weights, so clusters can only be given by name.
        kept[3:] = [each.replace(kind=each.KEYWORD_ONLY) for each in kept[3:]]
    vars(fit)["__signature__"] = inspect.Signature(kept)
    return fit
