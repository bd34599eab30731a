"""Usage: python examples/aids.py DATA.csv. Months from a transfusion to AIDS.

The data is that of Kalbfleisch and Lawless (1989), with the columns lower, upper, entry, cutoff
and age. Only those who were diagnosed while the registry was open are in it.
"""

import sys

import uncervals as uc

X, y = uc.read_table(sys.argv[1], entry="entry", cutoff="cutoff")
ages = {"age": [2, 30, 60]}
model = uc.Uncervals("weibull", random_state=0).fit(X, y)
print(model)
ignoring = uc.Uncervals("weibull", random_state=0).fit(X, uc.Intervals(y.lower, y.upper))
print("\n90% lower bounds in months, with the windows and ignoring them:")
for age, right, wrong in zip(ages["age"], model.predict(ages), ignoring.predict(ages), strict=True):
    print(f"  at age {age}: {right:.1f} and {wrong:.1f}")
