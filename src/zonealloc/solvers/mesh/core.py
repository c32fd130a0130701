"""Solves the core of a Newton system, which is what has no structure to eliminate it by.

Its matrix is T'T + diag(own), with ones on the diagonal. Near the optimum it is singular wherever
a price is not unique, as with two equal links in series.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from zonealloc._core.engine import Core
from zonealloc.model.arrays import Sparse, reduce_rows
from zonealloc.model.checks import Floats, Mask

# Up to so many limits, a dense factor takes no longer than finding out what else would do.
_DENSE = 600
# In LAPACK's multiplications: one in a band for SuperLU, whose own order saves some, and an entry
# in a product. A product also takes as long as so many entries to start.
_SPARSE_COST, _PRODUCT_COST, _OVERHEAD = 2, 40, 20_000
# A row is crowded if its terms number so many times the root of the number of rows.
_CROWDED = 10

# Conjugate gradients are tried first if a factor takes as long as these few of their products.
_FEW_PRODUCTS, _MOST_PRODUCTS = 50, 1000
# An entry below this changes a product by less than any accuracy that is asked for.
_FAINT = 1e-6
# After conjugate gradients, a sparse factor is tried with up to so many entries a row. A dense one
# is for up to so many limits, which then take 0.8 GB.
_TREE_LIKE = 20
_MOST_DENSE = 10_000

# The careful way is a QR factorisation, if that takes no more than so many multiplications.
_MOST_FOR_QR = 1e8

# What is added to the diagonal. It is some tens of ulps, which its sums may be off by.
_SHIFT = 1e-14


class CoreSolver(Protocol):
    def factor(self, is_careful: bool) -> None: ...

    def solve(self, vector: Floats, accuracy: float) -> Floats: ...


def _as_rows(core: Core, values: NDArray[Any]) -> Sparse:
    from scipy.sparse import csr_array

    start: Any = core.start.astype(np.int32 if len(values) < 2**31 else np.int64)
    return csr_array((values, core.index.copy(), start), shape=(len(start) - 1, len(core)))


def _terms(core: Core) -> tuple[Sparse, Floats]:
    values, own = core.terms()
    # A step that overflowed is given up by the method, and must not make SciPy raise before that.
    return _as_rows(core, np.nan_to_num(values, posinf=0, neginf=0)), np.nan_to_num(own, nan=1)


class Dense:
    """Cholesky's factor from LAPACK."""

    def __init__(self, core: Core) -> None:
        from scipy.linalg import lapack

        self._core, self._lapack = core, lapack

    def factor(self, is_careful: bool) -> None:
        size = len(self._core)
        if is_careful and (len(self._core.start) + size) * size**2 <= _MOST_FOR_QR:
            self._lower = self._by_qr()
            return
        shift, failed = _SHIFT, True
        while failed:
            matrix = self._core.matrix()
            matrix.ravel("F")[:: size + 1] += shift
            self._lower, failed = self._lapack.dpotrf(matrix, lower=1, clean=0, overwrite_a=1)
            shift *= 100
            failed = failed and shift < 1

    def _by_qr(self) -> Floats:
        """The same factor without forming T'T, which loses half the digits."""
        terms, own = _terms(self._core)
        stacked = np.vstack([terms.toarray(), np.diag(np.sqrt(own + _SHIFT**2))])
        return np.asfortranarray(np.transpose(np.linalg.qr(stacked, "r")))

    def solve(self, vector: Floats, accuracy: float) -> Floats:
        return np.asarray(self._lapack.dpotrs(self._lower, vector, lower=1, overwrite_b=1)[0])


def _squared(terms: Sparse, own: Floats) -> Sparse:
    from scipy.sparse import diags_array

    return (terms.T.tocsr() @ terms + diags_array(own)).tocsr()


def _pattern(core: Core) -> tuple[Sparse, Mask]:
    """Ones for the terms, without the crowded limits, which mislead an ordering; and those."""
    is_crowded = np.bincount(core.index, minlength=len(core)) > _CROWDED * len(core) ** 0.5
    terms = _as_rows(core, np.ones(len(core.index), np.float32))
    return terms[:, ~is_crowded] if is_crowded.any() else terms, is_crowded


