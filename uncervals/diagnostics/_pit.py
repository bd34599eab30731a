"""The law of Φ = F(T | x), which is uniform if the model is right."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, as_levels
from uncervals._base.pieces import Pieces
from uncervals._stats.calibration.mixture import Mixture
from uncervals._stats.judging.pit import pit_pieces
from uncervals.contracts import Case
from uncervals.diagnostics._resampling import SOLVER_NOISE, draw_pit, resamples


@dataclass(frozen=True)
class PIT:
    """The paper's interval distribution 𝕀ₙ and interval measure ℚₙ, and the law of Φ*.

    The band surrounds the diagonal, and holds all of 𝕀ₙ with probability `confidence` if the
    model is right. On the data of `fit` the backend is refitted, on all rows and on each resample.
    On held-out rows, or if it was fitted elsewhere, the backend is taken as it is.
    """

    confidence: float = 0.95
    resamples: int = 199
    supports_cutoff = supports_clusters = supports_pieces = True

    def run(self, case: Case) -> xr.Dataset:
        """Give `distribution`, `measure`, `empirical` and the band's two ends, over `level`."""
        confidence = as_levels(self.confidence, "confidence")[0]
        refit = not (case.held_out or case.prefit)
        curves = case.refit(np.arange(len(case.y))) if refit else case.curves
        pieces = pit_pieces(curves, case.X, case.y)
        level = np.linspace(0, 1, 101).round(2)
        law = _interval_distribution(pieces, case.weight)
        distribution = law.cdf(level)
        departures = [
            np.abs(_interval_distribution(*draw).cdf(level) - distribution).max()
            for draw in resamples(case, self.resamples, refit)
        ]
        reach = max(np.quantile(departures, confidence, method="weibull"), SOLVER_NOISE)
        # ℚₙ is averaged over a step around each level, so that exact times count too.
        before, after = (level - 0.005).clip(0), (level + 0.005).clip(max=1)
        mass = np.diff([0, *law.cdf(after)])
        drawn = draw_pit(pieces, case.rng)
        lines = {
            "distribution": distribution,
            "measure": mass / (after - before),
            "empirical": Mixture(drawn, drawn, case.weight).cdf(level),
            "band_lower": (level - reach).clip(0, 1),
            "band_upper": (level + reach).clip(0, 1),
        }
        return xr.Dataset(
            {name: ("level", values) for name, values in lines.items()},
            {"level": level},
            {"confidence": confidence},
        )


def _interval_distribution(pieces: Pieces, weight: Floats) -> Mixture:
    """Give 𝕀ₙ: the mean over the rows of Φ's law given the outcome, if the model is right."""
    shared = pieces.share_out(weight, pieces.upper - pieces.lower)
    return Mixture(pieces.lower, pieces.upper, shared)
