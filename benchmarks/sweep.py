"""Usage: python benchmarks/sweep.py [CASES]. Each subject's answer beside their true law.

Every case draws a setting from its seed: ties, the time scale, rare events, late entry, the visits,
weights and groups. The backend is always right, so a subject who is far off shows a fault.
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

import uncervals as uc

ROWS = 3000
CHOICES = {
    "backend": ["cox", "cox", "weibull"],
    "scheme": ["self-consistent", "self-consistent", "conservative"],
    "visits": ["exact", "days", "dense", "single", "common"],
    "unit": [1e-9, 1.0, 1e9],
    "shape": [1.0, 2.0],
    "rare": [False, False, True],
    "entry": [0.0, 0.0, 1.0, 60.0],
    "weights": [False, True],
    "groups": [False, True],
}


@dataclass(frozen=True)
class Setting:
    """T has the cumulative hazard t^shape · exp(x / 2). Entry is uniform up to `entry`."""

    backend: str
    scheme: str
    visits: str
    unit: float
    shape: float
    rare: bool
    entry: float
    weights: bool
    groups: bool

    @classmethod
    def draw(cls, rng):
        drawn = {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}
        # With a rising hazard, those who enter very late would have no wait to speak of.
        return cls(**drawn | ({"shape": 1.0} if drawn["entry"] > 1 else {}))

    @property
    def day(self):
        return 0.25 if self.visits == "days" else 0.0

    def subjects(self, n, rng):
        entry = rng.uniform(0, self.entry, n)
        entry = np.floor(entry / self.day) * self.day if self.day else entry
        return pd.DataFrame({"x": rng.uniform(-2, 2, n)}), entry

    def rate(self, X):
        return np.exp(X.x.to_numpy() / 2) * (0.03 if self.rare else 1)

    def cdf(self, t, X, entry):
        t = np.floor(t / self.day + 1e-9) * self.day if self.day else t
        return -np.expm1(-np.maximum(t**self.shape - entry**self.shape, 0) * self.rate(X))

    def outcome(self, X, entry, rng):
        n = len(X)
        times = (entry**self.shape + rng.exponential(size=n) / self.rate(X)) ** (1 / self.shape)
        if self.visits in ("exact", "days"):
            times = np.ceil(times / self.day) * self.day if self.day else times
            end = entry + (3.0 if self.day else rng.uniform(1, 4, n))
            lower, upper = np.minimum(times, end), np.where(times <= end, times, np.inf)
        else:
            waits = uc.simulation.SCHEDULES[self.visits].censor(times - entry, rng)
            lower, upper = entry + waits.lower, entry + waits.upper
        return uc.Intervals(*(self.unit * v for v in (lower, upper, entry)))


def judge(seed):
    """Give a setting, and how far its worst subject is off, in probability."""
    rng = np.random.default_rng(seed)
    setting = Setting.draw(rng)
    X, entry = setting.subjects(ROWS, rng)
    weight = rng.uniform(0.3, 2, ROWS) if setting.weights else None
    model = uc.Uncervals(setting.backend, scheme=setting.scheme, random_state=seed)
    model.fit(X, setting.outcome(X, entry, rng), weight, X.x > 0 if setting.groups else None)

    new, entry = setting.subjects(200, rng)
    about = {"groups": new.x > 0 if setting.groups else None}
    about["entry"] = setting.unit * entry if setting.entry else None
    sets = model.predict_interval(new, b=[1, 0.5], **about).squeeze("alpha")
    # Where an end is flagged, the user is told to quote what the data alone supports.
    lower, upper = (sets[end].to_numpy() / setting.unit for end in ("lower_min", "upper_max"))
    covered = setting.cdf(upper, new, entry) - setting.cdf(lower * (1 - 1e-7), new, entry)
    risk = model.predict_cdf(new, setting.unit * np.array([0.5, 1.0]), **about)
    truth = np.array([setting.cdf(t, new, entry) for t in (0.5, 1.0)])
    error = (risk.cdf - truth).where(~(risk.rests_on_shape | risk.beyond_follow_up), 0)
    return setting, {
        "mean shortfall": float((0.9 - covered.mean(axis=1)).max()),
        "worst shortfall": float((0.9 - covered).max()),
        "risk too low": float(-error.min()),
        # `conservative` means to err on the side of risk.
        "risk too high": float(error.max()) * (setting.scheme != "conservative"),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", uc.UncervalsWarning)
    cases = map(judge, range(int(sys.argv[1]) if sys.argv[1:] else 300))
    table = pd.DataFrame([vars(setting) | found for setting, found in cases])
    measures = list(table.columns[len(CHOICES) :])
    print(table[measures].quantile([0.5, 0.9, 1]).round(3))
    for measure in measures:
        print(table.nlargest(8, measure).round(3).to_string())
