"""The states that a subject may pass through, as a small graph."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

# A row's first event is coded by its transition's position, or else by one of these two codes.
NO_EVENT, UNKNOWN = -1, -2
ILLNESS, DEATH = 0, 1
AFTER_ILLNESS = "death after illness"


class Transition(NamedTuple):
    """An arrow of the graph. It leaves the state that the transition at position `after` led to.

    Everyone starts event-free, and a transition out of that state comes `after` no other.
    """

    name: Hashable
    after: int | None = None


@dataclass(frozen=True)
class States:
    """The transitions of an outcome. Those out of the event-free state are listed first."""

    transitions: tuple[Transition, ...]

    @classmethod
    def competing(cls, causes: Iterable[Hashable]) -> Self:
        """Give the graph in which each cause ends the subject's history."""
        return cls(tuple(Transition(cause) for cause in causes))

    @property
    def names(self) -> list[Hashable]:
        return [transition.name for transition in self.transitions]

    @property
    def causes(self) -> list[Hashable]:
        """The names of the kinds of first event. An outcome of one plain event has none."""
        return [name for name, after in self.transitions if after is None and name is not None]

    @property
    def later(self) -> list[Transition]:
        """The transitions that can follow a first event, such as a death after illness."""
        return [transition for transition in self.transitions if transition.after is not None]


ONE_EVENT = States((Transition(None),))
ILLNESS_DEATH = States(
    (Transition("illness"), Transition("death"), Transition(AFTER_ILLNESS, after=ILLNESS))
)
