"""The report: one self-contained page for a reader who isn't a statistician."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from uncervals._base.progress import step
from uncervals._base.warnings import withheld
from uncervals._model.predictor import model_of
from uncervals._report._checks import Checks
from uncervals._report._findings import about_bounds, about_data, about_doubt, about_model
from uncervals._report._page import cautions_of, quietly, with_named_gaps, write_page
from uncervals.io._reading.table import Table
from uncervals.predictor import Uncervals


@step("Reporting")
def write_report(
    predictor: Uncervals,
    table: Table,
    question: dict[str, Any],
    about: Mapping[str, object],
    path: str | os.PathLike[str],
) -> None:
    """Write the page. `about` holds the `source` of the data, the `command` and the `notes`."""
    with withheld() as caught:
        result = predictor.predict_interval(
            table.X, groups=table.group, entry=table.entry, **question
        )

    with quietly():
        checks = Checks(predictor, table, result).run()
        content = {
            "data": about_data(with_named_gaps(predictor, table), predictor.weight_type),
            "model": about_model(predictor),
            "bounds": _about_bounds(predictor, table, result),
            "doubt": about_doubt(predictor, table, result),
        }
    write_page(
        "page.html", {**content, **about, "checks": checks, "cautions": cautions_of(caught)}, path
    )


def _about_bounds(predictor: Uncervals, table: Table, result: xr.Dataset) -> dict[str, object]:
    found = about_bounds(with_named_gaps(predictor, table), result, predictor.weight_type)
    if table.X.isna().any(axis=None):
        # A subject needs a place on the picture's axis, and gets the one that the model used.
        filled = replace(table, X=model_of(predictor).first.conform(table.X))
        found["picture"] = about_bounds(filled, result, predictor.weight_type)["picture"]
    return found
