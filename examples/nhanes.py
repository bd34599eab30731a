"""The paper's §5.2: months to death by age and physical activity (TLAC), in NHANES 2003–2006.

Usage: python examples/nhanes.py DATA.csv [SPLITS]. The table has the columns lower, upper, age
and tlac. The figure is written to nhanes.png.
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import uncervals as uc

if len(sys.argv) < 2:
    sys.exit(__doc__)
X, y = uc.read_table(sys.argv[1], covariates=["age", "tlac"])
splits = int(sys.argv[2]) if len(sys.argv) > 2 else 100
people = pd.DataFrame({"age": [58, 58, 73, 73], "tlac": [2263, 3241, 2263, 3241]})

# The bound of a young and active person may be the end of follow-up.
warnings.simplefilter("ignore", uc.SupportWarning)
table = people.copy()
for scheme in ("e=*", "self-consistent"):
    models = [uc.Uncervals(scheme=scheme, random_state=seed).fit(X, y) for seed in range(splits)]
    for alpha in (0.05, 0.1):
        bounds = [model.predict(people, alpha) for model in models]
        table[f"{scheme} {1 - alpha:.0%}"] = np.median(bounds, axis=0)
print(f"Lower bounds in months, the median over {splits} splits:\n{table.to_string(index=False)}")

age = np.where(X.age > X.age.median(), "older", "younger")
activity = np.where(X.tlac > X.tlac.median(), ", more active", ", less active")
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
uc.plots.turnbull(y, np.char.add(age, activity), ax=left).set_xlabel("Months")
uc.plots.pit(models[0].diagnose("pit"), ax=right)
figure.savefig("nhanes.png")
