# The two sides of the price protocol, as csrc/clearing.h and csrc/market.h define them.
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
        return self.state.question == c.ZA_ASK_SPLIT

    @property
    def price(self):
        return self.state.price

    @property
    def cheaper(self):
        return self.state.cheaper

    @property
    def split(self):
        return self.state.split.part, self.state.split.spill

    def fits(self, double amount):
        """Whether a total share counts as within the limit."""
        return amount - self.state.limit <= self.state.tolerance

    def tell_demand(self, double price, double amount, double slope, double below, double above):
        """Hear the total at any price. Once the search has ended, it changes nothing."""
        if self.asks_demand:
            self.state.price = price
            c.za_clearing_tell(&self.state, c.za_demand(amount, slope, below, above))

    def tell_split(self, double part, double spill, double amount, double slope):
        """Hear the total under any part, and the spill asked. Nothing else changes anything."""
        if self.asks_split and spill == self.state.split.spill:
            self.state.split.part = part
            c.za_clearing_tell(&self.state, c.za_demand(amount, slope, -c.ZA_INF, c.ZA_INF))

    def cut_short(self):
        c.za_clearing_cut_short(&self.state)


def no_room(double limit, double bottom):
    return c.za_no_room(limit, bottom) != 0


def close_books(double capacity, double price, double used, double slack):
    """The slack with the capacity's own term, and the fraction by which `used` exceeds it."""
    cdef c.za_solution out
    out.price, out.used, out.slack, out.overflow = price, used, slack, 0
    c.za_close_books(capacity, &out)
    return out.slack, out.overflow


cdef class Market:
    """A region's side, for one question: its zones, with the whole network's limit and least count.

    Those two decide the stand-ins for infinite bounds, and so each tied user's room.
    """

    cdef Problem own
    cdef Watch watch
    cdef za_network network
    cdef za_problem problem
    cdef c.za_market market

    def __cinit__(
        self, Problem own not None, Watch watch not None, double limit, double least_count
    ):
        self.own, self.watch = own, watch
        self.network, self.problem = own.network.network, own.problem
        self.network.least_count = c.za_min(least_count, self.network.least_count)
        self.problem.network, self.problem.capacity = &self.network, limit
        c.za_problem_prepare(&self.problem)
        check(c.za_market_open(&self.market, &self.problem, &watch.control), watch)
        check(c.za_market_remember(&self.market), watch)

    def __dealloc__(self):
        c.za_market_close(&self.market)

    @property
    def least_count(self):
        return self.network.least_count

    def is_insatiable(self):
        cdef bint found
        with nogil:
            found = c.za_market_is_insatiable(&self.market)
        return found

    def demand(self, double price):
        """The least total share at a price, its slope, and its nearest jumps below and above."""
        cdef c.za_demand total
        with nogil:
            total = c.za_market_demand(&self.market, price)
        self.watch.reraise()
        return total.amount, total.slope, total.below, total.above

    def fix(self, double price, double cheaper):
        """Work out the zones' answers to two prices, for `split` and `serve`."""
        with nogil:
            c.za_market_fix(&self.market, cheaper, price)
        self.watch.reraise()

    def split(self, double part, double spill):
        """The total share under a split, and its slope."""
        cdef c.za_demand total = c.za_market_split(&self.market, c.za_split(part, spill))
        return total.amount, total.slope

    def serve(self, double part, double spill, double proof_price):
        """The point under a split, certified at `proof_price` without the capacity's own term."""
        cdef c.za_solution out
        cdef c.za_split split = c.za_split(part, spill)
        cdef int64_t k, zones = self.network.zones
        arrays = empty(self.network.users), empty(zones), empty(zones)
        point_at(&out, self.own, arrays)
        with nogil:
            c.za_serve_market(&self.market, split, &out)
        self.watch.reraise()
        if proof_price != out.price:
            self.fix(proof_price, proof_price)
            out.price = proof_price
            with nogil:
                for k in range(zones):
                    out.zone_price[k] = self.market.answer[k].price
                c.za_audit(&self.market, &out)
            self.watch.reraise()
        return arrays + totals(&out)
