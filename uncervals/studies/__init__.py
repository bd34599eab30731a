"""Comparisons of methods, on simulated scenarios or on a real table."""

from uncervals.studies._backends import compare_backends
from uncervals.studies._catalogue import names, run
from uncervals.studies._compare import compare, compare_on_table
from uncervals.studies._summary import summarize

__all__ = ["compare", "compare_backends", "compare_on_table", "names", "run", "summarize"]
