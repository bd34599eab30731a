"""A model file whose manifest has lost a part, or has a number negated, is reported as damaged."""

import copy
import io
import json
import zipfile
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest

import uncervals as uc

DATA = Path(__file__).parent / "data"
KINDS = ["backend-weibull", "brackets-lognormal", "joint", "causes-weibull"]
# Without a digest nothing shows a change to these: any sign is valid, or they hold a spline.
UNCHECKED = {"location", "log_spread", "skew", "origin", "intercept", "covariates", "fillers"}
UNCHECKED |= {"learnt"}


class ModelFile:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            self.members = {name: archive.read(name) for name in archive.namelist()}
        self.manifest = json.loads(self.members["manifest.json"])

    def changed(self, place, *value):
        """Give the manifest with this value in the place, or with nothing if none is given."""
        manifest = copy.deepcopy(self.manifest)
        holder = reduce(getitem, place[:-1], manifest)
        if value:
            (holder[place[-1]],) = value
        else:
            del holder[place[-1]]
        return {"manifest.json": json.dumps(manifest)}

    def every_change(self):
        for place, value in places(self.manifest):
            yield place, self.changed(place)
            if type(value) in (int, float) and value:
                yield place, self.changed(place, -value)

    def load(self, members, folder):
        with zipfile.ZipFile(folder / "changed", "w") as archive:
            for name, content in (self.members | members).items():
                archive.writestr(name, content)
        return uc.load(folder / "changed")


def places(node, path=()):
    items = enumerate(node) if isinstance(node, list) else ()
    for key, value in node.items() if isinstance(node, dict) else items:
        if not str(key).startswith("$"):
            yield (*path, key), value
            yield from places(value, (*path, key))


def saved_again(name, folder):
    uc.load(DATA / "c77ba29" / f"{name}.model").save(folder / "model")
    return ModelFile(folder / "model")


@pytest.mark.parametrize(
    ("name", "place", "value", "reason"),
    [
        ("c77ba29/illness-weibull", ("transitions", 2), (), "lost the part"),
        ("c77ba29/illness-weibull", ("after_illness",), (False,), "don't match their labels"),
        ("c77ba29/causes-weibull", ("follow_up",), (-5,), "follow_up is -5"),
        ("c77ba29/brackets-cox", ("scale",), (), "lost the part"),
        ("c77ba29/brackets-cox", ("scale", "center"), (1,), "center"),
        ("c77ba29/brackets-prefit", ("on_values",), (), "damaged"),
        ("c77ba29/doubt", ("components", "scheme", "state", "doubt"), (), "lacks 'doubt'"),
        ("c77ba29/delays-cox", ("on_drawn_rows",), (), "lacks 'on_drawn_rows'"),
        ("c77ba29/entry", ("extent", "entry", 0), (99,), "ends before it starts"),
        ("6574ac4/ties", ("ties", "day_zero"), (), "lacks 'day_zero'"),
        ("6574ac4/joint", ("outcomes", 1, 1, "support", "follow_up"), (-5,), "follow_up is -5"),
        (
            "6574ac4/formula",
            ("components", "backend", "state", "design", "formula", "terms", 2),
            (),
            "terms don't match",
        ),
        ("backend-forest", ("components", "backend", "state", "trees", 0), (), "lost the part"),
        ("backend-cox", ("components", "backend", "state", "horizon"), (-2,), "horizon is -2"),
    ],
)
def test_a_released_file_of_the_wrong_structure(tmp_path, name, place, value, reason):
    file = ModelFile(DATA / f"{name}.model")
    with pytest.raises(ValueError, match="is damaged") as error:
        file.load(file.changed(place, *value), tmp_path)
    assert reason in str(error.value)


@pytest.mark.parametrize(
    "name", [KINDS[0], *(pytest.param(name, marks=pytest.mark.slow) for name in KINDS[1:])]
)
def test_every_change_to_a_manifest_of_today_is_damage(tmp_path, name):
    file = saved_again(name, tmp_path)
    for place, change in file.every_change():
        if place != ("uncervals_version",):
            with pytest.raises(ValueError, match="is damaged"):
                file.load(change, tmp_path)


@pytest.mark.parametrize("name", KINDS)
def test_a_changed_array_is_damage(tmp_path, name):
    file, buffer = saved_again(name, tmp_path), io.BytesIO()
    np.save(buffer, np.load(io.BytesIO(file.members["arrays/0.npy"])) * (1 + 1e-9))
    with pytest.raises(ValueError, match="doesn't match its digest"):
        file.load({"arrays/0.npy": buffer.getvalue()}, tmp_path)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("format_version",), 99, "newer uncervals"),
        (("format_version",), 3, "is damaged"),
        (("law", "backends", 0, "component", "name"), "gone", "needs a backend"),
    ],
)
def test_a_more_specific_error_comes_before_the_digest(tmp_path, place, value, message):
    file = saved_again("backend-weibull", tmp_path)
    with pytest.raises(ValueError, match=message):
        file.load(file.changed(place, value), tmp_path)


def test_the_digest_ignores_the_writer_and_the_layout_of_the_text(tmp_path):
    file = saved_again("backend-weibull", tmp_path)
    loaded = file.load(file.changed(("uncervals_version",), "9.9"), tmp_path)
    assert repr(loaded) == repr(uc.load(tmp_path / "model"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("backend-cox", "scheme-weighted-exact", "6574ac4/cutoffs", "6574ac4/joint"),
        *(f"c77ba29/{name}" for name in (*KINDS, "illness-weibull", "delays-cox", "strata")),
    ],
)
def test_a_changed_released_file_is_refused_or_gives_its_numbers(record, tmp_path, name):
    path = DATA / f"{name}.model"
    file, expected = ModelFile(path), record.bounds(path.stem, uc.load(path))
    differing = []
    for place, change in file.every_change():
        if UNCHECKED.isdisjoint(place):
            try:
                found = record.bounds(path.stem, file.load(change, tmp_path))
            except ValueError:
                continue
            differing += [] if found.equals(expected) else [place]
    assert differing == []
