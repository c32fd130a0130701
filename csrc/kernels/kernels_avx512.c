/* The kernels on AVX-512F. */
#include "kernels/kernels.h"

#ifdef ZA_X86
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx512f")
#endif

#define KERNELS za_kernels_avx512
#define PATH_NAME "avx512"

#include "simd/avx512.h"

#include "kernels/loops.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
