# The declarations of csrc/, which documents them.
from libc.stdint cimport int32_t, int64_t, uint32_t


cdef extern from "base/model.h" nogil:
    enum:
        ZA_LANES

    const double ZA_EPS, ZA_INF, ZA_FIT, ZA_FEASIBILITY, ZA_TIE, ZA_TOTAL_ACCURACY

    ctypedef enum za_code:
        ZA_DONE, ZA_STOPPED, ZA_OUT_OF_STEPS, ZA_ABORTED, ZA_INFEASIBLE, ZA_NO_MEMORY
        ZA_NEEDS_SORTING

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
        za_column lower, upper, count, airtime
        const int64_t *start
        const uint32_t *row
        const int32_t *zone
        int64_t rows

    ctypedef struct za_users:
        int64_t zones, groups, rows
        const za_group *group
        double least_count, largest_upper
        double *floor
        double *airtime_floor

    ctypedef struct za_forest:
        const int32_t *parent
        const int64_t *start
        const uint32_t *child
        const uint32_t *order

    ctypedef struct za_problem:
        const za_users *users
        za_column family, lower, upper, airtime
        const za_forest *forest
        const void *side
        double *need
        za_column p[2]
        za_tiers tiers
        double capacity, bottom, limit, zone_cap, user_cap

    ctypedef struct za_solution:
        double *allocation
        double *share
        double *zone_price
        double *airtime_price
        double price, income, cost, used, abs_gap, scale, violation, zone_gap
        int64_t iterations, window_answers
        int attempts
        bint is_counted, is_tied

    ctypedef struct za_control:
        int threads, most_steps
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
    double za_mix(double least, double most, double fraction)
    double za_tie_fraction(double least, double most, double amount)
    double za_tolerance(double relative, double limit, double floor)
    double za_cut(double low, double high, double factor)
    int za_no_room(double limit, double floor)
    void za_add(za_sum *total, double term)
    double za_total(za_sum total)
    za_demand za_inelastic(double amount)
    const double *za_breaks(const za_tiers *tiers, int64_t j)
    const double *za_slopes(const za_tiers *tiers, int64_t j)

cdef extern from "base/clock.h" nogil:
    double za_seconds()

cdef extern from "families/costs.h" nogil:
    const char *ZA_FEE_NAMES
    const char *ZA_COST_NAMES

    ctypedef enum za_shape:
        ZA_RAMP, ZA_STEP, ZA_STAIRS, ZA_HYPERBOLA

    za_shape za_fee_shape(int family)
    double za_fee_value(const za_group *group, int64_t j, double x)
    double za_fee_slope(const za_group *group, int64_t j, double x)
    ctypedef struct za_response:
        double amount

    za_response za_fee_response(const za_group *group, int64_t j, double y, double cap)
    double za_cost_value(const za_problem *problem, int64_t k, double a)
    double za_cost_slope(const za_problem *problem, int64_t k, double a)
    double za_supply(const za_problem *, int64_t k, double margin, double lower, double upper)
    double za_cost_pole(const za_problem *problem, int64_t k)
    double za_zone_upper(const za_problem *problem, int64_t k)
    double za_zone_bottom(const za_problem *problem, int64_t k)
    double za_zone_top(const za_problem *problem, int64_t k)

cdef extern from "kernels/kernels.h" nogil:
    ctypedef struct za_kernels:
        const char *name

    const za_kernels *za_path
    const za_kernels *za_available_path(int index)
    int za_choose_path(const char *ceiling)

cdef extern from "demand/prepare.h" nogil:
    int za_wants_constants(const za_group *group)
    void za_add_constants(za_group *group, double *room)
    za_code za_users_prepare(za_users *users)
    void za_users_free(za_users *users)
    za_code za_problem_prepare(za_problem *problem)
    int za_zone_overflows(const za_problem *problem, int64_t k)
    int za_lacks_airtime(const za_problem *problem, int64_t k)
    bint za_is_insatiable(const za_problem *problem)

cdef extern from "base/grouping.h" nogil:
    void za_sort_by_zone(const int32_t *, int64_t, int64_t, int64_t *, uint32_t *)

cdef extern from "base/search.h" nogil:
    ctypedef double (*za_rise)(void *, double, double) noexcept nogil
    double za_confirmed_slope(double price, double slope, double tolerance, za_rise, void *)

