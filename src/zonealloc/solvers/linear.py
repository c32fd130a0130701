"""Linear programmes, solved by HiGHS and refined to nearly the last digit.

HiGHS works to a tolerance of 1e-9, while a limit must hold to 1e-12. Where its answer misses that,
the programme is solved again for the correction, magnified. This is the iterative refinement of
Gleixner, Steffy and Wolter.
"""

from typing import Any

import numpy as np

from zonealloc.model.arrays import Sparse
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InputError

_TOLERANCE = 1e-9
# An error that is left alone: the rounding of some hundreds of terms.
_EXACT = 1e-13
# Magnifying the rounding too can make a programme without slack infeasible, so later turns do less.
_MAGNIFICATIONS = 1e5, 1e4, 1e3


def minimise(
    cost: Floats, rows: Sparse, low: Floats, high: Floats, most: Floats
) -> tuple[Floats, Floats]:
    """The x from 0 to `most` with the least cost and low ≤ rows @ x ≤ high, and the rows' duals.

    There must be one, and the caller scales the programme so that its numbers are at most about 1.
    A dual is what the cost gains per unit that its row's bound rises.
    """
    from scipy.sparse import eye_array, hstack

    count, size = rows.shape
    matrix = hstack([rows, -eye_array(count)], format="csc")
    bounds = np.column_stack([np.append(np.zeros(size), low), np.append(most, high)])
    cost = np.append(cost, np.zeros(count))
    sums = np.zeros(count)
    # The interior-point method is the quicker, and the simplex method the surer.
    found = _highs(cost, matrix, sums, bounds, True) or _highs(cost, matrix, sums, bounds, False)
    if found is None:
        raise InputError("the links' limits and factors differ too much in size to be compared")
    x, dual = found
    for magnified in _MAGNIFICATIONS:
        x = np.clip(x, *bounds.T)
        residual, reduced = matrix @ x, cost - matrix.T @ dual
        movable = np.minimum(np.where(reduced > 0, x - bounds[:, 0], bounds[:, 1] - x), 1)
        if max(np.abs(residual).max(initial=0), np.abs(reduced * movable).max()) <= _EXACT:
            break
        around = magnified * (bounds - x[:, None])
        if found := _highs(magnified * reduced, matrix, -magnified * residual, around, False):
            x, dual = x + found[0] / magnified, dual + found[1] / magnified
    return np.clip(x[:size], 0, most), dual


def _highs(
    cost: Floats, matrix: Any, sums: Floats, bounds: Any, interior: bool
) -> tuple[Floats, Floats] | None:
    from scipy.optimize import linprog

    options: Any = {f"{side}_feasibility_tolerance": _TOLERANCE for side in ("primal", "dual")}
    options["presolve"] = interior
    method: Any = "highs-ipm" if interior else "highs-ds"
    found: Any = linprog(
        cost, A_eq=matrix, b_eq=sums, bounds=bounds, method=method, options=options
    )
    return (found.x, found.eqlin.marginals) if found.status == 0 else None
