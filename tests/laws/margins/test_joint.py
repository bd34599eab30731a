import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import uncervals as uc
from uncervals._model.predictor import model_of
from uncervals.studies._joint import dependent_levels

UNIFORM = uc.backends.Oracle(lambda t, X: t.clip(0, 1))
QUICK = uc.Uncervals("weibull", folds=2, random_state=0)


def on_pit(ends, scheme="self-consistent", method="calibrated", weight_type="survey", **rows):
    """Under the law F(t) = t, times are their own Φ."""
    own = uc.Uncervals(UNIFORM, scheme=scheme, prefit=True, random_state=0, weight_type=weight_type)
    y = {
        str(j): e if isinstance(e, uc.Intervals) else uc.Intervals(e, e) for j, e in enumerate(ends)
    }
    return uc.Joint(own, method).fit(None, y, **rows)


def lower(model, **question):
    return model.predict_region(**question).lower.to_numpy()[0, 0, 0]


@pytest.fixture(scope="module")
def both(eyes):
    X, y, _ = eyes
    return uc.Joint(QUICK).fit(X[:500], {name: own[:500] for name, own in y.items()})


def test_conservative_takes_the_conformal_rank_of_the_largest_score():
    pit = np.random.default_rng(0).random((3, 99))
    model, least = on_pit(pit, "conservative"), np.sort(pit.min(axis=0))
    assert lower(model) == pytest.approx(least[9])
    assert lower(model, b=0.5) == pytest.approx(0.5 - np.sort(abs(pit - 0.5).max(axis=0))[89])
    # P(Binomial(99, 0.9) < k) first reaches 0.9 at k = 94.
    assert lower(model, confidence=0.9) == pytest.approx(least[99 - 94])


def test_conservative_is_exact_on_exact_times():
    """Of 20 exchangeable rows, each left out in turn, exactly 16 are covered at α = 0.2."""
    pit = dependent_levels("clayton", 2, 20, np.random.default_rng(0))
    held = [
        (lower(on_pit(np.delete(pit, i, axis=1), "conservative"), alpha=0.2) <= pit[:, i]).all()
        for i in range(20)
    ]
    assert sum(held) == 16


def test_conservative_takes_the_worse_ends_and_says_why_it_is_trivial():
    pit = np.random.default_rng(0).random((2, 99))
    model = on_pit([pit[0], uc.Intervals(pit[1] / 2, pit[1])], "conservative")
    assert lower(model) == pytest.approx(np.sort(np.minimum(pit[0], pit[1] / 2))[9])
    unseen = np.arange(99) < 33
    gappy = uc.Intervals(np.where(unseen, 0, pit[1]), np.where(unseen, np.inf, pit[1]))
    with pytest.warns(uc.SupportWarning, match="33% of the .* unobserved.* most often '1'"):
        assert on_pit([pit[0], gappy], "conservative").predict_region().trivial.all()


def test_all_outcomes_share_the_split_without_a_seed(eyes):
    X, y, _ = eyes
    model = uc.Joint(uc.Uncervals("weibull", scheme="conservative")).fit(X, y)
    left, right = (model_of(p).first.calibration.groups[0] for p in model.predictors_.values())
    assert left.sample.X.index.equals(right.sample.X.index)
    assert model.predict_region(X[:1]).guarantee == "finite-sample"


@pytest.mark.parametrize("kind", ["independent", "clayton", "flipped clayton"])
def test_the_default_covers_with_censored_and_unobserved_outcomes(kind):
    rng, n = np.random.default_rng(0), 6000
    ends = []
    for pit in dependent_levels(kind, 4, n, rng):
        y, unseen = uc.simulation.Visits(20, 0.15).censor(pit, rng), rng.random(n) < 0.3
        ends.append(uc.Intervals(np.where(unseen, 0, y.lower), np.where(unseen, np.inf, y.upper)))
    new = dependent_levels(kind, 4, 200_000, rng).T
    region = on_pit(ends).predict_region(b=[1, 0.5]).isel(alpha=0)
    held = ((region.lower.values <= new) & (new <= region.upper.values)).all(axis=-1)
    # The level with its margin, to three standard errors, if intervals keep half the information.
    aim = 0.9 + 0.75 * np.sqrt(0.09 * 4 / n)
    assert held.mean(axis=1) == pytest.approx(aim, abs=3 * np.sqrt(0.09 / (n / 2)))


def test_copies_cost_nothing_even_if_one_is_badly_modelled():
    pit = np.random.default_rng(0).random(999)
    bound = np.sort(pit)[99]
    assert lower(on_pit([pit, pit**3])) == pytest.approx([bound, bound**3])


