"""The level at which a score's quantile is taken: 1 − α, and the allowances for its noise.

A scheme for one outcome and the rule for several both raise their level by these.
"""

import numpy as np

from uncervals._base.arrays import Floats

# This is the default α. An allowance that varied with α could keep the sets from being nested, so
# such allowances are always measured at this one.
USUAL_ALPHA = 0.1
# However wide the intervals, they are taken to keep this share of the information.
_LEAST_KEPT = 0.1


def conformal_level(alpha: float, own_weight: Floats | float, weight: Floats) -> Floats | float:
    """Give (1 − α)(1 + 1/n), or its weighted form: the new subject's score counts as the worst."""
    return (1 - alpha) * (1 + own_weight / float(weight.sum()))


def information_kept(covered: Floats, weight: Floats) -> float:
    """Give the share f of the information on who is missed that censoring leaves.

    `covered` is each row's chance c of lying in its set at the usual α, given its record. Being
    covered has the variance α(1 − α), of which the mean of c(1 − c) stays unknown. A quantile's
    noise then costs 1/(f·n) of coverage, where on exact times it costs 1/n.
    """
    unknown = np.average((covered * (1 - covered)).clip(0), weights=weight)
    return max(1 - unknown / (USUAL_ALPHA * (1 - USUAL_ALPHA)), _LEAST_KEPT)


def raised(level: Floats | float, allowance: float, most: float) -> Floats:
    """Add an allowance, up to the share `most` of the way to 1, where the set would be trivial."""
    return level + np.minimum(allowance, most * np.maximum(1 - level, 0))


def with_confidence(plain: Floats | float, sure: float, confidence: float) -> Floats | float:
    """Choose between two thresholds, or two levels.

    `plain` gives the coverage on average, and `sure` gives it with this confidence.

    `sure` doesn't allow for the new subject's weight. Where that is large, `plain` is the larger of
    the two, and asking for a confidence of a half or more must not make the set smaller.
    """
    return np.maximum(sure, plain) if confidence >= 0.5 else sure
