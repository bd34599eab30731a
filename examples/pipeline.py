"""uncervals as the last step of a scikit-learn pipeline, behind splines that let Cox bend."""

from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

import uncervals as uc

data = uc.simulate("u-shape", 3000, random_state=0)
X, X_test, y, y_test = train_test_split(data.X, data.y, random_state=0)
pipeline = make_pipeline(SplineTransformer(include_bias=False), uc.Uncervals(random_state=0))
pipeline.fit(X, y)
print("90% lower bounds:", pipeline.predict(X_test[:3]).round(2))

# For the labelled result and the diagnostics, transform first, then ask the last step.
features, model = pipeline[:-1].transform(X_test), pipeline[-1]
found = model.diagnose("coverage", features, y_test).squeeze()
print(f"Held-out coverage: {found.estimate:.1%}")
print(f"95% interval: {found.estimate_lower:.1%} to {found.estimate_upper:.1%}")
