#include "solve/solve.h"

#include "blocks/blocks.h"
#include "demand/prepare.h"
#include "flat/flat.h"
#include "tree/ample.h"
#include "tree/solver.h"

za_code za_solve(const za_problem *problem, const za_options *options, za_solution *out) {
    za_solver *solver = options->block > 0 ? za_solve_blocks
                        : problem->forest  ? za_solve_tree
                                           : za_solve_flat;
    return solver(problem, options, out);
}

za_responder za_responder_for(const za_problem *problem, const za_control *control) {
    return (problem->forest ? za_tree_responder : za_flat_responder)(problem, control);
}

za_code za_spare_capacity(const za_problem *problem, const za_control *control, double *capacity) {
    za_problem ample = *problem;
    za_responder zones;
    za_code code;
    ample.capacity = ZA_AMPLE, za_problem_prepare(&ample);
    if (ample.forest) {
        code = za_tree_most_used(&ample, control, capacity), *capacity = za_spare(*capacity);
        if (code != ZA_DONE || *capacity < ZA_AMPLE) return code;
    }
    /* For flat zones this is one pass too. For a tree it is a solve, which mostly confirms that there is no
     * optimum. */
    zones = za_responder_for(&ample, control);
    if (!zones.solver) return ZA_NO_MEMORY;
    *capacity = za_spare(zones.answers->demand(zones.solver, 0).amount), code = za_failure(zones.work);
    zones.answers->close(zones.solver);
    return code;
}