def test_bonferroni_is_each_outcome_at_its_share():
    model = on_pit(np.random.default_rng(0).random((2, 300)), "exact", "bonferroni")
    for joint, own in [({}, {}), ({"confidence": 0.8}, {"confidence": 0.9})]:
        alone = [p.predict(None, 0.05, **own)[0] for p in model.predictors_.values()]
        assert lower(model, **joint) == pytest.approx(alone)
    assert model.predict_region().alpha.item() == 0.1


def test_confidence_on_exact_times_is_about_the_binomial_margin_and_more_if_cross_fitted():
    n, pit = 2000, np.random.default_rng(0).random((2, 2000))
    model = on_pit(pit)
    plain, sure = ((lower(model, confidence=c) <= pit.T).all(axis=1).mean() for c in (None, 0.95))
    # Forty resamples give the standard error to 11%, and three of those are allowed.
    assert sure - plain == pytest.approx(1.645 * np.sqrt(0.09 / n), rel=0.33)
    # The backend that predicts brings a second error: √2 times one in all, or at worst twice.
    folded = uc.Joint(uc.Uncervals(UNIFORM, folds=2, random_state=0))
    folded.fit(None, {str(j): uc.Intervals(own, own) for j, own in enumerate(pit)})
    least, most = (lower(model, confidence=stats.norm.cdf(1.645 * k)) for k in (2, np.sqrt(2)))
    found = lower(folded, confidence=0.95)
    assert ((least <= found) & (found <= most)).all()


def test_conservative_gives_a_new_subject_the_populations_mean_survey_weight():
    pit, weight = np.random.default_rng(0).random((2, 60)), np.resize([1, 1, 1, 1, 20], 60)
    population = np.sort(pit.min(axis=0).repeat(weight))
    needed = int(np.ceil(0.7 * (weight.sum() + weight.repeat(weight).mean())))
    model = on_pit(pit, "conservative", sample_weight=weight)
    assert lower(model, alpha=0.3) == pytest.approx(population[-needed])


def test_conservative_spreads_tied_times_over_their_jumps():
    """Two fair dice of four sides are then independent uniforms, whose larger has the law q²."""
    dice = np.tile(np.indices((4, 4)).reshape(2, -1) + 1.0, 25)
    backend = uc.backends.Oracle(lambda t, X: (np.floor(t) / 4).clip(0, 1))
    model = uc.Joint(uc.Uncervals(backend, scheme="conservative", prefit=True, random_state=0))
    model.fit(None, {str(j): uc.Intervals(own, own) for j, own in enumerate(dice)})
    # Three standard errors of 40,000 draws. At the jumps' tops it would be 0.5.
    found = model.predict_region(alpha=0.6).threshold
    np.testing.assert_allclose(found, np.sqrt(0.4 * 401 / 400), atol=0.006)


def test_an_outcome_that_the_backend_cant_judge_in_a_row_is_no_miss_there():
    pit, late = np.random.default_rng(0).random((2, 99)), np.arange(99) < 30
    # These rows enter after F has reached 1.
    times = np.where(late, 3, pit[1])
    model = on_pit([pit[0], uc.Intervals(times, times, 2.0 * late)], "conservative")
    assert lower(model) == pytest.approx(np.sort(np.minimum(pit[0], times))[9])


def test_the_level_is_raised_by_the_noise_that_censoring_adds():
    """One outcome's rows say nothing, which counts as keeping a tenth of the information.

    The other's enter after F has reached 1 and are never missed, so their dependence plays no part.
    """
    n, alpha, kept = 200, 0.4, 0.1
    model = on_pit([uc.Intervals([0] * n, [1] * n), uc.Intervals([3] * n, [3] * n, [2] * n)])
    error = np.sqrt(alpha * (1 - alpha) * (1 / kept - 1) / n)
    level = (1 - alpha) * (1 + 1 / (kept * n)) + 0.75 * error
    # Three standard errors of 40,000 draws.
    assert 1 - lower(model, alpha=alpha)[0] == pytest.approx(level, abs=0.007)


def test_each_outcome_that_misses_on_its_own_costs_one_more_row():
    """Four outcomes are earliest in different rows, so 1 + 1/n becomes 1 + 4/n."""
    pit = (np.array([np.roll(np.arange(2000), 500 * j) for j in range(4)]) + 0.5) / 2000
    model = on_pit(pit)
    for alpha in (0.1, 0.101, 0.201):
        held = (lower(model, alpha=alpha) <= pit.T).all(axis=1).sum()
        # Rows come in fours, one for each outcome.
        assert held == 4 * np.ceil((1 - alpha) * (2000 + 4) / 4)


