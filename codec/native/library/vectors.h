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
    MOST_LANES = 16,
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
#define UNROLLED _Pragma("GCC unroll 16") /* also where the file is compiled for size, as it is for browsers */
#define EACH_VECTOR UNROLLED for (int n = 0; n < CHUNK; n += LANES)
#define AT(address) (*(Vector *)(address))
#define CELLS for (int n = 0; n < CHUNK; n++)
#define INLINE TARGET static inline __attribute__((always_inline))
#define APART TARGET static __attribute__((noinline)) /* keeps the registers of a hot loop to itself */
#define CLAMP(value, low, high) ((value) > (high) ? (high) : (value) > (low) ? (value) : (low))
#define Vector NAMED(Vector)
#define Integers NAMED(Integers)
#if defined(__clang__)
#define VECTORISED
#define NOT_VECTORISED _Pragma("clang loop vectorize(disable) unroll(disable)")
#define WHOLE_LOOP
#else
#define NOT_VECTORISED
#define WHOLE_LOOP _Pragma("GCC unroll 1") /* else a short loop is unrolled before it can be vectorised */
#define VECTORISED _Pragma("GCC ivdep") /* the arrays of the loop do not overlap */
#endif

/* A vector whose lane i is lane `from(i)` of the vectors `a` and `b`, laid end to end. `from` is a macro. */
#if defined(__clang__)
#define SHUFFLE(a, b, from) __builtin_shufflevector(a, b, EACH_LANE(LANES, from))
#else
#define SHUFFLE(a, b, from) __builtin_shuffle(a, b, (Integers){EACH_LANE(LANES, from)})
#endif
#define EACH_LANE(lanes, f) EACH_OF(lanes, f)
#define EACH_OF(lanes, f) EACH_OF_##lanes(f)
#define EACH_OF_4(f) f(0), f(1), f(2), f(3)
#define EACH_OF_8(f) EACH_OF_4(f), f(4), f(5), f(6), f(7)
#define EACH_OF_16(f) EACH_OF_8(f), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)

#define EVENS(i) (2 * (i))
#define ODDS(i) (2 * (i) + 1)
#define FIRST_HALVES_IN_TURN(i) ((i) / 2 + (i) % 2 * LANES)
#define SECOND_HALVES_IN_TURN(i) (FIRST_HALVES_IN_TURN(i) + LANES / 2)
#define ONE_BEFORE(i) (LANES - 1 + (i)) /* the last lane of `a`, then `b` without its last */
#define EACH_TWICE(i) ((i) / 2)
#define EACH_FOUR_TIMES(i) ((i) / 4)

/* Two 16-bit numbers in one word. Processors multiply and add these twice as fast as floats. */
static inline int32_t pair_of(int32_t first, int32_t second) { return (int32_t)((first & 0xFFFF) | (uint32_t)second << 16); }
