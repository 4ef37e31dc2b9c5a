/* What all files of loops share. Included once for each instruction set. */

typedef float Vector __attribute__((vector_size(sizeof(float) * LANES), aligned(4), may_alias));
typedef int32_t Integers __attribute__((vector_size(sizeof(int32_t) * LANES), aligned(4), may_alias));

/* Each lane holds a `pair_of` numbers. Returns the product of the first two plus that of the second two. */
INLINE Integers NAMED(dot)(Integers a, Integers b) {
#if LANES == 16
    return (Integers)_mm512_madd_epi16((__m512i)a, (__m512i)b);
#elif LANES == 8
    return (Integers)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#elif defined(__x86_64__)
    return (Integers)_mm_madd_epi16((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
    const int16x8_t x = (int16x8_t)a, y = (int16x8_t)b;
    return (Integers)vpaddq_s32(vmull_s16(vget_low_s16(x), vget_low_s16(y)), vmull_high_s16(x, y));
#elif defined(__wasm_simd128__)
    return (Integers)wasm_i32x4_dot_i16x8((v128_t)a, (v128_t)b);
#else
    Integers sums;
    UNROLLED for (int i = 0; i < LANES; i++) sums[i] = (int16_t)a[i] * (int16_t)b[i] + (a[i] >> 16) * (b[i] >> 16);
    return sums;
#endif
}

/* Adds GROUP rows of a matrix times `inputs` to `sums`, for some vectors of cells from the cell `first` on. The inputs are
 * pairs, and so are the weights, which are (pairs, GROUP). */
INLINE void NAMED(add_products)(const int vectors, Integers sums[GROUP][VECTORS], const int32_t *weights,
                                const IntegerRow *inputs, int pairs, int first) {
    for (int k = 0; k < pairs; k++, weights += GROUP) {
        const Integers *x = (const Integers *)(inputs[k] + first);
        UNROLLED for (int i = 0; i < GROUP; i++)
            UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] += NAMED(dot)(weights[i] + (Integers){0}, x[j]);
    }
}
