/* A network layer in one sweep, for speed alone: layers.py says what it computes, and runs where this is not built. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdint.h>
#include <string.h>

enum { ROWS = 4, VECTORS = 3, WIDEST_RUN = 16 * VECTORS, MOST_TERMS = 288 };

typedef struct {
    const float *weights; /* (rows, terms + 1), the bias last */
    const float *inputs;
    const int64_t *starts; /* (terms,): where each term's run of inputs begins */
    float *outputs;        /* (rows, columns) */
    Py_ssize_t rows, terms, columns;
    float low, high;
} Layer;

/* A run of each input is copied first: rows a power of two apart would evict one another from the cache. The sums of
 * ROWS rows stay in registers. The last block of each side overlaps the one before. */
#define SWEEP(name, lanes, instructions)                                                                               \
    __attribute__((target(instructions))) static void name(const Layer l) {                                            \
        typedef float Vector __attribute__((vector_size(4 * lanes)));                                                  \
        enum { RUN = lanes * VECTORS };                                                                                \
        Vector runs[MOST_TERMS][VECTORS];                                                                              \
        for (Py_ssize_t next = 0; next < l.columns; next += RUN) {                                                     \
            Py_ssize_t left = Py_MIN(next, l.columns - RUN), stride = l.terms + 1;                                     \
            for (Py_ssize_t k = 0; k < l.terms; k++) memcpy(runs[k], l.inputs + l.starts[k] + left, sizeof *runs);     \
            for (Py_ssize_t below = 0; below < l.rows; below += ROWS) {                                                \
                Py_ssize_t top = Py_MIN(below, l.rows - ROWS);                                                         \
                const float *weights = l.weights + top * stride;                                                       \
                Vector sums[ROWS][VECTORS];                                                                            \
                for (int r = 0; r < ROWS; r++)                                                                         \
                    for (int v = 0; v < VECTORS; v++) sums[r][v] = (Vector){0} + weights[r * stride + l.terms];        \
                for (Py_ssize_t k = 0; k < l.terms; k++)                                                               \
                    for (int r = 0; r < ROWS; r++)                                                                     \
                        for (int v = 0; v < VECTORS; v++) sums[r][v] += weights[r * stride + k] * runs[k][v];          \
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
SWEEP(sweep_avx512, 16, "avx512f,fma")
SWEEP(sweep_avx2, 8, "avx2,fma")
#endif

static int sweep(const Layer l) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f")) return sweep_avx512(l), 1;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return sweep_avx2(l), 1;
#endif
    return 0;
}

static PyObject *layer(PyObject *self, PyObject *args) {
    Py_buffer weights, inputs, starts, outputs;
    Layer l;
    if (!PyArg_ParseTuple(args, "y*y*y*w*ff", &weights, &inputs, &starts, &outputs, &l.low, &l.high)) return NULL;
    l.weights = weights.buf, l.inputs = inputs.buf, l.starts = starts.buf, l.outputs = outputs.buf;
    l.terms = starts.len / 8;
    l.rows = weights.len / 4 / (l.terms + 1);
    l.columns = l.rows ? outputs.len / 4 / l.rows : 0;
    int done = l.rows >= ROWS && l.columns >= WIDEST_RUN && l.terms <= MOST_TERMS;
    for (Py_ssize_t k = 0; k < l.terms; k++) done &= l.starts[k] >= 0 && l.starts[k] <= inputs.len / 4 - l.columns;
    if (done) {
        Py_BEGIN_ALLOW_THREADS
        done = sweep(l);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&weights), PyBuffer_Release(&inputs), PyBuffer_Release(&starts), PyBuffer_Release(&outputs);
    return PyBool_FromLong(done);
}

static PyMethodDef methods[] = {
    {"layer", layer, METH_VARARGS, "Fills the outputs and returns True, or leaves the work to NumPy."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModuleDef_Init(&module); }
