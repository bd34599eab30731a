"""Years to late macular degeneration in both eyes, in the Age-Related Eye Disease Study.

Usage: python examples/areds.py DATA.csv. The table has a row for each eye, with the columns id,
eye, lower, upper, severity and age. The figure is written to areds.png.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import uncervals as uc

if len(sys.argv) < 2:
    sys.exit(__doc__)
wide = pd.read_csv(sys.argv[1]).pivot(index="id", columns="eye")
X = wide.severity.add_prefix("severity_").assign(age=wide.age.left)
y = {eye: uc.Intervals(wide.lower[eye], wide.upper[eye]) for eye in ("left", "right")}
people = pd.DataFrame(
    {"severity_left": [4, 4, 6, 8], "severity_right": [4, 7, 6, 8], "age": 70},
    index=["4 and 4", "4 and 7", "6 and 6", "8 and 8"],
)

# A severe eye's bound comes before the first visit, where it rests on the model's shape.
warnings.simplefilter("ignore", uc.SupportWarning)
predictor = uc.Uncervals("weibull", random_state=0)
regions = {
    method: uc.Joint(predictor, method).fit(X, y).predict_region(people)
    for method in ("calibrated", "bonferroni")
}
table = pd.concat({name: r.lower.squeeze().to_pandas() for name, r in regions.items()}, axis=1)
print(f"Years that both eyes stay free, for 90% of people, by severity:\n{table.round(2)}")

held = np.random.default_rng(0).random(len(X)) < 0.3
both = uc.Joint(predictor).fit(X[~held], {eye: own[~held] for eye, own in y.items()})
found = both.diagnose("coverage", X[held], {eye: own[held] for eye, own in y.items()}).squeeze()
print(
    f"On {held.sum()} held-out people both bounds held for {found.at_least:.1%} to "
    f"{found.at_most:.1%}, and an estimated {found.estimate:.1%}."
)
uc.plots.regions(regions["calibrated"]).figure.savefig("areds.png")