@pytest.mark.parametrize("scheme", ["conservative", "self-consistent"])
def test_groups_and_weights(scheme):
    rng = np.random.default_rng(0)
    pit, groups = rng.random((2, 400)), np.repeat(["a", "b"], 200)
    grouped = on_pit(pit, scheme, groups=groups)
    assert lower(grouped, groups="b") == pytest.approx(lower(on_pit(pit[:, 200:], scheme)))
    counts = rng.integers(3, size=400)
    counted = on_pit(pit, scheme, weight_type="counts", sample_weight=counts)
    assert lower(counted) == pytest.approx(lower(on_pit(pit.repeat(counts, axis=1), scheme)))
    weight = np.where(pit[0] < 0.1, 4.0, 1.0)
    weighted = on_pit(pit, scheme, sample_weight=weight)
    assert 0.9 <= np.average((lower(weighted) <= pit.T).all(axis=1), weights=weight) < 0.94
    assert weighted.predict_region().guarantee == "asymptotic"


def test_the_result_and_its_table(both, eyes):
    result = both.predict_region(eyes[0][:3], alpha=[0.1, 0.2], entry={"left": 0.5, "right": None})
    assert result.lower.dims == result.trivial.dims == ("alpha", "b", "point", "outcome")
    assert (result.lower.sel(outcome="left") > 0.5).all()
    assert result.guarantee == "none"
    table = uc.results.to_frame(result)
    assert list(table) == ["point", "alpha", "b", "lower", "upper", "outcome"]
    row = table.iloc[7]
    assert (row.point, row.alpha, row.outcome) == (1, 0.2, "right")
    assert row.lower == result.lower.sel(point=1, alpha=0.2, outcome="right").item()


def test_a_saved_model_predicts_the_same(eyes, tmp_path):
    X, y, _ = eyes
    X, groups = X.mask(X > 1.8), np.resize(["a", "b"], len(X))
    own = uc.Uncervals("weibull", "shortest", folds=2, missing="indicator")
    model = uc.Joint(own, backends={"left": "weibull", "right": "lognormal"})
    model.fit(X, y, groups=groups).save(tmp_path / "m")
    loaded = uc.load(tmp_path / "m")
    xr.testing.assert_identical(
        *(m.predict_region(X[:40], b=0.5, groups=groups[:40]) for m in (model, loaded))
    )
    assert repr(loaded) == repr(model)
    with pytest.raises(ValueError, match="holds a joint model"):
        uc.predictor.load(tmp_path / "m")


def test_the_bracket_holds_the_true_rate(both, eyes):
    X, y, times = ({k: v[500:] for k, v in part.items()} for part in eyes)
    found = both.diagnose("coverage", X, y, b=[1, 0.5], true_times=times)
    for inner in (found.rate, found.estimate):
        assert ((found.at_least <= inner) & (inner <= found.at_most)).all()
    assert ((found.limit_lower < found.at_least) & (found.at_most < found.limit_upper)).all()
    # Three standard errors of the undecided rows, each a coin's toss at worst.
    assert (
        abs(found.estimate - found.rate) < 1.5 * ((found.at_most - found.at_least) / 400) ** 0.5
    ).all()
    exact = both.diagnose("coverage", X, {k: uc.Intervals(t, t) for k, t in times.items()})
    assert exact.at_least.item() == exact.at_most.item() == found.rate.sel(b=1).item()


def test_a_warning_that_all_outcomes_share_comes_once(both):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert both.predict_region({"x": [30.0]}).extrapolated.all()
    assert sum(str(w.message).startswith("Covariate 'x'") for w in caught) == 1


def test_refusals(eyes):
    X, y, _ = eyes
    never = uc.Intervals(np.ones(len(X)), np.full(len(X), np.inf))
    for model, outcomes, message in [
        (uc.Joint(), y["left"], "dict of outcomes"),
        (uc.Joint(), {"left": y["left"]}, "2 to 10 outcomes, but got 1"),
        (uc.Joint(), dict.fromkeys("abcdefghijk", y["left"]), "but got 11"),
        (uc.Joint(), y | {"short": y["left"][:5]}, "Outcome 'short'"),
        (uc.Joint(QUICK), {"never": never} | y, "Outcome 'never'.*events"),
        (uc.Joint(uc.Uncervals(scheme="bootstrap")), y, "'bootstrap' can't.*bonferroni"),
        (uc.Joint(method="holm"), y, "not 'holm'"),
        (uc.Joint(backends={"left": "cox"}), y, "backends names 'left'"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(X, outcomes)


def test_the_plot_draws_the_boxes(both, eyes):
    result = both.predict_region(eyes[0][:2], b=0.5)
    box = uc.plots.regions(result, ["right", "left"]).patches[1].get_bbox()
    own = result.isel(point=1).squeeze().sel(outcome=["right", "left"])
    assert box.get_points() == pytest.approx(np.array([own.lower, own.upper]))


def test_a_check_without_one_outcome_names_them_all(both, eyes):
    with pytest.raises(ValueError, match="the outcomes are 'left'"):
        both.diagnose("coverage", eyes[0], {"left": eyes[1]["left"]})
