"""`tests/` mirrors the source, so that the tests of a module are found by its name."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
# These hold fixtures, the released interface, and tests of the project as a whole.
APART = {"data", "release", "project"}


def in_the_source(*names):
    """Tell if there is such a package or module, with or without leading underscores."""
    places = [ROOT / "uncervals"]
    for name in names:
        options = (f"{start}{name}{end}" for start in ("", "_") for end in ("", ".py"))
        places = [place / option for option in options for place in places]
    return any(place.exists() for place in places)


def test_each_folder_of_tests_and_each_file_outside_one_names_a_part_of_the_source():
    strays = []
    for path in (ROOT / "tests").rglob("test_*.py"):
        *folders, file = path.relative_to(ROOT / "tests").with_suffix("").parts
        names = folders or [file.removeprefix("test_")]
        if names[0] not in APART and not in_the_source(*names):
            strays.append(path)
    assert strays == []
