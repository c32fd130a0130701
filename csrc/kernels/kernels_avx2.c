/* The kernels on AVX2 with FMA. */
#include "kernels/kernels.h"

#ifdef ZA_X86
#define KERNELS za_kernels_avx2
#define PATH_NAME "avx2"

#include "simd/avx2.h"

#include "kernels/loops.h"

#include "simd/end.h"
#endif
