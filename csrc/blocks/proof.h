/* The prices of a point in whole blocks, its certificate, and its ties. All need the rows' margins. */
#ifndef ZA_PROOF_H
#define ZA_PROOF_H

#include "blocks/holdings.h"

typedef struct {
    int is_split;  /* some users of a row have one block more than the rest */
    int is_tied;   /* there may be other optima */
    int can_yield; /* a tied row could give blocks up, or some lie idle */
} za_findings;

/* What one more block would earn, in all and within each zone. It needs the zones' margins too. */
void za_price_blocks(const za_holdings *s, za_solution *out);

/* Fills the totals and the certificate of `out`, at its prices. */
za_findings za_certify_blocks(za_holdings *s, za_solution *out);

/* Narrows every `low` and `high` to what is as good at these prices. */
void za_narrow_to_ties(za_holdings *s, const za_solution *prices);

#endif
