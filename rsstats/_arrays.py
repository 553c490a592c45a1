"""Small linear algebra over a leading axis of replications.

Kernel arrays are laid out in Fortran order, so that NumPy's inner loop runs over the thousands of
replications and not over the three or four surviving designs. An array that is the same in every
replication (the counts of a fixed schedule) has a leading axis of length one, and broadcasts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_COLLINEAR = 1e-11


def keep_freed_memory() -> None:
    """Free one large, untouched block, after which glibc stops handing smaller ones back.

    Otherwise each stage's temporary arrays are mapped, and zeroed by the kernel, afresh.
    """
    np.empty(4_000_000)


def zeros(*shape: int, dtype: type = float) -> Array:
    return np.zeros(shape, dtype=dtype, order="F")


def take_rows(array: Array, rows: Array) -> Array:
    """Keep the replications with these indices. An array shared by all of them stays as it is."""
    return array if array.shape[0] == 1 else array.T.take(rows, axis=-1).T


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


def where_true(mask: Array) -> tuple[Array, Array]:
    """The rows and columns where `mask` (R, k) is true, faster than `np.nonzero` in this layout."""
    columns, rows = np.divmod(np.flatnonzero(mask.T), len(mask))
    return rows, columns


def diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=-2, axis2=-1)


def ratio(top: Any, bottom: Any) -> Array:
    """`top / bottom`, and 0 where `bottom` is not positive."""
    return top / np.where(bottom > 0, bottom, np.inf)


def solve_semidefinite(matrix: Array, right: Array) -> Array:
    """Solve `matrix @ x = right` for (R, d, d) and (R, d, n), where `matrix` may be singular.

    Gauss-Jordan elimination, all replications at once. An unknown whose column is constant, or
    collinear with earlier ones, is set to 0. The test is relative, so units do not matter.
    """
    size = matrix.shape[1]
    work = zeros(len(right), size, size + right.shape[2])
    work[:, :, :size], work[:, :, size:] = matrix, right
    smallest = _COLLINEAR * diagonal(matrix)
    for k in range(size):
        pivot = work[:, k, k]
        row = work[:, k, k + 1 :] / np.where(pivot > smallest[:, k], pivot, np.inf)[:, None]
        work[:, :, k + 1 :] -= work[:, :, k, None] * row[:, None, :]
        work[:, k, k + 1 :] = row
    return work[:, :, size:]


def matrix_root(matrices: Array) -> Array:
    """The symmetric square root of positive semi-definite matrices, singular or not."""
    values, vectors = np.linalg.eigh(matrices)
    values = np.where(values > 1e-13 * values[..., -1:], values, 0.0)
    return (vectors * np.sqrt(values)[..., None, :]) @ np.swapaxes(vectors, -1, -2)
