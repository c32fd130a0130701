# The declarations of csrc/, which documents them.
from libc.stdint cimport int32_t, int64_t, uint32_t


cdef extern from "model.h" nogil:
    enum:
        ZA_LANES

    const double ZA_EPS, ZA_INF, ZA_FIT

    ctypedef enum za_status:
        ZA_DONE, ZA_STOPPED, ZA_ABORTED, ZA_INFEASIBLE, ZA_NO_MEMORY, ZA_UNSORTED

    ctypedef struct za_column:
        const double *at
        int64_t mask

    ctypedef struct za_tiers:
        int64_t count, breaks_stride, slopes_stride
        const double *breaks
        const double *slopes

    ctypedef struct za_group:
        int family
        za_column p[3]
        za_tiers tiers
        za_column lower, upper, count
        const int64_t *start
        const uint32_t *row
        const int32_t *zone
        int64_t rows

    ctypedef struct za_network:
        int64_t zones, groups, users
        const za_group *group
        double least_count
        double *floor

    ctypedef struct za_problem:
        const za_network *network
        za_column family, lower, upper
        za_column p[2]
        za_tiers tiers
        double capacity, bottom, limit, zone_cap, user_cap

    ctypedef struct za_solution:
        double *allocation
        double *share
        double *zone_price
        double price, income, cost, used, slack, scale, overflow
        int64_t iterations

    ctypedef struct za_control:
        int threads
        void *context
        int (*poll)(void *) noexcept nogil
        int (*step)(void *, int64_t, double) noexcept nogil

    ctypedef struct za_demand:
        double amount, slope, below, above

    ctypedef struct za_sum:
        double sum, error

    double ZA_AT(za_column column, int64_t j)
    double za_max(double a, double b)
    double za_min(double a, double b)
    double za_clip(double x, double lo, double hi)
    double za_times(double a, double b)
    double za_add_down(double a, double b)
    void za_add(za_sum *total, double term)
    double za_total(za_sum total)
    za_demand za_flat(double amount)
    const double *za_breaks(const za_tiers *tiers, int64_t j)
    const double *za_slopes(const za_tiers *tiers, int64_t j)

cdef extern from "clock.h" nogil:
    double za_seconds()

cdef extern from "costs.h" nogil:
    enum:
        ZA_FEE_QUADRATIC, ZA_FEE_LINEAR, ZA_FEE_LOG, ZA_FEE_ALPHA_FAIR, ZA_FEE_EXPONENTIAL
        ZA_FEE_SHANNON, ZA_FEE_TIERS
        ZA_COST_LINEAR, ZA_COST_TIERS, ZA_COST_QUADRATIC, ZA_COST_POWER, ZA_COST_CONGESTION

    double za_fee_value(const za_group *group, int64_t j, double x)
    double za_fee_slope(const za_group *group, int64_t j, double x)
    za_demand za_fee_response(const za_group *group, int64_t j, double y, double cap)
    double za_cost_value(const za_problem *problem, int64_t k, double a)
    double za_cost_slope(const za_problem *problem, int64_t k, double a)
    double za_supply(const za_problem *, int64_t k, double margin, double lower, double upper)
    double za_zone_upper(const za_problem *problem, int64_t k)
    double za_zone_bottom(const za_problem *problem, int64_t k)
    double za_zone_top(const za_problem *problem, int64_t k)

cdef extern from "kernels.h" nogil:
    ctypedef struct za_kernels:
        const char *name

    const za_kernels *za_path
    const za_kernels *za_available_path(int index)
    int za_choose_path(const char *ceiling)

cdef extern from "prepare.h" nogil:
    za_status za_network_prepare(za_network *network)
    void za_network_free(za_network *network)
    za_status za_problem_prepare(za_problem *problem)
    int za_zone_overflows(const za_problem *problem, int64_t k)

cdef extern from "market.h" nogil:
    ctypedef struct za_answer:
        za_demand share
        double price, least, most

    ctypedef struct za_market:
        za_answer *answer
        double *ceiling

    ctypedef struct za_split:
        double part, spill

    int za_no_room(double limit, double floor)
    za_status za_market_open(za_market *, const za_problem *, const za_control *)
    za_status za_market_remember(za_market *market)
    void za_market_close(za_market *market)
    za_demand za_market_demand(za_market *market, double price)
    void za_market_fix(za_market *market, double cheaper, double price)
    int za_market_is_insatiable(const za_market *market)
    double za_market_share(const za_market *market, int64_t k, za_split split)
    za_demand za_market_split(const za_market *market, za_split split)

cdef extern from "clearing.h" nogil:
    ctypedef enum za_question:
        ZA_ASK_DEMAND, ZA_ASK_SPLIT, ZA_SERVE

    ctypedef struct za_clearing:
        za_question question
        double cheaper, price, limit, tolerance
        za_split split

    void za_clearing_start(za_clearing *, double limit, double bottom, double guess, double spread)
    void za_clearing_tell(za_clearing *clearing, za_demand total)
    void za_clearing_cut_short(za_clearing *clearing)

cdef extern from "certificate.h" nogil:
    void za_serve_market(za_market *market, za_split split, za_solution *out)
    void za_audit(za_market *market, za_solution *out)
    void za_close_books(double capacity, za_solution *out)

cdef extern from "newton.h" nogil:
    ctypedef struct za_start:
        double price, used
        const double *zone_price
        int same_users

    int za_is_foldable(int family, int64_t users)
    za_status za_newton(const za_problem *, const za_start *, const za_control *, za_solution *)
