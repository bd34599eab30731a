"""Reading a table that has a pair of columns for each of several outcomes."""

from collections.abc import Mapping
from dataclasses import replace

from uncervals._base.progress import step
from uncervals.io._formats.source import Source
from uncervals.io._layout import Layout, as_names
from uncervals.io._reading.columns import find_columns
from uncervals.io._reading.covariates import note_excluded, read_covariates, reason_to_exclude
from uncervals.io._reading.study import check_missing_options
from uncervals.io._reading.table import Table, assemble
from uncervals.io._shapes import any_sign
from uncervals.io._shapes.base import Shape
from uncervals.io._shapes.choice import OUTCOME_OPTIONS
from uncervals.io._shapes.two_ends import read_two_ends


@step("Reading")
def read_joint_study(
    source: Source, layout: Layout, ends: Mapping[str, tuple[str, str]]
) -> dict[str, Table]:
    """Give a table for each outcome, all with the same subjects.

    `ends` maps each outcome's name to the names of its lower and its upper column.
    """
    for name, value in vars(layout).items():
        if name in OUTCOME_OPTIONS and value is not None and value is not False:
            raise ValueError(
                f"--outcome names the columns of every outcome, so --{name.replace('_', '-')} has "
                "no meaning beside it. Leave it out."
            )
    any_sign.check_options(layout)
    check_missing_options(layout)
    shape = Shape(
        {
            _role(name, end): column
            for name, pair in ends.items()
            for end, column in zip(("lower", "upper"), pair, strict=True)
        }
    )
    columns = find_columns(source, layout, shape, as_names(layout.covariates))
    ys = {}
    for name in ends:
        end_columns = {end: columns.roles[_role(name, end)] for end in ("lower", "upper")}
        y, rows = read_two_ends(replace(columns, roles={**columns.roles, **end_columns}))
        ys[name] = y._ends
    for name, j in columns.covariates.items():
        if j in (columns.roles[role] for role in shape.names):
            raise ValueError(f"Column {name!r} is an outcome, so it can't be a covariate too.")

    first, *others = ys.values()
    covariates = read_covariates(columns, shape, rows, first)
    if layout.covariates is None:
        for name, (j, values) in list(covariates.items()):
            reasons = (reason_to_exclude(name, values, y, layout) for y in others)
            if reason := next(filter(None, reasons), None):
                note_excluded(name, j, reason)
                del covariates[name]
    table, kept = assemble(columns, rows, covariates, first, first._entry)
    return {name: replace(table, y=y, entry=y._entry).take(kept) for name, y in ys.items()}


def _role(outcome: str, end: str) -> str:
    return f"outcome ({outcome}, {end})"
