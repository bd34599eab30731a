"""Usage: python benchmarks/run.py [NAME ...]. Run it on a machine that is otherwise idle."""

import sys
import warnings

import clusters
import commands
import competing
import local
import release
import scale
import speed
import truncation
import unsure

BENCHMARKS = [
    speed.fits,
    speed.surpyval,
    speed.default_fit,
    commands.small_table,
    commands.large_table,
    speed.calibration,
    speed.reading,
    speed.wide_reading,
    truncation.truncation,
    clusters.clusters,
    competing.msm,
    competing.competing,
    unsure.unsure,
    local.local,
    scale.memory,
    scale.processes,
    scale.paper,
    release.release,
    release.release_pieces,
    release.release_paper,
]

if __name__ == "__main__":
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"{__doc__}\nThe names are {', '.join(known)}.")
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or known:
        print(f"{name}: {known[name].__doc__}", flush=True)
        known[name]()
