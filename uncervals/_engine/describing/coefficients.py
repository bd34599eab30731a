"""A backend's coefficients for the reader: as ratios, each with its meaning in words."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from uncervals._base.warnings import withheld
from uncervals._engine.model.target import Target
from uncervals._plugins.abilities import BackendAbilities

_DROPPED = {
    "collinear": "left out: collinear with other columns",
    "constant": "left out: the same in every row",
}


class Ratios(NamedTuple):
    """A backend's coefficients, ready to be shown.

    `kind` says what they are, such as "hazard ratio". `table` has a row for each, with the columns
    `value`, `lower`, `upper`, `p_value` and `meaning`. `terms` has the joint tests of the terms
    with several coefficients, and `caveats` the warnings that the backend gave with its tables.
    """

    kind: str
    table: pd.DataFrame
    terms: pd.DataFrame
    caveats: list[str]


def why_no_ratios(target: Target) -> str | None:
    """Say why no ratios are shown, if the backend was fitted on drawn rows.

    Its standard errors are then too small.
    """
    backend = target.backend
    if not backend.on_drawn_rows:
        return None
    if backend.component_can.coef_table is None:
        return (
            f"The backend {backend.name!r} has no coefficients. For ratios, use 'weibull' or 'aft'."
        )
    return backend.why_no_ratios


def ratios(can: BackendAbilities) -> Ratios | None:
    if can.coef_table is None:
        return None
    with withheld() as caught:
        coefficients = can.coef_table()
        terms = (
            pd.DataFrame({"df": [], "p_value": []}) if can.term_table is None else can.term_table()
        )
    if coefficients.empty:
        return None
    dropped, scale = coefficients.attrs.get("dropped", {}), can.effect_scale
    table = coefficients.reindex(columns=["coef", "lower", "upper", "p_value"]).rename(
        columns={"coef": "value"}
    )
    meanings = []
    for name, row in table.iterrows():
        meaning = _direction(str(name), row.lower, row.upper, can)
        if name in dropped:
            meaning = _DROPPED.get(dropped[name], "left out")
        elif can.formula:
            meaning = _in_interactions(name, table.index, meaning)
        meanings.append(meaning)
    table["meaning"] = meanings
    table.loc[table.index.isin(list(dropped)), "value"] = np.nan
    kind = f"{scale} ratio" if scale in ("hazard", "odds", "time") else scale or "coefficient"
    if kind.endswith("ratio"):
        with np.errstate(over="ignore"):
            table[["value", "lower", "upper"]] = np.exp(table[["value", "lower", "upper"]])
    caveats = list(dict.fromkeys(note.message for note in caught))
    return Ratios(kind, table, terms[terms.df > 1], caveats)


def _direction(name: str, lower: float, upper: float, can: BackendAbilities) -> str:
    """Say in words what a coefficient with this confidence interval means for the outcome."""
    if re.search(r"\b(bs|cr|ns|poly)\(.*\)\[\d+\]", name):
        return "part of a curve: see its term's test"
    if np.isnan(lower):
        return "too little data to say"
    if not (lower > 0 or upper < 0):
        return "no clear link"
    if can.effect_scale is None:
        return "a change in the time of the event"
    # A larger time ratio means later events, and a larger hazard or odds ratio earlier ones.
    later = (lower > 0) == (can.effect_scale in ("time", "difference"))
    words = can.scale.words
    return words.later_outcomes if later else words.earlier_outcomes


def _in_interactions(name: str, names: pd.Index, meaning: str) -> str:
    """Reword the meaning of a coefficient that is an interaction, or is a factor of one.

    A factor's coefficient is its effect only where the other factors are 0 or at their base level.
    """
    factors = name.split(":")
    if len(factors) > 1:
        clear = "an interaction: each changes the other's effect"
        return (
            clear
            if meaning.endswith(("events", "values"))
            else meaning.replace("link", "interaction")
        )
    others = dict.fromkeys(
        re.sub(r"\[.*\]$", " is at its base", part) if part.endswith("]") else f"{part} is 0"
        for parts in names.str.split(":")
        if name in parts
        for part in parts
        if part != name
    )
    return f"{meaning}, but only where {' and '.join(others)}" if others else meaning


def p_in_words(p: float) -> str:
    return "–" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"
