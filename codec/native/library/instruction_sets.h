/* Compiles the file that LOOPS names once for each instruction set. vectors.h says how it is used. */

#define NAMED(name) name##_portable
#define TARGET
#define LANES 4
#include "vector_loops.h"
#include LOOPS
#undef NAMED
#undef TARGET
#undef LANES

#if defined(__x86_64__)
#define NAMED(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 8
#include "vector_loops.h"
#include LOOPS
#undef NAMED
#undef TARGET
#undef LANES

#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,fma")))
#define LANES 16
#include "vector_loops.h"
#include LOOPS
#undef NAMED
#undef TARGET
#undef LANES
#endif
