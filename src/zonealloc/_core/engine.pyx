"""Binds the C in csrc/: the families, the solvers and the certificate."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy, memset

from zonealloc._core cimport native as c
from zonealloc._core.arrays cimport ZA_OPTIMAL, ZA_OUT_OF_RANGE, za_solve_arrays
from zonealloc._core.buffers cimport packed
from zonealloc._core.monitor cimport Monitor

import numpy as np

FEE_CODES = {name: code for code, name in enumerate(c.ZA_FEE_NAMES.decode().split())}
COST_CODES = {name: code for code, name in enumerate(c.ZA_COST_NAMES.decode().split())}
FIT, TOLERANCE, FEASIBILITY, AMPLE = c.ZA_FIT, c.ZA_TOLERANCE, c.ZA_FEASIBILITY, c.ZA_AMPLE
TIE = c.ZA_TIE

cdef object empty = np.empty, FLOAT = np.dtype(np.float64)
cdef int64_t LEND_ROWS = 100000


def choose_path(ceiling):
    """Use the best kernels no higher than the ones named. False if the name is unknown."""
    if ceiling is None:
        return c.za_choose_path(NULL) != 0
    return c.za_choose_path(ceiling.encode(errors="replace")) != 0


def is_screenable(int family, int64_t users):
    """Whether the two-pass solve takes such users, given linear costs and no zone bounds."""
    return c.za_is_screenable(family, users) != 0


def vector_path():
    return c.za_path.name.decode()


def available_paths():
    paths = []
    while c.za_available_path(len(paths)) != NULL:
        paths.append(c.za_available_path(len(paths)).name.decode())
    return paths


cdef za_status solve_arrays(
    const za_arrays *arrays, za_report *out, const za_report *start, int threads
) noexcept nogil:
    """For zonealloc.capi: only this module holds the C, and the chosen kernels."""
    return za_solve_arrays(arrays, out, start, threads)


cdef const double *first(values, Py_ssize_t length) except? NULL:
    if values is None or (values.dtype is not FLOAT and values.dtype != FLOAT):
        raise ValueError(f"expected an array of {length} values")
    return <const double *> packed(values, 8, length)


cdef class ArrayOwner:
    """Keeps alive the arrays that a native struct points to."""

    def __cinit__(self):
        self.kept = []

    cdef za_column column(self, values) except *:
        """A scalar, or a value per row, which may be one value spread over any number of rows."""
        if values.ndim and (values.strides[0] or not len(values)):
            self.kept.append(values)
            return c.za_column(first(values, self.rows), -1)
        if self.scalars == 8:
            raise ValueError("too many columns")
        cdef double value = values.item(0)
        for lane in range(c.ZA_LANES):
            self.lanes[self.scalars][lane] = value
        self.scalars += 1
        return c.za_column(&self.lanes[self.scalars - 1][0], 0)

    cdef za_tiers tiers(self, breaks, slopes) except *:
        cdef za_tiers tiers = c.za_tiers(0, 0, 0, NULL, NULL)
        if slopes is None:
            return tiers
        tiers.count = slopes.shape[slopes.ndim - 1]
        tiers.breaks_stride = tiers.count - 1 if breaks.ndim == 2 else 0
        tiers.slopes_stride = tiers.count if slopes.ndim == 2 else 0
        # A spare break keeps the pointer valid when there is a single tier.
        breaks, slopes = breaks.ravel() if breaks.size else np.zeros(1), slopes.ravel()
        self.kept += [breaks, slopes]
        tiers.breaks, tiers.slopes = first(breaks, len(breaks)), first(slopes, len(slopes))
        return tiers


cdef object arranged(values, const uint32_t *row, int64_t rows):
    """Some rows of a column, unless all have one value."""
    if values is None or not values.ndim or not values.strides[0]:
        return values
    cdef const double *source = first(values, len(values))
    result = empty(rows)
    cdef double *out = <double *> packed(result, 8, rows)
    cdef int64_t j
    with nogil:
        for j in range(rows):
            out[j] = source[row[j]]
    return result


cdef class FeeColumns(ArrayOwner):
    """The fees and bounds of some users.

    Those of one family can be grouped: sorted by zone, with `start`, or unsorted, with `zone`.
    `row` picks them from the columns, in order.
    """

    def __init__(
        self, Py_ssize_t rows, parameters, lower, upper, count, start=None, row=None, zone=None,
        airtime=None,
    ):
        family, columns, breaks, slopes = parameters
        if row is not None:
            places = self.group.row = <uint32_t *> packed(row, 4, rows)
            columns = [arranged(values, places, rows) for values in columns]
            lower, upper = arranged(lower, places, rows), arranged(upper, places, rows)
            count, airtime = arranged(count, places, rows), arranged(airtime, places, rows)
            if slopes is not None:
                breaks, slopes = [t[row] if t.ndim == 2 else t for t in (breaks, slopes)]
        self.rows, self.start, self.row = rows, start, row
        self.parameters = (*columns, breaks, slopes)
        self.lower, self.upper, self.count = lower, upper, count
        self.family = self.column(family)
        self.group.family = <int> self.family.at[0] if family.size else 0
        for i in range(3):
            self.group.p[i] = self.column(columns[i])
        self.group.tiers = self.tiers(breaks, slopes)
        self.group.lower, self.group.upper = self.column(lower), self.column(upper)
        self.group.count, self.group.rows = self.column(count), rows
        if airtime is not None:
            self.airtime, self.group.airtime = airtime, self.column(airtime)
        if zone is not None:
            self.zone, self.group.zone = zone, <int32_t *> packed(zone, 4, rows)
        if start is not None:
            self.group.start = <int64_t *> packed(start, 8, len(start))
            if c.za_wants_constants(&self.group):
                constants = <double *> self.column(empty(rows)).at
                with nogil:
                    c.za_add_constants(&self.group, constants)

    def evaluate(self, str what, at):
        """Every row's "value" or "slope" at an amount, or its "response" to a price."""
        cdef const double *x = first(at, self.rows)
        cdef int choice = ("value", "slope", "response").index(what)
        cdef za_group group = self.group
        cdef int64_t j
        result = empty(self.rows)
        cdef double[::1] out = result
        with nogil:
            for j in range(self.rows):
                group.family = <int> c.ZA_AT(self.family, j)
                if choice == 0:
                    out[j] = c.za_fee_value(&group, j, x[j])
                elif choice == 1:
                    out[j] = c.za_fee_slope(&group, j, x[j])
                else:
                    out[j] = c.za_fee_response(&group, j, x[j], c.ZA_INF).amount
        return result


