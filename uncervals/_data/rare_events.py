"""Oversampling rare events, when counts stand for so many subjects that they are sampled."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._outcomes.states import NO_EVENT
from uncervals.outcome import Intervals

# A kind of event is rare if less than this share of the subjects have it. It is then topped up to
# this share of the sample. In a sample of 250,000 that is 5,000 events, with which a risk has a
# relative error of under 1.5%.
_RARE = 0.02


class DrawnStrata(NamedTuple):
    """The `stratum` of each row of the input, and how many subjects were `drawn` from each one."""

    stratum: Ints
    drawn: Floats

    def share_among(self, positions: Ints) -> Floats:
        """Give each input row the share of its stratum's sample that is at these positions."""
        present = np.bincount(self.stratum[positions], minlength=len(self.drawn))
        return (present / self.drawn.clip(1))[self.stratum]


class ToppedUp(NamedTuple):
    """For each row: how many of its subjects are `drawn`, the `weight` of each, and its stratum."""

    drawn: Ints
    weight: Floats
    stratum: Ints


def top_up_rare_events(
    y: Intervals, group: Ints, counts: Ints, drawn: Ints, rng: np.random.Generator
) -> ToppedUp | None:
    """Draw each group's rare kinds of event again, at a higher rate. Give None if none is rare.

    Each such kind is a stratum, and the rest of its group is another. A subject's weight is the
    inverse of the share that was drawn of their stratum, scaled to a mean of 1 in the group.
    """
    subjects, sampled = np.bincount(group, counts), np.bincount(group, drawn)
    kind, drawn, stratum = y._first_transition(), drawn.copy(), group.copy()
    n_strata = len(subjects)
    for at in pd.Series(kind).groupby([group, kind]).indices.values():
        code, count = group[at[0]], counts[at].sum()
        rare = kind[at[0]] != NO_EVENT and count < _RARE * subjects[code]
        if rare and sampled[code] < subjects[code]:
            size = min(count, int(np.ceil(_RARE * sampled[code])))
            drawn[at] = rng.multivariate_hypergeometric(counts[at], size)
            stratum[at], n_strata = n_strata, n_strata + 1
    if n_strata == len(subjects):
        return None
    stands_for = np.bincount(stratum, counts) / np.bincount(stratum, drawn).clip(1)
    weight = stands_for[stratum] * (np.bincount(group, drawn) / subjects)[group]
    return ToppedUp(drawn, weight, stratum)
