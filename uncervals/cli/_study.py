"""The `study` command."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

from uncervals import studies
from uncervals._base.atomic import replacing
from uncervals.cli._output import check_output, say, show_table
from uncervals.io._writing import write_netcdf

_ONLY_IN_CSV = ("median_width", "unbounded", "time", "coverage_sd")


def run(name: str, output: Path | None, checkpoint: Path | None, **running: Any) -> None:
    default_checkpoint = None
    if output is not None:
        if output.suffix != ".nc":
            raise ValueError(f"--output must end in .nc, but is {output}. Pipe for a CSV summary.")
        check_output(output, checkpoint)
        default_checkpoint = output.with_name(output.name + ".checkpoint")
    result = studies.run(
        name, checkpoint=checkpoint or default_checkpoint, progress=True, **running
    )
    if output is not None:
        with replacing(output) as scratch:
            write_netcdf(result, scratch)
        say(f"Wrote {output}")
    if checkpoint is None and default_checkpoint is not None:
        default_checkpoint.unlink()

    summary = studies.summarize(result)
    if sys.stdout.isatty():
        show_table(_compact(summary))
    else:
        summary.to_csv(sys.stdout, lineterminator="\n")


def _compact(summary: pd.DataFrame) -> pd.DataFrame:
    """Give each mean beside its standard error, without the settings that don't vary."""
    table = summary.index.to_frame()
    table = table.loc[:, (table.nunique() > 1) | (table.columns == "predictor")]
    for name in summary:
        if f"{name}_se" in summary and name not in _ONLY_IN_CSV:
            pairs = zip(summary[name], summary[f"{name}_se"], strict=True)
            table[name.replace("_", " ")] = [f"{mean:.3f} ± {error:.3f}" for mean, error in pairs]
    return table.assign(failed=summary.failed)
