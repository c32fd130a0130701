/* Lowers an optimum's prices to the least that prove it: what one more unit would earn. */
#ifndef ZA_LEAST_PRICES_H
#define ZA_LEAST_PRICES_H

#include "tree/optimum.h"

/* The price of capacity stays as it is if it `is_given`. The prices of airtime go to the workspace too. */
void za_lower_prices(za_workspace *work, const za_optimum *optimum, int is_given);

#endif
