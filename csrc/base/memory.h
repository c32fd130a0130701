/* Memory for large working arrays. */
#ifndef ZA_MEMORY_H
#define ZA_MEMORY_H

#include <stddef.h>

/* As malloc, and freed by free. Where the system has huge pages, a large block asks for them, as NumPy does.
 * A solve that touches every small page once spends a tenth of its time on that. */
void *za_allocate(size_t bytes);

#endif
