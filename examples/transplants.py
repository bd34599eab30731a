"""How long can the next check for vasculopathy wait, after a heart transplant?

Usage: python examples/transplants.py cav_visits.csv. The table has the columns patient, years, cav,
age, donor_age and female, from the R package msm (Sharples et al. 2003).
"""

import sys

import pandas as pd

import uncervals as uc

visits = pd.read_csv(sys.argv[1])
columns = {"id": "patient", "visit": "years", "status": "cav"}
aside = visits.patient.isin(visits.patient.unique()[::4])

X, y, patient = uc.landmarks(visits[~aside], **columns)
model = uc.Uncervals("additive", random_state=0).fit(X, y, clusters=patient)
print(model)

X, y, patient = uc.landmarks(visits[aside], **columns)
found = model.diagnose("coverage", X, y, clusters=patient).squeeze()
print(
    f"At the visits of other patients the bounds held for {found.estimate:.0%} "
    f"({found.estimate_lower:.0%} to {found.estimate_upper:.0%})."
)

today = uc.landmarks(visits[aside], **columns, latest=True)[0][:5]
left = model.predict(today)
print(today.assign(years_left=left, next_visit_by=today.years + left).round(2))
