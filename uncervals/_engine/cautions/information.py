"""Bounds of which the rows of similar subjects say next to nothing: the flag `uninformed`.

Where a kind of subject nearly always has the event before the first visit near their bound, their
records look the same wherever the bound belongs. It is then borrowed from other kinds of subject.

Let a be the share that an end should miss, and c a row's chance of being missed, given its record.
With exact times, being missed has the variance a·(1 − a). On average, the record explains (c − a)²
of that, and leaves c·(1 − c) unexplained. Each gives an estimate of the share of information that a
kind keeps. The first is also low if few rows happen to be missed, so a flag needs both to be low.

If all the rows together keep next to nothing, there is no kind to borrow from either, and every
bound is flagged. A fit on such rows can put all events at nearly one time.
"""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.pieces import Pieces
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.cautions.words import count_bounds
from uncervals._engine.model.questions import Points, Sets
from uncervals._engine.model.target import Target
from uncervals._stats.calibration.level import USUAL_ALPHA
from uncervals._stats.sampling.subjects import Subjects

# A subject's kind is this share of the rows: those nearest in predicted risk.
_KIND = 0.2
# Those rows say next to nothing if they keep less than the share `_LEAST_KEPT` of the information,
# and are worth so few exact times that fewer than `_LEAST_MISSES` misses would be expected.
_LEAST_KEPT, _LEAST_MISSES = 0.1, 2
# All rows together say next to nothing if they are worth fewer exact times than this, which would
# show one miss at the usual α, and if censoring has hidden over half of their information.
_LEAST_WORTH = 1 / USUAL_ALPHA
_USUAL_TAILS = ((0.0, USUAL_ALPHA), (1 - USUAL_ALPHA, 1.0))
# A larger group is sampled down to at most this many rows.
_MOST_ROWS = 10_000


class _RowsByRisk(NamedTuple):
    """A group's rows in order of predicted risk, with Φ transformed to be uniform.

    `size` is the group's effective sample size.
    """

    pieces: Pieces
    risk: Floats
    weight: Floats
    size: float

    @classmethod
    def of(cls, target: Target, code: int) -> Self | None:
        sample = target.calibration.groups[code].sample
        at = np.flatnonzero(sample.weight)
        if sample.predicted_risk is None or not len(at):
            return None
        at = at[:: len(at) // _MOST_ROWS + 1]
        at = at[np.argsort(sample.predicted_risk[at], kind="stable")]
        pieces = target.calibration.calibrated_rows(code, at)
        size = Subjects.of(sample).effective_size
        return cls(pieces, sample.predicted_risk[at], sample.weight[at], size)

    def kept(self, low: float, high: float) -> Floats:
        """Give both measures of the information that is kept on this tail, over (measure, row)."""
        share = high - low
        chance, variance = self.pieces.chance_within(low, high), share * (1 - share)
        return np.array([(chance - share) ** 2 / variance, 1 - chance * (1 - chance) / variance])

    def uninformed_together(self) -> bool:
        """Tell whether all the rows together say next to nothing of either tail."""
        kept = np.concatenate([self.kept(*tail) for tail in _USUAL_TAILS])
        most = float(np.average(kept, axis=1, weights=self.weight).max())
        return most < 0.5 and most * self.size < _LEAST_WORTH

    def uninformed(self, low: float, high: float) -> Mask:
        """Mark the rows whose kind says next to nothing of who lies in this tail of the law."""
        share, count, kept = high - low, len(self.risk), self.kept(low, high)
        width = int(np.ceil(_KIND * count))
        first = (np.arange(count) - width // 2).clip(0, count - width)
        sums = np.cumsum(np.pad([*(kept * self.weight), self.weight], ((0, 0), (1, 0))), axis=1)
        within = sums[:, first + width] - sums[:, first]
        most = within[:2].max(axis=0) / within[2]
        return (most < _LEAST_KEPT) & (most * _KIND * self.size * share < _LEAST_MISSES)

    def nearest(self, risk: Floats) -> Ints:
        first, stop = (np.searchsorted(self.risk, risk, side) for side in ("left", "right"))
        return ((first + stop) // 2).clip(max=len(self.risk) - 1)


def flag_uninformed(target: Target, points: Points, bs: Floats, missed: Floats, sets: Sets) -> Mask:
    """Give the flag `uninformed`, over (alpha, b, point).

    A bound with a finite-sample guarantee holds however little the rows say, and is never flagged.
    `missed` is the share that each set should miss, which is the same throughout a group.
    """
    found, can = np.zeros(sets.lower.shape, bool), target.calibration.can
    if can.exceedance is None or can.guarantee == "finite-sample":
        return found
    ends = (sets.lower > points.curves.limits.start, np.isfinite(sets.upper))
    for code in np.unique(points.group):
        rows, in_group, places = _RowsByRisk.of(target, code), points.group == code, None
        if rows is None:
            continue
        if rows.uninformed_together():
            found[..., in_group] = np.logical_or(*ends)[..., in_group]
            continue
        for at in np.ndindex(found.shape[:2]):
            share = float(missed[at][in_group][0]) / (1 if bs[at[1]] in (0, 1) else 2)
            for tail, has_end in zip([(0.0, share), (1 - share, 1.0)], ends, strict=True):
                if has_end[at][in_group].any() and (marked := rows.uninformed(*tail)).any():
                    if places is None:
                        places = rows.nearest(points.curves.take(in_group).from_the_start()[0])
                    found[at][in_group] |= marked[places] & has_end[at][in_group]
    return found


def caution_uninformed(target: Target, result: xr.Dataset) -> None:
    """Warn of the bounds that are flagged `uninformed`.

    There is no warning if the backend is a plain regression, all subjects share the threshold, and
    some kind of subject is informative: borrowing from that kind is what a regression is for.
    """
    if not result.uninformed.any():
        return
    can, which = target.backend.can, count_bounds(result.uninformed)
    if _nobody_is_informed(target):
        warn(
            f"{which} rest on the model alone: hardly any row was observed near its own bound, so "
            "the data says next to nothing of the outcome's spread. They may cover far less than "
            "was asked. See `uninformed`, or use the scheme 'conservative'.",
            SupportWarning,
        )
    elif not can.coef_table or can.effects or target.calibration.can.per_subject:
        warn(
            f"{which} are for a kind of subject whose own rows say next to nothing about that "
            "level: hardly any was observed near their bound. So it is borrowed from other "
            "subjects, and may cover much more or less. See `uninformed`, or use the scheme "
            "'conservative'.",
            SupportWarning,
        )


def _nobody_is_informed(target: Target) -> bool:
    groups = (_RowsByRisk.of(target, code) for code in range(len(target.calibration.groups)))
    return all(
        rows.uninformed_together() or all(rows.uninformed(*tail).all() for tail in _USUAL_TAILS)
        for rows in groups
        if rows
    )
