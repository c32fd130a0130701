#include "general/curves.h"
#include "general/passes.h"

#if defined(__GNUC__) && !defined(ZA_SCALAR)
#include "simd/portable.h"
#else
#include "simd/scalar.h"
#endif

#define PASSES za_passes_portable
#include "general/pass_loops.h"
