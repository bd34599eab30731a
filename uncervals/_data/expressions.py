"""A formula's factors, such as `log(dose + 1)` or `bs(age, df=4)`, worked out without `eval`.

A formula may come from a file. So its syntax tree is walked here, and only the names, operators
and functions in these tables exist.
"""

import ast
import keyword
import operator
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._base.labels import written
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Invert: np.logical_not,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_PLAIN: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "minimum", "maximum")
}
# These functions learn from the rows. Each maps to the name of formulaic's transform, and to our
# default options for it. Beyond the rows' range a B-spline stays level, and a natural spline goes
# on straight.
_LEARNING: dict[str, tuple[str, State]] = {
    "bs": ("bs", {"extrapolation": "clip"}),
    "cr": ("cr", {"constraints": "center"}),
    "ns": ("cr", {"constraints": "center"}),
    "poly": ("poly", {}),
    "center": ("center", {}),
    "scale": ("scale", {}),
}
# These functions name a category's base level, as in C(arm, Treatment('placebo')).
_BASES = ("contr.treatment", "Treatment")
# R's names for some of the functions are accepted too.
_ALIASES = {"as.factor": "factor", "pmin": "minimum", "pmax": "maximum"}
_R_BOOLEANS = {"TRUE": True, "FALSE": False}
# This limits the df, the degree and the number of knots of a spline or polynomial.
MOST_COLUMNS = 100
# This matches text in quotes, a name in backticks, or a word.
_PARTS = re.compile(
    r"""(?P<text>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`[^`]*`|(?<![\w.])[^\W\d][\w.]*"""
)


class Category(NamedTuple):
    """What `C(values, base, levels=...)` gives."""

    values: Floats | pd.Categorical
    base: Hashable = None
    levels: list[Hashable] | None = None


def with_stand_ins(
    formula: str, for_name: Callable[[str], str], for_text: Callable[[str], str] = str
) -> str:
    """Replace the names that Python would refuse or change: `body mass`, class, dose_µg, x.1."""

    def replaced(found: re.Match[str]) -> str:
        if found["text"]:
            return for_text(found[0])
        word = found[0]
        if keyword.iskeyword(word):
            # A keyword of Python is taken for a column's name if no operand follows it.
            follows = formula[found.end() :].lstrip()[:1]
            plain = word in ("True", "False", "None") or follows not in ",)]}+-*/^<>=!&|"
        else:
            parts = word.split(".")
            plain = all(part.isidentifier() and not keyword.iskeyword(part) for part in parts)
        return word if plain and unicodedata.is_normalized("NFKC", word) else for_name(word)

    return _PARTS.sub(replaced, formula)


