/* The kernels on AVX-512F. */
#include "kernels/kernels.h"

#ifdef ZA_X86
#define KERNELS za_kernels_avx512
#define PATH_NAME "avx512"

#include "simd/avx512.h"

#include "kernels/loops.h"

#include "simd/end.h"
#endif
