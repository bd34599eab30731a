import warnings

import numpy as np
import pytest

import uncervals as uc


def one_visit(followed_until):
    """Everyone alive is seen at time 4. The ill die four times as fast as the healthy."""
    rng = np.random.default_rng(0)
    first, ill = rng.exponential(4, 300), rng.random(300) < 0.6
    death = first + ill * rng.exponential(2.5, 300)
    found, well = ill & (first <= 4) & (death > 4), first > 4
    end = np.minimum(death, followed_until)
    return uc.IllnessDeath(4 * well, np.where(found, 4, np.inf), end, death <= followed_until)


@pytest.mark.parametrize(("followed_until", "warned"), [(4, True), (8, False)])
@pytest.mark.parametrize(
    "use",
    [
        lambda y: uc.curves.incidence(y, confidence=None),
        lambda y: uc.Competing(uc.Uncervals("exponential", folds=2, random_state=0)).fit(None, y),
    ],
)
def test_the_ill_must_be_followed_to_tell_what_deaths_hid(use, followed_until, warned):
    with warnings.catch_warnings(record=True, action="always") as caught:
        use(one_visit(followed_until))
    assert any("hid an illness" in str(own.message) for own in caught) == warned


def test_codes_for_causes_do_not_read_as_counts():
    y = uc.Causes([1, 2, 3], [1, 2, 3], [1, 2, 2])
    assert repr(y) == "Causes(3 rows: 1 of cause 1, 2 of cause 2)"


@pytest.mark.filterwarnings("ignore::uncervals.SupportWarning")
def test_deaths_close_no_gap_between_visits():
    model = uc.Competing(uc.Uncervals("exponential", folds=2, random_state=0))
    flags = model.fit(None, one_visit(8)).predict_interval(None).rests_on_shape
    assert flags.sel(cause="illness").all()
    assert not flags.sel(cause="death").any()
