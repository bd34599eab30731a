"""Starting quickly. On a small table, imports take longer than all the fits.

What is done here changes the whole process, so it is for the command alone, never for the library.
"""

import atexit
import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

# Our dependencies import these at once, for functions that the commands seldom call.
_SELDOM_USED = ("scipy.stats", "scipy.interpolate", "scipy.spatial", "numpy.f2py", "numpy.testing")
# If they are installed, xarray imports these to ask whether an array is theirs. None of ours is.
_OTHER_ARRAYS = ("dask", "pint", "cupy", "sparse")


def start_quickly(words: Sequence[str]) -> None:
    """`words` are the command's arguments."""
    loaders: dict[str, type[SourceFileLoader]] = dict.fromkeys(_SELDOM_USED, _OnFirstUse)
    if not _may_use_a_plugin(words):
        loaders["xarray"] = _NumPyOnly
    sys.meta_path.insert(0, _Finder(loaders))
    # Imports make many objects and no garbage, and at the exit none needs collecting.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _may_use_a_plugin(words: Sequence[str]) -> bool:
    """A plugin may want other arrays. An option can name one, and so can a model file."""
    named = any(word.startswith(("--backend", "--score", "--scheme")) for word in words)
    return named or not words or words[0] not in ("bounds", "fit", "report")


class _Finder:
    def __init__(self, loaders: dict[str, type[SourceFileLoader]]) -> None:
        self._loaders = loaders

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        loader = self._loaders.get(name)
        spec = None if loader is None else PathFinder.find_spec(name, path)
        if loader is None or spec is None or type(spec.loader) is not SourceFileLoader:
            return None
        spec.loader = loader(name, spec.loader.path)
        return spec


class _OnFirstUse(SourceFileLoader):
    """Runs a package when a member is first asked for. importlib's own does so at each `import`."""

    def exec_module(self, module: ModuleType) -> None:
        # Without its path, importing a part of the package is a use too.
        path, run = vars(module).pop("__path__"), super().exec_module

        def member(name: str) -> object:
            del vars(module)["__getattr__"]
            module.__path__ = path
            run(module)
            return getattr(module, name)

        vars(module)["__getattr__"] = member


class _NumPyOnly(SourceFileLoader):
    """xarray looks for other arrays once, so they are hidden until it has made its first."""

    def exec_module(self, module: ModuleType) -> None:
        with _hidden([name for name in _OTHER_ARRAYS if name not in sys.modules]):
            super().exec_module(module)
            module.Dataset(coords={"x": [0]}).x.to_numpy()


@contextmanager
def _hidden(names: list[str]) -> Iterator[None]:
    vars(sys)["modules"].update(dict.fromkeys(names))
    try:
        yield
    finally:
        for name in names:
            del sys.modules[name]
