"""The last stage: build the target, record what is known of its data, and warn of its limits."""

from dataclasses import replace

from uncervals._base.rounding import step_moved
from uncervals._engine.cautions import guarantee
from uncervals._engine.cautions.evenness import caution_evenness
from uncervals._engine.cautions.truncation import caution_short_windows, caution_truncation
from uncervals._engine.fitting.calibrating import Calibrated
from uncervals._engine.fitting.preparing import Prepared
from uncervals._engine.fitting.setup import Setup
from uncervals._engine.fitting.splitting import Fit
from uncervals._engine.model.facts import Facts
from uncervals._engine.model.target import Target
from uncervals._stats.observation.extent import Extent
from uncervals._stats.observation.support import Support
from uncervals._stats.sampling.subjects import Subjects


def describe(setup: Setup, data: Prepared, fit: Fit, calibrated: Calibrated) -> Target:
    rows, observation = data.rows, setup.observation
    facts = Facts(
        backend=fit.backend.name,
        score=setup.score_name,
        scheme=setup.scheme_name,
        guarantee=guarantee.of_model(setup.guarantee, setup.can, rows),
        seed=setup.seed,
        n_rows=rows.total,
        n_fit=fit.n_fit,
        n_calibration=len(fit.rows),
        folds=fit.folds,
        prefit=bool(setup.settings.prefit),
        delayed_entry=observation.window.entry is not None,
        effective_sample_size=calibrated.effective_sample_size,
        counts=rows.counts(),
        groups=rows.group_codes()[0],
        recalibrated=setup.start.inherited,
        repeats=fit.repeats,
        n_clusters=None if rows.clusters is None else len(Subjects.of(rows)),
        landmarks=data.landmarks,
        entry_step=step_moved(rows.y.entry),
        assumes=rows.y._assumes,
        unit=rows.y._unit,
    )
    support = Support.of(observation.intervals, fit.backend.typical)
    if observation.blurred:
        # With unsure origins the curve isn't known even where one gap ends and the next begins.
        support = replace(support, gaps=support.gaps.joined())
    return Target(
        facts=facts,
        schema=setup.start.schema,
        filling=data.filling,
        backend=fit.backend,
        scoring=setup.scoring,
        calibration=calibrated.calibration,
        support=replace(support, follow_up=observation.follow_up),
        extent=Extent.of(rows.X, observation.window),
    )


def caution_model(target: Target, data: Prepared, fit: Fit) -> None:
    caution_truncation(target.backend, data.rows)
    caution_short_windows(target)
    if fit.out_of_sample:
        caution_evenness(target)
