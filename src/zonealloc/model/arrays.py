"""Small operations on vectors and on sparse rows. SciPy is imported only when it is needed."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.checks import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Sparse: TypeAlias = "csr_array[np.float64]"


def entry_rows(rows: Sparse) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(rows.shape[0], dtype=np.int32), np.diff(rows.indptr))


def assemble(row: Ints, column: Ints, shape: tuple[int, int], value: Any = 1.0) -> Sparse:
    """The matrix with `value` added at each (row, column)."""
    from scipy.sparse import csr_array

    data = np.full(len(row), value, dtype=np.float64)
    result: Sparse = csr_array((data, (row, column)), shape=shape)
    return result


def indicator(column: Ints, columns: int) -> Sparse:
    """The 0/1 matrix with one entry a row, or none where `column` is -1."""
    row = np.flatnonzero(column >= 0)
    return assemble(row, column[row], (len(column), columns))


def move_columns(rows: Sparse, column: Ints, columns: int) -> Sparse:
    """The matrix with its column k at `column[k]`."""
    return assemble(entry_rows(rows), column[rows.indices], (rows.shape[0], columns), rows.data)


def stay_if_never_left(steps: Sparse) -> Sparse:
    """A square matrix with a 1 on the diagonal of each empty row."""
    never_left = np.flatnonzero(np.diff(steps.indptr) == 0)
    return steps + assemble(never_left, never_left, steps.shape)


def reduce_rows(operation: np.ufunc, values: NDArray[Any], indptr: Ints) -> NDArray[Any]:
    """Reduce each row of a sparse matrix's entries; an empty row gives 0."""
    filled = np.diff(indptr) > 0
    result = np.zeros(len(filled), dtype=values.dtype)
    result[filled] = operation.reduceat(values, indptr[:-1][filled])
    return result


def starts_of_runs(*keys: NDArray[Any]) -> NDArray[np.bool_]:
    """Mark each row that differs from the one before in any key, and the first."""
    first = np.zeros(len(keys[0]), dtype=bool)
    first[:1] = True
    for key in keys:
        first[1:] |= key[1:] != key[:-1]
    return first


def draw_entries(rows: Sparse, cumulative: Floats, row: Ints, uniform: Floats) -> Ints:
    """The entry of each `row` that a draw in [0, 1) selects, in proportion to the entries.

    `cumulative` is the running sum of all stored entries, with a 0 in front.
    """
    first, stop = rows.indptr[row], rows.indptr[row + 1]
    target = cumulative[first] + uniform * (cumulative[stop] - cumulative[first])
    entry: Ints = np.clip(np.searchsorted(cumulative, target, side="right") - 1, first, stop - 1)
    return entry


def running_sum(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([[0], np.cumsum(values)])


def frozen_rows(rows: Sparse) -> Sparse:
    """Sort the entries of a matrix that nobody else holds, drop its zeros, and lock its arrays."""
    if not all(array.flags.writeable for array in (rows.data, rows.indices, rows.indptr)):
        rows = rows.copy()
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return _locked(rows)


def _locked(rows: Sparse) -> Sparse:
    for array in rows.data, rows.indices, rows.indptr:
        array.setflags(write=False)
    return rows


def rows_stored(rows: Sparse) -> tuple[Any, ...]:
    """A matrix as plain arrays, whose pickle does not depend on SciPy's version."""
    return rows.data, rows.indices, rows.indptr, rows.shape


def rows_from(stored: tuple[Any, ...]) -> Sparse:
    """The inverse of `rows_stored`. It shares the arrays."""
    from scipy.sparse import csr_array

    data, indices, indptr, shape = stored
    return _locked(csr_array((data, indices, indptr), shape=shape))
