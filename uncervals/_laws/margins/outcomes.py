"""Several named outcomes: reading them, and saying which one a message is about."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from uncervals._base.naming import listing
from uncervals._base.several import for_each
from uncervals._laws.law import Data, RowsOfTargets
from uncervals._outcomes.scale import Scale

# A region takes at most this many outcomes. With more, each outcome's bound lies so far in its tail
# that the data says little about it.
MOST_OUTCOMES = 10


def names_of(y: Any) -> list[str]:
    if not isinstance(y, Mapping):
        raise ValueError(
            f"y must be a dict of outcomes by name, but is a {type(y).__name__}. Pass "
            "{'left': Intervals(...), 'right': Intervals(...)}."
        )
    check_names(list(y))
    return list(y)


def read_outcomes(data: Data, weight_type: str, scales: Mapping[Hashable, Scale]) -> RowsOfTargets:
    """Give the same subjects once for each outcome. Every outcome of a `Joint` passes here."""
    # No sample is topped up with rare events, since the outcomes would then have different
    # subjects.
    found = for_each(
        scales,
        lambda name: data._replace(y=data.y[name]).read(
            weight_type, scale=scales[name], top_up=False
        ),
    )
    if cut := [name for name, rows in found.items() if rows.y.cutoff is not None]:
        raise ValueError(
            f"Joint regions can't take cutoffs, but {listing(cut)} has them: one outcome's window "
            "decides who is sampled for the others too. Bound each outcome alone."
        )
    if len({len(rows) for rows in found.values()}) > 1:
        sizes = ", ".join(f"{name!r} has {len(rows):,}" for name, rows in found.items())
        raise ValueError(
            f"Every outcome needs one row for each subject, but {sizes}. Give an outcome that "
            "wasn't observed as (0, inf)."
        )
    return found


def check_names(names: Sequence[Hashable]) -> None:
    if not 2 <= len(names) <= MOST_OUTCOMES:
        remedy = "Leave some out." if len(names) > 2 else "One alone needs only a plain bound."
        raise ValueError(
            f"A joint region takes 2 to {MOST_OUTCOMES} outcomes, but got {len(names)}. {remedy}"
        )
    for name in names:
        if not (isinstance(name, str) and name):
            raise ValueError(f"An outcome's name must be text, such as 'left', not {name!r}.")


def check_same_names(given: Iterable[Hashable], names: Iterable[Hashable], what: str) -> None:
    if set(given) != set(names):
        raise ValueError(
            f"{what} names {listing(given) or 'nothing'}, but the outcomes are {listing(names)}. "
            "Give one entry for each."
        )
