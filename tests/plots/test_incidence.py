import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import uncervals as uc
from uncervals import plots
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise

Y = uc.Causes([0, 0, 2, 4], [2, 2, 4, None], ["relapse", "death", "relapse", None])


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def risks():
    cdf = np.array([0, 0.1, 0.2])[:, None, None] * [[1, 2], [2, 3]]
    coords = {"time": [60, 80, 90], "point": ["Ada", "Ben"], "cause": ["illness", "death"]}
    return xr.Dataset(
        {"cdf": (("time", "point", "cause"), cdf)},
        coords | {"entry": ("point", [70, 75])},
        {"follow_up": 85, "unit": "years"},
    )


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_subjects_risks_are_stacked_from_their_entry(ax, risks):
    plots.incidence(risks.sel(point=["Ada"]), ax=ax)
    assert legend(ax) == ["illness", "death", "no event yet", "beyond the follow-up"]
    np.testing.assert_allclose(ax.lines[1].get_xydata(), [[70, 0], [80, 0.3], [90, 0.6]])
    assert ax.get_xlabel() == "Time (years)"


def test_an_outcome_is_stacked_without_a_model(ax):
    plots.incidence(Y, ax=ax)
    assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx([0.25, 0.75])


def test_what_is_not_one_stack_is_refused(risks):
    with pytest.raises(ValueError, match=r"\.sel\(point='Ada'\)"):
        plots.incidence(risks)
    with pytest.raises(ValueError, match=r"plots\.risk"):
        plots.incidence(risks.sel(cause="death"))
    with pytest.raises(ValueError, match="entry goes with a model"):
        plots.incidence(Y, entry=1)


def test_other_plots_draw_one_cause_and_name_it(ax, risks, model, data):
    bounds = model.predict_interval(data.X[:3]).expand_dims(cause=["illness", "death"], axis=-1)
    for plot, result in ((plots.risk, risks), (plots.bounds, bounds)):
        with pytest.raises(ValueError, match=r"\.sel\(cause='illness'\)"):
            plot(result)
        assert "death" in plot(result.sel(cause="death"), ax=ax).get_ylabel()


def test_intervals_are_told_apart_by_cause(ax):
    plots.intervals(Y, ax=ax)
    assert legend(ax) == ["death", "relapse", "no event found (open end)"]
    assert [len(bars.get_segments()) for bars in ax.collections] == [1, 2, 1]


def test_pieces_are_shaded_by_their_summed_factors(ax):
    pieces = Pieces(np.array([0.0, 1]), np.array([2.0, np.inf]), np.log([3, 1]), np.array([2]))
    plots.intervals(Piecewise(pieces), ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_colors()[:, 3], [0.75, 1, 0.25])
