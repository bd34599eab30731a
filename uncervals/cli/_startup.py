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

# Our dependencies import these packages eagerly, for functions that the commands seldom call. So
# each is loaded only when it is first used.
_SELDOM_USED = ("scipy.stats", "scipy.interpolate", "scipy.spatial", "numpy.f2py", "numpy.testing")
# If these libraries are installed, xarray imports them to check whether an array belongs to one of
# them. None of our arrays does.
_ARRAY_LIBRARIES = ("dask", "pint", "cupy", "sparse")


def start_quickly(words: Sequence[str]) -> None:
    """Defer slow imports, and collect garbage less often. `words` are the command's arguments."""
    loaders: dict[str, type[SourceFileLoader]] = dict.fromkeys(_SELDOM_USED, _OnFirstUse)
    if not _may_use_a_plugin(words):
        loaders["xarray"] = _NumPyOnly
    sys.meta_path.insert(0, _Finder(loaders))
    # Imports make many objects and no garbage, and at the exit none needs collecting.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _may_use_a_plugin(words: Sequence[str]) -> bool:
    """Whether a plugin, which may need one of `_ARRAY_LIBRARIES`, could be loaded.

    An option can name a plugin, and so can a model file.
    """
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
    """A loader that runs a package only when one of its attributes is first asked for.

    importlib's `LazyLoader` won't do, since any later `import` of the package makes it run.
    """

    def exec_module(self, module: ModuleType) -> None:
        # `__path__` is removed so that importing a submodule, which asks for it, runs the package.
        path, run = vars(module).pop("__path__"), super().exec_module

        def member(name: str) -> object:
            del vars(module)["__getattr__"]
            module.__path__ = path
            run(module)
            return getattr(module, name)

        vars(module)["__getattr__"] = member


class _NumPyOnly(SourceFileLoader):
    """A loader that hides `_ARRAY_LIBRARIES` from xarray.

    xarray looks for them only once, so they stay hidden just until it has built a first dataset.
    """

    def exec_module(self, module: ModuleType) -> None:
        with _hidden([name for name in _ARRAY_LIBRARIES if name not in sys.modules]):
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
