"""Calibration that doesn't trust the model inside each interval."""

from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._stats.calibration.doubt import Doubted, read_doubt
from uncervals._stats.calibration.level import USUAL_ALPHA, information_kept, raised
from uncervals._stats.calibration.mixture import Mixture, score_law
from uncervals._stats.calibration.self_consistency import EDGES
from uncervals._stats.calibration.truncated import self_consistency
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Query, Sample, pieces_of
from uncervals.schemes._base import QuantileScheme

# These limit the two allowances in `_quantile`, as shares of the distance from the level to 1. The
# first is the most by which the level is raised. The second is how far to either side of the level
# the quantile may be averaged. They keep a set on few rows from turning trivial.
_MOST_RAISED, _MOST_AVERAGED = 0.1, 0.4
_SIDES = np.linspace(-1, 1, 21)
# The effect of a doubt is a mean over the rows. To save time, it is taken on a random sample of the
# rows that has about this many pieces in all.
_PIECES_FOR_DOUBT = 50_000


class SelfConsistent(QuantileScheme):
    """A quantile of the score under the law of Φ that the intervals themselves support.

    `Exact` spreads each row uniformly over [Λ, Υ], which is one EM step from the uniform law.
    This takes about 0.7·√n steps, in 1 + n^⅓ / 5 strata of predicted risk. Simulation shows that
    it keeps its coverage when the backend is wrong. By default it cross-fits over five folds.

    Parameters
    ----------
    doubt : float
        How far visits may depend on the event: the odds that a row's event lay outside its set are
        taken to be this many times what its record suggests. 1 is not at all, and a large doubt
        nears the worst case. No data can set it.
    """

    reads_covariates = False
    default_folds = 5
    supports_cutoff = True
    joint_rule = "imputed"
    doubt: float = 1.0

    def __init__(self, doubt: float = 1.0) -> None:
        self.doubt = doubt

    def fit(self, sample: Sample, rng: np.random.Generator) -> Self:
        """Run EM on the calibration rows."""
        read_doubt(self.doubt)
        self._em = self_consistency(sample)
        self._masses = self._em.masses(sample.weight)
        return super().fit(sample, rng)

    def threshold(self, query: Query) -> Floats | float:
        """Give the quantile of the score.

        With a doubt above 1 it is raised, until the share missed under the doubt is no more than
        the plain quantile misses without it.
        """
        believed = super().threshold(query)
        if self.doubt == 1:
            return believed
        law = self._fitted_law(query)
        to_ask = self._doubted(query, law).to_ask(1 - law.cdf(np.minimum(believed, 1e300)))
        return np.maximum(believed, law.quantile(1 - to_ask))

    def exceedance(self, query: Query, scores: Floats) -> Floats:
        """Give P(ψ ≥ score) under the estimated law, with any doubt."""
        believed = super().exceedance(query, scores)
        return (
            believed
            if self.doubt == 1
            else self._doubted(query, self._fitted_law(query)).at(believed)
        )

    def pit_cdf(self, pit: Floats) -> Floats:
        """Give the fitted P(Φ ≤ pit), without any doubt."""
        # A trace of the uniform law keeps it strictly rising.
        reached = np.cumsum([0, *self._em.overall(self._sample.weight, self._masses)])
        return np.interp(pit, EDGES, (1 - 1e-6) * reached / reached[-1] + 1e-6 * EDGES)

    def _doubted(self, query: Query, law: Mixture) -> Doubted:
        sample, em, masses = self._sample, self._em, self._masses
        everyone = pieces_of(sample)
        some = np.arange(len(sample))
        if len(everyone.lower) > _PIECES_FOR_DOUBT:
            count = _PIECES_FOR_DOUBT * len(sample) // len(everyone.lower)
            some = np.random.default_rng(self._seed).choice(some, count, replace=False)
        pieces, stratum = everyone[some], em.stratum[some]
        center = np.broadcast_to(query.center, len(sample))[some]
        # The pieces are moved to the scale on which their stratum's fitted law is uniform.
        pieces = pieces.with_ends(
            *(em.cdf(masses, end, pieces.per_piece(stratum)) for end in pieces.ends)
        )

        def missed(share: float) -> Floats:
            limits = query.score.limits(law.quantile(1 - share), center, query.alpha)
            low, high = (em.cdf(masses, end.clip(0, 1), stratum) for end in limits)
            return 1 - pieces.chance_within(low, high)

        censored = np.ones(len(some), bool) if sample.exact is None else ~sample.exact[some]
        return Doubted.of(missed, sample.weight[some], censored, self.doubt)

    def _quantile(self, query: Query, level: Floats | float) -> Floats:
        """Take the quantile, with two allowances for the noise that censored rows add.

        First, the level is raised. On exact times, adding 1/n to it makes up for a quantile's
        noise. If censoring leaves only a share f of the information, that takes 1/(f·n).

        Second, the quantile is averaged over nearby levels, as far to either side as the standard
        error that censoring adds. EM leaves stretches without mass, and a plain quantile would jump
        across those from one choice of folds to another.
        """
        law, sample, alpha = self._fitted_law(query), self._sample, query.alpha
        censored = np.zeros(len(sample)) if sample.exact is None else ~sample.exact
        usual_set = query.score.limits(law.quantile(1 - USUAL_ALPHA), query.center, alpha)
        covered = pieces_of(sample).chance_within(*usual_set)
        subjects = Subjects.of(sample)
        size, inflation = subjects.effective_size, subjects.inflation
        added = (1 / information_kept(covered * censored, sample.weight) - 1) / size
        room = np.maximum(1 - level, 0)
        # The level already allows for a cluster's rows being all alike. Dividing by the inflation
        # avoids allowing for that twice.
        level = raised(level, (1 - alpha) * added / inflation, _MOST_RAISED)
        # Censored rows make the score's law continuous, and the quantile of K clusters at the level
        # p then covers (p·K + ½) / (K + 1). So for the censored share of the rows, half of what
        # counting a whole cluster as the new subject added to the level is taken off.
        given_back = np.average(censored, weights=sample.weight) * (1 - 1 / inflation) / (2 * size)
        level = level - (room > 0) * given_back
        spread = np.minimum(np.sqrt(alpha * (1 - alpha) * added), _MOST_AVERAGED * room)
        return sum(law.quantile(level + side * spread) for side in _SIDES) / np.array(len(_SIDES))

    def _law(self, query: Query, weight: Floats, rng: np.random.Generator) -> Mixture:
        em, sample = self._em, self._sample
        masses = self._masses if weight is sample.weight else em.masses(weight)
        stands_for, imagined = em.scale(masses, weight)
        centers = np.broadcast_to(query.center, len(weight))
        # Exact times, and intervals too narrow to hold a cell's middle, stay where they are.
        row_weight = weight if sample.cutoff_pit is None else weight * em.at_rows(stands_for)
        parts = [
            [
                column[em.narrow]
                for column in (sample.lower_pit, sample.upper_pit, row_weight, centers)
            ]
        ]
        # The other rows are spread over the cells, in one pass for each center of the score.
        distinct = np.unique(query.center)
        if len(distinct) > 100:
            centers = centers.round(2)
            distinct = np.unique(centers)
        for center in distinct:
            cells = em.spread(masses, weight * (~em.narrow & (centers == center)), stands_for)
            cells += imagined / len(distinct)
            parts.append([EDGES[:-1], EDGES[1:], cells, np.full(len(cells), center)])
        return score_law(query, *(np.concatenate(column) for column in zip(*parts, strict=True)))
