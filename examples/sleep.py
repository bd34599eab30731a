"""The design of the paper's §5.1, on simulated data, since the SPRINT data is restricted.

Each of 863 people sets an alarm. One who wakes naturally before it knows only that; one who is
woken by it would have slept longer. Morning blood pressure is the covariate.
"""

import warnings

import numpy as np
import pandas as pd

import uncervals as uc

rng = np.random.default_rng(0)


def nights(n):
    pressure = rng.normal(135, 15, n)
    hours = rng.lognormal(np.log(6.5) - 0.004 * (pressure - 135), 0.18)
    alarm = rng.exponential(20, n) + 3
    natural = hours <= alarm
    y = uc.Intervals(np.where(natural, 0, alarm), np.where(natural, alarm, np.inf))
    return pd.DataFrame({"pressure": pressure}), y, hours


studies = [nights(863) for _ in range(10)]
X_new, _, hours = nights(2000)
print(f"{len(studies)} studies like this: {studies[0][1]}")
warnings.simplefilter("ignore", uc.SupportWarning)
for backend, scheme in [
    ("cox", "e=0"),
    ("cox", "e=*"),
    ("cox", "self-consistent"),
    ("forest", "e=*"),
]:
    model = uc.Uncervals(backend, scheme=scheme, random_state=0)
    bounds = np.array([model.fit(X, y).predict(X_new) for X, y, _ in studies])
    median, covered = np.median(bounds), np.mean(hours >= bounds)
    print(f"{backend:7}{scheme:16} median bound {median:.1f} h, covers {covered:.1%}")