cdef class CostColumns(ArrayOwner):
    """The costs and bounds of the zones."""

    def __init__(self, Py_ssize_t rows, parameters, lower, upper, airtime=None, forest=None):
        self.rows, self.forest = rows, forest
        if airtime is not None:
            self.problem.airtime = self.column(airtime)
        if forest is not None:
            self.problem.forest = &self.forest.forest
        self.problem.family = self.column(parameters.family)
        for i in range(2):
            self.problem.p[i] = self.column(parameters.columns[i])
        self.problem.tiers = self.tiers(parameters.breaks, parameters.slopes)
        self.problem.lower, self.problem.upper = self.column(lower), self.column(upper)

    def evaluate(self, str what, at):
        """Every row's "value" or "slope" at a share, "response" to a margin, or "pole"."""
        cdef const double *a = first(at, self.rows)
        cdef int choice = ("value", "slope", "response", "pole").index(what)
        cdef za_problem *p = &self.problem
        cdef int64_t k
        result = empty(self.rows)
        cdef double[::1] out = result
        with nogil:
            for k in range(self.rows):
                if choice == 0:
                    out[k] = c.za_cost_value(p, k, a[k])
                elif choice == 1:
                    out[k] = c.za_cost_slope(p, k, a[k])
                elif choice == 2:
                    out[k] = c.za_supply(p, k, a[k], c.ZA_AT(p.lower, k), c.za_zone_upper(p, k))
                else:
                    out[k] = c.za_cost_pole(p, k)
        return result


