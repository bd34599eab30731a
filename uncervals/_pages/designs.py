"""The page's words for each design of study."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from uncervals._outcomes.family import Outcome


@dataclass(frozen=True)
class Region:
    """The phrases that a page of several outcomes has in place of those of a `Design`."""

    title: str
    bounds: tuple[str, str, str]
    unrelated: str | None = None


_OF_EVENTS = Region(
    "When to expect the events",
    (
        "a time that its event is expected to come at or after",
        "a time that its event is expected to come by",
        "a range of times that is expected to hold its event",
    ),
    "Visits and drop-out must be unrelated to the events, beyond what the covariates explain. That "
    "fails if one event ends the search for another, and no check here would show it.",
)
_OF_ANY_OUTCOMES = Region(
    "What values to expect",
    (
        "the least that it is expected to be",
        "the most that it is expected to be",
        "a range that is expected to hold it",
    ),
)


@dataclass(frozen=True)
class Design:
    """The phrases that the page's sentences are filled in with, for one design of study.

    The defaults are for visits whose results are never wrong, counted from a known time 0.
    """

    kinds: Mapping[str, str] = field(
        default_factory=lambda: {
            "exact": "The event's time is known",
            "left-censored": "The event came before the first visit",
            "interval-censored": "The event came between two visits",
            "right-censored": "No event by the last visit",
            "uninformative": "Never seen after the start, so nothing is known",
        }
    )
    kinds_header: str = "What is known of the event"
    lead: str = ""
    rows_caption: str = "What is known of each subject's event, in order of time."
    too_little: str = "too few subjects, or visits,"
    few_dates: str = "so few visit dates"
    # This phrase says what an asterisk beside a bound means.
    asterisk: str = "reaches past the follow-up, or ends where such subjects were hardly ever seen"
    doubted: str = "visits or drop-out depend on the event"
    unrelated: str = (
        "Visits and drop-out must be unrelated to the event, beyond what the covariates explain. "
        "If subjects come in because they feel ill, the bounds can be wrong, and no check here "
        "would show it."
    )
    unobserved: str = "times after the last visit, or between dates common to everyone"
    # This phrase begins a sentence that ends with the assumptions that the user stated.
    assumption_lead: str = ""
    title: str = "When to expect the event"
    outcome: str = "the time of the event"
    quantities: str = "Times"
    # These phrases explain a lower bound, an upper bound and a two-sided set, in that order.
    bounds: tuple[str, str, str] = (
        "a time that their event is expected to come at or after",
        "a time that their event is expected to come by",
        "a range of times that is expected to hold their event",
    )
    curve: str = "The share still event-free"
    order: str = "from the earliest bounds to the latest"
    linked: str = "the event"
    region: Region = _OF_EVENTS


_DELAYS = Design(
    kinds={
        "exact": "The delay is known",
        "left-censored": "The windows touch or overlap: it may be near 0",
        "interval-censored": "It lies between a shortest and a longest",
        "right-censored": "No event yet, so it has no longest",
        "uninformative": "Nothing is known",
    },
    kinds_header="What is known of the delay",
    lead="Times on this page are delays: from a subject's true origin, such as an infection, to "
    "their event. The data gives only a window for each of the two.",
    rows_caption="The delays that each subject's two windows allow, in order of length.",
    too_little="too few subjects, or too wide windows,",
    few_dates="so few distinct windows",
    asterisk="reaches past the longest delay seen, or rests on the model's form",
    doubted="the windows depend on the delay",
    unrelated="The windows must be unrelated to the delay, beyond what the covariates explain. If "
    "long delays were still under way when the data closed, the cutoff must be given, or the "
    "bounds are too early.",
    unobserved="delays longer than any seen",
    assumption_lead="The data can't show where in its window an origin lies. The bounds assume "
    "that",
)
_SCREENINGS = Design(
    kinds={
        "exact": "At the very start",
        "left-censored": "Before a first test or an early one",
        "interval-censored": "Between two tests",
        "right-censored": "Not by the last test, or late",
        "uninformative": "The results leave it open",
    },
    kinds_header="When the onset likeliest was",
    lead="The event on this page is the true onset, and not the first positive test: any result "
    "may be wrong, so all of a subject's results count as evidence.",
    rows_caption="How well an onset at each time explains each subject's results.",
    too_little="too few subjects, or tests,",
    few_dates="so few test dates",
    asterisk="reaches past the follow-up, or ends where such subjects were hardly ever tested",
    doubted="testing or drop-out depends on the onset",
    unrelated="Who is tested when may depend on earlier results, but not on the onset itself, "
    "beyond what the covariates explain. The condition must last, and a subject's tests must err "
    "independently.",
    unobserved="times after the last test, or between dates common to everyone",
    assumption_lead="The accuracies are the user's: they weren't estimated from this data. The "
    "bounds and the checks assume that",
)
_BRACKETS = Design(
    kinds={
        "exact": "It is known exactly",
        "left-censored": "It is at most some limit",
        "interval-censored": "It lies between two limits",
        "right-censored": "It is above some limit",
        "uninformative": "Nothing is known",
    },
    kinds_header="What is known of the value",
    rows_caption="What is known of each subject's value, from the lowest to the highest.",
    too_little="too few subjects, or too wide brackets,",
    few_dates="so few distinct brackets",
    asterisk="reaches past the largest recorded value, or ends between the edges of the brackets",
    doubted="the brackets depend on the value",
    unrelated="Which brackets a subject is offered, and whether they answer, must be unrelated to "
    "their value, beyond what the covariates explain. No check here would show a breach.",
    unobserved="values beyond the outermost edges, or between edges common to everyone",
    title="What value to expect",
    outcome="the value",
    quantities="Values",
    bounds=(
        "the least that their value is expected to be",
        "the most that their value is expected to be",
        "a range that is expected to hold their value",
    ),
    curve="The share above each value",
    order="from the lowest bounds to the highest",
    linked="the value",
    region=_OF_ANY_OUTCOMES,
)
_DESIGNS = {"visits": Design(), "delays": _DELAYS, "screenings": _SCREENINGS, "brackets": _BRACKETS}


def design_of(y: Outcome | None) -> Design:
    return Design() if y is None else _DESIGNS[y._study_design]


def region_of(outcomes: Iterable[Outcome | None]) -> Region:
    """Give the phrases that the outcomes' designs share, or else those that suit any outcome."""
    first, *others = {design_of(y).region for y in outcomes}
    return _OF_ANY_OUTCOMES if others else first
