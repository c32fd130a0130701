#include "general/curves.h"
#include "general/passes.h"

#ifdef ZA_X86
#include "simd/avx2.h"

#define PASSES za_passes_avx2
#include "general/pass_loops.h"

#include "simd/end.h"
#endif
