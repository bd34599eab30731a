"""A model of several causes in words and tables."""

from collections.abc import Hashable

import pandas as pd

from uncervals._base.several import for_each
from uncervals._engine.describing.summary import summary
from uncervals._engine.model.target import Target
from uncervals._laws.transitions.backend import Transitions
from uncervals._plugins.abilities import BackendAbilities


def transitions_of(target: Target) -> Transitions:
    assert isinstance(target.backend, Transitions)
    return target.backend


def unseen_histories(target: Target) -> int:
    """Count the rows that may have fallen ill after their last visit, unknown to anyone."""
    counts = target.facts.counts if transitions_of(target).after_illness else {}
    return sum(count for kind, count in counts.items() if "unseen" in kind)


def competing_summary(target: Target) -> str:
    backend = transitions_of(target)
    lines = {"causes": f"{', '.join(map(str, backend.labels))}; a risk is that of coming first"}
    if backend.after_illness:
        clock = "the time itself" if backend.markov else "the time since the illness began"
        lines["unseen"] = (
            f"{unseen_histories(target):,} rows may have fallen ill after their last visit. That "
            f"rests on the hazard of death after illness, by {clock}, which no calibration checks"
        )
    return "\n".join(
        [*(f"{name + ':':<13}{text}" for name, text in lines.items()), summary(target)]
    )


def tables_of(target: Target) -> dict[Hashable, BackendAbilities]:
    """Give the fit that has each transition's ratios, or raise an error that says why none has."""
    backend = transitions_of(target)
    fits = {name: fit.component_can for name, fit in backend.by_transition.items()}
    if any(can.coef_table is None for can in fits.values()):
        raise ValueError(
            f"The backend {backend.name!r} has no coefficients. For ratios, use 'weibull' or 'aft'."
        )
    if not backend.exact:
        raise ValueError(backend.why_no_ratios)
    # Hazard ratios are given only if every transition has them, so that the table is of one kind.
    restate = {name: can.description.as_hazard_ratios for name, can in fits.items()}
    if all(restate.values()):
        return {name: BackendAbilities.of(make()) for name, make in restate.items() if make}
    return fits


def coef_table(target: Target, confidence: float) -> pd.DataFrame:
    fits = tables_of(target)

    def table(name: Hashable) -> pd.DataFrame:
        tabulate = fits[name].coef_table
        assert tabulate is not None
        # A plugin's table need not take a confidence.
        return tabulate() if confidence == 0.95 else tabulate(confidence)  # type: ignore[call-arg]

    tables = for_each(fits, table, "Transition")
    found = pd.concat(tables, names=["transition", "term"])
    dropped = {
        (k, n): why
        for k, frame in tables.items()
        for n, why in frame.attrs.get("dropped", {}).items()
    }
    found.attrs["dropped"] = dropped
    return found
