/* The kernels for any CPU. GCC and Clang turn their generic vectors of two doubles into NEON or
 * SSE2; other compilers, and a build with ZA_SCALAR, work on one double at a time. */
#include "kernels/kernels.h"

#define KERNELS za_kernels_portable
#define PATH_NAME "portable"

#if defined(__GNUC__) && !defined(ZA_SCALAR)
#include "simd/portable.h"
#endif

#include "kernels/loops.h"
