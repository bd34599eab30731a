"""The command line. Its commands import the library only when they run, so --help is quick."""

import io
import os
import re
import signal
import sys
import warnings

from uncervals._base.progress import as_one_job
from uncervals.cli._startup import start_quickly

__all__ = ["main"]


def main(arguments: list[str] | None = None) -> None:
    """Run `uncervals`. A user's mistake exits with 2, a short message and no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:
        start_quickly(sys.argv[1:])
    try:
        from uncervals.cli._app import app

        with warnings.catch_warnings(), as_one_job():
            warnings.showwarning = _show_note
            try:
                app(arguments, prog_name="uncervals")
            finally:
                sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except (ValueError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: out of memory. Use fewer rows or covariates.", file=sys.stderr)
        sys.exit(2)


def _show_note(message: Warning | str, *_: object, **__: object) -> None:
    # Some warnings end by pointing to a variable of the result. On the command line that variable
    # is shown only with --flags, so the note says so.
    text = re.sub(r" See (`\w+`(?: and `\w+`)?)", r" With --flags, see \1", str(message))
    print(f"Note: {text}", file=sys.stderr)
