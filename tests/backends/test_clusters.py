"""A row repeated within its cluster says nothing new."""

import numpy as np
import pytest

import uncervals as uc


@pytest.mark.parametrize("name", ["cox", "proportional-odds", "weibull", "lognormal"])
@pytest.mark.parametrize(
    ("visits", "windows"),
    [
        ("dense", {}),
        ("exact", {"entry": lambda n, rng: rng.uniform(0, 0.6, n)}),
        ("dense", {"cutoff": 2.5}),
    ],
    ids=["plain", "entry", "cutoff"],
)
def test_robust_errors_are_those_of_the_distinct_rows(name, visits, windows):
    """The models are about right, so the sandwich estimates what the information does."""
    law = {"proportional-odds": "lognormal", "lognormal": "lognormal"}.get(name, "correct")
    data, at = uc.simulate(law, 1500, visits, 0, **windows), np.repeat(np.arange(1500), 4)
    once = uc.registry.create("backend", name).fit(data.X, data.y).coef_table()
    copies = uc.registry.create("backend", name).fit(data.X.iloc[at], data.y[at], clusters=at)
    np.testing.assert_allclose(copies.coef_table().std_error, once.std_error, rtol=0.1)


def test_the_sandwich_of_exact_lognormal_times_is_near_the_jackknife_of_least_squares():
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(30), 3)
    x = rng.normal(size=30)[owner] + rng.normal(size=90)
    log_t = x * (1 + rng.normal(size=30)[owner])
    design = np.c_[np.ones(90), x]
    slopes = np.array(
        [np.linalg.lstsq(design[owner != k], log_t[owner != k])[0][1] for k in range(-1, 30)]
    )
    expected = np.sqrt(np.sum((slopes[1:] - slopes[0]) ** 2))
    y = uc.Intervals(np.exp(log_t), np.exp(log_t))
    table = uc.backends.LogNormal().fit(x[:, None], y, clusters=owner).coef_table()
    assert table.std_error.item() == pytest.approx(expected, rel=0.05)
    # Student's quantile at 28 degrees of freedom.
    assert (table.upper - table.coef).item() == pytest.approx(
        2.0484 * table.std_error.item(), rel=1e-3
    )


@pytest.mark.parametrize(
    "backend", [uc.backends.Additive(), uc.backends.Forest(30, random_state=0)], ids=type
)
def test_tuning_doesnt_mistake_copies_for_evidence(backend):
    rng, at = np.random.default_rng(0), np.repeat(np.arange(80), 6)
    X, times = rng.normal(size=(80, 5))[at], rng.weibull(2, 80)[at] * rng.lognormal(0, 0.02, 480)
    y, new = uc.Intervals(0.95 * times, times), rng.normal(size=(300, 5))
    spread = [
        np.log(backend.fit(X, y, clusters=clusters).quantile(0.5, new)).std()
        for clusters in (at, None)
    ]
    assert spread[0] < 0.5 * spread[1]


def test_too_few_clusters(data):
    with pytest.raises(ValueError, match="There is 1 cluster"):
        uc.backends.Cox().fit(data.X, data.y, clusters=np.zeros(400))
    with pytest.warns(uc.DataWarning, match="2 clusters are too few for the standard errors"):
        table = uc.backends.Cox().fit(data.X, data.y, clusters=np.arange(400) % 2).coef_table()
    assert table.p_value.isna().all()
