"""`uncervals bounds` as a whole process, beside processes that only use pandas."""

import subprocess
import sys
import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from measuring import ratio, seconds, show, speed_data

BCOS = Path(__file__).parents[2] / "shared" / "data" / "bcos.csv"
_COPY = """
import sys
import pandas as pd
pd.read_csv(sys.argv[1]).iloc[:, :5].to_csv(sys.argv[2], index=False)
"""


def python(*arguments):
    command = [sys.executable, *arguments]
    return partial(subprocess.run, command, check=True, capture_output=True)


def small_table():
    """Bounds for the 94 rows of bcos.csv, as a multiple of importing pandas."""
    if not BCOS.exists():
        print("  Skipped: it needs ../shared/data.")
        return
    ours, theirs = python("-m", "uncervals", "bounds", BCOS), python("-c", "import pandas")
    dask = "with" if find_spec("dask") else "without"
    show(f"{dask} Dask ({seconds(ours):.2g} s)", ratio(ours, theirs, 15), "at most 3")


def large_table():
    """Bounds for 1,000,000 rows, CSV to CSV, over pandas reading them and writing five columns."""
    data = speed_data(1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        source, output = (Path(folder, name) for name in ("large.csv", "bounds.csv"))
        pd.concat([data.y.to_frame(), data.X], axis=1).to_csv(source, index=False)
        ours = python("-m", "uncervals", "bounds", source, "--output", output)
        took = seconds(ours, 1)
        found = ratio(ours, python("-c", _COPY, source, output), 5)
    show(f"five covariates ({took:.2g} s)", found, "at most 1.5")
