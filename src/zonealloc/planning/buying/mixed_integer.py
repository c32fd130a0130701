"""A mixed-integer linear programme that grows by rows and columns, and is solved by HiGHS."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zonealloc.model.arrays import assemble
from zonealloc.model.checks import Floats, Ints

_POLL_SECONDS = 0.05
# As scipy.optimize.milp numbers them.
_INFEASIBLE, _UNBOUNDED, _UNDECIDED = 2, 3, 4


class Outcome(NamedTuple):
    """The best point, if one was found, and a bound on the objective: -inf if there is none."""

    point: Floats | None
    bound: float
    is_unbounded: bool = False


def _interruptibly(function: Any, *arguments: Any, **options: Any) -> Any:
    """HiGHS does not look for Ctrl-C, so it runs on a thread. That then ends at its time limit."""
    outcome: list[Any] = []

    def run() -> None:
        try:
            outcome.append(function(*arguments, **options))
        except BaseException as error:
            outcome.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while not outcome:
        thread.join(_POLL_SECONDS)
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]


class Programme:
    """Its objective is maximised. `low` and `high` are the columns' bounds."""

    def __init__(self) -> None:
        self.low, self.high, self._worth, self._is_whole = np.empty((4, 0))
        self._entries: list[list[Any]] = []
        self._limits: list[Floats] = []

    def add_columns(
        self,
        count: int,
        low: ArrayLike,
        high: ArrayLike,
        worth: ArrayLike = 0,
        whole: ArrayLike = 0,
    ) -> Ints:
        old = self.low, self.high, self._worth, self._is_whole
        self.low, self.high, self._worth, self._is_whole = (
            np.append(values, np.broadcast_to(new, count))
            for values, new in zip(old, (low, high, worth, whole), strict=True)
        )
        return np.arange(len(old[0]), len(self.low))

    def add_rows(self, limit: ArrayLike, *terms: tuple[ArrayLike, ArrayLike, ArrayLike]) -> int:
        """Rows that are at most `limit`, from terms of (row among them, column, factor).

        Returns the position of the first.
        """
        first = sum(map(len, self._limits))
        for row, column, factor in terms:
            self.add_terms((first + np.asarray(row), column, factor))
        self._limits.append(np.atleast_1d(np.asarray(limit, float)))
        return first

    def add_terms(self, term: tuple[ArrayLike, ArrayLike, ArrayLike]) -> None:
        self._entries.append([np.ravel(values) for values in np.broadcast_arrays(*term)])

    def _rows(self) -> tuple[Any, Floats]:
        row, column, factor = map(np.concatenate, zip(*self._entries, strict=True))
        limit = np.concatenate(self._limits)
        matrix: Any = assemble(row, column, (len(limit), len(self.low)), factor).tocsc()
        # SciPy 1.14 passes the indices to HiGHS as they are, and that takes only 32 bits.
        matrix.indices = matrix.indices.astype(np.int32)
        matrix.indptr = matrix.indptr.astype(np.int32)
        return matrix, limit

    def solve(self, seconds: float, gap: float) -> Outcome:
        from scipy.optimize import Bounds, LinearConstraint, milp

        matrix, limit = self._rows()
        found = _interruptibly(
            milp,
            -self._worth,
            integrality=self._is_whole,
            bounds=Bounds(self.low, self.high),
            constraints=LinearConstraint(matrix, ub=limit),
            options={"time_limit": seconds, "mip_rel_gap": gap, "presolve": False},
        )
        if found.status in (_INFEASIBLE, _UNBOUNDED, _UNDECIDED):
            bound = -math.inf if found.status == _INFEASIBLE else math.inf
            return Outcome(None, bound, "unbounded" in found.message)
        least = found.mip_dual_bound if self._is_whole.any() else found.fun
        is_proved = least is not None and (found.status == 0 or self._is_whole.any())
        return Outcome(found.x, -float(least) if is_proved else math.inf)

    def price_of(self, row: int, fixed: Ints, values: Floats) -> float:
        """What a unit more of a row's limit earns, with the whole columns `fixed` at `values`."""
        from scipy.optimize import linprog

        (matrix, limit), bounds = self._rows(), np.column_stack([self.low, self.high])
        bounds[fixed] = values[:, None]
        kept = np.flatnonzero(limit < math.inf)
        found = _interruptibly(linprog, -self._worth, matrix[kept], limit[kept], bounds=bounds)
        return -float(found.ineqlin.marginals[kept == row].sum()) if found.status == 0 else math.nan
