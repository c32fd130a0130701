/* Finishes an interior point on its active set. */
#ifndef ZA_ACTIVE_SET_H
#define ZA_ACTIVE_SET_H

#include "general/interior.h"

/* Puts every variable that is heading for a bound exactly there, and takes Newton steps on
 * the others. Returns whether `exact` is then optimal to the last digits. It spoils the prediction, and
 * nothing else of the interior point. `side` has room for a value per variable. */
int za_finish_on_active_set(za_interior *method, za_point *exact, signed char *side);

#endif
