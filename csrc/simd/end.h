/* Ends the code that avx2.h or avx512.h enabled its instructions for. */
#if defined(__clang__)
#pragma clang attribute pop
#endif
