"""The report: one self-contained page for a reader who isn't a statistician."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from uncervals._base.atomic import replacing
from uncervals._base.progress import track
from uncervals._base.warnings import UncervalsWarning
from uncervals._engine.attachment import attached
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
            "data": about_data(_with_named_gaps(predictor, table)),
            "model": about_model(predictor),
            "bounds": _about_bounds(predictor, table, result),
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


def _with_named_gaps(predictor: Uncervals, table: Table) -> Table:
    """Show a missing category as the level that the model gave it. Missing numbers stay missing."""
    model = attached(predictor).model
    if model.gaps is None:
        return table
    X = table.X.copy()
    for name in model.gaps.columns_with_gaps:
        if model.schema.levels[name] is not None:
            X[name] = X[name].astype(object).fillna(model.gaps.fillers[name].mark)
    return replace(table, X=X)


def _about_bounds(predictor: Uncervals, table: Table, result: xr.Dataset) -> dict[str, object]:
    found = about_bounds(_with_named_gaps(predictor, table), result)
    if table.X.isna().any(axis=None):
        # A subject needs a place on the picture's axis, and gets the one that the model used.
        filled = replace(table, X=attached(predictor).model.conform(table.X))
        found["picture"] = about_bounds(filled, result)["picture"]
    return found
