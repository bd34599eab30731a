"""Goodness of fit: is Φ uniform, overall and along each covariate?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals._base.warnings import SupportWarning, warn
from uncervals._stats.judging.pit import pit_pieces
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Case
from uncervals.diagnostics._resampling import SOLVER_NOISE, draw_pit, resamples

_LEVELS = np.linspace(0.01, 0.99, 50)
# The rows are handled in blocks of about this many pieces, to bound the memory.
_BLOCK = 16_384
_POOLED = "(all rows)"
_CAVEAT = (
    "The plain test ignores that the model was estimated and that Φ* is drawn from it, so its "
    "p-value isn't calibrated: it can reject a correct model far too often, or miss a wrong one."
)


@dataclass(frozen=True)
class KS:
    """A Kolmogorov–Smirnov test of the backend's form, calibrated by refitting.

    The backend is fitted on all rows. With g_t a row's P(Φ ≤ t | its outcome) under the model, the
    statistic is the largest |mean 1{x ≤ c}·(g_t − t)| over levels t, covariates x and their
    deciles or categories c. Its null law comes from resampling the rows, refitting and centring.
    A backend that was fitted elsewhere is tested as it is, and never refitted.

    Parameters
    ----------
    method : {"covariates", "pooled", "plain"}
        "pooled" leaves the covariates out, and so says little about a Cox or Turnbull fit.
        "plain" is the paper's textbook test on Φ*, whose p-value isn't calibrated.
    resamples : int
    """

    method: str = "covariates"
    resamples: int = 199
    supports_cutoff = supports_clusters = supports_pieces = True

    def run(self, case: Case) -> xr.Dataset:
        """Give `statistic` and `p_value`, each also by covariate, and the attribute `where`.

        The attribute `rows` names the subset of rows that departs most from the model. For that
        subset, `share_before` is the share of events before each of the model's quantiles. If the
        model is right, the band holds it at all levels at once. The attribute `informative_size` is
        the number of exact times that would tell as much as these rows do.
        """
        if self.method not in ("covariates", "pooled", "plain"):
            raise ValueError(f"method must be covariates, pooled or plain, not {self.method!r}.")
        if self.method == "plain":
            return _plain(case)
        curves = case.curves if case.prefit else case.refit(np.arange(len(case.y)))
        pieces = pit_pieces(curves, case.X, case.y)
        subsets = _Subsets(case.X if self.method == "covariates" else case.X[[]])
        observed = subsets.process(pieces, case.weight)
        null = np.array(
            [
                np.abs(subsets.process(*draw) - observed).max()
                for draw in resamples(case, self.resamples, not case.prefit)
            ]
        ).clip(SOLVER_NOISE)
        peaks = pd.Series(np.abs(observed).max(axis=1)).groupby(subsets.owners, sort=False).max()
        # Each covariate's statistic is compared with the null law of the maximum over all
        # covariates, which corrects for testing several.
        p_values = (1 + (null >= peaks.to_numpy()[:, None] - 1e-12).sum(axis=1)) / (1 + len(null))
        subset, level = np.unravel_index(np.abs(observed).argmax(), observed.shape)
        words = case.scale.words
        departure = words.come_sooner if observed[subset, level] > 0 else words.come_later
        where = (
            f"Among {subsets.labels[subset]}, {departure} than the model says, most of "
            f"all around its {_LEVELS[level]:.0%} quantile."
        )
        share = subsets.share(int(subset), case.weight)
        reach = np.quantile(null, 0.95, method="weibull") / share
        found = {
            "statistic": peaks.max(),
            "p_value": p_values.min(),
            "covariate_statistic": ("covariate", peaks.to_numpy()),
            "covariate_p_value": ("covariate", p_values),
            "share_before": ("level", _LEVELS + observed[subset] / share),
            "band_lower": ("level", (_LEVELS - reach).clip(0, 1)),
            "band_upper": ("level", (_LEVELS + reach).clip(0, 1)),
        }
        attrs = {
            "method": self.method,
            "where": where,
            "rows": subsets.labels[subset],
            "worst_covariate": subsets.owners[subset],
            "informative_size": _informative_size(pieces, Subjects.of(case)),
        }
        return xr.Dataset(
            found, {"covariate": peaks.index.to_numpy(dtype=object), "level": _LEVELS}, attrs
        )


class _Subsets:
    """The subsets of rows on which the model is tested.

    They are all the rows, those up to each decile of each numeric covariate, and those in each
    level of each category. `owners` names the covariate that defines each subset.
    """

    def __init__(self, X: pd.DataFrame) -> None:
        members = [np.arange(len(X))]
        owners, self.labels = [_POOLED], ["all rows"]
        for name, column in X.items():
            if isinstance(column.dtype, pd.CategoricalDtype):
                parts = {f"is {level}": column == level for level in column.unique()}
            else:
                cuts = np.unique(np.quantile(column, np.arange(1, 10) / 10, method="lower"))
                sign = "is" if len(cuts) <= 2 and column.isin([0, 1]).all() else "≤"
                parts = {f"{'≤' if cut else sign} {cut:.6g}": column <= cut for cut in cuts}
            members += [np.flatnonzero(part) for part in parts.values()]
            owners += [str(name)] * len(parts)
            self.labels += [f"rows where {name} {rule}" for rule in parts]
        self.owners = np.array(owners, dtype=object)
        starts = np.cumsum([0, *map(len, members)])
        table = (np.ones(starts[-1], dtype=np.float32), np.concatenate(members), starts)
        self._members = sparse.csr_array(table, shape=(len(members), len(X))).tocsc()

    def share(self, subset: int, weight: Floats) -> float:
        return float((self._members @ weight)[subset] / weight.sum())

    def process(self, pieces: Pieces, weight: Floats) -> Floats:
        """Give mean 1{row in subset}·(g_t − t), over (subset, level)."""
        total = np.zeros((len(self.labels), len(_LEVELS)))
        for rows, g in _chances_below(pieces):
            total += self._members[:, rows] @ ((g - _LEVELS) * weight[rows, None])
        return total / weight.sum()


def _chances_below(pieces: Pieces) -> Iterator[tuple[slice, Floats]]:
    """Yield some rows at a time, with their g_t over (row, level)."""
    for rows in pieces.blocks(_BLOCK):
        block = pieces[rows]
        width = block.upper - block.lower
        below = ((_LEVELS - block.lower[:, None]) / np.maximum(width, 1e-12)[:, None]).clip(0, 1)
        yield rows, block.expected(below.T, width).T


def _informative_size(pieces: Pieces, subjects: Subjects) -> float:
    """Give the effective size, times the share of the variance of 1{Φ ≤ t} that g_t keeps.

    1{Φ ≤ t} has the variance t·(1 − t), whose integral over t is 1 / 6. Given a row's outcome, the
    variance g_t·(1 − g_t) remains, and is lost to censoring. For a row of one piece, its integral
    is (Υ − Λ) / 6. For rows of several pieces, the integral is taken as a mean over the levels.
    """
    hidden = pieces.upper - pieces.lower
    if not pieces.single:
        hidden = np.concatenate([6 * (g * (1 - g)).mean(axis=1) for _, g in _chances_below(pieces)])
    return subjects.effective_size * max(float(1 - np.average(hidden, weights=subjects.weight)), 0)


def _plain(case: Case) -> xr.Dataset:
    """Run the textbook test on Φ*, for rows that the backend wasn't fitted on.

    If the rows are those of the fit, the backend is refitted on one half and tested on the other,
    as in the paper.
    """
    from scipy import stats

    if np.ptp(case.weight) or case.clusters is not None:
        raise ValueError("The plain test can't take weights or clusters. Use the default method.")
    warn(_CAVEAT, SupportWarning)
    fitting, tested = Subjects.of(case).halves(case.rng)
    new_rows = case.held_out or case.prefit
    curves = case.curves if new_rows else case.refit(fitting)
    drawn = draw_pit(pit_pieces(curves, case.X, case.y), case.rng)
    test = stats.kstest(drawn if new_rows else drawn[tested], "uniform")
    found = {"statistic": test.statistic, "p_value": test.pvalue}
    return xr.Dataset(found, attrs={"method": "plain", "caveat": _CAVEAT})
