"""What the contract checks share."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from uncervals._base import archive
from uncervals._base.warnings import withheld
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import Saving
from uncervals.outcome import Intervals
from uncervals.simulation import simulate


class ContractError(AssertionError):
    """A component breaks a rule of `uncervals.contracts`."""


@dataclass(frozen=True)
class Checker:
    kind: str
    component: Any
    # The name that the component was asked for by, if it wasn't given as an object.
    name: str | None = None

    @property
    def _broken(self) -> str:
        name = type(self.component).__name__ if self.name is None else repr(self.name)
        return f"The {self.kind} {name} is broken"

    def require(self, holds: object, rule: str) -> None:
        if not np.all(np.asarray(holds)):
            raise ContractError(f"{self._broken}: {rule}.")

    @contextmanager
    def step(self, what: str) -> Iterator[None]:
        """Report any exception as a failure to do `what`."""
        try:
            with withheld():
                yield
        except ContractError:
            raise
        except Exception as error:
            raise ContractError(
                f"{self._broken}: it must {what}, but raised {type(error).__name__}: {error}"
            ) from error

    def fresh(self) -> Any:
        """Give a copy to work on, of a component that has the methods of its kind."""
        with self.step(f"have the methods of a {self.kind}"):
            catalogue.resolve(self.kind, self.component)
        return self.copied()

    def copied(self) -> Any:
        """Give a copy, as a worker process would get one."""
        with self.step("survive copying and pickling"):
            cloudpickle.dumps(self.component)
            return copy.deepcopy(self.component)

    def restored(self, component: Any) -> Any | None:
        """Give a copy that was saved to a file and loaded, or None if there is no `get_state`."""
        saving = Saving.of(component)
        paired = (saving.get_state is None) == (saving.set_state is None)
        self.require(paired, "get_state and set_state come as a pair")
        if saving.get_state is None:
            return None
        with (
            self.step("give a state of plain values, and take it back"),
            TemporaryDirectory() as folder,
        ):
            archive.write({"state": saving.get_state()}, Path(folder, "state"))
            blank = type(component)()
            blank.set_state(archive.read(Path(folder, "state")).tree["state"])
        return blank


def example_data(n: int, seed: int, intervals: bool = True) -> tuple[pd.DataFrame, Intervals]:
    """Give example data, with one numeric and one categorical covariate.

    The rows are exact or censored in any way. Without `intervals`, they are only exact or
    right-censored.
    """
    data = simulate("correct", n, "sparse", seed)
    exact = (np.arange(n) % 5 == 0) if intervals else ~data.y.right_censored
    y = Intervals(
        np.where(exact, data.times, data.y.lower), np.where(exact, data.times, data.y.upper)
    )
    return with_site(data.X).set_axis(np.arange(n)[::-1] + 7), y


def with_site(X: pd.DataFrame) -> pd.DataFrame:
    return X.assign(site=pd.Categorical(np.resize(["north", "south", "west"], len(X))))
