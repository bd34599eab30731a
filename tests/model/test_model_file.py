import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc
from uncervals.schemes import Weighted

DATA = Path(__file__).parents[1] / "data"
BACKENDS = [
    "turnbull",
    "proportional-odds",
    "weibull",
    "lognormal",
    "loglogistic",
    "exponential",
    "gamma",
    "aft",
]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        *({"backend": name, "folds": 2} for name in BACKENDS),
        {"backend": uc.backends.Forest(n_trees=5), "folds": 2},
        *({"scheme": name} for name in ("e=0", "e=*", "exact", "naive")),
        {"scheme": Weighted(target=pd.DataFrame({"x": [0.5, 1, 2, 0], "site": list("aabb")}))},
        {"score": "shortest", "folds": 2},
        {"backend": "additive", "folds": 2},
    ],
)
def test_predictions_are_identical_after_loading(few_repeats, data, tmp_path, settings):
    X, groups = data.X.assign(site=np.resize(["a", "b", "c"], 400)), np.resize([3, 7], 400)
    model = uc.Uncervals(**settings).fit(X, data.y, np.resize([1, 1, 2, 0, 1], 400), groups)
    model.save(tmp_path / "model")
    loaded = uc.load(tmp_path / "model")
    confidence = 0.8 if settings.get("scheme") == "e=*" else None
    xr.testing.assert_identical(
        *(m.predict_interval(X, [0.1, 0.3], [1, 0.5], confidence, groups) for m in (model, loaded))
    )
    xr.testing.assert_identical(*(m.predict_cdf(X, [0.5, 1], groups) for m in (model, loaded)))
    assert repr(loaded) == repr(model)


@pytest.mark.parametrize("name", ["cox", "aft", "forest"])
def test_files_of_format_1_still_open(name):
    expected = json.loads((DATA / "format-1.json").read_text())
    found = uc.load(DATA / f"format-1-{name}.model").predict_interval(expected["X"], 0.2, 0.5)
    np.testing.assert_allclose(
        [found.lower.values.ravel(), found.upper.values.ravel()], expected[name], rtol=1e-9
    )


def test_the_file_holds_no_covariates_or_ids(data, tmp_path):
    X = data.X.set_axis([f"patient-{k}" for k in range(400)])
    uc.Uncervals("weibull").fit(X, data.y).save(tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "model") as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert b"patient-" not in content
    assert not any(value.tobytes() in content for value in X.x.to_numpy())
    with pytest.raises(ValueError, match="doesn't hold the data"):
        uc.load(tmp_path / "model").diagnose("ks")


def test_what_cannot_be_saved_leaves_the_old_file(data, tmp_path):
    path = tmp_path / "model"
    path.write_text("old")
    for settings, message in (
        ({"backend": uc.backends.Oracle(data.cdf)}, "opted in"),
        ({"scheme": Weighted(lambda X: 3 + X.x)}, "is code"),
    ):
        with pytest.raises(ValueError, match=message):
            uc.Uncervals(**settings).fit(data.X, data.y).save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model", "old")]


def pickled(_):
    buffer = io.BytesIO()
    np.save(buffer, np.array([print], dtype=object))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        (
            "manifest.json",
            lambda text: text.replace(b'"format_version": 1', b'"format_version": 99'),
            "newer uncervals",
        ),
        (
            "manifest.json",
            lambda text: text.replace(b'"name": "cox"', b'"name": "gone"'),
            "needs a backend",
        ),
        ("manifest.json", lambda text: text.replace(b'"support"', b'"other"'), "damaged"),
        ("arrays/0.npy", pickled, "isn't numeric"),
        ("arrays/3.npy", lambda content: content[:-8], "damaged"),
    ],
)
def test_altered_files(tmp_path, member, change, message):
    with (
        zipfile.ZipFile(DATA / "format-1-cox.model") as old,
        zipfile.ZipFile(tmp_path / "model", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    with pytest.raises(ValueError, match=message):
        uc.load(tmp_path / "model")


def test_damaged_and_oversized_files(tmp_path, monkeypatch):
    whole = (DATA / "format-1-cox.model").read_bytes()
    for content in (b"", b"lower,upper\n", whole[:-100], whole[:200] + bytes(9) + whole[209:]):
        (tmp_path / "model").write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            uc.load(tmp_path / "model")
    monkeypatch.setattr("uncervals._base.limits.UNPACKED_BYTES", 100)
    with pytest.raises(ValueError, match="unpacks to"):
        uc.load(DATA / "format-1-cox.model")
