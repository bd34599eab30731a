"""Coverage on rows whose event times are only known to lie in intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, Mask, as_levels, check_count
from uncervals._base.progress import track
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Case
from uncervals.diagnostics._covering import RowLaw, read_true_times
from uncervals.diagnostics._limits import Limits


@dataclass(frozen=True)
class Coverage:
    """How often the sets hold the events of these rows, over α and b.

    `at_least` counts intervals inside their set, and `at_most` those that touch it: the rows' true
    rate is always between them. `estimate` shares out the undecided rows by a self-consistent
    estimate from these rows alone.

    Parameters
    ----------
    alpha, b : float or list
    true_times : array-like, optional
        Adds the plain `rate`.
    confidence : float
        The level of the confidence interval for the population's coverage, from `estimate_lower` to
        `estimate_upper`. It spans the likelihood-ratio, binomial and bootstrap intervals.
    resamples : int
        The number of bootstrap resamples. 0 leaves the whole interval out, and is quicker.
    """

    alpha: Any = 0.1
    b: Any = 1.0
    true_times: Any = None
    confidence: float = 0.95
    resamples: int = 199
    supports_clusters = supports_pieces = True

    def run(self, case: Case) -> xr.Dataset:
        """Give the bracket, the estimate with its interval, and the size of the sets."""
        confidence = as_levels(self.confidence, "confidence")[0]
        count = 0 if self.resamples == 0 else check_count(self.resamples, "resamples", least=19)
        times, law = read_true_times(self.true_times, case), RowLaw(case)
        coords, coverings = law.coverings(self.alpha, self.b)

        def mean(values: Sequence[Floats | Mask], weight: Floats = case.weight) -> Floats:
            return np.average(values, weights=weight, axis=-1)

        def median(values: Floats) -> Floats:
            return np.quantile(values, 0.5, axis=-1, weights=case.weight, method="inverted_cdf")

        def estimate(weight: Floats) -> Floats:
            masses = law.em.masses(weight)
            return mean([rows.chances(masses)[1] for rows in coverings], weight)

        least = mean([rows.surely for rows in coverings])
        most = mean([rows.possibly for rows in coverings])
        estimates, interval = estimate(case.weight).clip(least, most), {}
        if count:
            draws = [
                estimate(Subjects.of(case).reweigh(case.rng))
                for _ in track(range(count), count, "Resampling")
            ]
            spreads = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0).T
            ends = [
                Limits(rows, np.arange(len(case.y))).around(middle, confidence, spread)
                for rows, middle, spread in zip(coverings, estimates, spreads, strict=True)
            ]
            interval = dict(
                zip(("estimate_lower", "estimate_upper"), np.array(ends).T, strict=True)
            )
        lower, upper = case.scale.to_values(
            np.array([(r.lower, r.upper) for r in coverings])
        ).swapaxes(0, 1)
        found = {
            "at_least": least,
            "at_most": most,
            "estimate": estimates,
            **interval,
            "median_lower": median(lower),
            "median_width": median(upper - lower),
            "unbounded": mean([np.isinf(rows.upper) for rows in coverings]),
        }
        if times is not None:
            found["rate"] = mean([rows.holds(times) for rows in coverings])
        shape = [len(values) for values in coords.values()]
        variables = {name: (list(coords), values.reshape(shape)) for name, values in found.items()}
        return xr.Dataset(variables, coords, {"confidence": confidence})
