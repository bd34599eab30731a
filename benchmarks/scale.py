"""Large jobs, each in a process of its own: how time grows, and the peak memory."""

import tempfile
from pathlib import Path

import pandas as pd
from measuring import in_own_process, seconds, show, speed_data

import uncervals as uc

PAPER = ("conditional-coverage", "asymptotics", "lower-bounds", "threshold")
_FIT_AND_PREDICT = """
import numpy as np
warm = uc.simulate("speed", 200, random_state=0)
uc.Uncervals().fit(warm.X, warm.y).predict(warm.X)
data = uc.simulate("speed", {n}, random_state=0)
start = time.perf_counter()
uc.Uncervals({settings}, random_state=0).fit(data.X, data.y).predict_interval(data.X)
"""


def memory():
    """Fitting and predicting for every row of the `speed` scenario. Memory includes the data."""
    for name, settings in {
        "default": "'cox'",
        "additive": "'additive'",
        "weighted": "scheme=uc.schemes.Weighted(lambda X: np.exp(X.x1 / 2))",
    }.items():
        small, large = (
            in_own_process(_FIT_AND_PREDICT.format(n=n, settings=settings))
            for n in (100_000, 1_000_000)
        )
        show(
            f"{name}: 1,000,000 rows ({large[0]:.3g} s) over 100,000",
            large[0] / small[0],
            "at most 15",
        )
        show(f"{name}: GB on 100,000 rows", small[1])
        show(
            f"{name}: GB on 1,000,000 rows",
            large[1],
            "under 2" if name == "additive" else "under 1",
        )
    took, peak = in_own_process(
        _FIT_AND_PREDICT.format(n=100_000, settings="'forest', calibration_size=0.05")
    )
    show(f"forest: GB on 100,000 rows ({took:.3g} s)", peak, "under 2")

    data = speed_data(1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        source, output = (str(Path(folder, name)) for name in ("large.csv", "bounds.csv"))
        pd.concat([data.y.to_frame(), data.X], axis=1).to_csv(source, index=False)
        command = ["bounds", source, "--output", output]
        took, peak = in_own_process(
            f"from uncervals.cli._app import app\napp({command}, standalone_mode=False)"
        )
    show(f"uncervals bounds: GB on 1,000,000 rows ({took:.3g} s)", peak, "under 2")


def processes():
    """A study in one process, over the same in two. Starting the workers is included."""
    one, two = (
        seconds(lambda jobs=jobs: uc.studies.run("lower-bounds", 60, n_jobs=jobs), 1)
        for jobs in (1, 2)
    )
    show(f"speed-up ({one:.3g} s in one)", one / two, "at least 1.7")


def paper():
    """The paper's four studies at 100 replicates, in two processes. Summaries go to build/."""
    folder, total = Path(__file__).parents[1] / "build", 0
    folder.mkdir(exist_ok=True)
    for name in PAPER:
        took = seconds(
            lambda name=name: uc.studies.summarize(uc.studies.run(name, n_jobs=2)).to_csv(
                folder / f"{name}.csv"
            ),
            1,
        )
        total += took
        show(f"{name}, in minutes", took / 60)
    show("all four, in minutes", total / 60, "at most 30")
