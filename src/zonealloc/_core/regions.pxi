# The two sides of the price protocol, as clearing.h and responder.h define them.
# Part of engine.pyx, which is the one module that holds the C.


cdef class Clearing:
    """The manager's side: asks for totals until it knows the price and how to share a tie."""

    cdef c.za_clearing state

    def __cinit__(self, double limit, double bottom, double guess):
        c.za_clearing_start(&self.state, limit, bottom, guess, 1.0 / 64 if guess > 0 else 1)

    @property
    def asks_demand(self):
        return self.state.question == c.ZA_ASK_DEMAND

    @property
    def asks_split(self):
        return self.state.question == c.ZA_ASK_TIE

    @property
    def price(self):
        return self.state.price

    @property
    def low_price(self):
        return self.state.low_price

    @property
    def split(self):
        return self.state.tie.tie_fraction, self.state.tie.unused_fraction

    def fits(self, double amount):
        """Whether a total share counts as within the limit."""
        return amount - self.state.limit <= self.state.tolerance

    def tell_demand(self, double price, double amount, double slope, double below, double above):
        """Hear the total at any price. Once the search has ended, it changes nothing."""
        if self.asks_demand:
            self.state.price = price
            c.za_clearing_tell(&self.state, c.za_demand(amount, slope, below, above))

    def tell_split(self, double tie_fraction, double unused_fraction, double amount, double slope):
        """Hear the total under any tie fraction; only the unused fraction asked for counts."""
        if self.asks_split and unused_fraction == self.state.tie.unused_fraction:
            self.state.tie.tie_fraction = tie_fraction
            c.za_clearing_tell(&self.state, c.za_demand(amount, slope, -c.ZA_INF, c.ZA_INF))

    def cut_short(self):
        c.za_clearing_cut_short(&self.state)


def no_room(double limit, double bottom):
    return c.za_no_room(limit, bottom) != 0


def spare(double wanted):
    return c.za_spare(wanted)


def finish_certificate(double capacity, double price, double used, double abs_gap):
    """The gap with the capacity's own term, the violation, and the unsold fraction."""
    cdef c.za_solution out
    out.price, out.used, out.abs_gap, out.violation, out.zone_gap = price, used, abs_gap, 0, 0
    c.za_certify_capacity(capacity, &out)
    return out.abs_gap, out.violation, out.zone_gap


cdef class UpperLevel:
    """A region's side, for one question: its zones, with some figures of the whole network.

    Those decide the stand-ins for infinite bounds, and so each tied user's room.
    """

    cdef Problem own
    cdef Monitor monitor
    cdef za_users users
    cdef za_problem problem
    cdef c.za_responder zones

    def __cinit__(
        self, Problem own not None, Monitor monitor not None, double limit, double least_count,
        double largest_upper=0,
    ):
        self.own, self.monitor = own, monitor
        self.users, self.problem = own.users.users, own.problem
        self.users.least_count = c.za_min(least_count, self.users.least_count)
        self.users.largest_upper = c.za_max(largest_upper, self.users.largest_upper)
        self.problem.users, self.problem.capacity = &self.users, limit
        c.za_problem_prepare(&self.problem)
        self.zones = c.za_responder_for(&self.problem, &monitor.control)
        self.check()

    def __dealloc__(self):
        if self.zones.solver != NULL:
            self.zones.answers.close(self.zones.solver)

    cdef int check(self) except -1:
        code = c.ZA_NO_MEMORY if self.zones.solver == NULL else c.za_failure(self.zones.work)
        return check(code, self.monitor)

    @property
    def least_count(self):
        return self.users.least_count

    @property
    def largest_upper(self):
        return self.users.largest_upper

    def is_insatiable(self):
        cdef bint found
        with nogil:
            found = c.za_is_insatiable(&self.problem)
        return found

    def demand(self, double price):
        """The least total share at a price, its slope, and its nearest jumps below and above."""
        cdef c.za_demand total
        cdef double tolerance = c.za_tolerance(
            c.ZA_TOTAL_ACCURACY, self.problem.limit, self.problem.bottom
        )
        with nogil:
            total = self.zones.answers.demand(self.zones.solver, price)
            if total.slope > 0 and price > 0:
                total.slope = c.za_confirmed_slope(
                    price, total.slope, tolerance, self.zones.answers.rise, self.zones.solver
                )
        self.check()
        return total.amount, total.slope, total.below, total.above

    def fix(self, double price, double low_price):
        """Work out the zones' answers to two prices, for `split` and `serve`."""
        with nogil:
            self.zones.answers.fix(self.zones.solver, low_price, price)
        self.check()

    def split(self, double tie_fraction, double unused_fraction):
        """The total share under a split, and its slope."""
        cdef c.za_tie tie = c.za_tie(tie_fraction, unused_fraction)
        total = self.zones.answers.tie(self.zones.solver, tie)
        self.check()
        return total.amount, total.slope

    def serve(self, double tie_fraction, double unused_fraction, double proof_price):
        """The point under a split, certified at `proof_price` without the capacity's own term."""
        cdef c.za_solution out
        cdef c.za_tie tie = c.za_tie(tie_fraction, unused_fraction)
        arrays = empty(self.users.rows), empty(self.users.zones), empty(self.users.zones)
        airtime_price = point_at(&out, self.own, arrays)
        with nogil:
            self.zones.answers.serve(self.zones.solver, tie, &out)
        self.check()
        with nogil:
            if proof_price != out.price:
                self.zones.answers.reprice(self.zones.solver, proof_price, &out)
            c.za_repair(self.zones.work, out.used, &out)
        self.check()
        return arrays + totals(&out) + (airtime_price,)
