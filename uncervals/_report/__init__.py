"""The report: one self-contained page for a reader who isn't a statistician."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from uncervals._base.atomic import replacing
from uncervals._base.progress import track
from uncervals._base.warnings import UncervalsWarning
from uncervals._report._checks import Checks
from uncervals._report._findings import about_bounds, about_data, about_model
from uncervals._version import __version__
from uncervals.io._reader import Table
from uncervals.predictor import Uncervals


def write_report(
    predictor: Uncervals,
    table: Table,
    question: dict[str, Any],
    about: Mapping[str, object],
    path: str | os.PathLike[str],
) -> None:
    """Write the page. `about` holds the `source` of the data, the `command` and the `notes`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UncervalsWarning)
        result = predictor.predict_interval(
            table.X, groups=table.group, entry=table.entry, **question
        )
    cautions = [
        str(w.message).partition(" See `")[0]
        for w in caught
        if issubclass(w.category, UncervalsWarning)
    ]

    with warnings.catch_warnings():
        # Each check's sentence carries its own caveats, and browsers have glyphs that plots lack.
        warnings.simplefilter("ignore", UserWarning)
        steps = Checks(predictor, table, result).steps()
        checks = [step() for step in track(steps, len(steps), "Checking", show=True)]
        content = {
            "data": about_data(table),
            "model": about_model(predictor),
            "bounds": about_bounds(table, result),
        }
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    ).get_template("page.html")
    page = template.render(
        {**content, **about}, checks=checks, cautions=cautions, version=__version__
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
