"""A base for components whose whole saved state is their options."""

from sklearn.base import BaseEstimator

from uncervals._base.archive import State


class Options(BaseEstimator):
    def get_state(self) -> State:
        """Give the options, for a model file."""
        return self.get_params(deep=False)

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        self.set_params(**state)
