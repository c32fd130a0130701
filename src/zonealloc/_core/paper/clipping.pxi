# Beneath the three levels: the users' responses (12) to their zone's price, by formula (20).

cdef struct Surplus:
    double value   # the sum of count * (U(x) - y (x - lower)) at the users' best x, less a constant
    double size    # of the terms in that sum
    double excess  # the sum of count * (x - lower)


# A price at which a zone's demand bends or jumps, and what holds just below it. Until the
# breakpoints are summed up, `excess` and `slope` are the changes there.
cdef struct Breakpoint:
    double price, excess, slope, surplus


cdef inline double clip(
    const double[:] demand, const double[:] reach, int64_t j, double y, double lower, double top
) noexcept nogil:
    """Formula (20), where `reach` is 1 / (2 weight)."""
    return za_max(za_min(top, demand[j] - y * reach[j]), lower)


cdef inline double user_top(const za_problem *problem, const za_group *g, int64_t j) noexcept nogil:
    """The most that a user may ask for: the end of its room in a tie."""
    return za_max(za_min(ZA_AT(g.upper, j), problem.user_cap), ZA_AT(g.lower, j))


cdef inline int64_t breakpoints_per_user(const za_group *g) noexcept nogil:
    """0 unless the response is piecewise linear."""
    if za_fee_shape(g.family) == c.ZA_STAIRS:
        return g.tiers.count
    return 2 if za_fee_shape(g.family) == c.ZA_RAMP else za_fee_shape(g.family) == c.ZA_STEP


cdef inline Breakpoint *note(Breakpoint *at, double price, double jump, double bend) noexcept nogil:
    """Write a breakpoint, if it matters, and return the place for the next."""
    at[0] = Breakpoint(price, jump, bend, 0)
    return at + (price > 0 and (jump > 0 or bend != 0))


cdef Breakpoint *note_user(Breakpoint *at, const za_group *g, int64_t j, double top) noexcept nogil:
    cdef double lower = ZA_AT(g.lower, j), count = ZA_AT(g.count, j), starts, ends
    cdef int64_t i
    if za_fee_shape(g.family) == c.ZA_STEP:
        return note(at, ZA_AT(g.p[0], j), count * (top - lower), 0)
    if za_fee_shape(g.family) == c.ZA_STAIRS:
        for i in range(g.tiers.count):
            ends = top if i == g.tiers.count - 1 else za_min(c.za_breaks(&g.tiers, j)[i], top)
            at = note(at, c.za_slopes(&g.tiers, j)[i], count * (ends - lower), 0)
            lower = za_max(ends, lower)
        return at
    top = za_min(ZA_AT(g.p[0], j), top)
    starts = (ZA_AT(g.p[0], j) - lower) / ZA_AT(g.p[1], j)
    ends = (ZA_AT(g.p[0], j) - top) / ZA_AT(g.p[1], j)
    if not starts > ends:  # a ramp steeper than the price's last digit
        return note(at, starts, count * (top - lower), 0)
    at = note(at, starts, 0, count * (top - lower) / (starts - ends))
    return note(at, ends, 0, -count * (top - lower) / (starts - ends))


cdef int by_falling_price(const void *a, const void *b) noexcept nogil:
    cdef double p = (<const Breakpoint *> a).price, q = (<const Breakpoint *> b).price
    return (p < q) - (p > q)


cdef void sum_up(Breakpoint *table, int64_t rows) noexcept nogil:
    """Turn changes into totals. From the highest price down, no term of the surplus cancels."""
    cdef c.za_sum slope = c.za_sum(0, 0)
    cdef double drop, gain
    cdef int64_t i
    qsort(table, rows, sizeof(Breakpoint), by_falling_price)
    for i in range(rows):
        if i > 0:
            drop = table[i - 1].price - table[i].price
            gain = za_times(drop, table[i - 1].slope)
            table[i].surplus = table[i - 1].surplus + za_times(drop, table[i - 1].excess + gain / 2)
            table[i].excess += table[i - 1].excess + gain
        c.za_add(&slope, table[i].slope)
        table[i].slope = za_max(c.za_total(slope), 0)


cdef inline Surplus look_up(const Breakpoint *table, int64_t rows, double y) noexcept nogil:
    cdef int64_t half
    if rows == 0 or not table.price > y:
        return Surplus(0, 0, 0)
    while rows > 1:
        half = rows >> 1
        table += half if table[half].price > y else 0
        rows -= half
    cdef double drop = table.price - y, gain = drop * table.slope
    cdef double value = table.surplus + drop * (table.excess + gain / 2)
    return Surplus(value, value, table.excess + gain)


cdef object BREAKPOINT = np.dtype("f8, f8, f8, f8")


