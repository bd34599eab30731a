"""The sections of the report, in the order of the page.

A section is a function of the `Analysis`, and the template of its name in `templates/`. The
function gives the template's values, or None where the section doesn't apply. A template may set
`lead` to what it adds to the summary at the top of the page. To add a section, write those two and
list it here.
"""

from collections.abc import Callable

from uncervals._pages.analysis import Analysis
from uncervals._pages.sections.bounds import about_bounds
from uncervals._pages.sections.checks import about_checks
from uncervals._pages.sections.data import about_data
from uncervals._pages.sections.model import about_model
from uncervals._pages.sections.risks import about_risks

SECTIONS: dict[str, Callable[[Analysis], dict[str, object] | None]] = {
    "data": about_data,
    "risks": about_risks,
    "model": about_model,
    "bounds": about_bounds,
    "checks": about_checks,
    # These two need only the values that every template gets.
    "guarantees": lambda _: {},
    "reproduction": lambda _: {},
}
