"""Coverage through the plugin backend `rsf`, on five scenarios with dense visits."""

import uncervals as uc

scenarios = ["correct", "early-risk", "lognormal", "spread", "u-shape"]
methods = {"rsf": uc.Uncervals("rsf"), "rsf, exact": uc.Uncervals("rsf", scheme="exact")}
result = uc.studies.compare(methods, scenarios, n=500, replicates=30, n_test=500, n_jobs=-1)
print(uc.studies.summarize(result)[["coverage", "coverage_se", "time", "failed"]].round(4))
