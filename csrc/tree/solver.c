#include "tree/solver.h"

#include <stdlib.h>

#include "certificate/repair.h"
#include "demand/windows.h"
#include "tree/serve.h"

static int has_failed(za_tree *t) {
    t->work.is_out_of_memory |= t->vertices.failed;
    return za_failure(&t->work) != ZA_DONE;
}

static void keep_as_low(za_tree *t) {
    int64_t k;
    for (k = 0; k <= t->work.problem->users->zones; k++) t->node[k].low = t->flow[k];
}

/* The capacity is one more bound of the tree, so it needs no search of its own. */
static za_code solve(za_tree *t, za_solution *out) {
    za_code code = za_tree_solve(t, NAN, &out->iterations);
    if (has_failed(t)) return za_failure(&t->work);
    if (!t->is_exact) return za_serve_tree_early(t, out), code;
    keep_as_low(t), za_tree_find_ties(t, 0);
    if (za_tree_share_ties(t, NULL) != ZA_DONE) return ZA_NO_MEMORY;
    za_serve_tree(t, 0, out);
    return code;
}

za_code za_solve_tree(const za_problem *problem, const za_options *options, za_solution *out) {
    za_tree t;
    za_code code = za_tree_init(&t, problem, options->control);
    t.guesses = options->start ? options->start->zone_price : NULL, out->iterations = 0;
    if (code == ZA_DONE) code = za_windows_new(problem, &t.work.windows);
    if (code == ZA_DONE) code = za_finish(&t.work, solve(&t, out), out);
    za_tree_free(&t);
    return code;
}

static za_demand answer_demand(void *solver, double price) {
    za_tree *t = (za_tree *)solver;
    za_tree_solve(t, t->price = price, NULL);
    return has_failed(t) ? za_inelastic(0) : za_tree_demand(t, price);
}

static double answer_rise(void *solver, double lower_price, double enough) {
    za_tree *t = (za_tree *)solver;
    double before = t->flow[t->work.problem->users->zones].share;
    return (void)enough, answer_demand(t, lower_price).amount - before;
}

static void answer_fix(void *solver, double low_price, double price) {
    za_tree *t = (za_tree *)solver;
    /* Demand under airtime does not say where it jumps, so the search could not step clear of the jump. The
     * low price is moved clear of it here. The high price is solved from a cold start, so that it gets the
     * same answer as when it was first asked. */
    int is_unclear = t->work.airtime_price && low_price < price;
    answer_demand(t, is_unclear ? low_price * (1 - ZA_TIE) : low_price), keep_as_low(t);
    if (is_unclear) za_tree_forget(t);
    if (low_price < price) answer_demand(t, price);
    if (!has_failed(t)) za_tree_find_ties(t, 1);
}

static za_demand answer_tie(void *solver, za_tie tie) {
    za_tree *t = (za_tree *)solver;
    int64_t root = t->work.problem->users->zones;
    if (!has_failed(t)) za_tree_share_ties(t, &tie);
    if (has_failed(t)) return za_inelastic(0);
    return za_smooth(t->tied[root].share, za_tree_demand(t, t->tied[root].price).slope);
}

static void answer_serve(void *solver, za_tie tie, za_solution *out) {
    za_tree *t = (za_tree *)solver;
    answer_tie(t, tie);
    if (!has_failed(t)) za_serve_tree(t, 1, out);
}

static void answer_reprice(void *solver, double price, za_solution *out) {
    za_tree *t = (za_tree *)solver;
    za_tie none = {0, 0};
    answer_fix(t, price, price), answer_tie(t, none);
    if (!has_failed(t)) za_find_least_prices(t, 1, out), za_audit(&t->work, out);
}

static void close_tree(void *solver) { za_tree_free((za_tree *)solver), free(solver); }

za_responder za_tree_responder(const za_problem *problem, const za_control *control) {
    static const za_answers answers = {answer_demand, answer_rise,    answer_fix, answer_tie,
                                       answer_serve,  answer_reprice, close_tree};
    za_tree *t = (za_tree *)malloc(sizeof(za_tree));
    za_responder responder = {&answers, NULL, NULL};
    if (t && za_tree_init(t, problem, control) == ZA_DONE) responder.solver = t, responder.work = &t->work;
    else if (t) close_tree(t);
    return responder;
}
