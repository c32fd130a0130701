#include "base/memory.h"

#include <stdint.h>
#include <stdlib.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

#define LARGE ((size_t)4 << 20)
#define PAGE 65536 /* a multiple of the usual sizes */

void *za_allocate(size_t bytes) {
    char *block = (char *)malloc(bytes);
#ifdef MADV_HUGEPAGE
    if (block && bytes >= LARGE) {
        const size_t skipped = PAGE - (uintptr_t)block % PAGE;
        madvise(block + skipped, (bytes - skipped) / PAGE * PAGE, MADV_HUGEPAGE); /* a refusal does no harm */
    }
#endif
    return block;
}
