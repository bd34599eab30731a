"""Where the guarantee that a scheme states doesn't carry over to a model, or to one result."""

import numpy as np

from uncervals._data.rows import Rows
from uncervals._engine.cautions.subjects import other_entry
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._plugins.abilities import SchemeAbilities


def of_model(stated: str, can: SchemeAbilities, rows: Rows) -> str:
    """The theorem needs a new subject's survey weight, and a new cluster's likelihood ratio."""
    shifted_clusters = rows.clusters is not None and can.ratio is not None
    return _kept(stated, theorem_applies=not (np.ptp(rows.weight) or shifted_clusters))


def of_result(target: Target, points: Points, request: Request | None) -> str:
    """The theorem is for sets, and so not for risks, which have no `request`.

    Its form with a confidence is for independent rows of equal weight.
    """
    if other_entry(target, points):
        return "none"
    plain_rows = target.calibration.can.ratio is None and not target.facts.n_clusters
    applies = request is not None and (request.confidence is None or plain_rows)
    return _kept(target.facts.guarantee, theorem_applies=applies)


def _kept(guarantee: str, *, theorem_applies: bool) -> str:
    return "asymptotic" if guarantee == "finite-sample" and not theorem_applies else guarantee
