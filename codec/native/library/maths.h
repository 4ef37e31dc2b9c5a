/* Functions for setting up tables, good to about 1e-15. The C library's would be a fifth of the WebAssembly, and would
 * differ between systems. */

#pragma once

#define PI 3.14159265358979323846
#define LN_2 0.69314718055994530942

/* 2^x, for |x| under 1000. */
double mt_exp2(double x);
/* For x from 1 to 2. */
double mt_log2(double x);
/* Of an angle in whole turns, of which there are under a million. */
double mt_cosine(double turns);

static inline double mt_exp(double x) { return mt_exp2(x / LN_2); }
static inline double mt_sine(double turns) { return mt_cosine(turns - 0.25); }
static inline double root(double x) { return __builtin_sqrt(x); }
