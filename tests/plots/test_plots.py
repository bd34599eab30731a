import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import uncervals as uc
from uncervals import plots


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO(), format="svg")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_open_ends_are_arrows(ax):
    assert plots.intervals(uc.Intervals([1, 0, 2, 3], [1, 2, None, None]), ax=ax) is ax
    assert [len(line.get_xdata()) for line in ax.lines if line.get_marker() == ">"] == [2]


def test_turnbull_curves_by_group(ax):
    y = uc.Intervals([1, 2, 1, 4], [1, None, None, None])
    plots.turnbull(y, ["_$a^$", "_$a^$", "b", "b"], ax=ax)
    assert legend(ax) == [r"_\$a^\$", "b"]
    assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx([0.5, 1])


@pytest.mark.parametrize("values", [[3.0, 1, 2], ["c$^$", "a", "b"]])
def test_bounds(ax, model, data, values):
    result = model.predict_interval(data.X[:3], b=[0.5, 1])
    plots.bounds(result, pd.Series(values, name="$^$"), b=1, ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), result.lower.values[0, 1, [1, 2, 0]])
    assert legend(ax) == ["the event comes at or after this"]
    with pytest.raises(ValueError, match=r"no alpha = 0\.3"):
        plots.bounds(result, alpha=0.3, ax=ax)


@pytest.mark.parametrize(
    ("name", "options", "variable"),
    [
        ("pit", {"resamples": 19}, "distribution"),
        ("coverage", {"resamples": 19}, "estimate"),
        ("conditional-coverage", {}, "curve"),
        ("conditional-coverage", {"by": np.resize(["a", "b"], 400)}, "coverage"),
    ],
)
def test_checks_draw_their_result(ax, model, data, name, options, variable):
    found = model.diagnose(name, data.X, data.y, **options)
    plot = getattr(plots, name.replace("-", "_"))
    np.testing.assert_allclose(
        plot(found, ax=ax).lines[0].get_ydata(), found[variable].values.ravel()
    )
    with pytest.raises(ValueError, match="takes the result of"):
        plot(model.predict_interval(data.X), ax=ax)


def test_study(ax):
    result = uc.studies.compare(["exact", "naive"], ["correct", "spread"], 80, 2)
    plots.study(result, ax=ax)
    assert legend(ax) == ["exact", "naive"]
    np.testing.assert_allclose(
        ax.lines[0].get_xdata().astype(float), result.coverage[0].mean("replicate").squeeze()
    )


def test_lower_bounds_are_points_and_risks_are_curves(model, data):
    result = model.predict_interval(data.X[:20])
    ax = uc.plots.bounds(result, data.X.x[:20], unit="years")
    assert (len(ax.collections), ax.get_ylabel()) == (0, "90% lower bound (years)")
    assert sorted(ax.lines[0].get_ydata()) == sorted(result.lower.to_numpy().ravel())
    risks = model.predict_cdf(data.X[:2], [1.0, 0.5])
    assert uc.plots.risk(risks).lines[1].get_ydata().tolist() == risks.cdf[::-1, 1].values.tolist()


def test_the_departure_leaves_its_band_where_the_test_rejects():
    data = uc.simulate("u-shape", 500, random_state=0)
    test = (
        uc.Uncervals(scheme="naive", random_state=0)
        .fit(data.X, data.y)
        .diagnose("ks", resamples=39)
    )
    ax = uc.plots.departure(test)
    farthest = np.abs(ax.lines[0].get_ydata()).max()
    assert test.p_value < 0.05
    assert ax.patches[0].get_height() / 2 < farthest
    assert farthest > 0.5 * ax.get_ylim()[1]


def test_a_yes_or_no_covariate_is_drawn_as_such(data, ax):
    X = data.X.assign(smokes=np.arange(400) % 2)
    model = uc.Uncervals("weibull", scheme="naive").fit(X, data.y)
    plots.conditional_coverage(model.diagnose("conditional-coverage", X, data.y), "smokes", ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["no", "yes"]
