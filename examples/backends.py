"""Calibration gives every backend its coverage. A better one gives it to each kind of subject."""

import uncervals as uc

methods = {
    name: uc.Uncervals(name, calibration_size=0.5)
    for name in ("turnbull", "weibull", "cox", "forest", "additive")
}
result = uc.studies.compare(methods, "u-shape", n=1000, replicates=5)
table = uc.studies.summarize(result)
print(
    table[["coverage", "coverage_se", "conditional_error", "median_lower", "time"]]
    .round(3)
    .to_string()
)
uc.plots.study(result, "conditional_error").figure.savefig("backends.png")
