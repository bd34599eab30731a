"""The section on the model: how it was calibrated, and what the covariates do."""

import numpy as np
import pandas as pd

from uncervals import plots
from uncervals._engine.describing.coefficients import p_in_words, ratios
from uncervals._engine.describing.summary import how_calibrated
from uncervals._engine.model.target import Target
from uncervals._pages.analysis import Analysis
from uncervals._pages.pictures import picture
from uncervals._pages.words import cause_in_words, number
from uncervals._plugins.abilities import BackendAbilities
from uncervals.plots._effects import LEAST_EFFECT, by_strength

_EFFECTS_SHOWN = 12


def about_model(analysis: Analysis) -> dict[str, object]:
    model, regressions = analysis.model, analysis.model.regressions()
    tables = {name: found for name, can in regressions.fits.items() if (found := about_ratios(can))}
    observable = model.first.backend.observable
    return {
        "observable": observable and [number(end) for end in observable],
        "no_ratios": list(dict.fromkeys(regressions.reasons)),
        "transitions": {cause_in_words(name): found for name, found in tables.items()},
        "outcomes": {
            name: {
                "facts": target.facts,
                "calibration": how_calibrated(target),
                "ratios": tables.get(name),
                # The effects of competing causes are those of their transitions.
                **({} if model.law.competing else _plotted_effects(target)),
            }
            for name, target in analysis.outcomes.items()
        },
    }


def about_ratios(can: BackendAbilities) -> dict[str, object] | None:
    if (found := ratios(can)) is None:
        return None
    rows = [
        (
            name,
            row.meaning,
            number(row.value),
            "–" if np.isnan(row.lower) else f"{number(row.lower)} to {number(row.upper)}",
        )
        for name, row in found.table.iterrows()
    ]
    terms = [(name, p_in_words(row.p_value)) for name, row in found.terms.iterrows()]
    return {
        "kind": found.kind,
        "rows": rows,
        "terms": terms,
        "caveats": found.caveats,
        "words": can.scale.words,
    }


def _plotted_effects(target: Target) -> dict[str, object]:
    """Give a picture of each of the strongest effects, and the names of the other covariates."""
    can, backend, unit = target.backend.component_can, target.backend.shown, target.facts.unit
    strength = pd.Series() if can.effects is None else by_strength(can.effects(), can.scale)
    strong = strength.index[strength > LEAST_EFFECT]
    return {
        "curves": [
            (name, picture(plots.effect, backend, name, height=3.2, unit=unit))
            for name in strong[:_EFFECTS_SHOWN]
        ],
        "variant": can.description.variant,
        "words": can.scale.words,
        "weaker": ", ".join(map(str, strong[_EFFECTS_SHOWN:])),
        "flat": ", ".join(map(str, strength.index[len(strong) :])),
    }
