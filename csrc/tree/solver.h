/* The solver for zones within zones. */
#ifndef ZA_TREE_SOLVER_H
#define ZA_TREE_SOLVER_H

#include "interface/responder.h"
#include "interface/solver.h"

za_solver za_solve_tree;

za_responder za_tree_responder(const za_problem *problem, const za_control *control);

#endif
