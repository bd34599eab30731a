"""Scores: they give prediction sets their shape."""

from collections.abc import Callable

from uncervals.contracts import Score
from uncervals.hooks import hookimpl
from uncervals.scores._absolute import Absolute
from uncervals.scores._shortest import Shortest

__all__ = ["Absolute", "Shortest"]


@hookimpl
def uncervals_scores() -> dict[str, Callable[..., Score]]:
    return {"absolute": Absolute, "shortest": Shortest}
