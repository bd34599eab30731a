import numpy as np
import pytest

import uncervals as uc

NAMES = {
    "backend": "stratified",
    "score": "shared-tails",
    "scheme": "worst-stratum",
    "diagnostic": "concordance",
}


@pytest.mark.parametrize(("kind", "name"), NAMES.items())
def test_is_found_by_entry_point_and_keeps_the_contract(kind, name):
    getattr(uc.testing, f"check_{kind}")(uc.registry.create(kind, name))


def test_misses_are_shared_out_as_asked():
    data = uc.simulate("correct", 200, random_state=0)
    model = uc.Uncervals(uc.backends.Oracle(data.cdf), "shared-tails", "naive").fit(data.X, data.y)
    sets = model.predict_interval(data.X, alpha=0.1, b=0.8).squeeze()
    np.testing.assert_allclose(data.cdf(sets.lower.values, data.X), 0.08)
    np.testing.assert_allclose(data.cdf(sets.upper.values, data.X), 0.98)


def test_worst_stratum_covers_where_the_spread_is_widest():
    data = uc.simulate("spread", 6000, "exact", 0)
    wide = data.X[data.X.x > 0.7]
    covered = {}
    for scheme in ("exact", "worst-stratum"):
        bounds = (
            uc.Uncervals("lognormal", scheme=scheme, random_state=0)
            .fit(data.X, data.y)
            .predict(wide)
        )
        covered[scheme] = 1 - data.cdf(bounds, wide).mean()
    # Three standard errors from 1,000 rows.
    assert covered["exact"] < 0.87 < covered["worst-stratum"] < 0.93


def test_the_backend_is_saved_and_ranks_better_than_chance(tmp_path):
    data = uc.simulate("correct", 600, random_state=0)
    model = uc.Uncervals("stratified", random_state=0).fit(data.X, data.y)
    model.save(tmp_path / "model")
    np.testing.assert_array_equal(
        uc.load(tmp_path / "model").predict(data.X), model.predict(data.X)
    )
    assert model.diagnose("concordance").concordance > 0.6


def test_each_stratum_has_its_own_curves():
    data = uc.simulate("correct", 600, "exact", 0)
    X = data.X.assign(site=np.resize(["north", "south"], 600))
    times = data.times * np.where(X.site == "south", 10, 1)
    backend = uc.registry.create("backend", "stratified", formula="x", strata="site")
    backend.fit(X, uc.Intervals(times, times))
    for site, time in (("north", 1.0), ("south", 10.0)):
        risk = backend.cdf(time, X[X.site == site]).mean()
        assert risk == pytest.approx(np.mean(times[X.site == site] <= time), abs=0.01)


def test_clusters_are_taken_and_cutoffs_are_refused_by_the_scheme():
    data = uc.simulate("correct", 300, random_state=0)
    model = uc.Uncervals("stratified", scheme="worst-stratum", random_state=0)
    model.fit(data.X, data.y, clusters=np.arange(300) // 2)
    assert model.diagnose("concordance").concordance > 0.6
    with pytest.raises(ValueError, match="cutoffs"):
        model.fit(data.X, uc.Intervals(data.y.lower, data.y.upper, cutoff=data.y.upper + 1))