@dataclass(frozen=True)
class Expression:
    """One parsed factor of a formula.

    `text` is as the user wrote it. `quoted` gives the column behind each stand-in name in `tree`.
    """

    text: str
    tree: ast.expr
    quoted: dict[str, str]

    @classmethod
    def parse(cls, text: str, is_name: bool) -> "Expression":
        quoted: dict[str, str] = {}

        def stand_in(spelling: str) -> str:
            quoted[name := f"_quoted_{len(quoted)}"] = spelling.strip("`")
            return name

        if not is_name and text.startswith("strata("):
            raise ValueError(f"{text} is no term. Give strata, or --strata, beside the formula.")
        if not is_name and re.match(r"C\(.*, *(contr\.(?!treatment)|Sum|Helmert|Diff|Poly)", text):
            raise ValueError(
                f"The formula's term {text!r} asks for other contrasts, but levels can only be "
                "compared with a base, as in C(arm, Treatment('placebo'))."
            )
        if is_name:
            return cls(text, ast.Name("_quoted"), {"_quoted": text})
        try:
            tree = ast.parse(with_stand_ins(text, stand_in), mode="eval").body
        except SyntaxError as error:
            raise ValueError(f"The formula's term {text!r} can't be read: {error.msg}.") from None
        for node in ast.walk(tree):
            if isinstance(node, ast.keyword) and (word := _dotted(node.value)) in _R_BOOLEANS:
                node.value = ast.Constant(_R_BOOLEANS[str(word)])
        return cls(text, tree, quoted)

    def variables(self, node: ast.AST | None = None) -> list[str]:
        node = node or self.tree
        if (name := self._column(node)) is not None:
            return [name]
        children = (
            [*node.args, *node.keywords]
            if isinstance(node, ast.Call)
            else ast.iter_child_nodes(node)
        )
        return [name for child in children for name in self.variables(child)]

    def value(self, columns: Mapping[Hashable, Any], learnt: dict[str, State]) -> Any:
        """Evaluate the factor. What a transform learns on first use is kept in `learnt`."""
        with self._naming_the_term(), np.errstate(all="ignore"):
            return self._value(self.tree, columns, learnt)

    def check_functions(self) -> None:
        """Refuse a call of any function that a formula doesn't have."""
        with self._naming_the_term():
            for node in ast.walk(self.tree):
                if isinstance(node, ast.Call) and self._column(node) is None:
                    self._function(node.func)

    @contextmanager
    def _naming_the_term(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, IndexError, OverflowError, np.linalg.LinAlgError) as error:
            raise ValueError(
                f"The formula's term {self.text!r} can't be worked out: {str(error).rstrip('.')}."
            ) from None

    def _function(self, node: ast.AST) -> str:
        name = (_dotted(node) or ast.unparse(node)).removeprefix("np.")
        name = self.quoted.get(name, name)
        name = _ALIASES.get(name, name)
        allowed = [*_PLAIN, *_LEARNING, "C", "I", *_BASES, "factor", "relevel", "c"]
        if name not in allowed:
            raise ValueError(f"{name} isn't among the functions, which are {listing(allowed, 30)}")
        return name

    def _column(self, node: ast.AST) -> str | None:
        """Give the name of the column that a node refers to, or None if it is no column.

        R's names may hold a full stop, which Python would take for an attribute.
        """
        if isinstance(node, ast.Call) and _dotted(node.func) == "Q" and len(node.args) == 1:
            return str(getattr(node.args[0], "value", ""))
        name = _dotted(node)
        return None if name is None else self.quoted.get(name, name)

    def _value(
        self, node: ast.AST, columns: Mapping[Hashable, Any], learnt: dict[str, State]
    ) -> Any:
        def inner(child: ast.AST) -> Any:
            return self._value(child, columns, learnt)

        if (name := self._column(node)) is not None:
            return columns[name]
        match node:
            case ast.Constant(value=str() | int() | float() | None as constant):
                return constant
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [inner(item) for item in items]
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](_numbers(inner(left)), _numbers(inner(right)))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](_numbers(inner(operand)))
            case ast.Compare(left, [op], [right]) if type(op) in _COMPARISONS:
                return _compared(_COMPARISONS[type(op)], inner(left), inner(right))
            case ast.Compare(_, [_, _, *_]):
                raise ValueError("write each comparison by itself, as in (age > 50) & (age < 60)")
            case ast.Call(function, arguments, keywords):
                name = self._function(function)
                options = {str(option.arg): inner(option.value) for option in keywords}
                state = (
                    learnt.setdefault(f"{self.text}: {ast.unparse(node)}", {})
                    if name in _LEARNING
                    else {}
                )
                return _called(name, [inner(argument) for argument in arguments], options, state)
        part = re.sub(r"_quoted_\d+", lambda found: self.quoted[found[0]], ast.unparse(node))
        raise ValueError(
            f"a formula can't hold {part!r}, only columns, numbers, arithmetic, comparisons and "
            "functions"
        )


def _dotted(node: ast.AST) -> str | None:
    if isinstance(node, ast.Attribute) and (owner := _dotted(node.value)):
        return f"{owner}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _numbers(value: Any) -> Floats:
    if isinstance(value, pd.Categorical | Category | str):
        raise ValueError("it needs numbers, but is given categories")
    return np.asarray(value, dtype=float)


