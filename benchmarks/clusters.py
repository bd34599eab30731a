"""What several rows for each subject cost."""

from functools import partial

import numpy as np
from measuring import in_own_process, seconds, show, speed_data

import uncervals as uc

_LANDMARKS = """
visits = uc.simulation.drifting_marker({n}, 0).visits.iloc[:{rows}].sample(frac=1, random_state=0)
assert len(visits) == {rows}
start = time.perf_counter()
uc.landmarks(visits, id="patient", visit="years", status="status")
"""


def clusters():
    """Fits with clusters of four over those without, and turning visits into landmarks."""
    for name, n in (
        ("cox", 100_000),
        ("weibull", 100_000),
        ("additive", 100_000),
        ("forest", 5000),
    ):
        data, labels = speed_data(n), np.arange(n) // 4
        for what, model in (
            ("backend", uc.registry.create("backend", name)),
            ("predictor", uc.Uncervals(name, random_state=0)),
        ):
            plain, clustered = (
                seconds(
                    partial(model.fit, data.X, data.y, clusters=own), 5 if what == "backend" else 2
                )
                for own in (None, labels)
            )
            show(f"{name} {what}, {n:,} rows ({plain:.2g} s)", clustered / plain, "at most 1.2")
    small, large = (
        in_own_process(_LANDMARKS.format(n=rows // 6, rows=rows)) for rows in (100_000, 1_000_000)
    )
    show(f"landmarks of 1,000,000 visits ({large[0]:.2g} s) over 100,000", large[0] / small[0])
    show("  peak memory, GB", large[1], "under 2")
