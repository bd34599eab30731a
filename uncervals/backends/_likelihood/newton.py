"""What the likelihood solvers share: tolerances, the line search and the linear algebra."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np
from scipy import linalg, sparse

from uncervals._base.arrays import Floats, Ints, tally

# Rows are taken in blocks that stay in the processor's cache.
BLOCK = 16_384
MAX_STEPS = 200
# Both constants are per unit of weight. A fit has converged when a step promises less
# log-likelihood than `GAIN_TOLERANCE`. `RIDGE_FLOOR` is a ridge too small to move a regular fit,
# which keeps finite the coefficient of a column that separates the outcomes.
GAIN_TOLERANCE = 1e-12
RIDGE_FLOOR = 1e-8
# Windows, and rows of several pieces, add convex terms to a concave log-likelihood. Far from the
# optimum, a step uses the first of these shares of their curvature that leaves it concave.
CONVEX_SHARES = (1.0, 0.9999, 0.999, 0.99, 0.9, 0.5, 0.0)

# A system with at most this many unknowns is solved as a dense matrix.
_DENSE_SIZE = 400
# So is a larger one with many couplings. For k unknowns a dense solution takes a time in proportion
# to k³, and each coupling costs conjugate gradients at least as much time as this many of those k³.
_COST_OF_A_COUPLING = 10_000


class _Valued(Protocol):
    @property
    def value(self) -> float: ...


Point = TypeVar("Point", bound=_Valued)


def line_search(move: Callable[[float], Point], start: Point, slope: float) -> Point:
    """Halve the step until it gains a share of what `slope` promises. Stay put if none does."""
    rounding = 1e-13 * abs(start.value)
    for halvings in range(40):
        step = 0.5**halvings
        point = move(step)
        if point.value >= start.value + 0.05 * step * slope - rounding:
            return point
    return start


def gram(X: Floats, weight: Floats) -> Floats:
    """Give Xᵀ·diag(weight)·X, without a second matrix of X's size."""
    total = np.zeros((X.shape[1], X.shape[1]))
    for start in range(0, len(X), BLOCK):
        rows = slice(start, start + BLOCK)
        total += (X[rows].T * weight[rows]) @ X[rows]
    return total


def solve_positive(matrix: Floats, rhs: Floats) -> Floats:
    """Solve a symmetric system, or raise `LinAlgError` if it isn't positive definite."""
    if not len(matrix):
        return rhs
    # On small systems SciPy's wrappers take longer than LAPACK itself.
    _, solution, failure = linalg.lapack.dposv(matrix.T, rhs, lower=True)
    if failure:
        raise linalg.LinAlgError("not positive definite")
    return solution


def solve_graph(diagonal: Floats, i: Ints, j: Ints, coupling: Floats, rhs: Floats) -> Floats:
    """Solve A·x = rhs, where A has `diagonal`, and −coupling summed at each (i, j) and (j, i).

    Sparse systems come from exact times, which couple neighbours stiffly and all else weakly.
    So conjugate gradients, preconditioned by the three middle diagonals, end in a few steps.
    """
    k = len(diagonal)
    if k <= _DENSE_SIZE or k**3 <= _COST_OF_A_COUPLING * len(i):
        upper = tally(i * k + j, -coupling, k * k)
        upper[:: k + 1] += diagonal
        return solve_positive(upper.reshape(k, k), rhs)

    near = j == i + 1
    bands = np.array([-tally(j[near], coupling[near], k), diagonal])
    if (coupling < 0).any():
        # A window's negative coupling is balanced by entries outside the three diagonals, which
        # alone need not be positive definite. So the main diagonal is raised until it dominates.
        beside = np.abs(bands[0]) + np.abs(np.append(bands[0, 1:], 0))
        bands[1] = np.maximum(diagonal, (1 + 1e-9) * beside + 1e-300)
    factor = (linalg.cholesky_banded(bands, check_finite=False), False)
    upper_sparse = sparse.csr_array((coupling, (i, j)), shape=(k, k))
    matrix = sparse.diags_array(diagonal) - upper_sparse - upper_sparse.T
    return _conjugate_gradients(
        matrix, lambda r: linalg.cho_solve_banded(factor, r, check_finite=False), rhs
    )


def _conjugate_gradients(
    matrix: sparse.csr_array, precondition: Callable[[Floats], Floats], rhs: Floats
) -> Floats:
    """Solve for all columns of `rhs` at once, or raise `LinAlgError` on negative curvature.

    SciPy's solver takes one column at a time, and doesn't report an indefinite matrix.
    """
    x, residual = np.zeros_like(rhs), rhs.copy()
    direction = precondition(residual)
    size = np.einsum("ij,ij->j", residual, direction)
    goal = 1e-10 * size
    for _ in range(500):
        active = size > goal
        if not active.any():
            break
        image = matrix @ direction
        curvature = np.einsum("ij,ij->j", direction, image)
        if (curvature[active] <= 0).any():
            raise linalg.LinAlgError("not positive definite")
        step = np.divide(size, curvature, out=np.zeros_like(size), where=active)
        x += step * direction
        residual -= step * image
        preconditioned = precondition(residual)
        previous, size = size, np.einsum("ij,ij->j", residual, preconditioned)
        keep = np.divide(size, previous, out=np.zeros_like(size), where=active)
        direction = preconditioned + keep * direction
    return x