def _compared(comparison: Callable[[Any, Any], Any], left: Any, right: Any) -> Floats:
    if isinstance(left, pd.Categorical):
        right = _level(right, left.categories.tolist())
    return np.asarray(comparison(left, right), dtype=float)


def _level(given: Hashable, levels: list[Hashable]) -> Hashable:
    """Find the level that a formula names. One that was read as text may be given as a number."""
    for level, text in zip(levels, written(levels), strict=True):
        if level == given or str(given) in (str(level), text):
            return level
    raise ValueError(f"there is no level {given!r}, only {listing(levels)}")


def _called(name: str, arguments: list[Any], options: State, state: State) -> Any:
    if name in _BASES:
        (base,) = *arguments, *options.values()
        return base
    if name == "C":
        options = {"base" if key == "contrasts" else key: value for key, value in options.items()}
        return Category(*arguments, **options)
    if name == "factor":
        return Category(arguments[0], None, *arguments[1:], **options)
    if name == "relevel":
        values, base = *arguments, *options.values()
        return (values if isinstance(values, Category) else Category(values))._replace(base=base)
    if name == "c" and not options:
        return arguments
    if name == "I":
        (value,) = *arguments, *options.values()
        return value
    if name in _PLAIN:
        if options or len(arguments) != getattr(_PLAIN[name], "nin", 1):
            raise ValueError(f"{name} takes {getattr(_PLAIN[name], 'nin', 1)} argument")
        return _PLAIN[name](*map(_numbers, arguments))
    if name not in _LEARNING:
        raise ValueError(f"{name} has no such option")
    return _transformed(name, _numbers(arguments[0]), arguments[1:], options, state)


def _transformed(
    name: str, x: Floats, arguments: list[Any], options: State, state: State
) -> Floats:
    from formulaic.transforms import TRANSFORMS

    sizes = (
        [*arguments[:1], *arguments[2:3] * (name == "bs"), options.get("df"), options.get("degree")]
        if name not in ("center", "scale")
        else []
    )
    if any(
        size is not None and not (isinstance(size, int) and 0 <= size <= MOST_COLUMNS)
        for size in sizes
    ):
        raise ValueError(f"df and degree are whole numbers up to {MOST_COLUMNS}")
    if any(key.startswith("_") for key in options):
        raise ValueError(f"{name} has no such option")
    if not np.isfinite(x).all():
        return x
    transform, defaults = _LEARNING[name]
    if transform in ("bs", "cr") and "knots" not in state:
        if len(arguments) > 1 and arguments[1] is not None:
            arguments = [arguments[0], _inner_knots(arguments[1], x, options), *arguments[2:]]
        elif options.get("knots") is not None:
            options = options | {"knots": _inner_knots(options["knots"], x, options)}
    found = TRANSFORMS[transform](x, *arguments, **defaults | options, _state=state)
    found = getattr(found, "__wrapped__", found)
    return np.column_stack(list(found.values())) if isinstance(found, dict) else np.asarray(found)


def _inner_knots(given: Any, x: Floats, options: State) -> list[float]:
    """Sort a spline's knots, and drop those outside its range. Its basis would else be wrong."""
    knots = np.sort(_numbers(given), axis=None)
    if len(knots) > MOST_COLUMNS or not np.isfinite(knots).all():
        raise ValueError(f"knots are up to {MOST_COLUMNS} finite numbers")
    low, high = (
        float(end if options.get(name) is None else options[name])
        for name, end in (("lower_bound", x.min()), ("upper_bound", x.max()))
    )
    inside = (low < knots) & (knots < high)
    if not inside.all():
        warn(
            f"A spline's knots at {listing(knots[~inside].tolist())} aren't inside its range of "
            f"{low:g} to {high:g}, and are left out.",
            DataWarning,
        )
    return knots[inside].tolist()


def ordered_levels(value: Category, found: list[Hashable]) -> list[Hashable]:
    """Give the levels in the order that was asked for, with the base first."""
    levels = list(dict.fromkeys([*(_level(level, found) for level in value.levels or []), *found]))
    if value.base is not None:
        levels.insert(0, levels.pop(levels.index(_level(value.base, levels))))
    return levels
