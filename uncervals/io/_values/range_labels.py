"""What surveys and accounts write for a bracket: losses, refusals, `$5-20k` and `(1,500)`."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Mask
from uncervals.io._cells import matches
from uncervals.io._values.numbers import ungrouped_money

NO_ANSWER = (
    r"^(refus(ed|al)|declined|(do ?n['’o]?t|does not) know|dk|not sure|unsure|unknown|missing"
    r"|no (answer|response)|not (answered|stated|ascertained|reported)"
    r"|prefer not to (say|answer))( ?(/|or|,) ?[a-z'’ ]+)?$"
)
_LOSS = r"^(net )?(loss|lost|deficit)( of|:)? ?| (net )?(loss|deficit)$"
_GAIN = r"^(net )?(profit|gain|surplus)( of|:)? ?| (net )?(profit|gain|surplus)$"
_MULTIPLIERS = {"k": 1e3, "e6": 1e6}
_SHORT_NUMBER = r"^[-+]?[1-9]\d{0,2}([.,]\d\d?)?$"


def without_directions(text: pa.Array) -> tuple[pa.Array, Mask, Mask]:
    """Cut words such as "loss of" from lower-case labels, and mark the losses and the gains."""
    loss, gain = matches(text, _LOSS), matches(text, _GAIN)
    amounts = pc.replace_substring_regex(text, f"{_LOSS}|{_GAIN}", "")
    amounts = pc.if_else((loss | gain) & matches(amounts, "^$"), ">0", amounts)
    return pc.replace_substring_regex(amounts, "^br(eak|oke)[- ]?even$", "0"), loss, gain


def with_directions(
    low: pa.Array, high: pa.Array, loss: Mask, gain: Mask
) -> tuple[pa.Array, pa.Array]:
    """Negate and swap the ends of each loss. A loss or gain with no least size starts at 0."""
    low = pc.if_else((loss | gain) & matches(low, "^$"), "0", low)
    below, above = (
        pc.replace_substring_regex(end, r"^\+?(.*[1-9].*)$", r"-\1") for end in (high, low)
    )
    return pc.if_else(loss, below, low), pc.if_else(loss, above, high)


def with_shared_multipliers(low: pa.Array, high: pa.Array) -> tuple[pa.Array, Mask]:
    """Give each lower end the upper end's multiplier, if it shares it. Mark the unclear ones.

    In `5-20k` the lower end may be five, or five thousand. The reading is taken that puts the ends
    in order, or else the one that starts where another bracket of the column ends. If neither rule
    decides, the multiplier is shared provided that it is in every bracket that they did decide.
    """
    unsure = matches(low, _SHORT_NUMBER) & matches(high, "(k|e6)$")
    if not unsure.any():
        return low, unsure
    lows, highs = low.to_pylist(), high.to_pylist()
    starts, ends = _sizes(low), _sizes(high)
    suffixes = {k: "k" if highs[k].endswith("k") else "e6" for k in np.flatnonzero(unsure)}
    shares: dict[np.intp, bool] = {}
    for k, suffix in suffixes.items():
        factor, others = _MULTIPLIERS[suffix], ends[ends != ends[k]]
        start = starts[k]
        # A bracket often starts one unit above the end of the last, as with 5-9k and 10-19k. An end
        # of 0 is ignored, since either 1 or 1k could follow it.
        others = others[others != 0]
        as_written = (np.abs(others - start) <= 1).any()
        multiplied = ((others >= (start - 1) * factor) & (others <= start * factor)).any()
        if max(start, start * factor) > ends[k]:
            # Only one of the two readings can put the ends in order.
            shares[k] = bool(start > ends[k])
        elif as_written != multiplied:
            shares[k] = bool(multiplied)
    all_share = bool(shares) and all(shares.values())
    for k, suffix in suffixes.items():
        unsure[k] = k not in shares and not (all_share and not (ends == starts[k] - 1).any())
        lows[k] += suffix * shares.get(k, all_share)
    return pa.array(lows, pa.string()), unsure


def _sizes(ends: pa.Array) -> Floats:
    """Give the ends as numbers, well enough to see which brackets adjoin. An open end is NaN."""
    texts = [
        text.replace("k", "e3").replace(",", ".") for text in ungrouped_money(ends).to_pylist()
    ]
    plain = r"[-+]?\d+(\.\d+)?(e\d)?"
    return np.array([float(text) if re.fullmatch(plain, text) else np.nan for text in texts])


def negative_in_accounts(text: pa.Array) -> tuple[Mask, bool]:
    """Mark the cells such as `(1,500)`, which could be a range or an accountant's negative number.

    Also say whether other cells, such as `(0,1)`, show that the column writes ranges in this way.
    """
    marked = matches(text, r"^\([1-9]\d{0,2}(,\d{3})+(\.\d+)?\)$")
    if matches(text, r"^\d+,\d\d?$").any():
        # The column has decimal commas, so (1,5) may be minus one and a half.
        marked |= matches(text, r"^\(\d+,\d+\)$")
    return marked, bool((matches(text, r"^\(-?[\d.]+,-?[\d.]+\)$") & ~marked).any())
