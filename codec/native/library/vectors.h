/* Hot loops work on a table whose rows hold CHUNK neighbouring cells. They are compiled once for each instruction set:
 *
 *     #define LOOPS "name_loops.h"
 *     #include "instruction_sets.h"
 *
 * and `WIDEST(lanes, name)` then picks the version of a function that suits the processor. */

#pragma once
#include "call.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#elif defined(__wasm_simd128__)
#include <wasm_simd128.h>
#endif

enum {
    CHUNK = 48, /* cells: three vectors of the widest instruction set */
    GROUP = 4,  /* outputs of a matrix that are summed together */
#if defined(__wasm__)
    VECTORS = 2, /* of cells that are summed together. Browsers keep back registers, and would put some sums in memory. */
#else
    VECTORS = 3,
#endif
};

typedef float Row[CHUNK];
typedef int32_t IntegerRow[CHUNK];

/* The most 32-bit numbers that this processor's vectors hold: 4, 8 or 16. */
int mt_widest_lanes(void);

#if defined(__x86_64__)
#define WIDEST(lanes, name) ((lanes) == 16 ? name##_avx512 : (lanes) == 8 ? name##_avx2 : name##_portable)
#else
#define WIDEST(lanes, name) ((void)(lanes), name##_portable)
#endif

/* For the files of loops. NAMED, TARGET and LANES are defined anew for each instruction set. */
#define CELLS for (int n = 0; n < CHUNK; n++)
#define INLINE TARGET static inline __attribute__((always_inline))
#define APART TARGET static __attribute__((noinline)) /* keeps the registers of a hot loop to itself */
#define CLAMP(value, low, high) ((value) > (high) ? (high) : (value) > (low) ? (value) : (low))
#define Vector NAMED(Vector)
#define Integers NAMED(Integers)
#if defined(__clang__)
#define VECTORISED
#else
#define VECTORISED _Pragma("GCC ivdep") /* the arrays of the loop do not overlap */
#endif

/* Two 16-bit numbers in one word. Processors multiply and add these twice as fast as floats. */
static inline int32_t pair_of(int32_t first, int32_t second) { return (int32_t)((first & 0xFFFF) | (uint32_t)second << 16); }
