"""The shapes of table, and which one the options ask for."""

from dataclasses import replace

from uncervals.io._layout import Layout, option
from uncervals.io._notation import notation_of
from uncervals.io._shapes import any_sign, other_events
from uncervals.io._shapes.base import Shape
from uncervals.io._shapes.coded_ends import CodedEnds
from uncervals.io._shapes.deaths_at_visits import DeathsAtVisits
from uncervals.io._shapes.ends_and_status import EndsAndStatus
from uncervals.io._shapes.inspection import Inspection
from uncervals.io._shapes.landmarks import Landmarks
from uncervals.io._shapes.ranges import Ranges
from uncervals.io._shapes.screenings import SCREENED
from uncervals.io._shapes.survey import Survey
from uncervals.io._shapes.time_and_event import TimeAndEvent
from uncervals.io._shapes.two_ends import TwoEnds
from uncervals.io._shapes.two_windows import TwoWindows
from uncervals.io._shapes.visits import Visits

# The first that matches is taken.
SHAPES: tuple[type[Shape], ...] = (
    *SCREENED,
    Landmarks,
    TwoEnds,
    EndsAndStatus,
    CodedEnds,
    TimeAndEvent,
    Inspection,
    Survey,
    DeathsAtVisits,
    Visits,
    TwoWindows,
    Ranges,
)
OUTCOME_OPTIONS = frozenset(
    name for shape in SHAPES for name in (*shape.roles, *shape.settings)
).union(other_events.ROLES, other_events.SETTINGS)


def choose_shape(layout: Layout) -> Shape:
    given = layout.columns_of(role for shape in SHAPES for role in shape.roles)
    any_sign.check_options(layout)
    other_events.check_options(layout)
    for shape in SHAPES:
        shape.check_options(given, layout)
    for shape in SHAPES:
        if (found := shape.match(given, layout)) is not None:
            return _with_other_events(replace(found, notation=notation_of(layout)), layout)
    usages = "; or ".join(shape.usage for shape in SHAPES if shape.usage)
    raise ValueError(
        f"The options {', '.join(sorted(given))} don't describe an outcome. Give {usages}."
    )


def _with_other_events(shape: Shape, layout: Layout) -> Shape:
    further = layout.columns_of(other_events.ROLES)
    if refused := [role for role in further if role not in shape.other_events]:
        raise ValueError(
            f"{option(refused[0]).capitalize()} needs one row for each subject, which a table of "
            "visits, landmarks or counts doesn't have. For an illness and a death from one row per "
            f"visit, use {option('dead')}."
        )
    return replace(shape, names={**shape.names, **further})
