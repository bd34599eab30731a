"""One backend for one event."""

from collections.abc import Callable, Hashable

import xarray as xr

from uncervals._engine.fitting import training
from uncervals._engine.fitting.setup import Settings, choose_scale, takes_weights
from uncervals._laws.law import Data, Law, RowsOfTargets, T, Targets


class OneEvent(Law):
    """The law of one event. Its only target has no name, so results have no further dimension."""

    name, dimension = "one event", ""

    def train(
        self, settings: Settings, data: Data, earlier: Targets | None
    ) -> tuple[Targets, RowsOfTargets]:
        if earlier is None:
            scale = choose_scale(settings, data.y, data.sample_weight)
            top_up = settings.prefit or takes_weights(settings.backend)
            rows = data.read(settings.weight_type, scale=scale, top_up=top_up)
        else:
            rows = self.read_rows(earlier, data, settings.weight_type)[None]
        (target,), rows = training.train(settings, rows, earlier[None] if earlier else None)
        return {None: target}, {None: rows}

    def read_rows(self, targets: Targets, data: Data, weight_type: str) -> RowsOfTargets:
        return {None: data.read(weight_type, scale=targets[None].scale)}

    def for_each(self, targets: Targets, work: Callable[[Hashable], T]) -> dict[Hashable, T]:
        return {None: work(None)}

    def joined(self, targets: Targets, work: Callable[[Hashable], xr.Dataset]) -> xr.Dataset:
        return work(None)
