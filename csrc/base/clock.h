/* Seconds on a clock that never goes back, readable without the GIL. */
#ifndef ZA_CLOCK_H
#define ZA_CLOCK_H

#ifdef _WIN32
#include <windows.h>
static inline double za_seconds(void) {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks), QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}
#else
#include <time.h>
static inline double za_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

#endif
