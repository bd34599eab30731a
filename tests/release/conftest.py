import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def record():
    """The script that wrote `data/`, whose functions ask today's code the same questions."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("record.py"))))
