"""The report: one page on a model, its bounds, and whether to trust them."""

import os
import warnings
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from uncervals._base.atomic import replacing, writable
from uncervals._base.progress import step
from uncervals._base.warnings import warn, withheld
from uncervals._choosing import predictor_for
from uncervals._laws.law import Data, RowsOfTargets, first_of
from uncervals._laws.transitions.describing import transitions_of
from uncervals._model.predictor import Predictor, model_of
from uncervals._pages.analysis import Analysis, Origin, subjects_of
from uncervals._pages.designs import design_of, region_of
from uncervals._pages.given_rows import rows_if_new, tables_of
from uncervals._pages.sections import SECTIONS
from uncervals._pages.words import cautions_of, percent, subjects_per_row
from uncervals._version import __version__
from uncervals.competing import Competing
from uncervals.io._reading.table import Tables
from uncervals.joint import Joint
from uncervals.predictor import Uncervals

_NOT_PAGES = (
    *(".pdf", ".doc", ".docx", ".odt", ".rtf", ".pptx", ".tex", ".md"),
    *(".png", ".jpg", ".jpeg", ".svg", ".csv", ".xls", ".xlsx", ".json", ".nc"),
)


def report(
    predictor: Uncervals | Competing | Joint,
    X: Any,
    y: Any,
    path: str | os.PathLike[str] = "report.html",
    *,
    sample_weight: Any = None,
    groups: Any = None,
    clusters: Any = None,
    alpha: Any = 0.1,
    b: Any = 1.0,
    confidence: float | None = None,
) -> None:
    """Write the page of `uncervals report`: the data, the model, the bounds and the checks.

    Parameters
    ----------
    predictor : Uncervals, Competing or Joint
        It is left as it is. If it isn't fitted, a copy is fitted on these rows: as a `Competing`
        if `y` is `Causes` or `IllnessDeath`, and as a `Joint` if `y` is a dict. If it is fitted,
        the rows must be either all those of its fit, or subjects that it has never seen. A loaded
        model doesn't hold the rows of its fit, and takes any as new.
    X, y, sample_weight, groups, clusters
        As in `Uncervals.fit`.
    path : str or path
        The web page to write. It shows some subjects' data.
    alpha, b, confidence
        As in `predict_interval`. The text and the checks are about the first alpha and b.
    """
    if not isinstance(predictor, Predictor):
        raise ValueError(
            "predictor must be an Uncervals, a Competing or a Joint, such as "
            f"Uncervals('additive'), not {predictor!r}."
        )
    writable(path)
    check_page_name(Path(path), "path")
    data, new_rows = Data(X, y, sample_weight, groups, clusters), None
    question = {"alpha": alpha, "b": b, "confidence": confidence}
    call = _call(predictor, data, question)
    with withheld() as caught:
        if predictor.__sklearn_is_fitted__():
            new_rows = rows_if_new(model_of(predictor), data)
        else:
            predictor = predictor_for(predictor, y).fit(*data)
    for note in caught:
        warn(*note)
    origin = Origin(None, call, list(dict.fromkeys(cautions_of(caught))))
    write_report(predictor, tables_of(model_of(predictor), data), question, origin, path, new_rows)


def check_page_name(path: Path, argument: str) -> None:
    if path.suffix.lower() in _NOT_PAGES:
        raise ValueError(
            f"The report is a web page, so {argument} can't be {path.name}. End its name in .html. "
            "A browser can print it as a PDF."
        )


@step("Reporting")
def write_report(
    predictor: Predictor,
    tables: Tables,
    question: dict[str, Any],
    origin: Origin,
    path: str | os.PathLike[str],
    new_rows: RowsOfTargets | None = None,
) -> None:
    """Write the page on a fitted predictor. `question` holds alpha, b and the confidence."""
    with withheld() as caught:
        bounds = model_of(predictor).bounds(subjects_of(tables), **question)
    analysis = Analysis(predictor, tables, bounds, cautions_of(caught), origin, new_rows)
    # Warnings are silenced here. Each check states its caveats in its sentence, and matplotlib's
    # warnings of missing glyphs don't apply, because the browser draws the text.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        contents = {name: section(analysis) for name, section in SECTIONS.items()}
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    shared = _shared_values(analysis)
    sections = [
        pages.get_template(f"{name}.html").make_module(shared | content)
        for name, content in contents.items()
        if content is not None
    ]
    page = pages.get_template("report.html").render(shared, sections=sections)
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _shared_values(analysis: Analysis) -> dict[str, object]:
    """Give the values that every template may use."""
    model, table, attrs = analysis.model, analysis.table, analysis.bounds.attrs
    rows, facts = first_of(analysis.rows), model.first.facts
    n_clusters = facts.n_clusters
    if analysis.new_rows is not None:
        n_clusters = None if rows.clusters is None else len(np.unique(rows.clusters))
    unseen = attrs.get("n_unseen_histories")
    return {
        **analysis.origin._asdict(),
        "version": __version__,
        "law": model.law,
        "facts": facts,
        "design": design_of(table.y),
        "region": region_of(each.y for each in analysis.tables.values()),
        "unit": table.unit,
        "n": f"{subjects_per_row(table, analysis.weight_type).sum():,}",
        "n_clusters": n_clusters,
        "n_outcomes": len(analysis.tables),
        "new_subjects": analysis.new_rows is not None,
        "from_entry": table.entry is not None,
        "after_illness": model.law.competing and transitions_of(model.first).after_illness,
        "unseen": unseen and f"{unseen:,} of the {sum(facts.counts.values()):,}",
        "level": percent(1 - analysis.alpha),
        "missed": percent(analysis.alpha),
        "b": analysis.b,
        "confidence": percent(attrs["confidence"]) if "confidence" in attrs else None,
        "guarantee": attrs["guarantee"],
        "bonferroni": attrs.get("method") == "bonferroni",
    }


def _call(predictor: Predictor, data: Data, question: dict[str, Any]) -> str:
    """Give the Python call that writes the page. The user's data appears only by its names."""
    words = ["model" if predictor.__sklearn_is_fitted__() else repr(predictor), "X", "y", "path"]
    given = [name for name in data._fields[2:] if getattr(data, name) is not None]
    words += [f"{name}={name}" for name in given]
    words += [f"{name}={np.asarray(v).tolist()}" for name, v in question.items() if v is not None]
    return f"uncervals.report({', '.join(words)})"