@cython.final
cdef class ZoneDemand:
    """What the users of any zone want, and gain, at any price.

    Piecewise-linear responses are summed once, into a table of breakpoints for each zone. The
    others are worked out user by user. A constant in a fee changes no comparison but can drown
    them all, so each fee counts from its value nearest to zero within the user's bounds.
    """

    cdef Problem owner
    cdef const za_problem *problem
    cdef Monitor monitor
    cdef readonly object floor      # per zone: the sum of its users' minimums
    cdef Breakpoint[::1] table
    cdef int64_t[::1] start         # of each zone in the table
    cdef double[::1] highest_price  # per zone: above it, nobody wants more than the minimum
    cdef double[::1] constant_fee   # per row, group after group: what `Surplus` leaves out
    cdef int64_t work               # rows visited since signals were last looked for

    def __cinit__(self, Problem problem not None, Monitor monitor not None):
        cdef const c.za_users *users = problem.problem.users
        cdef int64_t i, k, rows = 1
        self.owner, self.problem, self.monitor = problem, &problem.problem, monitor
        for i in range(users.groups):
            rows += breakpoints_per_user(&users.group[i]) * users.group[i].start[users.zones]
        self.table = np.empty(rows, BREAKPOINT)
        self.start = np.zeros(users.zones + 1, np.int64)
        self.highest_price, self.constant_fee = np.zeros(users.zones), np.empty(users.rows)
        self.floor = problem.users.floor
        with nogil:
            for k in range(users.zones):
                self.prepare(k)

    cdef int count_work(self, int64_t rows) except -1 nogil:
        """Raise, every so often, what a signal handler has raised."""
        self.work += rows
        if self.work > 20000:
            self.work = 0
            if self.monitor.control.poll(self.monitor.control.context):
                with gil:
                    self.monitor.reraise()
        return 0

    cdef int prepare(self, int64_t k) except -1 nogil:
        """Prepare zone k, after all the zones before it."""
        cdef Breakpoint *first = &self.table[self.start[k]]
        cdef Breakpoint *end = first
        cdef const za_group *g
        cdef int64_t i, j, offset = 0
        cdef double lower, top, highest = 0
        for i in range(self.problem.users.groups):
            g = &self.problem.users.group[i]
            for j in range(g.start[k], g.start[k + 1]):
                lower, top = ZA_AT(g.lower, j), user_top(self.problem, g, j)
                if lower < top:
                    highest = za_max(c.za_fee_slope(g, j, lower), highest)
                if breakpoints_per_user(g) == 0:
                    self.constant_fee[offset + j] = c.za_clip(
                        0, c.za_fee_value(g, j, lower), c.za_fee_value(g, j, top)
                    )
                elif lower < top:
                    end = note_user(end, g, j, top)
            offset += g.start[self.problem.users.zones]
            self.count_work(g.start[k + 1] - g.start[k])
        sum_up(first, end - first)
        self.start[k + 1], self.highest_price[k] = self.start[k] + (end - first), highest
        return 0

    cdef int surplus(self, int64_t k, double y, Surplus *total) except -1 nogil:
        """The paper's -τ_k(y): the sum of the values of (12) over zone k."""
        cdef c.za_sum paid = c.za_sum(0, 0), excess = c.za_sum(0, 0)
        cdef const za_group *g
        cdef int64_t i, j, offset = 0, rows = 0, first = self.start[k]
        cdef double x, fee
        total[0] = look_up(&self.table[first], self.start[k + 1] - first, y)
        for i in range(self.problem.users.groups):
            g = &self.problem.users.group[i]
            if breakpoints_per_user(g) == 0:
                for j in range(g.start[k], g.start[k + 1]):
                    x = c.za_fee_response(g, j, y, user_top(self.problem, g, j)).amount
                    fee = c.za_fee_value(g, j, x)
                    c.za_add(&excess, ZA_AT(g.count, j) * (x - ZA_AT(g.lower, j)))
                    if fee != self.constant_fee[offset + j] and ZA_AT(g.count, j) > 0:
                        c.za_add(&paid, ZA_AT(g.count, j) * (fee - self.constant_fee[offset + j]))
                        total.size += ZA_AT(g.count, j) * fabs(fee)
                rows += g.start[k + 1] - g.start[k]
            offset += g.start[self.problem.users.zones]
        if rows > 0:
            total.value += c.za_total(paid) - za_times(y, c.za_total(excess))
            total.size += za_times(y, c.za_total(excess))
            total.excess += c.za_total(excess)
        return self.count_work(rows + 1)

    def respond(self, const double[::1] zone_price not None):
        """Every user's response to its zone's price, and per zone their sum above the minimums."""
        arrays = np.empty(self.problem.users.rows), np.zeros(self.problem.users.zones)
        cdef double[::1] allocation = arrays[0], excess = arrays[1]
        cdef const double[:] demand, reach
        cdef const za_group *g
        cdef FeeColumns fees
        cdef c.za_sum total
        cdef int64_t j, k
        cdef double x, lower, top
        for fees in self.owner.users.groups:
            g, columns = &fees.group, fees.parameters[:2]  # one value for all has stride 0
            demand, reach = [v if v.ndim else np.ndarray(fees.rows, "d", v, 0, 0) for v in columns]
            with nogil:
                for k in range(excess.shape[0]):
                    total = c.za_sum(excess[k], 0)
                    for j in range(g.start[k], g.start[k + 1]):
                        lower, top = ZA_AT(g.lower, j), user_top(self.problem, g, j)
                        if za_fee_shape(g.family) == c.ZA_RAMP:
                            x = clip(demand, reach, j, zone_price[k], lower, top)
                        else:
                            x = c.za_fee_response(g, j, zone_price[k], top).amount
                        allocation[g.row[j] if g.row != NULL else j] = x
                        c.za_add(&total, ZA_AT(g.count, j) * (x - lower))
                    excess[k] = c.za_total(total)
                    self.count_work(g.start[k + 1] - g.start[k])
        return arrays
