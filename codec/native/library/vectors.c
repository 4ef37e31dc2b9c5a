#include "vectors.h"

#if defined(__x86_64__)
#include <cpuid.h>

/* Asks the processor itself, since __builtin_cpu_supports needs a run-time library that some linkers lack. */
int mt_widest_lanes(void) {
    enum { SAVES_AVX = 0x06, SAVES_AVX512 = 0xE6 }; /* the registers that the operating system must preserve */
    const unsigned basics = bit_OSXSAVE | bit_AVX | bit_FMA, widest = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basics) != basics) return 4;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if ((saved & SAVES_AVX) != SAVES_AVX || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2)) return 4;
    return (saved & SAVES_AVX512) == SAVES_AVX512 && (b & widest) == widest ? 16 : 8;
}
#else
int mt_widest_lanes(void) { return 4; }
#endif
