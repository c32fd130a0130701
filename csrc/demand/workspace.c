#include "demand/workspace.h"

#include <stdlib.h>

#include "demand/windows.h"

za_code za_workspace_init(za_workspace *work, const za_problem *problem, const za_control *control) {
    size_t places = (size_t)problem->users->zones + 1;
    memset(work, 0, sizeof *work);
    work->problem = problem, work->parallel.control = control;
    if (problem->users->airtime_floor) {
        work->airtime_price = (double *)calloc(places, sizeof(double));
        work->trend = (za_airtime_trend *)calloc(places, sizeof(za_airtime_trend));
        work->is_out_of_memory = !work->airtime_price || !work->trend;
    }
    return za_failure(work);
}

void za_workspace_free(za_workspace *work) {
    free(work->airtime_price), free(work->trend), za_windows_free(work->windows);
    memset(work, 0, sizeof *work);
}

za_view za_view_of(za_workspace *work) {
    const za_problem *p = work->problem;
    za_view view = {p->users,    p->user_cap,         &work->parallel, work->subsample,
                    &p->airtime, work->airtime_price, work->windows,   work->trend};
    return view;
}

typedef struct {
    za_view view;
    za_visit visit;
    void *context;
} visitor;

static int is_large(const za_users *users, int64_t b) {
    return za_zone_rows(users, users->batch[b]) >= ZA_PARALLEL_ROWS;
}

static void visit_small_batch(void *context, int64_t b) {
    const visitor *v = (const visitor *)context;
    if (!is_large(v->view.users, b)) v->visit(v->context, &v->view, b);
}

void za_each_batch(za_workspace *work, za_visit visit, void *context) {
    const za_users *users = work->problem->users;
    visitor v = {za_view_of(work), visit, context};
    int64_t b, rows = users->rows;
    for (b = 0; b < users->batches; b++) {
        if (!is_large(users, b)) continue;
        visit(context, &v.view, b); /* the threads share its users instead */
        rows -= za_zone_rows(users, users->batch[b]);
    }
    v.view.parallel = NULL;
    za_parallel_for(&work->parallel, visit_small_batch, &v, users->batches,
                    work->subsample ? rows / 16 : rows);
}

static void visit_zones(void *context, const za_view *view, int64_t b) {
    const visitor *v = (const visitor *)context;
    int64_t k;
    for (k = view->users->batch[b]; k < view->users->batch[b + 1]; k++) v->visit(v->context, view, k);
}

void za_each_zone(za_workspace *work, za_visit visit, void *context) {
    visitor v = {za_view_of(work), visit, context};
    za_each_batch(work, visit_zones, &v);
}
