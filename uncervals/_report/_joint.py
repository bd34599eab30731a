"""The report on joint regions."""

import copy
import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from uncervals import plots
from uncervals._base.progress import step
from uncervals._base.warnings import withheld
from uncervals._model.predictor import model_of
from uncervals._report._checks import Check, coverage_verdict, split_for_checks
from uncervals._report._designs import design_of
from uncervals._report._findings import (
    about_data,
    about_model,
    percent,
    quantiles_in_words,
    set_in_words,
    spread_over,
    subjects_in_words,
    subjects_per_row,
)
from uncervals._report._page import cautions_of, quietly, with_named_gaps, write_page
from uncervals._report._pictures import picture
from uncervals.io._reading.table import Table
from uncervals.joint import Joint
from uncervals.plots._style import shape_of
from uncervals.predictor import as_predictor

_QUESTION = "Do the regions hold for new subjects?"
_COLUMNS_SHOWN = 4


@step("Reporting")
def write_joint_report(
    joint: Joint,
    tables: Mapping[str, Table],
    question: dict[str, Any],
    about: Mapping[str, object],
    path: str | os.PathLike[str],
) -> None:
    """Write the page. `about` holds the `source` of the data, the `command` and the `notes`."""
    table = next(iter(tables.values()))
    with withheld() as caught:
        result = joint.predict_region(table.X, groups=table.group, entry=table.entry, **question)
    with quietly():
        outcomes = [
            (
                name,
                about_data(with_named_gaps(own, tables[name]), own.weight_type),
                about_model(own),
            )
            for name, own in joint.predictors_.items()
        ]
        content = {
            "outcomes": outcomes,
            "regions": _about_regions(table, result, as_predictor(joint.predictor).weight_type),
            "check": _coverage(joint, float(result.alpha[0]), float(result.b[0])),
        }
    write_page("joint.html", {**content, **about, "cautions": cautions_of(caught)}, path)


def _about_regions(table: Table, result: xr.Dataset, weight_type: str) -> dict[str, object]:
    first, names = result.isel(alpha=0, b=0), result.outcome.to_numpy().tolist()
    alpha, b = float(first.alpha), float(first.b)
    ends = (first.upper if b == 0 else first.lower).to_numpy()
    rows = spread_over(ends.sum(axis=1))
    shown = subjects_in_words(table, rows, _COLUMNS_SHOWN)
    subjects = subjects_per_row(table, weight_type)
    middles = [quantiles_in_words(column, subjects, [0.5])[0] for column in ends.T]
    header = [table.X.index.name or "Row", *names, *shown.columns]
    examples = {
        f"{percent(1 - a)} region, with each side a {shape_of(c)}": [
            [
                str(table.X.index[row]),
                *(
                    set_in_words(result.isel(point=row).sel(alpha=a, b=c, outcome=name))
                    for name in names
                ),
                *shown.loc[row],
            ]
            for row in rows
        ]
        for a in result.alpha.to_numpy().tolist()
        for c in result.b.to_numpy().tolist()
    }
    return {
        "level": percent(1 - alpha),
        "missed": percent(alpha),
        "b": b,
        "method": result.attrs["method"],
        "guarantee": result.attrs["guarantee"],
        "confidence": percent(result.attrs["confidence"]) if "confidence" in result.attrs else None,
        "middles": zip(names, middles, strict=True),
        "header": header,
        "examples": examples,
        "pictures": [picture(plots.regions, result, [names[0], name]) for name in names[1:]],
    }


def _coverage(joint: Joint, alpha: float, b: float) -> Check:
    """Check a copy of the model, fitted on most subjects, on the others."""
    # One seed holds out the same subjects in every outcome.
    parts = {name: split_for_checks(own) for name, own in joint.predictors_.items()}
    train, test = next(iter(parts.values()))
    first = next(iter(joint.predictors_.values()))
    # Frequency weights are repeated rows by now, and mustn't be repeated again.
    settings = copy.copy(first).set_params(
        weight_type="survey", random_state=model_of(first).first.facts.seed
    )
    fitting, held_out = ({name: part[k].outcome for name, part in parts.items()} for k in (0, 1))
    try:
        model = Joint(settings, joint.method, joint.backends)
        found = model.fit(train.X, fitting, train.weight, train.groups, train.clusters).diagnose(
            "coverage",
            test.X,
            held_out,
            sample_weight=test.weight,
            groups=test.groups,
            clusters=test.clusters,
            alpha=alpha,
            b=b,
        )
    except ValueError as error:
        return Check(_QUESTION, "unclear", f"This check couldn't be run. {error}")
    own = {name: float(values.item()) for name, values in found.items()}
    verdict = coverage_verdict(own["limit_lower"], own["limit_upper"], alpha)
    sentence = (
        f"Among {len(test):,} held-out subjects, the {percent(1 - alpha)} regions covered every "
        f"outcome for an estimated {own['estimate']:.1%}, and certainly for between "
        f"{own['at_least']:.1%} and {own['at_most']:.1%}. Allowing for chance, the share in the "
        f"population is between {own['limit_lower']:.1%} and {own['limit_upper']:.1%}."
    )
    if verdict == "unclear":
        too_little = design_of(next(iter(held_out.values()))).too_little
        sentence += f" There are {too_little} to rule out a real shortfall."
    return Check(_QUESTION, verdict, sentence)
