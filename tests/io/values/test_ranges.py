"""Ranges written as text."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uncervals as uc

INF = np.inf
RANGES = {
    "2": (2, 2),
    "=2": (2, 2),
    "<=0.5": (0, 0.5),
    "≤ 0,25": (0, 0.25),
    "<.06": (0, 0.06),
    ">32": (32, INF),
    "≥ 32 mg/L": (32, INF),
    "10-20": (10, 20),
    "10 – 20": (10, 20),
    "0,5—1,5": (0.5, 1.5),
    "1e-3-1e-2": (0.001, 0.01),
    "10 to 20 years": (10, 20),
    "(10, 20]": (10, 20),
    "(10,20]": (10, 20),
    "[0.5,1.5)": (0.5, 1.5),
    "]0,5; 1,5]": (0.5, 1.5),
    "(10, Inf)": (10, INF),
    "(-Inf,5]": (0, 5),
    "75000+": (75_000, INF),
    "$75,000 or more": (75_000, INF),
    "$10,000-$1,019,999": (10_000, 1_019_999),
    "10\u00a0000–20\u00a0000 €": (10_000, 20_000),
    "10.000 € - 20.000 €": (10_000, 20_000),
    "Under £5k": (0, 5000),
    "$500k-$1.5M": (500_000, 1_500_000),
    "₹1,00,000-1,20,00,000": (100_000, 12_000_000),
    "＜10": (0, 10),
    "10K-20K": (10_000, 20_000),
}


@pytest.mark.parametrize("text", RANGES)
def test_ranges(noted, text):
    y = noted(f'mic\n"{text}"\n', range="mic", delimiter=",")[1]
    assert (y.lower.item(), y.upper.item()) == RANGES[text]


@given(
    ends=st.lists(st.tuples(st.integers(1, 10**6), st.integers(1, 10**6)), min_size=1, max_size=6),
    form=st.sampled_from(
        ["{}-{}", "{} – {}", "({}; {}]", "({}, {}]", "{} to {}", "€{}−€{}", ">{} - <={}"]
    ),
    mark=st.sampled_from(".,"),
)
@settings(max_examples=60, derandomize=True, deadline=None)
def test_written_ranges_come_back(noted, ends, form, mark):
    pairs = np.sort(ends, axis=1) / 100
    cells = (form.format(*(f"{end:.2f}".replace(".", mark) for end in pair)) for pair in pairs)
    assert noted("r\tx\n" + "\t1\n".join(cells) + "\t1", range="r")[1] == uc.Intervals(*pairs.T)


@given(st.text("0123456789.,-<>=+ ()[];ek$", min_size=1, max_size=9).filter(str.strip))
@settings(max_examples=150, derandomize=True, deadline=None)
def test_any_text_is_a_range_or_an_error_that_names_its_line(noted, text):
    try:
        y = noted(f"r\tx\n{text}\t1\n", range="r", delimiter="tab")[1]
    except ValueError as error:
        assert "line 2" in str(error)
    else:
        assert 0 <= y.lower.item() <= y.upper.item()


def test_a_number_far_above_the_ranges_gets_a_note(noted):
    assert "999 in line 4" in noted("r\n<10\n10-20\n999", range="r")[2]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("r\n20-10", {"range": "r"}, "'20-10' in line 2.*above its second"),
        ("r\n10-20k", {"range": "r"}, "Write both ends in full"),
        ("r\n0\n1-5k\n5-9k", {"range": "r"}, "'1-5k' in line 3.*both ends in full"),
        ("r\nLoss of $5", {"range": "r"}, "--any-sign"),
        ("r\nLoss of -5", {"range": "r", "any_sign": True}, "isn't a range"),
        ('r\n0-5\n"(1,500)"', {"range": "r", "any_sign": True}, "line 3.*as accounts"),
        ('r\n"(0, 5]"\n"(1,500.25)"', {"range": "r"}, "line 3.*as accounts"),
        ('r\n"2,5"\n"(1,5)"', {"range": "r", "any_sign": True}, "line 3.*as accounts"),
        ("r\n02-Apr", {"range": "r"}, "spreadsheet may have made"),
        ("r\n$5-$6\n€7+", {"range": "r"}, "mixes the units"),
        ('r\n"75,000+"', {"range": "r"}, "--decimal"),
        ("r\n<-2", {"range": "r"}, "logarithms"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("labels", "note"),
    [
        (
            {
                "Loss of $10,000 or more": (-INF, -10_000),
                "Loss of $1 to $9,999": (-9999, -1),
                "$100-$200 loss": (-200, -100),
                "Loss of less than $50": (-50, 0),
                "Net loss": (-INF, 0),
                "Broke even": (0, 0),
                "Profit of under $50": (0, 50),
                "Lt $5000": (-INF, 5000),
                "$5-20k": (5000, 20_000),
                "GE $20,000": (20_000, INF),
            },
            "'Lt $5000' in line 9 of the input, which was read as open below",
        ),
        (
            {"$2-4k": (2000, 4000), "$5-9k": (5000, 9000), "Don't know/Refused": (-INF, INF)},
            "read as no answer",
        ),
        ({"<10": (-INF, 10), "10-20k": (10, 20_000), "500-2k": (500, 2000)}, ""),
        ({"(0,1)": (0, 1), "(1,500)": (1, 500)}, "read as a range, like the others"),
        ({"(1,500]": (1, 500), "(1, 500)": (1, 500)}, ""),
    ],
)
def test_the_labels_of_surveys(noted, labels, note):
    text = "r\tx\n" + "".join(f"{label}\t1\n" for label in labels)
    _, y, notes = noted(text, range="r", any_sign=True)
    assert list(zip(y.lower, y.upper, strict=True)) == list(labels.values())
    assert note in notes if note else not notes
