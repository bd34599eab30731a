"""How a result records the kind of its outcome's scale, and how that is read back."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from uncervals._outcomes.scale import Scale, WholeLine

_NAME = "any_sign"


def attrs_for(scale: Scale) -> dict[str, object]:
    """Give the attributes by which a result records this scale. An event time needs none."""
    return {_NAME: 1} if scale.any_sign else {}


def record_scales(region: xr.Dataset, sides: Iterable[xr.Dataset]) -> None:
    """Move what the sides of a joint region record into a coordinate along its outcomes."""
    if any(recorded := [side.attrs.get(_NAME, 0) for side in sides]):
        region.coords[_NAME] = ("outcome", recorded)
        region.attrs.pop(_NAME, None)


def scale_of(result: xr.Dataset) -> type[Scale]:
    """Give the kind of a result's scale. A joint region with any event time counts as of times."""
    recorded = result.coords.get(_NAME, result.attrs.get(_NAME, 0))
    return WholeLine if np.all(recorded) else Scale
