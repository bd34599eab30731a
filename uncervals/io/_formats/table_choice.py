"""Choosing one table from a file of R or SAS that holds several."""

from collections.abc import Collection, Mapping, Sequence

from uncervals._base.naming import listing
from uncervals.io._cells import find_header
from uncervals.io._formats.typed import RefusedError
from uncervals.io._layout import option


def choose_table(
    headers: Mapping[str, Sequence[str]],
    source: str,
    sheet: str | None,
    wanted: Sequence[str],
    preferred: Collection[str] = (),
) -> str:
    """Give the name of the table that `sheet` names, or else of the one with the `wanted` columns.

    `headers` has each table's column names. The `preferred` tables win a tie.
    """
    if sheet:
        # SAS stores names in capitals, however they were typed.
        alike = [name for name in headers if name.casefold() == sheet.casefold()]
        best = [sheet] if sheet in headers else alike
    else:
        scores = {
            name: (find_header([header], wanted)[1], name in preferred)
            for name, header in headers.items()
        }
        best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) != 1:
        absent = f", and not {sheet!r}" if sheet else ""
        raise RefusedError(
            f"{source} holds the tables {listing(headers)}{absent}. Choose one with "
            f"{option('sheet')}."
        )
    return best[0]
