/* Chooses the kernels at run time. It asks cpuid itself, because __builtin_cpu_supports reports
 * no features at all under some of the compilers that build the wheels. */
#include "kernels/kernels.h"

const za_kernels *za_path = &za_kernels_portable;

static const char *const names[] = {"avx512", "avx2", "portable"};

#ifdef ZA_X86
#ifdef _MSC_VER
#include <intrin.h>
static void cpuid(unsigned leaf, unsigned out[4]) { __cpuidex((int *)out, (int)leaf, 0); }
static uint64_t saved_registers(void) { return _xgetbv(0); }
#else
#include <cpuid.h>
static void cpuid(unsigned leaf, unsigned out[4]) { __cpuid_count(leaf, 0, out[0], out[1], out[2], out[3]); }
static uint64_t saved_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return (uint64_t)high << 32 | low;
}
#endif

static const za_kernels *const paths[] = {&za_kernels_avx512, &za_kernels_avx2, &za_kernels_portable};

/* The CPU must have the instructions, and the operating system must save their registers. */
static int best_rank(void) {
    const unsigned fma_avx_xsave = 1u << 12 | 3u << 27, avx2 = 1u << 5, avx512f = 1u << 16;
    unsigned r[4];
    cpuid(0, r);
    if (r[0] < 7) return 2;
    cpuid(1, r);
    if ((r[2] & fma_avx_xsave) != fma_avx_xsave || (saved_registers() & 0x6) != 0x6) return 2;
    cpuid(7, r);
    if (!(r[1] & avx2)) return 2;
    return (r[1] & avx512f) && (saved_registers() & 0xe0) == 0xe0 ? 0 : 1;
}
#else
static const za_kernels *const paths[] = {NULL, NULL, &za_kernels_portable};
static int best_rank(void) { return 2; }
#endif

const za_kernels *za_available_path(int index) {
    int rank = best_rank() + index;
    return rank < 3 ? paths[rank] : NULL;
}

int za_choose_path(const char *ceiling) {
    int rank = 0, best = best_rank();
    while (ceiling && rank < 3 && strcmp(ceiling, names[rank]) != 0) rank++;
    if (rank == 3) return 0;
    za_path = paths[rank > best ? rank : best];
    return 1;
}