cdef extern from "demand/workspace.h" nogil:
    ctypedef struct za_workspace:
        double *airtime_price

    za_code za_workspace_init(za_workspace *, const za_problem *, const za_control *)
    void za_workspace_free(za_workspace *work)
    za_code za_failure(const za_workspace *work)

cdef extern from "interface/solver.h" nogil:
    ctypedef struct za_options:
        const za_solution *start
        bint has_same_users, is_out_of_time
        double block
        const za_control *control

cdef extern from "interface/responder.h" nogil:
    ctypedef struct za_tie:
        double tie_fraction, unused_fraction

    ctypedef struct za_answers:
        za_demand (*demand)(void *, double price) noexcept nogil
        za_rise rise
        void (*fix)(void *, double low_price, double price) noexcept nogil
        za_demand (*tie)(void *, za_tie) noexcept nogil
        void (*serve)(void *, za_tie, za_solution *) noexcept nogil
        void (*reprice)(void *, double price, za_solution *) noexcept nogil
        void (*close)(void *) noexcept nogil

    ctypedef struct za_responder:
        const za_answers *answers
        void *solver
        za_workspace *work

cdef extern from "flat/flat.h" nogil:
    int za_is_screenable(int family, int64_t users)

cdef extern from "flat/clearing.h" nogil:
    ctypedef enum za_question:
        ZA_ASK_DEMAND, ZA_ASK_TIE, ZA_SERVE

    ctypedef struct za_clearing:
        za_question question
        double low_price, price, limit, tolerance
        za_tie tie

    void za_clearing_start(za_clearing *, double limit, double bottom, double guess, double spread)
    void za_clearing_tell(za_clearing *clearing, za_demand total)
    void za_clearing_cut_short(za_clearing *clearing)

cdef extern from "certificate/repair.h" nogil:
    void za_audit(za_workspace *work, const void *known, za_solution *out)
    void za_certify_capacity(double capacity, za_solution *out)
    void za_repair(za_workspace *work, double limit, za_solution *out)
    za_code za_finish(za_workspace *work, za_code code, za_solution *out)

cdef extern from "certificate/verdict.h" nogil:
    const double ZA_TOLERANCE
    double za_gap_scale(double size, double trade)
    double za_gap(double abs_gap, double scale, double zone_gap)
    double za_bound(double profit, double abs_gap)
    int za_judge(const za_solution *point, double tolerance, double room, const za_problem *)

cdef extern from "solve/solve.h" nogil:
    const double ZA_AMPLE
    double za_spare(double wanted)
    za_code za_spare_capacity(const za_problem *, const za_control *, double *capacity)
    za_code za_solve(const za_problem *, const za_options *, za_solution *)
    za_responder za_responder_for(const za_problem *, const za_control *)

cdef extern from "base/side.h" nogil:
    ctypedef struct za_sparse:
        int64_t *start
        int32_t *index
        double *value

    ctypedef struct za_core:
        int64_t limits, term_count
        za_sparse terms
        double *own
        double *vector

    ctypedef struct za_core_solver:
        void *context
        void (*factor)(void *, const za_core *, int) noexcept nogil
        void (*solve)(void *, double) noexcept nogil

    ctypedef struct za_side:
        int64_t limits, local, suppliers
        const double *size
        const double *minimum
        za_sparse of_zones, of_suppliers
        const za_problem *costs
        za_core_solver core
        double enough
        double *amount
        double *price

    void za_core_matrix(const za_core *core, double *matrix)

cdef extern from "certificate/losses.h" nogil:
    double za_zone_loss(const za_problem *, int64_t k, double a, double y, double price)

cdef extern from "demand/users.h" nogil:
    int za_any_fee_jumps(const za_users *users)

cdef extern from "tree/ample.h" nogil:
    za_code za_tree_most_used(const za_problem *, const za_control *, double *most)

cdef extern from "mesh/mesh.h" nogil:
    ctypedef struct za_classes:
        const za_users *users
        int64_t count
        double negligible
        bint is_unserved
        const int32_t *zone
        const double *airtime
        const double *price
        const double *most
        double *served

    za_code za_solve_mesh(const za_problem *, bint is_ample, const za_control *, za_solution *)
    za_code za_class_demands(
        const za_problem *, int64_t, const double *price, const za_control *, double *, double *
    )
    za_code za_audit_classes(
        const za_problem *, const za_classes *, const za_control *, za_solution *
    )
