"""Plots of data and diagnostics, on the simulated visits.csv."""

from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.model_selection import train_test_split

import uncervals as uc

X, y = uc.read_table(Path(__file__).with_name("visits.csv"), id="id")
X, X_test, y, y_test = train_test_split(X, y, test_size=0.4, random_state=0)
model = uc.Uncervals("weibull", random_state=0).fit(X, y)
levels = [0.05, 0.1, 0.2, 0.3]

figure, axes = plt.subplots(3, 2, figsize=(12, 11), layout="constrained")
uc.plots.intervals(y, ax=axes[0, 0])
uc.plots.turnbull(y, "smoker: " + X.smoker, ax=axes[0, 1])
uc.plots.pit(model.diagnose("pit"), ax=axes[1, 0])
uc.plots.coverage(model.diagnose("coverage", X_test, y_test, alpha=levels), ax=axes[1, 1])
uc.plots.conditional_coverage(model.diagnose("conditional-coverage", X_test, y_test), ax=axes[2, 0])
uc.plots.importance(model.diagnose("importance"), ax=axes[2, 1])
figure.savefig("plots.png", dpi=90)

ax = uc.plots.bounds(model.predict_interval(X_test, b=0.5), X_test.age)
ax.set(xlabel="Age", ylabel="Months to the event (90% interval)")
ax.figure.savefig("bounds.png", dpi=110)
print("Wrote plots.png and bounds.png")
