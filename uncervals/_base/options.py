"""A base for components whose whole saved state is their options."""

from typing import Any

from sklearn.base import BaseEstimator


class Options(BaseEstimator):
    def get_state(self) -> dict[str, Any]:
        """Give the options, for a model file."""
        return self.get_params(deep=False)

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` gave."""
        self.set_params(**state)
