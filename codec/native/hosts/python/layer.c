/* A layer of the wavelet encoder's networks in one sweep, for speed alone: structure/wavelet/layers.py says what it
 * computes, and runs where this is not built. */

#include "module.h"

#undef Vector

/* The outputs are computed in blocks of ROWS rows by VECTORS vectors, whose sums fit AVX2's 16 registers. */
enum {
    ROWS = 4,
    AVX2_LANES = 8, /* floats in a vector */
    AVX512_LANES = 16,
    WIDEST_RUN = AVX512_LANES * VECTORS, /* a run is the columns of one block */
    MOST_TERMS = 32 * 3 * 3,             /* inputs to one output that the stack has room for: 32 channels of 3 x 3 */
};

static const Py_ssize_t FLOAT_BYTES = sizeof(float), INDEX_BYTES = sizeof(int64_t);

typedef struct {
    const float *weights; /* (rows, terms + 1), the bias last */
    const float *inputs;
    const int64_t *starts; /* (terms,): where each term's run of inputs begins */
    float *outputs;        /* (rows, columns) */
    Py_ssize_t rows, terms, columns;
    float low, high; /* the limits of an output */
} Layer;

/* Defines the sweep for one instruction set. Where a side is no multiple of the block, the last block overlaps the
 * one before, so no loop needs a remainder. */
#define SWEEP(name, lanes, instructions)                                                                               \
    __attribute__((target(instructions))) static void name(const Layer l) {                                            \
        typedef float Vector __attribute__((vector_size(sizeof(float) * lanes)));                                      \
        enum { RUN = lanes * VECTORS };                                                                                \
        Vector runs[MOST_TERMS][VECTORS];                                                                              \
        for (Py_ssize_t next = 0; next < l.columns; next += RUN) {                                                     \
            Py_ssize_t left = Py_MIN(next, l.columns - RUN), stride = l.terms + 1;                                     \
            /* 1. Copy a run of each input: rows a power of two apart would evict one another from the cache. */       \
            for (Py_ssize_t k = 0; k < l.terms; k++) memcpy(runs[k], l.inputs + l.starts[k] + left, sizeof *runs);     \
            for (Py_ssize_t below = 0; below < l.rows; below += ROWS) {                                                \
                Py_ssize_t top = Py_MIN(below, l.rows - ROWS);                                                         \
                const float *weights = l.weights + top * stride;                                                       \
                /* 2. Start each sum at its bias. */                                                                   \
                Vector sums[ROWS][VECTORS];                                                                            \
                for (int r = 0; r < ROWS; r++)                                                                         \
                    for (int v = 0; v < VECTORS; v++) sums[r][v] = (Vector){0} + weights[r * stride + l.terms];        \
                /* 3. Add each input times its weight. */                                                              \
                for (Py_ssize_t k = 0; k < l.terms; k++)                                                               \
                    for (int r = 0; r < ROWS; r++)                                                                     \
                        for (int v = 0; v < VECTORS; v++) sums[r][v] += weights[r * stride + k] * runs[k][v];          \
                /* 4. Round down, clamp and store. Going through a copy lets the sums stay in registers until here. */ \
                union { Vector vectors[ROWS][VECTORS]; float values[ROWS][RUN]; } done;                                \
                for (int r = 0; r < ROWS; r++)                                                                         \
                    for (int v = 0; v < VECTORS; v++) done.vectors[r][v] = sums[r][v];                                 \
                for (int r = 0; r < ROWS; r++)                                                                         \
                    for (int i = 0; i < RUN; i++) {                                                                    \
                        float value = __builtin_floorf(done.values[r][i]);                                             \
                        value = value < l.low ? l.low : value;                                                         \
                        l.outputs[(top + r) * l.columns + left + i] = value > l.high ? l.high : value;                 \
                    }                                                                                                  \
            }                                                                                                          \
        }                                                                                                              \
    }

#if defined(__x86_64__)
SWEEP(sweep_avx512, AVX512_LANES, "avx512f,fma")
SWEEP(sweep_avx2, AVX2_LANES, "avx2,fma")
#endif

/* Runs the widest version that the processor has. Returns 0 if it has none. */
static int sweep(const Layer l, int lanes) {
#if defined(__x86_64__)
    if (lanes == AVX512_LANES) return sweep_avx512(l), 1;
    if (lanes == AVX2_LANES) return sweep_avx2(l), 1;
#endif
    return 0;
}

PyObject *run_layer(PyObject *module, PyObject *args) {
    int lanes;
    Py_buffer weights, inputs, starts, outputs;
    Layer l;
    if (!PyArg_ParseTuple(args, "iy*y*y*w*ff", &lanes, &weights, &inputs, &starts, &outputs, &l.low, &l.high)) return NULL;
    l.weights = weights.buf, l.inputs = inputs.buf, l.starts = starts.buf, l.outputs = outputs.buf;
    l.terms = starts.len / INDEX_BYTES;
    l.rows = weights.len / FLOAT_BYTES / (l.terms + 1);
    l.columns = l.rows ? outputs.len / FLOAT_BYTES / l.rows : 0;
    /* A layer smaller than one block, or one that would read outside its inputs, is left to NumPy. */
    int done = l.rows >= ROWS && l.columns >= WIDEST_RUN && l.terms <= MOST_TERMS;
    for (Py_ssize_t k = 0; k < l.terms; k++)
        done &= l.starts[k] >= 0 && l.starts[k] <= inputs.len / FLOAT_BYTES - l.columns;
    if (done) {
        Py_BEGIN_ALLOW_THREADS
        done = sweep(l, least(lanes, mt_widest_lanes()));
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&weights), PyBuffer_Release(&inputs), PyBuffer_Release(&starts), PyBuffer_Release(&outputs);
    return PyBool_FromLong(done);
}
