"""Where the guarantee that a scheme states doesn't carry over to a model, or to one result."""

import numpy as np

from uncervals._data.rows import Rows
from uncervals._engine.cautions.subjects import other_entry
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._plugins.abilities import SchemeAbilities


def of_model(stated: str, can: SchemeAbilities, rows: Rows) -> str:
    """Give the guarantee that holds for a model fitted on these rows.

    A finite-sample guarantee becomes asymptotic if the rows have unequal weights, or have both
    clusters and a likelihood ratio. Its theorem would then need the survey weight of a new subject,
    or the likelihood ratio of a new cluster, and neither is known.
    """
    shifted_clusters = rows.clusters is not None and can.ratio is not None
    return _kept(stated, theorem_applies=not (np.ptp(rows.weight) or shifted_clusters))


def of_result(target: Target, points: Points, request: Request | None) -> str:
    """Give the guarantee that holds for one result.

    The finite-sample theorem is about sets, so it doesn't apply to risks, which have no `request`.
    With a confidence, it applies only to independent rows of equal weight.
    """
    if other_entry(target, points):
        return "none"
    plain_rows = target.calibration.can.ratio is None and not target.facts.n_clusters
    applies = request is not None and (request.confidence is None or plain_rows)
    return _kept(target.facts.guarantee, theorem_applies=applies)


def _kept(guarantee: str, *, theorem_applies: bool) -> str:
    return "asymptotic" if guarantee == "finite-sample" and not theorem_applies else guarantee
