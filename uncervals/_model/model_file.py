"""The model file, which has one form for every law."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uncervals._base import archive
from uncervals._base.archive import State
from uncervals._base.atomic import replacing
from uncervals._engine.storing.parts import UnusableError, target_from_tree, target_to_tree
from uncervals._laws.law import Law
from uncervals._laws.margins.law import Margins
from uncervals._laws.one_event import OneEvent
from uncervals._laws.transitions.law import CompetingCauses
from uncervals._model.migration import EARLIER_FORMATS, upgraded
from uncervals._model.model import SETTINGS, Model
from uncervals._model.round_trip import check_same_answers
from uncervals._model.structure import check_structure
from uncervals._version import __version__

FORMAT, VERSION = "uncervals-model", 4
_FIRST_WITH_A_DIGEST = 4
_VERSION_FIELDS = ("format_version", "uncervals_version")
_LAWS: dict[str, type[Law]] = {law.name: law for law in (OneEvent, CompetingCauses, Margins)}


def write(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the file, unless it would come back as another model."""
    tree = {
        "format": FORMAT,
        "format_version": VERSION,
        "uncervals_version": __version__,
        "settings": model.settings,
        "law": {"name": model.law.name} | model.law.get_state(model.targets),
        "targets": [
            {"name": name} | target_to_tree(target) for name, target in model.targets.items()
        ],
    }
    with replacing(path) as scratch:
        archive.write(tree, scratch, undigested=_VERSION_FIELDS)
        check_same_answers(model, lambda: _from_tree(archive.read(scratch).tree))


def read(path: str | os.PathLike[str]) -> Model:
    """Read a file of any released format."""
    with _opened(path) as tree:
        return _from_tree(upgraded(tree))


def _from_tree(tree: State) -> Model:
    law, stored = _LAWS[tree["law"]["name"]].from_state(tree["law"]), tree["targets"]
    backends = law.backends_from_state(tree["law"], [one["facts"]["backend"] for one in stored])
    targets = {
        one["name"]: target_from_tree(one, backend)
        for one, backend in zip(stored, backends, strict=True)
    }
    settings = {name: tree["settings"][name] for name in SETTINGS}
    return Model(law.calibrated_on(targets), targets, settings)


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[State]:
    """Give a file's tree. Whatever fails while it is in use is reported as damage.

    The file is checked for changes only after that use, so that a more specific error comes first.
    """
    if not Path(path).is_file():
        raise ValueError(f"There is no model file {path}. Check the path.")
    try:
        contents = archive.read(path, undigested=_VERSION_FIELDS)
        tree = contents.tree
        if tree["format"] not in (FORMAT, *EARLIER_FORMATS):
            raise ValueError(f"its format is {tree['format']!r}")
        version = tree["format_version"]
        if version > VERSION:
            raise UnusableError(
                f"{path} has model format {version}, from a newer uncervals "
                f"({tree.get('uncervals_version')}). This one reads up to {VERSION}: upgrade it."
            )
        if version not in range(1, VERSION + 1):
            raise ValueError(f"there is no format {version!r}")
        yield tree
        _check_unchanged(contents)
    except (UnusableError, archive.TooLargeError, PermissionError):
        raise
    except Exception as error:
        # Damage can surface anywhere, from the zip's checksum to an array of the wrong shape.
        raise ValueError(
            f"{path} is damaged, or isn't an uncervals model file ({type(error).__name__}: "
            f"{error}). Copy it again, or refit the model."
        ) from error


def _check_unchanged(contents: archive.Contents) -> None:
    tree = contents.tree
    if contents.unused:
        raise ValueError(f"its manifest has lost the part that holds {contents.unused[0]}")
    if tree["format_version"] >= _FIRST_WITH_A_DIGEST:
        if tree.get(archive.DIGEST) != contents.digest:
            raise ValueError("it has changed since it was saved, and doesn't match its digest")
    elif archive.DIGEST in tree:
        raise ValueError(f"it has a digest, which format {tree['format_version']} doesn't")
    else:
        check_structure(tree)
