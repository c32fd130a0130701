/* Networks with links. Users who always pay the same price are a class, and each class is a leaf added to the
 * tree of zones. Routes, links and airtime are then side constraints on those leaves' shares.
 * src/zonealloc/solvers/mesh states them, and completes the prices and the certificate. */
#ifndef ZA_MESH_H
#define ZA_MESH_H

#include "base/side.h"

/* Solves a problem that has a `forest` and a `side`, and whose users take no airtime. With `is_ample`, its
 * capacity is known not to bind. The point is as za_general_optimum leaves it, except that the tied users of
 * a zone get the same fraction of their room. */
za_code za_solve_mesh(const za_problem *problem, int is_ample, const za_control *control, za_solution *out);

/* The users of a problem, grouped by class in place of by zone. */
typedef struct {
    const za_users *users;
    int64_t count;     /* the classes are the first zones of `users` */
    double negligible; /* the least amount on which a user or a zone is judged */
    int is_unserved;   /* the audit is to write the allocation, as the response to the prices */
    /* Per class: */
    const int32_t *zone;
    const double *airtime; /* that a unit takes */
    const double *price;   /* of a unit, in all */
    const double *most;    /* that the class can get */
    double *served;        /* what it takes, which the audit writes */
} za_classes;

/* What each of the first `count` zones' users take at its price, and what they gain per unit that this falls.
 */
za_code za_class_demands(const za_problem *problem, int64_t count, const double *price,
                         const za_control *control, double *amount, double *slope);

/* As za_audit, with the capacity's term, where the users pay their class's price. */
za_code za_audit_classes(const za_problem *problem, const za_classes *classes, const za_control *control,
                         za_solution *out);

#endif
