# Whole blocks: binds csrc/blocks. Part of engine.pyx.

from zonealloc._core.buffers cimport Vector, vector


cdef extern from "blocks/counting.h" nogil:
    const double ZA_MOST_BLOCKS, ZA_AMPLE_BLOCKS
    double za_blocks_within(double amount, double block)
    double za_blocks_covering(double amount, double block)
    bint za_may_be_single(double amount)
    double za_as_written(double amount)
    double za_meant(double amount, double block)

cdef extern from "blocks/blocks.h" nogil:
    c.za_code za_audit_blocks(
        const za_problem *, double block, const c.za_control *, c.za_solution *point
    )

MOST_BLOCKS, AMPLE_BLOCKS = ZA_MOST_BLOCKS, ZA_AMPLE_BLOCKS

ctypedef double (*rounding)(double amount, double block) noexcept nogil


cdef Vector strided(values) except *:
    """A vector that the caller keeps, which may be one value spread over the rows."""
    cdef Vector v = vector(values)
    if v.ndim != 1 or values.dtype != FLOAT:
        raise ValueError("expected a vector of doubles")
    return v


cdef inline object rounded(rounding rule, amounts, double block, efficiency):
    """A number or a vector by the rule: the same vector, if that changes nothing."""
    if isinstance(amounts, float):
        return rule(amounts, block)
    cdef double one = 1, amount, changed
    cdef Vector given = strided(amounts), unit = Vector(&one, given.length, 0, 8, 1, True)
    cdef double *out = NULL
    cdef Py_ssize_t j
    if efficiency is not None:
        unit = strided(efficiency)
    if unit.length != given.length:
        raise ValueError(f"expected an array of {given.length} values")
    for j in range(given.length):
        amount = (<const double *> (<char *> given.at + j * given.stride))[0]
        if rule == za_meant and not za_may_be_single(amount) and given.stride:
            continue
        changed = rule(amount, block * (<const double *> (<char *> unit.at + j * unit.stride))[0])
        if changed != amount:
            if out == NULL:
                copy = np.array(amounts)
                out = <double *> first(copy, given.length)
            out[j] = changed
        elif given.stride == 0 == unit.stride:
            break
    return amounts if out == NULL else copy


def blocks_within(amounts, double block, efficiency=None):
    return rounded(za_blocks_within, amounts, block, efficiency)


def blocks_covering(amounts, double block, efficiency=None):
    return rounded(za_blocks_covering, amounts, block, efficiency)


def meant(amounts, double block, efficiency=None):
    return rounded(za_meant, amounts, block, efficiency)


def as_written(double amount):
    return za_as_written(amount)


def whole_blocks(Problem problem not None, Monitor monitor not None, double block, near):
    """The best point, whether it `is_counted` and whether it `is_tied`; None if it is refused."""
    cdef c.za_solution start, out
    cdef c.za_options options = options_for(monitor)
    cdef c.za_code code
    options.start, options.block, options.is_out_of_time = &start, block, monitor.ended
    point_at(&start, problem, near[:3])
    start.price = near[3]
    arrays = problem.users.allocation(), empty(problem.costs.rows), empty(problem.costs.rows)
    point_at(&out, problem, arrays)
    with nogil:
        code = c.za_solve(&problem.problem, &options, &out)
    check(code, monitor)
    if code == c.ZA_INFEASIBLE:
        return None
    return arrays + totals(&out) + (None,), out.is_counted, out.is_tied


def audit_blocks(Problem problem not None, Monitor monitor not None, double block, point):
    """The totals and the certificate of feasible numbers of blocks, at any prices per unit."""
    cdef c.za_solution out
    cdef c.za_code code
    arrays = point[:3]
    point_at(&out, problem, arrays)
    out.price = point[3]
    with nogil:
        code = za_audit_blocks(&problem.problem, block, &monitor.control, &out)
    check(code, monitor)
    if code == c.ZA_INFEASIBLE:
        raise ValueError("the problem cannot be stated in whole blocks")
    return arrays + totals(&out) + (None,)
