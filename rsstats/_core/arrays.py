"""Small linear algebra over a leading axis of replications.

Kernel arrays are laid out in Fortran order, so that NumPy's inner loop runs over the thousands of
replications and not over the three or four surviving designs. An array that is the same in every
replication (the counts of a fixed schedule) has a leading axis of length one, and broadcasts.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_COLLINEAR = 1e-11
_EPSILON = 1e-14  # the rounding error of a long sum


def keep_freed_memory() -> None:
    """Have the allocator reuse each stage's temporary arrays, rather than ask the system again.

    Once one large block has been freed, glibc stops handing smaller ones back. Otherwise they are
    mapped and zeroed afresh at every stage.
    """
    np.empty(4_000_000)


def zeros(*shape: int, dtype: type = float) -> Array:
    """Zeros in Fortran order."""
    return np.zeros(shape, dtype=dtype, order="F")


def stack(*coordinates: Array) -> Array:
    """Join along a new last axis, keeping each coordinate contiguous."""
    return np.moveaxis(np.array(coordinates, dtype=float), 0, -1)


def take_rows(array: Array, rows: Array) -> Array:
    """Keep the replications with these indices. An array shared by all of them stays as it is."""
    return array if array.shape[0] == 1 else array.T.take(rows, axis=-1).T


def pick(array: Array, rows: Array) -> Array:
    """These rows, which may repeat, one after another. A shared array stays as it is."""
    return array if len(array) == 1 else array[rows]


def entries(array: Array, rows: Array, columns: Array) -> Array:
    """`array[rows, columns]` for an array (R, k, n), faster in this layout."""
    flat = array.T.reshape(array.shape[2], array.shape[0] * array.shape[1])
    return flat.take(columns * len(array) + rows, axis=1).T


def take_columns(array: Array, columns: Array, *axes: int) -> Array:
    """Keep these indices along each of `axes`."""
    flipped = array.T
    for axis in axes:
        flipped = flipped.take(columns, axis=array.ndim - 1 - axis)
    return flipped.T


def inner(left: Array, right: Array, out: Array | None = None) -> Array:
    """Contract the last axes: (R, a, n) and (R, b, n) give (R, a, b)."""
    if left.shape[2] == 1:
        return np.multiply(left, right.transpose(0, 2, 1), out=out)
    if max(len(left), len(right)) < left.shape[1] * right.shape[1]:
        left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
        return np.matmul(left, right.transpose(0, 2, 1), out=out)
    return np.einsum("ran,rbn->rab", left, right, out=out, order="F")


def add_gram(total: Array, rows: Array) -> None:
    """Add `inner(rows, rows)` to `total` in place. With many replications, half is mirrored."""
    size = rows.shape[1]
    if len(rows) < 8 * size * size:
        total += inner(rows, rows)
        return
    for a in range(size):
        column = np.einsum("rbn,rn->rb", rows[:, a:], rows[:, a], order="F")
        total[:, a:, a] += column
        total[:, a, a + 1 :] += column[:, 1:]


@functools.cache
def upper_triangle(size: int) -> tuple[Array, Array, Array]:
    """The pairs a ≤ b, and how many times each occurs in a symmetric matrix."""
    a, b = np.triu_indices(size)
    return a, b, 2.0 - (a == b)


def pair_products(terms: Array) -> Array:
    """The products (R, q, n) of the `upper_triangle` of pairs of rows of `terms` (R, d, n)."""
    (rows, size, count), start = terms.shape, 0
    products = np.empty((rows, size * (size + 1) // 2, count), order="F")
    for a in range(size):
        end = start + size - a
        np.multiply(terms[:, a, None], terms[:, a:], out=products[:, start:end])
        start = end
    return products


def safe_exponent(squares: Array) -> Array:
    """The power of 2 to divide by, so that numbers with these sums of `squares` have fourth powers.

    It is 0 for all ordinary sizes. Dividing by a power of 2 changes no digit.
    """
    return (np.frexp(squares)[1] + 128) // 256 * 128


def where_true(mask: Array) -> tuple[Array, Array]:
    """The rows and columns where `mask` (R, k) is true, faster than `np.nonzero` in this layout."""
    columns, rows = np.divmod(np.flatnonzero(mask.T), len(mask))
    return rows, columns


def diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=-2, axis2=-1)


def ratio(top: Any, bottom: Any) -> Array:
    """`top / bottom`, and 0 where `bottom` is not positive."""
    return top / np.where(bottom > 0, bottom, np.inf)


def block_diagonal(blocks: Sequence[Array]) -> Array:
    """Matrices (R, d_s, d_s) along the diagonal of one, of shape (R, d, d)."""
    size = sum(block.shape[1] for block in blocks)
    matrix, end = zeros(max(map(len, blocks)), size, size), 0
    for block in blocks:
        start, end = end, end + block.shape[1]
        matrix[:, start:end, start:end] = block
    return matrix


def solve_semidefinite(matrix: Array, right: Array, floor: Array | float = 0.0) -> Array:
    """Solve `matrix @ x = right` for (R, d, d) and (R, d, n), where `matrix` may be singular.

    An unknown that is not `independent` is set to 0.
    """
    size = matrix.shape[1]
    work = zeros(len(right), size, size + right.shape[2])
    work[:, :, :size], work[:, :, size:] = matrix, right
    _gaussian_elimination(work, floor, upwards=True)
    return work[:, :, size:]


def independent(matrix: Array, floor: Array | float = 0.0) -> Array:
    """Which variables of a covariance (R, d, d) are neither constant nor fixed by earlier ones.

    The test is relative, so units do not matter. A variance up to `floor` (R, d) is none too.
    """
    if matrix.shape[1] == 1:
        return matrix[:, 0] > floor
    return _gaussian_elimination(np.array(matrix, order="F"), floor, upwards=False)


def null_directions(matrix: Array, kept: Array, floor: Array | float = 0.0) -> Array:
    """Columns (R, d, d) along which a covariance is 0, given its `independent` variables `kept`.

    Each is a variable left out, less its fit to the others. The columns of those kept are 0.
    """
    return (np.eye(matrix.shape[1]) - solve_semidefinite(matrix, matrix, floor)) * ~kept[:, None, :]


def _gaussian_elimination(work: Array, floor: Array | float, *, upwards: bool) -> Array:
    """Eliminate in place, in all replications at once, and return which pivots (R, d) were used.

    If `upwards`, the rows above each pivot are cleared too, which solves the system.
    """
    size = work.shape[1]
    variances = np.abs(diagonal(work[:, :, :size]))
    smallest, used = _COLLINEAR * variances + floor, np.empty(variances.shape, bool, order="F")
    for k in range(size):
        pivot, first = work[:, k, k], 0 if upwards else k + 1
        used[:, k] = pivot > smallest[:, k]
        row = work[:, k, k + 1 :] / np.where(used[:, k], pivot, np.inf)[:, None]
        work[:, first:, k + 1 :] -= work[:, first:, k, None] * row[:, None, :]
        work[:, k, k + 1 :] = row
        if k + 1 < size:  # a small variable inherits the rounding of large ones that explain it
            smallest[:, k + 1 :] += row[:, : size - k - 1] ** 2 * (_EPSILON * variances[:, k, None])
    return used


def semidefinite(matrix: Array) -> Array:
    """A symmetric matrix without the negative eigenvalues that rounding gave it."""
    values, vectors = np.linalg.eigh(matrix)
    if not len(values) or values[0] >= -_EPSILON * values[-1]:
        return matrix
    return (vectors * np.maximum(values, 0)) @ vectors.T


def matrix_root(matrices: Array) -> Array:
    """The symmetric square root of positive semi-definite matrices, singular or not."""
    values, vectors = np.linalg.eigh(matrices)
    values = np.where(values > 1e-13 * values[..., -1:], values, 0.0)
    return (vectors * np.sqrt(values)[..., None, :]) @ np.swapaxes(vectors, -1, -2)
