"""A score needs `score` and its inverse, `limits`."""

from typing import Any

import numpy as np


class SharedTails:
    """Misses are shared out between the tails: a share b of them early, and the others late.

    With the score `absolute`, b = 0.8 is just a lower bound. Here it is an interval that, at
    α = 0.1, 8% of events come before and 2% after.
    """

    def score(self, pit: Any, center: Any, alpha: float) -> Any:
        early = (center - pit) / np.maximum(center, 1e-12)
        late = (pit - center) / np.maximum(1 - center, 1e-12)
        return np.maximum(early, late)

    def limits(self, threshold: Any, center: Any, alpha: float) -> tuple[Any, Any]:
        return center * (1 - threshold), center + threshold * (1 - center)
