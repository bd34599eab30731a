"""The `compare` command."""

import inspect
from dataclasses import replace

import xarray as xr

from uncervals import registry
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._choosing import predictor_for
from uncervals.cli._calls import component_options, read_for_fit, unfitted
from uncervals.cli._options import BoundOptions, CompareOptions
from uncervals.io._layout import Layout, as_names
from uncervals.studies import compare_backends


def compare(
    data: str, layout: Layout, options: CompareOptions, bound_options: BoundOptions
) -> xr.Dataset:
    if bound_options.confidence is not None:
        raise ValueError("compare judges the ordinary bounds. Leave --confidence out.")
    names = as_names(",".join(options.backend or ["cox", "aft", "additive"]))
    if len(set(names)) < len(names):
        raise ValueError("--backend names one backend twice. Give each once.")
    given = component_options(options)["backend"]
    backends = {}
    taken: set[str] = set()
    for name in names:
        known = inspect.signature(type(registry.create("backend", name))).parameters
        accepted = {key: value for key, value in given.items() if key in known}
        backends[name] = registry.create("backend", name, **accepted)
        taken |= accepted.keys()
        if accepted != given:
            warn(
                f"The backend {name!r} has no {listing(given.keys() - accepted.keys())}, and is "
                "compared without.",
                DataWarning,
            )
    if unused := given.keys() - taken:
        raise ValueError(f"None of these backends has {listing(unused)}. Leave that out.")
    others = [text for text in options.option or [] if not text.strip().startswith("backend.")]
    predictor = unfitted(replace(options, backend=None, formula=None, strata=None, option=others))
    table = read_for_fit(data, layout, options, predictor)[None]
    level = {
        name: value for name, value in bound_options.as_arguments().items() if name != "confidence"
    }
    return compare_backends(
        backends,
        table.X,
        table.y,
        predictor=predictor_for(predictor, table.y, options.markov),
        sample_weight=table.weight,
        groups=table.group,
        clusters=table.cluster,
        **level,
    )
