"""What the commands show and write."""

import inspect
import io
import os
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from uncervals import registry
from uncervals._base.atomic import writable
from uncervals._base.progress import step
from uncervals._plugins import catalogue
from uncervals._plugins.discovery import KINDS
from uncervals.io._writing import row_count, write_bounds, write_csv, writer_for
from uncervals.results import to_frame

# About `_LINES_ABOVE` lines of a terminal are left for the summary and a few notes. However short
# the terminal is, `_FEWEST_SHOWN` rows of bounds are shown.
_LINES_ABOVE, _FEWEST_SHOWN = 24, 5


def say(message: str) -> None:
    print("\n".join(map(_printable, message.split("\n"))), file=sys.stderr)


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """Collect the text of each warning that is shown inside the block, and still show it."""
    notes: list[str] = []
    show = warnings.showwarning

    def keep(message: Any, *args: Any, **kwargs: Any) -> None:
        notes.append(str(message))
        show(message, *args, **kwargs)

    with warnings.catch_warnings():
        warnings.showwarning = keep
        yield notes


def check_output(output: Path, *inputs: str | Path | None) -> None:
    """Refuse, before any work is done, an output that can't or mustn't be written."""
    target = writable(output)
    for source in inputs:
        if source is None or not target.exists():
            continue
        if source == "-":
            same = _is_standard_input(target)
        else:
            same = Path(source).exists() and target.samefile(source)
        if same:
            raise ValueError(f"--output {output} would overwrite the input. Choose another name.")


def _is_standard_input(path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(sys.stdin.fileno()), path.stat())
    except (OSError, ValueError):
        return False


def check_bounds_file(output: Path | None, *inputs: str | Path | None) -> None:
    if inputs.count("-") > 1:
        raise ValueError("Standard input can be read only once. Give the other table as a file.")
    if output is not None:
        check_output(output, *inputs)
        writer_for(output)


def output_result(result: xr.Dataset, output: Path | None, flags: bool) -> None:
    if output is not None:
        write_bounds(result, output, flags)
        say(f"Wrote {output}")
    elif sys.stdout.isatty():
        _show_first(result, flags)
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        # A pipe may lead to a pager, which a progress bar would draw over. So the bar is shown only
        # when the output goes to a file.
        write = step("Writing")(write_csv) if sys.stdout.seekable() else write_csv
        write(result, sys.stdout, flags)


def _show_first(result: xr.Dataset, flags: bool) -> None:
    """Show as many rows as leave the summary and the notes on the screen, each with its flags."""
    count = max(_FEWEST_SHOWN, shutil.get_terminal_size().lines - _LINES_ABOVE)
    first = result.isel(point=slice(count))
    table, every = to_frame(first)[:count], to_frame(first, flags=True)[:count]
    if "lower_date" in table:
        table = (
            table.drop(columns=["visit", "lower_time", "upper_time"])
            .astype({name: str for name in table if name.endswith("_date")})
            .replace("NaT", "")
        )
    if flags:
        table = table.join(every.filter(["lower_min", "upper_max"]))
    raised = every.iloc[:, 1:].select_dtypes(bool)
    if "held_at_follow_up" in raised:
        raised["beyond_follow_up"] &= ~raised.held_at_follow_up
    if raised.any(axis=None):
        table["flags"] = [" ".join(raised.columns[row]) for row in raised.to_numpy()]
    show_table(table)
    if row_count(result) > count:
        say(
            f"These are the first {count} of {row_count(result):,} rows. For all, use --output "
            "FILE or a pipe."
        )


def show_table(frame: pd.DataFrame) -> None:
    from rich import box
    from rich.console import Console, JustifyMethod
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, column in frame.items():
        # As `Text`, brackets in users' names aren't taken for markup.
        side: JustifyMethod = "right" if column.dtype.kind in "fiu" else "left"
        table.add_column(Text(_printable(str(name))), justify=side, overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(
            *(Text(f"{v:.5g}" if isinstance(v, float) else _printable(str(v))) for v in row)
        )
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def list_plugins() -> None:
    rows = [
        (kind, offer.name, offer.plugin, (inspect.getdoc(offer.factory) or "").partition("\n")[0])
        for kind in KINDS
        for offer in catalogue.offers(kind)
    ]
    show_table(pd.DataFrame(rows, columns=["kind", "name", "from", "what it is"]))
    for problem in registry.problems():
        print(f"Problem: {problem}")


def _printable(text: str) -> str:
    """Escape control characters, which a terminal would otherwise act on."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