def _lower_upper(matrix: Sparse, ordering: Any) -> Any:
    """A positive definite matrix's rows are its columns, and need no pivoting."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    indices = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    columns = csc_array((matrix.data, *indices), shape=matrix.shape)
    return splu(columns, ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})


class Direct:
    """SuperLU, in an order of minimum degree that is found once."""

    def __init__(self, core: Core) -> None:
        pattern, is_crowded = _pattern(core)
        place = _lower_upper(_squared(pattern, np.ones(pattern.shape[1])), "MMD_AT_PLUS_A").perm_c
        first = np.flatnonzero(~is_crowded)[np.argsort(place)]
        self._core, self._order = core, np.concatenate([first, np.flatnonzero(is_crowded)])

    def factor(self, is_careful: bool) -> None:
        terms, own = _terms(self._core)
        matrix = _squared(terms[:, self._order], own[self._order] + _SHIFT)
        self._factor = _lower_upper(matrix, "NATURAL")

    def solve(self, vector: Floats, accuracy: float) -> Floats:
        vector[self._order] = self._factor.solve(vector[self._order])
        return vector


class Iterative:
    """Conjugate gradients, for links without locality, which fill any factor.

    They need many steps where linear fees or paths tie. After `most` in one solve, a factor takes
    over, unless `fallback` is None.
    """

    def __init__(self, core: Core, most: int, fallback: type[Dense | Direct] | None) -> None:
        self._core, self._most, self._fallback = core, most, fallback
        self._successor: CoreSolver | None = None

    def factor(self, is_careful: bool) -> None:
        if self._successor is not None:
            return self._successor.factor(is_careful)
        values, own = self._core.terms()
        # A step needs few digits, and products are quicker in single precision.
        kind: Any = np.float64 if is_careful else np.float32
        terms = _as_rows(self._core, np.where(np.abs(values) < _FAINT, 0, values).astype(kind))
        terms.eliminate_zeros()
        # The own ease of a slack link dwarfs its terms, which leaves it with a row of the identity.
        self._coupled = np.flatnonzero(np.bincount(terms.indices, minlength=len(own)))
        self._terms = terms if len(self._coupled) == len(own) else terms[:, self._coupled]
        self._own, self._last = (own[self._coupled] + _SHIFT).astype(kind), np.zeros(len(own))
        return None

    def solve(self, vector: Floats, accuracy: float) -> Floats:
        from scipy.sparse.linalg import LinearOperator, cg

        if self._successor is not None:
            return self._successor.solve(vector, accuracy)
        terms, across, rows = self._terms, self._terms.T, self._coupled
        own: NDArray[Any] = self._own
        found, failed = vector.copy(), 0
        if (scale := np.abs(vector[rows]).max(initial=0)) > 0:
            product = lambda x: across @ (terms @ x) + own * x  # noqa: E731
            given, start = ((each[rows] / scale).astype(own.dtype) for each in (vector, self._last))
            matrix: Any = LinearOperator((len(rows), len(rows)), product, dtype=own.dtype)
            solved, failed = cg(matrix, given, start, rtol=accuracy, maxiter=self._most)
            found[rows] = scale * solved.astype(float)
        self._last = found
        if failed and self._fallback is not None:
            self._successor = self._fallback(self._core)
            self._successor.factor(False)
            return self._successor.solve(vector, accuracy)
        return self._last


def _work_in_a_band(core: Core) -> float:
    """The multiplications of a factor in Cuthill and McKee's order, which minimum degree beats."""
    from scipy.sparse import block_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    terms, is_crowded = _pattern(core)
    if not terms.nnz:
        return float(len(core) * is_crowded.sum() ** 2)
    # The graph of the limits and the terms has far fewer edges than that of the limits alone.
    across, size = terms.T.tocsr(), terms.shape[1]
    graph = block_array([[None, across], [terms, None]], format="csr")
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    place = np.argsort(order[order < size])
    first = reduce_rows(np.minimum, place[terms.indices], terms.indptr)
    width = reduce_rows(np.maximum, -first[across.indices], across.indptr) + place
    width[np.diff(across.indptr) == 0] = 0
    return float(((width + float(is_crowded.sum())) ** 2).sum())


def core_solver(core: Core) -> CoreSolver:
    size = len(core)
    if size <= _DENSE:
        return Dense(core)
    band, dense = _SPARSE_COST * _work_in_a_band(core), size**3 / 3
    kind: type[Dense | Direct] = Direct if band < dense else Dense
    products = min(band, dense) / (_PRODUCT_COST * (len(core.index) + _OVERHEAD))
    if products < _FEW_PRODUCTS:
        return kind(core)
    # A factor may be sparse although the matrix has no narrow band, as that of a tree is.
    if (np.diff(core.start) ** 2).sum() <= _TREE_LIKE * size:
        return Iterative(core, int(min(products, _MOST_PRODUCTS)), Direct)
    fits = band < _MOST_DENSE**3 or size <= _MOST_DENSE
    return Iterative(core, int(min(products, _MOST_PRODUCTS)), kind if fits else None)
