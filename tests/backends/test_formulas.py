import json
import zipfile

import formulaic
import numpy as np
import pandas as pd
import pytest

import uncervals as uc


@pytest.fixture(scope="module")
def X(data):
    rng = np.random.default_rng(0)
    columns = {
        "sex": rng.choice(["f", "m"], 400),
        "arm": rng.choice(list("abc"), 400),
        "dose": rng.choice([1, 5, 20], 400),
    }
    return data.X.assign(
        **columns, **{"my bmi": rng.uniform(18, 35, 400), "ph.ecog": rng.random(400)}
    )


@pytest.mark.parametrize(
    "formula",
    [
        "bs(x, df=4) + sex * arm",
        "x:arm + C(dose)",
        "arm / x + log(`my bmi`)",
        "poly(x, 3) + I(dose ** 2) + {x * dose}",
        "(x + sex + arm) ** 2 - x:sex",
        "cr(x, df=3, constraints='center') + scale(dose):sex + I((x > 0) & (dose == 5))",
    ],
)
def test_fits_are_those_on_formulaics_own_matrix(formula, X, data, tmp_path):
    matrix = formulaic.model_matrix(formula, X).iloc[:, 1:].astype(float)
    model = uc.Uncervals(uc.backends.Weibull(formula=formula), folds=2, random_state=0).fit(
        X, data.y
    )
    plain = uc.backends.Weibull().fit(pd.DataFrame(matrix), data.y)
    assert len(model.backend_.coef_) == matrix.shape[1]
    np.testing.assert_allclose(
        model.backend_.quantile(0.3, X[:9]), plain.quantile(0.3, matrix[:9]), rtol=1e-5
    )
    model.save(tmp_path / "model")
    np.testing.assert_array_equal(uc.load(tmp_path / "model").predict(X[:9]), model.predict(X[:9]))


@pytest.mark.parametrize(
    "term",
    [
        "C(arm, contr.treatment('c'))",
        "C(arm, Treatment(reference='c'))",
        "C(arm, levels=['c', 'a', 'b'])",
    ],
)
def test_a_reference_level(term, X, data):
    found, plain = (uc.backends.Cox(formula=own).fit(X, data.y).coef_ for own in (term, "arm"))
    assert found.index.tolist() == ["arm[a]", "arm[b]"]
    np.testing.assert_allclose(found, np.array([0, plain["arm[b]"]]) - plain["arm[c]"], atol=1e-5)


def test_beyond_its_range_a_b_spline_is_level_and_a_natural_one_straight(X, data):
    new = {"x": [X.x.max(), 3, 4, 5]}
    level, straight = (
        np.log(uc.backends.Weibull(formula=f"{name}(x, df=4)").fit(X, data.y).quantile(0.5, new))
        for name in ("bs", "ns")
    )
    np.testing.assert_allclose(level, level[0])
    assert straight[3] - straight[2] == pytest.approx(straight[2] - straight[1])
    assert straight[3] != straight[2]


@pytest.mark.filterwarnings("ignore::uncervals.DataWarning")
def test_a_level_that_a_fold_lacks_and_a_column_with_gaps(X, data):
    X = X.assign(dose=X.dose.mask(X.index == 3, 99), x=X.x.mask(X.index % 9 == 0))
    backend = uc.backends.Cox(formula="C(dose) + x + ph.ecog")
    model = uc.Uncervals(backend, folds=3, random_state=0, missing="indicator").fit(X, data.y)
    assert model.backend_.coef_.index.tolist()[2:] == ["dose[99]", "x", "ph.ecog", "x (missing)"]
    with pytest.raises(ValueError, match=r"'C\(dose\)' is 7.0 in row 0"):
        model.predict(X[:1].assign(dose=7))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + log(agee)", r"'log\(agee\)' needs a column 'agee'"),
        ("sex + log(x)", r"'log\(x\)' isn't finite in row 1"),
        ("log(arm)", r"'log\(arm\)'.*given categories"),
        ("spline(x)", r"'spline\(x\)'.*among the functions"),
        ("bs(x, df=1)", r"'bs\(x, df=1\)' can't be worked out"),
        ("bs(x, dff=4)", r"'bs\(x, dff=4\)' can't be worked out"),
        ("C(arm, Treatment('z'))", "no level 'z'"),
        ("y ~ x", "the outcome is y"),
        ("x - 1", "intercept"),
        ("x +* sex", "can't be read"),
    ],
)
def test_a_mistake_names_its_term(formula, message, X, data):
    with pytest.raises(ValueError, match=message):
        uc.backends.Cox(formula=formula).fit(X, data.y)


@pytest.mark.parametrize(
    "code",
    [
        "open('ran', 'w')",
        "I(x.tofile('ran'))",
        "np.save('ran', x)",
        "I([open('ran', 'w') for _ in x])",
        "I((lambda: open('ran', 'w'))())",
    ],
)
def test_no_code_runs_from_a_formula_or_a_file(code, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="formula's term"):
        uc.backends.Cox(formula=code).fit(data.X, data.y)
    uc.Uncervals(uc.backends.Weibull(formula="exp(x)"), scheme="naive").fit(data.X, data.y).save(
        "model"
    )
    with zipfile.ZipFile("model") as old, zipfile.ZipFile("edited", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"exp(x)"', json.dumps(code).encode()))
    with pytest.raises(ValueError, match="formula's term"):
        uc.load("edited").predict(data.X)
    assert not list(tmp_path.glob("ran*"))


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("x + x^2", r"write I\(x\*\*2\)"),
        ("I(0 < x < 1)", "each comparison by itself"),
        ("x + strata(x)", "beside the formula"),
        ("C(x, Sum)", "compared with a base"),
    ],
)
def test_habits_from_other_tools_get_their_remedy(data, formula, remedy):
    with pytest.raises(ValueError, match=remedy):
        uc.backends.Weibull(formula=formula).fit(data.X, data.y)
