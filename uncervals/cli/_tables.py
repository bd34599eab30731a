"""The tables that `fit` and `compare` print."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.atomic import replacing
from uncervals._base.warnings import DataWarning, warn
from uncervals._engine.describing.coefficients import p_in_words, ratios
from uncervals._model.model import Model
from uncervals._plugins.abilities import BackendAbilities
from uncervals.cli._output import say, show_table


def show_ratios(model: Model) -> None:
    found = model.regressions()
    for reason in found.reasons:
        say(reason)
    for heading, can in found.fits.items():
        _show_ratios(can, "" if heading is None else str(heading))


def _show_ratios(can: BackendAbilities, heading: str) -> None:
    found = ratios(can)
    if found is None:
        return
    table = found.table
    columns = {
        found.kind: [_figures(value) for value in table.value],
        "95% interval": [
            "–" if np.isnan(low) else f"{_figures(low)} to {_figures(high)}"
            for low, high in zip(table.lower, table.upper, strict=True)
        ],
        "p": table.p_value.map(p_in_words).to_numpy(),
        "goes with": table.meaning.to_numpy(),
    }
    shown = pd.DataFrame(columns)
    shown.insert(0, heading or "covariate", table.index.map(str), allow_duplicates=True)
    show_table(shown)
    if len(found.terms):
        terms = found.terms.assign(p=found.terms.p_value.map(p_in_words)).rename_axis("term")
        show_table(terms[["df", "p"]].reset_index())
    for caveat in found.caveats:
        warn(caveat, DataWarning)


def _figures(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:#.4g}".removesuffix(".")


def show_comparison(result: xr.Dataset, output: Path | None) -> None:
    table = result.to_dataframe().reset_index()
    table = table[["backend", *result.data_vars, *table.filter(["cause"])]]
    if output is not None:
        with replacing(output) as scratch:
            table.to_csv(scratch, index=False, lineterminator="\n")
        say(f"Wrote {output}")
    elif sys.stdout.isatty():
        shown = {
            "backend": table.backend,
            "log score": table.log_score.map("{:.3f}".format),
            "behind the best": [
                f"{-row.difference:.3f} ± {row.std_error:.3f}" if row.difference else ""
                for row in table.itertuples()
            ],
            **dict(table.filter(["cause"]).items()),
            "coverage": [f"{row.at_least:.0%} to {row.at_most:.0%}" for row in table.itertuples()],
            **{
                name.replace("_", " "): table[name].map(_figures)
                for name in ("median_lower", "median_width")
                if np.isfinite(table[name]).any()
            },
            "seconds": table.seconds.map("{:.2g}".format),
            "concordance": table.concordance.map("{:.3f}".format),
        }
        show_table(pd.DataFrame(shown).replace(r".*nan.*", "–", regex=True))
    else:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
    say(
        f"From {result.attrs['n_checked']:,} held-out rows. A higher log score is better, and a "
        "difference of under two standard errors may be chance. A concordance of 0.5 is chance, "
        "and 1 is a perfect order."
    )
    if (result.at_most - result.at_least > 1 - 1e-9).all():
        say("No row is certain to be covered or missed. For an estimate of coverage, use report.")
