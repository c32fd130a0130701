# Side constraints, and the certificate of a mesh. Part of engine.pyx; csrc/mesh has the meanings.


cdef object copied(const void *values, int64_t length, kind):
    result = empty(length, kind)
    if length:
        memcpy(packed(result, result.itemsize, length), values, result.nbytes)
    return result


cdef class Core:
    """The part of a Newton system that SciPy solves: see za_core. Its arrays are copies."""

    cdef const c.za_core *core
    cdef object make_solver, solver
    cdef Monitor monitor
    cdef readonly object start, index

    def terms(self):
        """The values of the terms' entries, and the limits' own part of the diagonal."""
        values = copied(self.core.terms.value, len(self.index), FLOAT)
        return values, copied(self.core.own, self.core.limits, FLOAT)

    def matrix(self):
        """The lower triangle, in Fortran's order."""
        cdef int64_t n = self.core.limits
        result = empty(n * n)
        cdef double *values = <double *> first(result, n * n)
        with nogil:
            c.za_core_matrix(self.core, values)
        return result.reshape(n, n).T

    def __len__(self):
        return self.core.limits


cdef void factor_core(void *context, const c.za_core *given, int is_careful) noexcept with gil:
    cdef Core core = <Core> context
    if core.monitor.failed:
        return
    try:
        core.core = given
        if core.solver is None:
            core.start = copied(given.terms.start, given.term_count + 1, np.int64)
            core.index = copied(given.terms.index, given.terms.start[given.term_count], np.int32)
            core.solver = core.make_solver(core)
        core.solver.factor(bool(is_careful))
    except BaseException as error:
        core.monitor.error, core.monitor.failed = error, True


cdef void solve_core(void *context, double accuracy) noexcept with gil:
    cdef Core core = <Core> context
    if core.monitor.failed:
        return
    cdef int64_t n = core.core.limits
    try:
        found = core.solver.solve(copied(core.core.vector, n, FLOAT), accuracy)
        memcpy(core.core.vector, first(found, n), n * sizeof(double))
    except BaseException as error:
        core.monitor.error, core.monitor.failed = error, True


cdef c.za_sparse sparse_rows(rows, int64_t count) except *:
    start, index, value = rows
    cdef c.za_sparse matrix
    matrix.start = <int64_t *> packed(start, 8, count + 1)
    matrix.index = <int32_t *> packed(index, 4, matrix.start[count])
    matrix.value = <double *> first(value, matrix.start[count])
    return matrix


def solve_with_side(Problem problem not None, bint is_ample, side, make_solver, Monitor monitor):
    """Returns the allocation, the shares, the zones' prices and that of the capacity, and then the
    suppliers' amounts and the side limits' prices. `side` has the fields of za_side."""
    cdef CostColumns suppliers = side.suppliers
    cdef c.za_problem whole = problem.problem, costs = suppliers.problem
    cdef c.za_side s
    cdef c.za_solution out
    cdef c.za_code code
    cdef Core core = Core()
    core.make_solver, core.monitor = make_solver, monitor
    need = np.zeros(suppliers.rows)
    costs.need, costs.zone_cap = <double *> first(need, suppliers.rows), c.ZA_INF
    s.limits, s.local, s.suppliers, s.costs = len(side.size), side.local, suppliers.rows, &costs
    s.nests, s.shared = side.nests, side.shared
    s.size, s.minimum = first(side.size, s.limits), first(side.minimum, s.limits)
    s.of_zones = sparse_rows(side.of_zones, problem.costs.rows)
    s.of_suppliers = sparse_rows(side.of_suppliers, s.suppliers)
    s.core.context, s.core.factor, s.core.solve = <void *> core, factor_core, solve_core
    s.enough = side.enough
    amount, price = empty(s.suppliers), empty(s.limits)
    s.amount, s.price = <double *> first(amount, s.suppliers), <double *> first(price, s.limits)
    arrays = problem.users.allocation(), empty(problem.costs.rows), empty(problem.costs.rows)
    point_at(&out, problem, arrays)
    whole.side = &s
    with nogil:
        code = c.za_solve_mesh(&whole, is_ample, &monitor.control, &out)
    core.solver = None  # which holds the core in turn
    check(code, monitor)
    monitor.attempts, monitor.ran_out_of_steps = out.attempts, code == c.ZA_OUT_OF_STEPS
    return arrays + (out.price, amount, price)


def most_used(Problem problem not None, Monitor monitor not None):
    """A bound on what a tree takes if its capacity is free; about that capacity if it has none."""
    cdef double most = 0
    cdef c.za_code code
    with nogil:
        code = c.za_tree_most_used(&problem.problem, &monitor.control, &most)
    check(code, monitor)
    return most


def class_demands(Problem problem not None, price, Monitor monitor not None):
    """What the first zones' users take at their prices, and gain per unit that those fall."""
    cdef int64_t count = len(price)
    cdef c.za_code code
    found = empty(count), empty(count)
    cdef const double *y = first(price, count)
    cdef double *amount = <double *> first(found[0], count)
    cdef double *slope = <double *> first(found[1], count)
    with nogil:
        code = c.za_class_demands(&problem.problem, count, y, &monitor.control, amount, slope)
    check(code, monitor)
    return found


def has_jumps(GroupedUsers users not None):
    """Whether any fee is linear or has tiers."""
    return c.za_any_fee_jumps(&users.users) != 0


def audit_classes(Problem problem not None, GroupedUsers users, classes, point, Monitor monitor):
    """The totals of a point whose users pay their classes' prices, as `Problem.audit` gives them.

    `classes` has the fields of za_classes from `negligible` on. `point` has the allocation, the
    shares, and the prices of the zones, the capacity and airtime. An allocation of None is the
    response to the prices.
    """
    cdef c.za_classes given
    cdef c.za_solution out
    cdef c.za_code code
    given.negligible, zone, airtime, price, most, served = classes
    cdef int64_t count = len(zone)
    given.count = count
    given.users, given.zone = &users.users, <int32_t *> packed(zone, 4, count)
    given.airtime, given.price = first(airtime, count), first(price, count)
    given.most, given.served = first(most, count), <double *> first(served, count)
    given.is_unserved = point[0] is None
    if given.is_unserved:
        point = users.allocation(), *point[1:]
    airtime_price, out.price = point_at(&out, problem, point[:3]), point[3]
    if airtime_price is not None:
        airtime_price[:] = point[4]
    with nogil:
        code = c.za_audit_classes(&problem.problem, &given, &monitor.control, &out)
    check(code, monitor)
    return point[:3] + totals(&out) + (airtime_price,)


def supply_losses(CostColumns costs not None, amount, price, double most):
    """What each row forgoes by supplying its amount at its price, if it may supply up to `most`."""
    cdef c.za_problem p = costs.problem
    cdef const double *a = first(amount, costs.rows)
    cdef const double *y = first(price, costs.rows)
    cdef int64_t k
    result = empty(costs.rows)
    cdef double[::1] loss = result
    p.limit = most
    with nogil:
        for k in range(costs.rows):
            loss[k] = c.za_zone_loss(&p, k, a[k], y[k], 0)
    return result
