"""A diagnostic needs `run`. Its options are its constructor's arguments."""

import numpy as np
import xarray as xr

from uncervals.contracts import Case


class Concordance:
    """How often the model ranks two subjects rightly, among pairs whose order is known."""

    supports_clusters = True

    def __init__(self, pairs: int = 100_000) -> None:
        self.pairs = pairs

    def run(self, case: Case) -> xr.Dataset:
        y, risk = case.y, case.curves.risk(case.X)
        first, second = case.rng.choice(len(y), (2, self.pairs), p=case.weight / case.weight.sum())
        ordered = y.upper[first] < y.lower[second]
        if case.clusters is not None:
            ordered &= case.clusters[first] != case.clusters[second]
        agree = (1 + np.sign(risk[first] - risk[second])[ordered]) / 2
        concordance = agree.mean() if ordered.any() else np.nan
        return xr.Dataset({"concordance": concordance, "comparable": ordered.mean()})
