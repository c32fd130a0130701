/* Curved fees and costs, as the lines on which a Newton step is taken.
 *
 * A tangent is a poor model of a steep curve such as ln x: it lets an amount at most double in a step. So the
 * line is the chord of the slope from the present amount to the one that the prices ask for. Near the optimum
 * that is the tangent, and for ln x it is the scaling that primal-dual methods give to their own barrier. */
#ifndef ZA_CURVES_H
#define ZA_CURVES_H

#include "general/program.h"

/* The chord reaches no further than to this factor on the slope, as the prices may still be far off. */
#define ZA_REACH 100

/* Over this fraction of the amount the tangent is as good as the chord, and it does not cancel. */
#define ZA_SHORT_CHORD 1e-3

/* Updates the slope of variable i, whose fee or cost may be any curve. Returns by how much the slope falls
 * per unit on the way to the amount whose slope is `aim`. */
double za_chord(za_program *program, const za_segment *segment, int64_t i, double amount, double aim);

#endif
