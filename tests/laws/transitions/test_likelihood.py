"""The transitions' joint likelihood, against other programs and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import uncervals as uc


def test_paquid(shared_data, competing):
    """SmoothHazard's likelihood without covariates, and the figures recomputed beside the data."""
    t = pd.read_csv(shared_data / "paquid_illness_death.csv")
    y = uc.IllnessDeath(t.l, t.r.where(t.dementia == 1), t.t, t.death, entry=t.e)
    model = competing(scheme="naive", markov=True)
    assert model.fit(None, y).log_likelihood_ == pytest.approx(-3075.308, abs=0.002)
    table = model.fit(t[["certif", "gender"]], y).coef_table()
    assert model.log_likelihood_ == pytest.approx(-3048.791, abs=0.002)
    assert table.index[-1] == ("death after illness", "gender")
    assert table.columns.name == "hazard ratios"
    expected = [
        [-0.519, -0.122, 0.127, 0.536, -0.208, 0.579],
        [0.202, 0.16, 0.126, 0.12, 0.232, 0.186],
    ]
    np.testing.assert_allclose(table[["coef", "std_error"]].T, expected, atol=0.001)
    risks = model.predict_cdf({"certif": [1], "gender": [1]}, [90], entry=70)
    np.testing.assert_allclose(risks.cdf.squeeze(), [0.195, 0.635], atol=0.002)
    assert risks.n_unseen_histories == 681 and "681 rows" in repr(model)


def test_constant_hazards_equal_msm_s(shared_data, competing):
    visits = pd.read_csv(shared_data / "cav_states.csv")
    found = visits.years.where(visits.state.isin([2, 3])).groupby(visits.PTNUM).transform("min")
    well = visits.years.where((visits.state == 1) & ~(visits.years > found))
    rows = visits.assign(found=found, well=well).groupby("PTNUM")
    y = uc.IllnessDeath(rows.well.max(), rows.found.min(), rows.years.max(), rows.state.last() == 4)
    model = competing("exponential", scheme="naive").fit(None, y)
    hazards = [np.exp(-own.intercept_) for own in model.backends_.values()]
    np.testing.assert_allclose(hazards, [0.1026, 0.0363, 0.1501], atol=5e-5)
    assert -2 * model.log_likelihood_ == pytest.approx(3058.54, abs=0.005)


@pytest.mark.parametrize("markov", [False, True])
def test_the_likelihood_is_the_integral_over_the_onset(law, competing, markov):
    data = law.draw(40)
    model = competing("lognormal", markov, scheme="naive").fit(None, data.y)
    ill, dies, after = (
        stats.lognorm(own.scale_, scale=np.exp(own.intercept_)) for own in model.backends_.values()
    )

    def row(lower, upper, end, died):
        def through_illness(u):
            last = after.pdf if died else after.sf
            return ill.pdf(u) * dies.sf(u) * (last(end) / after.sf(u) if markov else last(end - u))

        never_ill = np.isinf(upper) * ill.sf(end) * (dies.pdf if died else dies.sf)(end)
        return never_ill + integrate.fixed_quad(through_illness, lower, min(upper, end), n=200)[0]

    expected = sum(np.log(row(*own)) for own in data.y.to_frame().itertuples(index=False))
    assert model.log_likelihood_ == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("backend", ["loglogistic", "gamma", "cox"])
def test_with_nothing_unseen_each_transition_is_an_ordinary_fit(law, competing, backend):
    data = law.draw(200, kind="causes")
    time = np.minimum(*data.times.values())
    y = uc.Causes(time, time, np.where(np.isinf(data.times["b"]), "a", "b"), entry=time / 3)
    model = competing(backend, scheme="naive").fit(data.X, y)
    alone = uc.registry.create("backend", backend).fit(
        data.X, uc.Intervals(time, data.times["a"], time / 3)
    )
    columns = ["coef", "std_error"]
    np.testing.assert_allclose(
        model.coef_table().loc["a"][columns], alone.coef_table()[columns], 1e-3
    )


@pytest.mark.slow
def test_errors_are_the_spread_of_the_estimates(law, competing):
    tables = [
        competing(scheme="naive").fit(data.X, data.y).coef_table()
        for data in (law.draw(400, seed) for seed in range(100))
    ]
    z = np.array([(own.coef - law.effects) / own.std_error for own in tables])
    # Three standard errors, of 100 values' mean and of 300 values' deviation.
    assert np.abs(z.mean(axis=0)).max() < 0.3 and abs(z.std() - 1) < 0.125


def test_copies_of_a_row_in_one_cluster_add_nothing(law, competing):
    data, thrice = law.draw(300), np.repeat(np.arange(300), 3)
    model = competing(scheme="naive")
    once = model.fit(data.X, data.y, clusters=np.arange(300)).coef_table()
    copies = model.fit(data.X.iloc[thrice], data.y[thrice], clusters=thrice).coef_table()
    np.testing.assert_allclose(copies, once, rtol=2e-3)
    np.testing.assert_allclose(
        model.fit(data.X, data.y).coef_table().std_error, once.std_error, 0.2
    )


@pytest.mark.parametrize("markov", [False, True])
def test_the_size_of_the_blocks_changes_nothing(law, competing, markov, monkeypatch):
    data, clusters = law.draw(120), np.arange(120) // 2
    model = competing(markov=markov, scheme="naive")
    whole = model.fit(data.X, data.y, clusters=clusters).coef_table()
    monkeypatch.setattr("uncervals.backends._likelihood.multistate.BLOCK", 12)
    in_blocks = model.fit(data.X, data.y, clusters=clusters).coef_table()
    np.testing.assert_allclose(in_blocks, whole, rtol=1e-7)
