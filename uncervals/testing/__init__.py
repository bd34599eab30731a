"""Contract checks for plugin authors. Each raises `ContractError`, which says what is broken."""

from uncervals.testing._backend import check_backend
from uncervals.testing._checking import ContractError
from uncervals.testing._diagnostic import check_diagnostic
from uncervals.testing._scenario import check_scenario
from uncervals.testing._scheme import check_scheme
from uncervals.testing._score import check_score

__all__ = [
    "ContractError",
    "check_backend",
    "check_diagnostic",
    "check_scenario",
    "check_scheme",
    "check_score",
]
