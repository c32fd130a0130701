/* The kernels on AVX2 with FMA. */
#include "kernels/kernels.h"

#ifdef ZA_X86
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#define KERNELS za_kernels_avx2
#define PATH_NAME "avx2"

#include "simd/avx2.h"

#include "kernels/loops.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
