"""The words that differ between an event's time and a value of any sign, in one table."""

from dataclasses import dataclass

_UNRELATED_EDGES = "the brackets' edges are unrelated to the value"


@dataclass(frozen=True)
class _Either:
    """A phrase in both forms. Read from a `Words`, it is the form that suits that outcome."""

    of_times: str
    of_values: str

    def __get__(self, words: "Words", owner: type) -> str:
        return self.of_values if words.any_sign else self.of_times


class Words:
    """How messages and plots speak of an outcome. Its scale has them, as `words`."""

    def __init__(self, any_sign: bool) -> None:
        self.any_sign = any_sign

    noun = _Either("time", "value")
    # Values may lie far from 0 beside their spread, and so need more figures.
    number_format = _Either(".4g", ".7g")

    # These phrases are parts of warnings and summaries.
    data_ends_at = _Either("the follow-up, which ends at", "the largest recorded value, which is")
    or_in_a_stratum = _Either(" at the latest, and in some strata sooner", ", or a stratum's own")
    in_a_gap = _Either("fall where no row records a time", "fall where no bracket has an edge")
    outside_the_records = _Either(
        "before or between the times that the rows record, or after a time when nobody "
        "was followed",
        "below or between the edges of the brackets",
    )
    have_an_end = _Either("have had the event by the end of follow-up", "rows have an upper end")
    no_less_than = _Either("at or after", "at least")
    come_sooner = _Either("events come sooner", "values are lower")
    come_later = _Either("events come later", "values are higher")
    about_the_rows = _Either("", "; values of any sign")
    unrelated_visits = _Either("visits are unrelated to the event", _UNRELATED_EDGES)
    unrelated_records = _Either(
        "the timing of the records is unrelated to the event", _UNRELATED_EDGES
    )
    meaning_of_no_end = _Either("no event was found", "there is no upper end")
    earlier_outcomes = _Either("earlier events", "lower values")
    later_outcomes = _Either("later events", "higher values")

    # These phrases are parts of the report's section on the model.
    outcome = _Either("time of the event", "value")
    what_is_expected = _Either("when the model expects the event", "what value the model expects")
    come_earlier = _Either("events come earlier", "values are lower")

    # These phrases label the axes of plots.
    outcome_axis = _Either("Time of the event", "Value")
    survival_axis = _Either("Still event-free", "Share with a higher value")
    risk_axis = _Either("Risk of {event} by then", "Chance of this value or less")
    observed_share_axis = _Either("Share of events before it", "Share of values below it")
    expected_share_axis = _Either(
        "Share of events that the model expects by a time",
        "Share that the model expects below a value",
    )

    # These phrases are entries in the legends of plots.
    open_end = _Either("no event found (open end)", "no upper end")
    lies_within = _Either("event within", "value within")
    lower_bound = _Either("the event comes at or after this", "the value is at least this")
    outer_deciles = _Either("10% and 90% by", "10% and 90% below")
    end_of_data = _Either("end of follow-up", "largest recorded")
    within_the_data = _Either("within the follow-up", "up to the largest recorded")
    beyond_the_data = _Either("beyond the follow-up", "above all recorded values")
