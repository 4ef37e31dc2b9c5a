#include "maths.h"

#include <stdint.h>
#include <string.h>

static int nearest_whole(double x) { return (int)(x < 0 ? x - 0.5 : x + 0.5); }

double mt_exp2(double x) {
    enum { MANTISSA_BITS = 52, EXPONENT_BIAS = 1023 };
    const int whole = nearest_whole(x);
    const uint64_t bits = (uint64_t)(EXPONENT_BIAS + whole) << MANTISSA_BITS;
    const double rest = (x - whole) * LN_2;
    double power, sum = 1;
    memcpy(&power, &bits, sizeof power);
    for (int n = 13; n; n--) sum = 1 + sum * (rest / n);
    return power * sum;
}

/* By the series of artanh. */
double mt_log2(double x) {
    const double ratio = (x - 1) / (x + 1);
    double sum = 0;
    for (int n = 31; n > 0; n -= 2) sum = 1. / n + sum * ratio * ratio;
    return 2 * ratio * sum / LN_2;
}

double mt_cosine(double turns) {
    const int half_turns = nearest_whole(2 * turns);
    const double angle = PI * (2 * turns - half_turns);
    double sum = 1;
    for (int n = 22; n; n -= 2) sum = 1 - sum * (angle * angle / (n * (n - 1)));
    return half_turns % 2 ? -sum : sum;
}
