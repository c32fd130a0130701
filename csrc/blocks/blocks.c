#include "blocks/blocks.h"

#include "blocks/exchange.h"
#include "blocks/proof.h"
#include "blocks/start.h"

/* The tie rule is itself a problem in whole blocks, within the ties. The prices prove any of its points. */
static za_findings share_ties(za_holdings *s, za_solution *out) {
    za_narrow_to_ties(s, out);
    za_exchange(s, ZA_EVEN_FRACTIONS, out->price);
    za_count_bounds(s);
    za_appraise_rows(s);
    return za_certify_blocks(s, out);
}

static int has_nobody_between_blocks(const za_holdings *s) {
    const za_users *users = s->problem->users;
    int64_t i, j;
    for (i = 0; i < users->groups; i++) {
        const za_group *g = &users->group[i];
        for (j = 0; (g->count.mask || g->count.at[0] == 0) && j < g->rows; j++)
            if (ZA_AT(g->count, j) == 0 && za_blocks_covering(ZA_AT(g->lower, j), s->block) >
                                               za_blocks_within(ZA_AT(g->lower, j), s->block))
                return 1;
    }
    return 0;
}

/* A whole number of blocks may miss a bound by a rounding error. */
static void write_out(const za_holdings *s, int is_counted, za_solution *out) {
    const za_problem *p = s->problem;
    const za_group *g;
    int64_t j, k, e;
    for (k = 0; k < s->root; k++) {
        double share = s->holding[s->place[k]].blocks;
        out->share[k] =
            is_counted ? share : za_clip(share * s->block, ZA_AT(p->lower, k), ZA_AT(p->upper, k));
        ZA_EACH_ROW(s, k, g, j, e) {
            double count = ZA_AT(g->count, j), lower = ZA_AT(g->lower, j), each = s->holding[e].blocks;
            if (count != 1) each = count > 0 ? each / count : za_blocks_covering(lower, s->block);
            out->allocation[za_place(g, j)] =
                is_counted ? each : za_clip(each * s->block, lower, ZA_AT(g->upper, j));
        }
    }
}

za_code za_solve_blocks(const za_problem *problem, const za_options *options, za_solution *out) {
    const za_solution *start = options->start;
    za_holdings s;
    za_code code = za_holdings_init(&s, problem, options->block, options->control);
    if (code == ZA_DONE) {
        za_round_to_blocks(&s, start);
        code = za_exchange(&s, options->is_out_of_time ? ZA_ANY_FEASIBLE : ZA_MOST_PROFIT, start->price);
    }
    if (code == ZA_DONE || code == ZA_STOPPED) {
        za_findings found;
        za_price_blocks(&s, out);
        found = za_certify_blocks(&s, out);
        if (code == ZA_DONE && found.is_tied && found.can_yield) found = share_ties(&s, out);
        out->is_counted = found.is_split || has_nobody_between_blocks(&s), out->is_tied = found.is_tied;
        write_out(&s, out->is_counted, out);
    }
    za_holdings_free(&s);
    return s.is_aborted ? ZA_ABORTED : code;
}

za_code za_audit_blocks(const za_problem *problem, double block, const za_control *control,
                        za_solution *point) {
    za_holdings s;
    za_code code = za_holdings_init(&s, problem, block, control);
    if (code == ZA_DONE) za_take_blocks(&s, point), za_appraise_rows(&s), za_certify_blocks(&s, point);
    za_holdings_free(&s);
    return s.is_aborted ? ZA_ABORTED : code;
}
