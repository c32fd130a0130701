"""The references. Each builder does its set-up untimed, and returns a call that gives x."""

import ctypes
import os
import shlex
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

import zonealloc as za

Run = Callable[[], np.ndarray]


@cache
def _compiled() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "one_pass.so"), Path(__file__).with_name("one_pass.c")
        flags = ["-O3", "-march=native", "-shared", "-fPIC", "-o", str(library), str(source)]
        subprocess.run([*shlex.split(os.environ.get("CC", "cc")), *flags], check=True)
        return ctypes.CDLL(str(library))


def one_pass(scenario: za.Scenario, threads: int = 1) -> Run:
    """Users must come sorted by zone. It writes into an array that already exists."""
    users, zones = scenario.users, len(scenario.zones)
    start = np.searchsorted(scenario.zone_of, np.arange(zones + 1, dtype=np.int32))
    arrays = (users.fee.demand, users.lower, users.upper, start, za.solve(scenario).zone_price)
    x, pool, kernel = np.zeros(len(users)), ThreadPoolExecutor(threads), _compiled().one_pass
    *inputs, output = (array.ctypes.data_as(ctypes.c_void_p) for array in (*arrays, x))
    cuts = [ctypes.c_int64(zones * i // threads) for i in range(threads + 1)]

    def run() -> np.ndarray:
        others = [pool.submit(kernel, *inputs, *cuts[i : i + 2], output) for i in range(1, threads)]
        kernel(*inputs, cuts[0], cuts[1], output)
        for other in others:
            other.result()
        return x

    return run


def script(
    demand: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    rate: np.ndarray,
    zone_of: np.ndarray,
    capacity: float,
) -> np.ndarray:
    """What a careful NumPy user writes."""
    base = demand - (rate / 2)[zone_of]
    x = np.empty_like(base)

    def excess(price: float) -> float:
        np.subtract(base, price / 2, out=x)
        np.clip(x, lower, upper, out=x)
        return x.sum() - capacity

    if excess(0) > 0:
        excess(brentq(excess, 0, 2 * base.max()))
    return x


def raw(scenario: za.Scenario) -> tuple:
    """The arguments of `script`."""
    users, rate = scenario.users, scenario.zones.cost.rate
    zone_of = scenario.zone_of.astype(np.intp)
    return users.fee.demand, users.lower, users.upper, rate, zone_of, scenario.capacity


# With linear costs and no zone bounds the shares drop out, and the general solvers get the problem
# in that smallest form: one row, and bounds.


def piqp(scenario: za.Scenario) -> Run:
    import piqp

    demand, lower, upper, rate, zone_of, capacity = raw(scenario)
    n = len(demand)
    hessian, row = 2 * sparse.identity(n, format="csc"), sparse.csc_matrix(np.ones((1, n)))
    linear, limit = rate[zone_of] - 2 * demand, np.array([capacity])

    def run() -> np.ndarray:
        solver = piqp.SparseSolver()
        solver.setup(hessian, linear, None, None, row, None, limit, lower, upper)
        solver.solve()
        return np.array(solver.result.x)

    return run


def _clarabel(hessian: object, linear: np.ndarray, rows: list, limits: list, cones: list) -> Run:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    data = hessian, linear, sparse.vstack(rows, format="csc"), np.concatenate(limits), cones
    return lambda: np.array(clarabel.DefaultSolver(*data, settings).solve().x)


def clarabel(scenario: za.Scenario) -> Run:
    from clarabel import NonnegativeConeT

    demand, lower, upper, rate, zone_of, capacity = raw(scenario)
    eye = sparse.identity(len(demand), format="csc")
    rows, limits = [np.ones((1, len(demand))), eye, -eye], [[capacity], upper, -lower]
    cones = [NonnegativeConeT(2 * len(demand) + 1)]
    return _clarabel(2 * eye, rate[zone_of] - 2 * demand, rows, limits, cones)


def clarabel_log(scenario: za.Scenario) -> Run:
    """Log fees and quadratic costs, in the variables x, a and t <= ln(1 + gain x)."""
    from clarabel import ExponentialConeT, NonnegativeConeT

    users, cost = scenario.users, scenario.zones.cost
    n, k = len(users), len(scenario.zones)
    eye, each = sparse.identity(n), np.arange(n)
    member = sparse.coo_matrix((np.ones(n), (scenario.zone_of, each)), (k, n))
    sums = sparse.bmat(
        [[member, -sparse.identity(k)], [None, np.ones((1, k))], [eye, None], [-eye, None]]
    )
    places = np.concatenate([3 * each, 3 * each + 2]), np.concatenate([n + k + each, each])
    cone = sparse.coo_matrix((-np.concatenate([np.ones(n), users.fee.gain]), places))
    run = _clarabel(
        sparse.diags(np.concatenate([np.zeros(n), 2 * cost.curvature, np.zeros(n)]), format="csc"),
        np.concatenate([np.zeros(n), cost.rate, -users.fee.weight]),
        [sparse.hstack([sums, sparse.coo_matrix((sums.shape[0], n))]), cone],
        [np.zeros(k), [scenario.capacity], users.upper, -users.lower, np.tile([0, 1, 1], n)],
        [NonnegativeConeT(sums.shape[0]), *[ExponentialConeT()] * n],
    )
    return lambda: run()[:n]


def highs(scenario: za.Scenario) -> Run:
    import highspy

    users, model = scenario.users, highspy.HighsLp()
    n = model.num_col_ = len(users)
    model.num_row_, model.row_lower_, model.row_upper_ = 1, [0], [scenario.capacity]
    model.col_cost_ = scenario.zones.cost.rate[scenario.zone_of] - users.fee.price
    model.col_lower_, model.col_upper_ = np.array(users.lower), np.array(users.upper)
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = np.arange(n + 1), np.zeros(n, int), np.ones(n)

    def run() -> np.ndarray:
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("presolve", "off")  # it takes minutes on this one long row
        solver.passModel(model)
        solver.run()
        return np.array(solver.getSolution().col_value)

    return run


def cvxpy(scenario: za.Scenario) -> Run:
    """States the problem and solves it with Clarabel, as a user of CVXPY does."""
    import cvxpy as cp

    demand, lower, upper, rate, zone_of, capacity = raw(scenario)

    def run() -> np.ndarray:
        x = cp.Variable(len(demand))
        loss = cp.sum_squares(x - demand) + rate[zone_of] @ x
        limits = [x >= lower, x <= upper, cp.sum(x) <= capacity]
        cp.Problem(cp.Minimize(loss), limits).solve(solver=cp.CLARABEL)
        return x.value

    return run
