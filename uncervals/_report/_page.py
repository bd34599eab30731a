"""What the pages for every kind of model have in common."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

import jinja2

from uncervals._base.atomic import replacing
from uncervals._base.warnings import Note
from uncervals._model.predictor import model_of
from uncervals._version import __version__
from uncervals.competing import Competing
from uncervals.io._reading.table import Table
from uncervals.predictor import Uncervals


def write_page(template: str, content: Mapping[str, object], path: str | os.PathLike[str]) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    page = pages.get_template(template).render(content, version=__version__)
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def quietly() -> AbstractContextManager[object]:
    """Each check's sentence carries its own caveats, and browsers have glyphs that plots lack."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


def cautions_of(caught: Iterable[Note]) -> list[str]:
    """Give the package's warnings, without their pointers to variables that a page lacks."""
    return [note.message.partition(" See `")[0] for note in caught]


def with_named_gaps(predictor: Uncervals | Competing, table: Table) -> Table:
    """Show a missing category as the level that the model gave it. Missing numbers stay missing."""
    model = model_of(predictor).first
    if model.filling is None:
        return table
    X = table.X.copy()
    for name in model.filling.incomplete_columns:
        if model.schema.levels[name] is not None:
            X[name] = X[name].astype(object).fillna(model.filling.fillers[name].mark)
    return replace(table, X=X)
