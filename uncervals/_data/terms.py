"""Parsing a formula into terms with formulaic, stopping as soon as there are too many."""

import ast
import itertools
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import formulaic
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import Operator, OrderedSet, Term, Token

from uncervals._base import limits
from uncervals._data.expressions import with_stand_ins

# A power of terms, such as (a + b + c)**2, may ask for interactions of up to this order.
_HIGHEST_POWER = 5
# One product may multiply out at most this many pairs of terms, which takes a few seconds. The
# limit on columns wouldn't stop it if most pairs gave the same terms.
_MOST_PAIRS = 100 * limits.COLUMNS


class _TooManyError(Exception):
    """A formula has too many terms. The message completes "The formula asks for ..."."""


def read_terms(formula: str, available: Sequence[Hashable]) -> list[list[tuple[str, str]]]:
    """Give each term's factors: the text, and whether it is a literal, a lookup or python."""
    context = {"__formulaic_variables_available__": [str(name) for name in available]}
    parser = _Parser(operator_resolver=_LimitedOperators())
    try:
        parsed = formulaic.Formula(formula, _parser=parser, _context=context)
    except _TooManyError as error:
        raise ValueError(
            f"The formula {formula!r} asks for {error}. Write only the interactions that matter, "
            "as in a + b + c + a:b."
        ) from None
    except (formulaic.errors.FormulaicError, SyntaxError, RecursionError) as error:
        reason = parser.restored(str(error).partition("\n")[0].rstrip("."))
        raise ValueError(f"The formula {formula!r} can't be read. {reason}.") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise ValueError(
            f"The formula {formula!r} has several parts. Give only the covariates, such as 'age + "
            "sex * arm': the outcome is y."
        )
    return [[(factor.expr, factor.eval_method.value) for factor in term.factors] for term in parsed]


class _Parser(DefaultFormulaParser):
    """Hides names and text while a formula is split up, since Python's parser would change them."""

    def get_tokens_from_formula(self, formula: str, *, context: Any) -> Iterable[Token]:
        self._hidden: dict[str, str] = {}

        def hide(spelling: str) -> str:
            name = f"_hidden_{len(self._hidden)}_"
            if spelling[0] in "'\"":
                name, spelling = repr(name), repr(ast.literal_eval(spelling))
            self._hidden[name] = spelling
            return name

        plain = with_stand_ins(formula, hide, hide)
        # In R, ^ is a power. Python's ^ binds less tightly than +, so it is replaced in the text,
        # before there is a syntax tree.
        tokens = list(super().get_tokens_from_formula(plain.replace("^", "**"), context=context))
        for token in tokens:
            bare = token.token in self._hidden and token.kind is Token.Kind.NAME
            text = self.restored(token.token)
            token.token = text.strip("`") if bare else text
        return tokens

    def restored(self, text: str) -> str:
        return re.sub(
            r"'_hidden_\d+_'|_hidden_\d+_", lambda found: self._hidden.get(found[0], found[0]), text
        )


class _LimitedOperators(DefaultOperatorResolver):
    @property
    def operators(self) -> list[Operator]:
        limited: dict[str, Any] = {":": _products, "*": _crossed, "**": _power}
        return [
            Operator(
                operator.symbol,
                arity=operator.arity,
                precedence=operator.precedence,
                associativity=operator.associativity,
                to_terms=limited[operator.symbol],
            )
            if operator.symbol in limited
            else operator
            for operator in super().operators
        ]


def _products(left: OrderedSet[Term], right: OrderedSet[Term]) -> OrderedSet[Term]:
    found: dict[Term, None] = {}
    for first, second in itertools.product(left, right):
        found[first * second] = None
        if len(found) > limits.COLUMNS or len(left) * len(right) > _MOST_PAIRS:
            raise _TooManyError(f"more terms than the limit of {limits.COLUMNS:,} columns")
    return OrderedSet(found)


def _crossed(left: OrderedSet[Term], right: OrderedSet[Term]) -> OrderedSet[Term]:
    return OrderedSet([*left, *right, *_products(left, right)])


def _power(terms: OrderedSet[Term], exponent: OrderedSet[Term]) -> OrderedSet[Term]:
    text = "+".join(map(str, exponent))
    if not (text.isdecimal() and int(text)):
        raise SyntaxError("A power of terms must be a whole number of at least 1")
    power, found = min(int(text), len(terms)), terms
    if power > _HIGHEST_POWER:
        raise _TooManyError("interactions of over five columns")
    for _ in range(power - 1):
        found = _products(found, terms)
    return found
