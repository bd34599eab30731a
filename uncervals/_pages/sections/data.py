"""The section on what the data holds."""

import pandas as pd

from uncervals import curves, plots
from uncervals._base.arrays import Ints
from uncervals._base.warnings import withheld
from uncervals._pages.analysis import Analysis
from uncervals._pages.designs import design_of
from uncervals._pages.pictures import picture
from uncervals._pages.words import as_answers, cause_in_words, cautions_of, number, subjects_per_row
from uncervals.io._reading.table import Table

# A table with more rows than this gets no confidence band, which would be too thin to see and slow
# to compute.
_MOST_FOR_A_BAND = 5000


def about_data(analysis: Analysis) -> dict[str, object]:
    subjects = subjects_per_row(analysis.table, analysis.weight_type)
    columns = analysis.shown.X.items()
    return {
        "covariates": [(name, _describe(column, subjects)) for name, column in columns],
        "outcomes": {
            name: {
                "design": design_of(table.y),
                "kinds": _kinds(analysis, table, subjects),
                **_pictures(analysis, table),
            }
            for name, table in analysis.tables.items()
        },
    }


def _kinds(analysis: Analysis, table: Table, subjects: Ints) -> list[tuple[str, str, str]]:
    """Count the subjects by what is known of their outcome."""
    assert table.y is not None
    n, counts = int(subjects.sum()), dict.fromkeys(table.y.counts(), 0)
    for rows in pd.Series(subjects).groupby(subjects).indices.values():
        for kind, n_rows in table.y[rows].counts().items():
            counts[kind] = counts.get(kind, 0) + n_rows * int(subjects[rows[0]])
    words = design_of(table.y).kinds
    if analysis.model.law.competing:
        # An outcome of several causes counts its rows in plain words already.
        words = {kind: cause_in_words(kind) for kind in counts}
    return [(words[kind], f"{k:,}", f"{k / n:.0%}") for kind, k in counts.items() if k]


def _pictures(analysis: Analysis, table: Table) -> dict[str, str | None]:
    if analysis.model.law.competing:
        with withheld() as caught:
            free = curves.incidence(table.y, confidence=None, sample_weight=table.weight)
        return {
            "intervals": None,
            "curves": picture(plots.incidence, free, unit=table.unit),
            "caution": " ".join(cautions_of(caught)),
        }
    return {
        "intervals": picture(plots.intervals, table.y, most=60, unit=table.unit),
        "curves": picture(
            plots.turnbull,
            table.y,
            table.group,
            sample_weight=table.weight,
            unit=table.unit,
            clusters=table.cluster,
            confidence=0.95 if len(table.X) <= _MOST_FOR_A_BAND else None,
            weight_type=analysis.weight_type,
        ),
        "caution": None,
    }


def _describe(column: pd.Series, subjects: Ints) -> str:
    column = as_answers(column).reset_index(drop=True).repeat(subjects)
    if column.dtype.kind == "f":
        least, middle, most = map(number, column.quantile([0, 0.5, 1]))
        return f"median {middle}, from {least} to {most}"
    counts = column.value_counts()
    shown = ", ".join(f"{level} ({count:,})" for level, count in counts.iloc[:8].items())
    return shown + (f", and {len(counts) - 8} more" if len(counts) > 8 else "")
