"""Competing risks: the fit beside R's msm, and the whole job beside that for one event."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import in_own_process, seconds, show

import uncervals as uc

# It prints the seconds, −2 log L, and each transition's log hazard ratios and then their errors.
_MSM = """
visits <- read.csv(commandArgs(TRUE)[1])
start <- rbind(c(0, 0.3, 0.3), c(0, 0, 0.3), c(0, 0, 0))
took <- system.time(fit <- msm::msm(
  state ~ time, subject = id, data = visits, qmatrix = start, covariates = ~ x1 + x2,
  deathexact = 3, control = list(fnscale = nrow(visits))
))
at <- c(4, 7, 5, 8, 6, 9)
cat(took[["elapsed"]], format(fit$minus2loglik, digits = 12), fit$estimates[at],
    sqrt(diag(fit$covmat))[at])
"""
_JOB = """
import numpy as np
from uncervals.studies._competing import Mortal
draw = Mortal(uc.simulation.SCENARIOS["speed"], 1.0, 1.0, dated_deaths=True)
def job(trial):
    model, y = uc.Uncervals({backend!r}, random_state=0), trial.y
    if {competing}:
        model, y = uc.Competing(model), trial.extra[1]
    model.fit(trial.X, y).predict_interval(trial.X)
warm, trial = (draw(n, np.random.default_rng(0)) for n in (200, {n}))
uc.Uncervals({backend!r}, folds=2).fit(warm.X, warm.y).predict(warm.X)
start = time.perf_counter()
job(trial)
"""


def msm():
    """Constant hazards with two covariates and their errors, on 10,000 subjects, beside msm."""
    if not shutil.which("Rscript") or _r("library(msm)", check=False).returncode:
        print("  Skipped: it needs R, with the package msm.")
        return
    X, y, visits = _cohort(10_000)
    model = uc.Competing(uc.Uncervals("exponential", scheme="naive"), markov=True)
    took = seconds(lambda: model.fit(X, y).coef_table())
    with tempfile.TemporaryDirectory() as folder:
        visits.to_csv(path := Path(folder, "visits.csv"), index=False)
        theirs, deviance, *ratios = map(float, _r(_MSM, path).stdout.split())
    (coef, errors), table = np.split(np.array(ratios), 2), model.coef_table()
    show(f"msm ({theirs:.3g} s) over ours ({took:.2g} s)", theirs / took, "at least 5")
    show("  our log-likelihood less msm's", model.log_likelihood_ + deviance / 2)
    show("  largest difference in a log hazard ratio", np.abs(table.coef - coef).max())
    show("  largest relative difference in an error", np.abs(table.std_error / errors - 1).max())


def _r(code, *arguments, check=True):
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "script.R")).write_text(code)
        command = ["Rscript", script, *arguments]
        return subprocess.run(command, check=check, capture_output=True, text=True)


def _cohort(n):
    """Give the subjects, and the same as one row for each visit or death, as msm takes them."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x1": rng.normal(size=n), "x2": rng.integers(2, size=n)})
    rates = [0.3, 0.15, 0.6] * np.exp(X.to_numpy() @ [[0.5, 0.3, 0.0], [-0.4, 0.2, 0.3]])
    onset, in_health, after = rng.exponential(1 / rates).T
    death = np.where(onset < in_health, onset + after, in_health)
    times = np.column_stack([np.zeros(n), rng.uniform(0.3, 1.3, (n, 5)).cumsum(axis=1)])
    died, attended, ill = death < times[:, -1], times < death[:, None], times >= onset[:, None]
    lower = np.where(attended & ~ill, times, 0).max(axis=1)
    upper = np.where(attended & ill, times, np.inf).min(axis=1)
    y = uc.IllnessDeath(lower, upper, np.where(died, death, times[:, -1]), died)
    kept = np.column_stack([attended, died])
    visits = X.iloc[kept.nonzero()[0]].assign(
        id=kept.nonzero()[0],
        time=np.column_stack([times, death])[kept],
        state=np.column_stack([1 + ill, np.full(n, 3)])[kept],
    )
    return X, y, visits


def competing():
    """Fitting illness and death and predicting for every row, over the same with one event."""
    for backend in ("weibull", "cox", "additive"):
        plain, small, large = (
            in_own_process(_JOB.format(backend=backend, competing=several, n=n))
            for several, n in ((False, 100_000), (True, 10_000), (True, 100_000))
        )
        show(f"{backend}: 100,000 rows ({large[0]:.3g} s)", large[0] / plain[0], "at most 20")
        show("  over 10,000 rows", large[0] / small[0], "about 10, or less")
        show("  peak memory, GB", large[1], "under 2")
