"""Solves the core of a Newton system, which is what has no structure to eliminate it by.

Its matrix is T'T + diag(own), with ones on the diagonal. Near the optimum it is singular wherever
a price is not unique, as with two equal links in series.
"""

from typing import Protocol

import numpy as np

from zonealloc._core.engine import Core
from zonealloc.model.arrays import Sparse
from zonealloc.model.checks import Floats

# Up to so many limits, a dense factor takes no longer than finding out what else would do.
_DENSE = 1000
# A dense factor may be chosen for up to so many, which then take 0.5 GB.
_MOST_DENSE = 8000
# The careful way is a QR factorisation, if that takes no more than so many multiplications.
_MOST_FOR_QR = 1e10

# What is added to the diagonal. It is some tens of ulps, which its sums may be off by.
_SHIFT = 1e-14


class CoreSolver(Protocol):
    def factor(self, is_careful: bool) -> None: ...

    def solve(self, vector: Floats, accuracy: float) -> Floats: ...


def _terms(core: Core) -> tuple[Sparse, Floats]:
    from scipy.sparse import csr_array

    values, own = core.terms()
    shape = len(core.start) - 1, len(core)
    return csr_array((values, core.index, core.start), shape=shape), own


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


def core_solver(core: Core) -> CoreSolver:
    return Dense(core)