cdef class Loan:
    """Stands behind an array, and hands its memory back when the last view of it is gone."""

    cdef object memory
    cdef list spare

    @property
    def __array_interface__(self):
        return self.memory.__array_interface__

    def __dealloc__(self):
        if self.spare is not None and self.memory is not None and len(self.spare) == 0:
            self.spare.append(self.memory)


cdef class GroupedUsers:
    """All the users, as groups of one family each."""

    def __cinit__(self, Py_ssize_t zones, tuple groups not None):
        cdef za_group *group = <za_group *> PyMem_Calloc(len(groups) + 1, sizeof(za_group))
        cdef c.za_code code
        cdef FeeColumns fees
        if group == NULL:
            raise MemoryError
        self.groups, self.users.group, self.spare = groups, group, []
        self.users.zones, self.users.groups = zones, len(groups)
        for i, fees in enumerate(groups):
            group[i] = fees.group
        with nogil:
            code = c.za_users_prepare(&self.users)
        if code != c.ZA_DONE:
            raise MemoryError

    def __dealloc__(self):
        c.za_users_free(&self.users)
        PyMem_Free(<void *> self.users.group)

    cdef object allocation(self):
        """An array for a result. New memory takes the system as long to clear as a pass takes, so
        a large network keeps that of one result which nobody holds any more."""
        if self.users.rows < LEND_ROWS:
            return empty(self.users.rows)
        cdef Loan loan = Loan()
        try:
            loan.memory = self.spare.pop()
        except IndexError:
            loan.memory = empty(self.users.rows)
        loan.spare = self.spare
        return np.asarray(loan)

    @property
    def floor(self):
        """Per zone: the sum of its users' minimums."""
        if self.users.zones == 0:
            return empty(0)
        return np.array(<double[:self.users.zones]> self.users.floor)


cdef int check(c.za_code code, Monitor monitor) except -1:
    monitor.reraise()
    if code == c.ZA_NO_MEMORY:
        raise MemoryError("not enough memory to solve this scenario")
    return 0


cdef c.za_options options_for(Monitor monitor) noexcept:
    cdef c.za_options options
    memset(&options, 0, sizeof(options))
    options.control = &monitor.control
    return options


class NeedsSorting(Exception):
    """Unsorted users could not be solved in two passes. `price` is a start, or NaN."""

    def __init__(self, price):
        self.price = price


