"""The section on the risk that each of several causes comes first."""

import numpy as np

from uncervals import plots
from uncervals._pages.analysis import Analysis
from uncervals._pages.pictures import picture
from uncervals._pages.words import cause_in_words, number, with_subjects


def about_risks(analysis: Analysis) -> dict[str, object] | None:
    if not analysis.model.law.competing:
        return None
    table, risks, rows = analysis.table, analysis.risks, analysis.examples
    causes = [cause_in_words(cause) for cause in analysis.model.targets]
    weight = None if table.weight is None else table.weight[analysis.entered]
    means = np.average(risks[analysis.entered], axis=0, weights=weight)
    cells = [[f"{risk:.0%}" for risk in (*each, max(1 - each.sum(), 0))] for each in risks[rows]]
    return {
        "risk_time": number(analysis.risk_time),
        "means": [(cause, f"{mean:.0%}") for cause, mean in zip(causes, means, strict=True)],
        "examples": with_subjects(analysis.shown, rows, [*causes, "no event yet"], cells),
        "pictures": [
            (str(table.X.index[row]), _stacked_risks(analysis, row))
            for row in dict.fromkeys(rows[[0, -1]])
        ],
    }


def _stacked_risks(analysis: Analysis, row: int) -> str:
    one = analysis.table.take(np.arange(len(analysis.table.X)) == row)
    return picture(plots.incidence, analysis.predictor, one.X, groups=one.group, entry=one.entry)
