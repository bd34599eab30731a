"""Signs that a table has another shape than it was read in, and the options for that shape."""

import re

import numpy as np

from uncervals.io._cells import Cells, matches, name_in_words
from uncervals.io._layout import option
from uncervals.io._values.names import ID_NAME
from uncervals.io._values.ranges import LOOKS_LIKE_RANGE
from uncervals.io._values.status import LEFT, LIMIT_NAME, NO, YES, codes_of, distinct_words

_TIME = re.compile(r"time|day|week|month|year|hour|visit|date|dur|follow|conc|value|result|^t$")
_FLAG = re.compile(r"event|status|cen|cnsr|dea[dt]|died|fail|delta|result|positive|detect")
_HEAD = 2000


def suggest_shape(cells: Cells) -> str:
    """Say how a table that lacks the columns of the two ends might be read."""
    head = cells.take(np.arange(min(len(cells), _HEAD)))
    flags, codes, numbers, repeated = [], [], [], []
    for j, (name, text) in enumerate(zip(head.names, head.columns, strict=True)):
        words = set(distinct_words(text)[0]) - {""}
        if matches(text, LOOKS_LIKE_RANGE).mean() > 0.05:
            return f" Column {name!r} holds ranges: read it with {option('range')}."
        if ID_NAME.search(name_in_words(name)):
            repeated += [name] * (len(words) < len(head))
        elif _TIME.search(name.lower()) and not _FLAG.search(name.lower()):
            numbers.append(name)
        elif words and (words <= YES | NO or (words == {"1", "2"} and _FLAG.search(name.lower()))):
            flags.append(name)
        elif (as_codes := codes_of(head, j)).min() >= 0 and as_codes.max() >= LEFT:
            codes += [name] * bool(
                _FLAG.search(name.lower()) or "code" in name.lower() or "interval" in words
            )
        elif matches(text, r"^\d").mean() > 0.5:
            numbers.append(name)
    if not numbers or not (flags or codes):
        return ""
    time = max(numbers, key=lambda name: bool(_TIME.search(name.lower())))
    if codes:
        return f" If {codes[0]!r} holds codes of censoring, name it with {option('code')} as well."
    flag = max(flags, key=lambda name: bool(_FLAG.search(name.lower())))
    if repeated:
        options = f"--visit {time} --status {flag} --id {repeated[0]}"
        return f" For one row per visit, give {options}, or those options in Python."
    left = " --censoring left" * bool(LIMIT_NAME.search(name_in_words(flag)))
    return (
        f" For a time and whether it is the event, give --time {time} --event {flag}{left}; for "
        f"one inspection and its result, --inspection {time} --status {flag}; or those options in "
        "Python."
    )
