"""The uncervals backend `lifelines`. lifelines itself is imported only when one is fitted."""

from collections.abc import Callable
from typing import Any

import uncervals as uc
from uncervals_lifelines._backend import Lifelines

__all__ = ["Lifelines"]


@uc.hookimpl
def uncervals_backends() -> dict[str, Callable[..., Any]]:
    return {"lifelines": Lifelines}
