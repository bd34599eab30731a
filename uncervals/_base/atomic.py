"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def writable(path: str | os.PathLike[str]) -> Path:
    """Give the file that `path` leads to, if one can be written there."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise ValueError(f"Can't write {path}: its folder doesn't exist. Create the folder first.")
    if target.exists() and not target.is_file():
        raise ValueError(f"Can't write {path}: it is a folder or a device. Name a file.")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    target = writable(path)
    scratch = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
