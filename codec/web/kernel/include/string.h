/* What the kernel needs of <string.h>. Browsers turn WebAssembly's own copy and fill instructions into calls, which
 * cost more than moving the short rows that the loops work on. */

#pragma once
#include <stddef.h>

typedef char Sixteen __attribute__((vector_size(16), aligned(1), may_alias));

static inline __attribute__((always_inline)) void *memcpy(void *restrict to, const void *restrict from, size_t bytes) {
    if (__builtin_constant_p(bytes) && bytes <= sizeof(double)) return __builtin_memcpy(to, from, bytes);
    size_t i = 0;
    for (; i + sizeof(Sixteen) <= bytes; i += sizeof(Sixteen))
        *(Sixteen *)((char *)to + i) = *(const Sixteen *)((const char *)from + i);
#pragma clang loop vectorize(disable) unroll(disable)
    for (; i < bytes; i++) ((char *)to)[i] = ((const char *)from)[i];
    return to;
}

static inline __attribute__((always_inline)) void *memset(void *to, int value, size_t bytes) {
    size_t i = 0;
    for (; i + sizeof(Sixteen) <= bytes; i += sizeof(Sixteen)) *(Sixteen *)((char *)to + i) = (Sixteen){0} + (char)value;
#pragma clang loop vectorize(disable) unroll(disable)
    for (; i < bytes; i++) ((char *)to)[i] = value;
    return to;
}
