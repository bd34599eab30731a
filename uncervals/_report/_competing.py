"""The report on kinds of event that rule each other out."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from uncervals import curves, plots
from uncervals._base.arrays import Ints
from uncervals._base.progress import step
from uncervals._base.warnings import withheld
from uncervals._engine.describing.summary import how_calibrated
from uncervals._laws.transitions.describing import tables_of, transitions_of
from uncervals._model.predictor import model_of
from uncervals._report._checks import Checks
from uncervals._report._findings import (
    about_doubt,
    about_ratios,
    about_subjects,
    cause_in_words,
    number,
    percent,
    set_in_words,
    spread_over,
    subjects_in_words,
)
from uncervals._report._page import cautions_of, quietly, with_named_gaps, write_page
from uncervals._report._pictures import picture
from uncervals.competing import Competing
from uncervals.io._reading.table import Table
from uncervals.plots._style import shape_of
from uncervals.predictor import as_predictor

_COLUMNS_SHOWN = 4
# The risks are given for a time by which this share of the subjects' follow-up has ended.
_HORIZON = 0.75


@step("Reporting")
def write_competing_report(
    model: Competing,
    table: Table,
    question: dict[str, Any],
    about: Mapping[str, object],
    path: str | os.PathLike[str],
) -> None:
    """Write the page. `about` holds the `source` of the data, the `command` and the `notes`."""
    given: dict[str, Any] = {"groups": table.group, "entry": table.entry}
    horizon = _horizon(model)
    with withheld() as caught:
        bounds = model.predict_interval(table.X, **given, **question)
        free = curves.incidence(table.y, confidence=None, sample_weight=table.weight)
    with quietly():
        risks = model.predict_cdf(table.X, [horizon], **given).cdf.isel(time=0)
        followed = np.arange(len(table.X))
        if table.entry is not None:
            followed = followed[table.entry < horizon]
        first_cause = risks.isel(cause=0).to_numpy()
        rows = followed[spread_over(first_cause[followed])]
        # Subjects with the same risk are alike, and one of them is enough.
        rows = rows[np.unique(first_cause[rows], return_index=True)[1]]
        shown = with_named_gaps(model, table)
        content = {
            "data": {
                **about_subjects(shown, as_predictor(model.predictor).weight_type),
                "curves": picture(plots.incidence, free, unit=table.unit),
            },
            "model": _about_model(model, int(bounds.attrs["n_unseen_histories"])),
            "risks": {
                "horizon": number(horizon),
                "from_entry": table.entry is not None,
                **_about_risks(shown, risks, followed, rows),
                "pictures": {
                    str(table.X.index[row]): _stacked_risks(model, table, row)
                    for row in dict.fromkeys(rows[[0, -1]])
                },
            },
            "bounds": _about_bounds(shown, bounds, rows),
            "doubt": about_doubt(model, table, bounds),
            "checks": Checks(model, table, bounds).run(),
        }
    write_page("competing.html", {**content, **about, "cautions": cautions_of(caught)}, path)


def _horizon(model: Competing) -> float:
    """Give a round time within the follow-up, by which some subjects had entered."""
    rows = model_of(model).first_rows
    assert rows is not None
    ends = np.where(rows.y.right_censored, rows.y.lower, rows.y.upper)
    start = 0 if rows.y.entry is None else rows.y.entry.min()
    time = float(np.quantile(ends[ends > start], _HORIZON))
    rounded = float(f"{time:.2g}")
    return rounded if start < rounded <= ends.max() else time


def _about_model(model: Competing, unseen: int) -> dict[str, object]:
    fitted = model_of(model).first
    try:
        ratios, no_ratios = {name: about_ratios(can) for name, can in tables_of(fitted).items()}, ""
    except ValueError as reason:
        ratios, no_ratios = {}, str(reason)
    return {
        "facts": fitted.facts,
        "first_cause": cause_in_words(model.causes_[0]),
        "calibration": how_calibrated(fitted),
        "after_illness": transitions_of(fitted).after_illness,
        "markov": model.markov,
        "unseen": f"{unseen:,} of the {sum(fitted.facts.counts.values()):,}" if unseen else "",
        "ratios": {cause_in_words(name): own for name, own in ratios.items() if own},
        "no_ratios": no_ratios,
    }


def _about_risks(
    table: Table, risks: xr.DataArray, followed: Ints, rows: Ints
) -> dict[str, object]:
    each, causes = risks.transpose("point", "cause").to_numpy(), _causes_in_words(risks)
    weight = None if table.weight is None else table.weight[followed]
    means = np.average(each[followed], axis=0, weights=weight)
    cells = [[f"{risk:.0%}" for risk in (*each[row], max(1 - each[row].sum(), 0))] for row in rows]
    return {
        "means": [(cause, f"{mean:.0%}") for cause, mean in zip(causes, means, strict=True)],
        "table": _with_subjects(table, rows, [*causes, "no event yet"], cells),
    }


def _stacked_risks(model: Competing, table: Table, row: int) -> str:
    one = table.take(np.arange(len(table.X)) == row)
    return picture(plots.incidence, model, one.X, groups=one.group, entry=one.entry)


def _about_bounds(table: Table, result: xr.Dataset, rows: Ints) -> dict[str, object]:
    causes, alpha = result.cause.to_numpy().tolist(), float(result.alpha[0])

    def in_words(own: xr.Dataset) -> list[list[str]]:
        return [[set_in_words(own.isel(point=row).sel(cause=c)) for c in causes] for row in rows]

    return {
        "level": percent(1 - alpha),
        "missed": percent(alpha),
        "b": float(result.b[0]),
        "guarantee": result.attrs["guarantee"],
        "confidence": percent(result.attrs["confidence"]) if "confidence" in result.attrs else None,
        "tables": {
            f"{percent(1 - a)} {shape_of(b)}": _with_subjects(
                table, rows, _causes_in_words(result), in_words(result.sel(alpha=a, b=b))
            )
            for a in result.alpha.to_numpy().tolist()
            for b in result.b.to_numpy().tolist()
        },
    }


def _causes_in_words(result: xr.Dataset | xr.DataArray) -> list[str]:
    return [cause_in_words(cause) for cause in result.cause.to_numpy().tolist()]


def _with_subjects(
    table: Table, rows: Ints, header: list[str], cells: list[list[str]]
) -> tuple[list[object], list[list[str]]]:
    """Give a table's header and rows, with each subject's id before and covariates after."""
    shown = subjects_in_words(table, rows, _COLUMNS_SHOWN)
    return [table.X.index.name or "Row", *header, *shown.columns], [
        [str(table.X.index[row]), *own, *shown.loc[row]]
        for row, own in zip(rows, cells, strict=True)
    ]
