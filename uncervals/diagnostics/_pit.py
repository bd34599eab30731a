"""The law of Φ = F(T | x), which is uniform if the model is right."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from uncervals._base.arrays import as_levels
from uncervals._stats.mixture import Mixture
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
    supports_cutoff = supports_clusters = True

    def run(self, case: Case) -> xr.Dataset:
        """Give `distribution`, `measure`, `empirical` and the band's two ends, over `level`."""
        confidence = as_levels(self.confidence, "confidence")[0]
        refit = not (case.held_out or case.prefit)
        curves = case.refit(np.arange(len(case.y))) if refit else case.curves
        lower, upper = curves.pit(case.X, case.y)
        level = np.linspace(0, 1, 101).round(2)
        law = Mixture(lower, upper, case.weight)
        distribution = law.cdf(level)
        strays = [
            np.abs(Mixture(*draw).cdf(level) - distribution).max()
            for draw in resamples(case, self.resamples, refit)
        ]
        reach = max(np.quantile(strays, confidence, method="weibull"), SOLVER_NOISE)
        # ℚₙ is averaged over a step around each level, so that exact times count too.
        before, after = (level - 0.005).clip(0), (level + 0.005).clip(max=1)
        mass = np.diff([0, *law.cdf(after)])
        drawn = draw_pit(lower, upper, case.rng)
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