cdef class Problem:
    """The users with their zones and the capacity."""

    def __cinit__(self, GroupedUsers users not None, CostColumns costs not None, double capacity):
        if costs.rows != users.users.zones:
            raise ValueError("the costs are for another number of zones")
        self.users, self.costs, self.problem = users, costs, costs.problem
        self.problem.users, self.problem.capacity = &users.users, capacity
        if costs.forest is not None:
            self.needs = empty(costs.rows)
            self.problem.need = &self.needs[0]
        self.feasible = c.za_problem_prepare(&self.problem) == c.ZA_DONE

    @property
    def limit(self):
        """The capacity, or the sum of the minimums where rounding puts that above it."""
        return self.problem.limit

    @property
    def room(self):
        """What the minimums leave of the limit."""
        return self.problem.limit - self.problem.bottom

    @property
    def least_used(self):
        """What the zones take together at the least."""
        return self.problem.bottom

    @property
    def beyond_any_user(self):
        """An amount above any that one user can get."""
        return c.za_min(self.problem.zone_cap / self.users.users.least_count, self.problem.user_cap)

    def overflowing_zones(self):
        return [k for k in range(self.costs.rows) if c.za_zone_overflows(&self.problem, k)]

    @property
    def need(self):
        """Per zone: the least that its users and its children take."""
        return self.users.floor if self.costs.forest is None else np.array(self.needs)

    def airtime_shortages(self):
        """Each zone whose users' minimums take more airtime than it has, with what they take."""
        short = [k for k in range(self.costs.rows) if c.za_lacks_airtime(&self.problem, k)]
        return {k: self.problem.users.airtime_floor[k] for k in short}

    def spare_capacity(self, Monitor monitor not None):
        """A capacity that does not bind; not below AMPLE if every one does."""
        cdef double capacity = 0
        cdef c.za_code code
        with nogil:
            code = c.za_spare_capacity(&self.problem, &monitor.control, &capacity)
        check(code, monitor)
        return capacity

    def newton(self, Monitor monitor not None, start=None):
        """Solve. `start` is an earlier (price, zone prices, used, whether for these users)."""
        cdef c.za_solution out, earlier
        cdef c.za_options options = options_for(monitor)
        cdef c.za_code code
        if self.problem.capacity == c.ZA_INF:
            raise ValueError("the solvers need a finite capacity")
        if start is not None:
            earlier.price, zone_price, earlier.used, options.has_same_users = start
            earlier.zone_price, options.start = NULL, &earlier
            if zone_price is not None:
                earlier.zone_price = <double *> first(zone_price, self.costs.rows)
        zones = self.costs.rows
        arrays, out.attempts = (self.users.allocation(), empty(zones), empty(zones)), 1
        airtime_price = point_at(&out, self, arrays)
        with nogil:
            code = c.za_solve(&self.problem, &options, &out)
        check(code, monitor)
        if code == c.ZA_NEEDS_SORTING:
            raise NeedsSorting(out.price)
        monitor.attempts, monitor.ran_out_of_steps = out.attempts, code == c.ZA_OUT_OF_STEPS
        monitor.window_answers += out.window_answers
        return arrays + totals(&out) + (airtime_price,)

    def audit(
        self, Monitor monitor not None, allocation, share, zone_price, double price, mu=None
    ):
        """The totals and the certificate of any point within its bounds, at any prices.

        Sums that pass their limits are cut to them first, in place. `mu` is the price of airtime.
        """
        cdef c.za_solution out
        cdef c.za_workspace work
        cdef c.za_code code
        arrays = allocation, share, zone_price
        airtime_price = point_at(&out, self, arrays)
        out.price = price
        if mu is not None and airtime_price is not None:
            airtime_price[:] = mu
        with nogil:
            code = c.za_workspace_init(&work, &self.problem, &monitor.control)
            if code == c.ZA_DONE:
                if work.airtime_price != NULL:
                    memcpy(work.airtime_price, out.airtime_price, self.costs.rows * sizeof(double))
                c.za_audit(&work, NULL, &out)
                code = c.za_finish(&work, code, &out)
            c.za_workspace_free(&work)
        check(code, monitor)
        return arrays + totals(&out) + (airtime_price,)


def gap_scale(double size, double trade):
    return c.za_gap_scale(size, trade)


def relative_gap(double abs_gap, double scale, double zone_gap):
    return c.za_gap(abs_gap, scale, zone_gap)


def bound_of(double profit, double abs_gap):
    return c.za_bound(profit, abs_gap)


def judge(point, double tolerance, double room, Problem problem):
    """Whether a point is optimal; None if it is out of range. Without a problem, totals will do."""
    cdef c.za_solution s
    s.price, s.income, s.cost, s.used, s.abs_gap, s.scale, s.violation, s.zone_gap = point[3:11]
    if problem is not None:
        point_at(&s, problem, point[:3])
    cdef int status = c.za_judge(&s, tolerance, room, &problem.problem if problem else NULL)
    return None if status == ZA_OUT_OF_RANGE else status == ZA_OPTIMAL


cdef object point_at(c.za_solution *out, Problem problem, tuple arrays):
    """Returns an array for the prices of airtime, if any user takes it."""
    out.allocation = <double *> first(arrays[0], problem.problem.users.rows)
    out.share = <double *> first(arrays[1], problem.costs.rows)
    out.zone_price = <double *> first(arrays[2], problem.costs.rows)
    if problem.problem.users.airtime_floor == NULL:
        return None
    airtime_price = np.zeros(problem.costs.rows)
    out.airtime_price = <double *> first(airtime_price, problem.costs.rows)
    return airtime_price


cdef tuple totals(const c.za_solution *out):
    return (
        out.price, out.income, out.cost, out.used,
        out.abs_gap, out.scale, out.violation, out.zone_gap,
    )


include "blocks.pxi"
include "forest.pxi"
include "mesh.pxi"
include "regions.pxi"
