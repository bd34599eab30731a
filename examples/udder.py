"""Days until each quarter of a cow's udder is infected (Laevens et al. 1997).

Usage: python examples/udder.py udder_infection.csv. The table has the columns cow, quarter, lower,
upper and lactation, from the R package UdderQuarterInfectionData.
"""

import sys

import uncervals as uc

X, y = uc.read_table(sys.argv[1], covariates=["cow", "quarter", "lactation"])
cow = X.pop("cow")
model = uc.Uncervals(folds=5, random_state=0).fit(X, y, clusters=cow)
print(model)

errors = model.backend_.coef_table()[["coef", "std_error"]]
errors["if each quarter were a cow"] = uc.backends.Cox().fit(X, y).coef_table().std_error
print(errors.round(3))

kinds = X[X.lactation.isin([1, 4])].drop_duplicates().sort_values(["lactation", "quarter"])
print(kinds.assign(days=model.predict(kinds).round()).to_string(index=False))
