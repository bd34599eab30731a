"""Years from the onset of diabetes to nephropathy, in the Steno cohort that lifelines ships.

The data is from Borch-Johnsen, Andersen and Deckert (1985).
"""

import pandas as pd
from lifelines.datasets import load_diabetes

import uncervals as uc

cohort = load_diabetes()
X, y = cohort[["gender"]], uc.Intervals(cohort.left, cohort.right)
model = uc.Uncervals("additive", random_state=0).fit(X, y)
print(model)

new = pd.DataFrame({"gender": ["female", "male"]}, index=["a woman", "a man"])
result = model.predict_interval(new, alpha=0.1, b=[1.0, 0.5])
print("\nYears to nephropathy, with 90% probability:")
for who in new.index:
    one, two = (result.sel(point=who, alpha=0.1, b=b) for b in (1.0, 0.5))
    print(
        f"  {who}: at least {one.lower:.1f}; or, two-sided, from {two.lower:.1f} to {two.upper:.1f}"
    )
