# Somebody else's extension, which test_capi.py builds against the installed package.

from libc.stdint cimport int32_t, uintptr_t

from zonealloc cimport capi

import numpy as np

# The numbers are part of the contract.
STATUS = ["optimal", "inaccurate", "bad input", "infeasible", "out of range", "no memory"]
assert [
    capi.OPTIMAL, capi.INACCURATE, capi.BAD_INPUT, capi.INFEASIBLE, capi.OUT_OF_RANGE,
    capi.NO_MEMORY,
] == list(range(6))


cdef double *address(array) except? NULL:
    return NULL if array is None else <double *> <uintptr_t> array.ctypes.data


def solve(users, zones, capacities, int threads=1, **arrays):
    """Solve at each capacity in turn, each time from the solution before."""
    cdef capi.Problem problem = capi.new_problem(users, zones, 0)
    cdef capi.Solution out
    cdef capi.Solution *start = NULL
    cdef capi.Status status
    get = arrays.get
    problem.zone_of = <int32_t *> address(get("zone_of"))
    problem.demand, problem.weight = address(get("demand")), address(get("weight"))
    problem.price, problem.count = address(get("price")), address(get("count"))
    problem.lower, problem.upper = address(get("lower")), address(get("upper"))
    problem.rate, problem.curvature = address(get("rate")), address(get("curvature"))
    problem.zone_lower, problem.zone_upper = address(get("zone_lower")), address(get("zone_upper"))
    point = {
        name: get(name, np.empty(max(size, 0)))
        for name, size in [("allocation", users), ("share", zones), ("zone_price", zones)]
    }
    out.allocation, out.share = address(point["allocation"]), address(point["share"])
    out.zone_price = address(point["zone_price"])
    for problem.capacity in capacities:
        with nogil:
            status = capi.solve(&problem, &out, start, threads)
        start = &out
    return dict(
        point, status=STATUS[status], price=out.price, profit=out.profit, income=out.income,
        cost=out.cost, used=out.used, bound=out.bound, gap=out.gap, iterations=out.iterations,
        fault=(out.argument.decode() if out.argument else None, out.row),
    )


def clip(double demand, double weight, double zone_price, double lower, double upper):
    cdef double amount
    with nogil:
        amount = capi.clip(demand, weight, zone_price, lower, upper)
    return amount
