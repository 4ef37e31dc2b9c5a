/* The texture model's inner loops, for speed alone: model.py says what they compute, and runs where this is not built.
 * compiled.py lays out the arguments. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the noise is read from little-endian words"
#endif

enum {
    HOP = 4,
    SIZE = 8,
    AREA = SIZE * SIZE,
    BLOCK = 16,
    CHUNK = 48,     /* every instruction set's run of cells divides this; rows are padded to a multiple */
    MOST = 128,     /* rows of any table */
    WIDEST = 2048,  /* pixels of a tile's row */
    MAPS = 8,       /* three colour shares, two white deviations, and the fade, and the drawn blocks: blended, then not */
};

typedef struct {
    const float *planes;  /* (channels, HOP (rows + 1), HOP (stride + 1)), padded */
    const float *context; /* (width, rows, stride), or (width, rows / 2, stride) to be doubled downwards */
    const float *weights;
    float *detail;        /* like planes, zeroed */
    float *next;          /* (next_width, rows, stride) */
    int channels, bins, width, gates, next_width, rows, context_rows, columns, stride, stream, top, left;
    float noise_gain;
} Level;

typedef struct {
    const char *pixels; /* the whole picture */
    char *result;
    const float *half;  /* (3, height / 2, width / 2) */
    const float *full;  /* (height + HOP, full_stride), padded */
    const float *maps;  /* (MAPS, height / BLOCK, width) */
    int channels, sample_bytes, picture_width, height, width, full_stride, top, left, start_y, stop_y, start_x, stop_x;
    float noise_gain;
} Finish;

#define NAMED(name) name##_portable
#define TARGET
#define LANES 4
#include "_kernel_loops.h"

#if defined(__x86_64__)
#define NAMED(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 8
#include "_kernel_loops.h"

#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,fma")))
#define LANES 16
#include "_kernel_loops.h"

#define DISPATCH(name, lanes) ((lanes) == 16 ? name##_avx512 : (lanes) == 8 ? name##_avx2 : name##_portable)
#else
#define DISPATCH(name, lanes) name##_portable
#endif

static int widest_lanes(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        return 16;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 8;
#endif
    return 4;
}

static Py_ssize_t floats(const Py_buffer *buffer) { return buffer->len / (Py_ssize_t)sizeof(float); }

static Py_ssize_t layer_floats(int outputs, int inputs) { return (Py_ssize_t)(outputs + 3) / 4 * 4 * (inputs + 1); }

static PyObject *release(Py_buffer *buffers, int count, int fitted) {
    for (int i = 0; i < count; i++) PyBuffer_Release(&buffers[i]);
    if (!fitted) return PyErr_Format(PyExc_ValueError, "the arrays do not have the stated sizes");
    Py_RETURN_NONE;
}

static PyObject *level(PyObject *self, PyObject *args) {
    Py_buffer b[5];
    Level l;
    int lanes;
    if (!PyArg_ParseTuple(args, "iy*y*y*w*w*iiiiiiiiiiiif", &lanes, &b[0], &b[1], &b[2], &b[3], &b[4], &l.channels,
                          &l.bins, &l.width, &l.gates, &l.next_width, &l.rows, &l.context_rows, &l.columns, &l.stride, &l.stream,
                          &l.top, &l.left, &l.noise_gain))
        return NULL;
    l.planes = b[0].buf, l.context = b[1].buf, l.weights = b[2].buf, l.detail = b[3].buf, l.next = b[4].buf;
    int bins = l.channels * l.bins, inputs = bins + 2 * l.channels - 1 + l.gates;
    int heads = 2 * bins + l.gates + (l.channels > 1) * l.bins;
    Py_ssize_t weights = layer_floats(2 * l.bins + 1, AREA) + layer_floats(l.gates, 2 * l.bins) +
                         layer_floats(l.width, inputs) + layer_floats(l.width, l.width) +
                         layer_floats(heads, l.width) + 2 * bins + layer_floats(l.next_width, l.width) +
                         layer_floats(AREA, 2 * l.bins + l.gates) + layer_floats(AREA, 2 * l.bins);
    int fitted = lanes <= widest_lanes() && l.channels <= 3 && inputs <= MOST - 4 && l.width <= MOST &&
                 l.next_width <= MOST && 2 * l.bins + l.gates <= MOST && l.stride % CHUNK == 0 && l.columns <= l.stride &&
                 (l.context_rows == l.rows || 2 * l.context_rows == l.rows) &&
                 floats(&b[0]) == (Py_ssize_t)l.channels * HOP * (l.rows + 1) * HOP * (l.stride + 1) &&
                 floats(&b[1]) == (Py_ssize_t)l.width * l.context_rows * l.stride && floats(&b[2]) == weights &&
                 b[3].len == b[0].len && floats(&b[4]) == (Py_ssize_t)l.next_width * l.rows * l.stride;
    if (fitted) {
        int done;
        Py_BEGIN_ALLOW_THREADS
        done = DISPATCH(level, lanes)(&l);
        Py_END_ALLOW_THREADS
        if (!done) return Py_XDECREF(release(b, 5, 1)), PyErr_NoMemory();
    }
    return release(b, 5, fitted);
}

static PyObject *finish(PyObject *self, PyObject *args) {
    Py_buffer b[5];
    Finish f;
    int lanes;
    if (!PyArg_ParseTuple(args, "iy*w*y*y*y*iiiiiiiiiiiif", &lanes, &b[0], &b[1], &b[2], &b[3], &b[4], &f.channels,
                          &f.sample_bytes, &f.picture_width, &f.height, &f.width, &f.full_stride, &f.top, &f.left,
                          &f.start_y, &f.stop_y, &f.start_x, &f.stop_x, &f.noise_gain))
        return NULL;
    f.pixels = b[0].buf, f.result = b[1].buf, f.half = b[2].buf, f.full = b[3].buf, f.maps = b[4].buf;
    int fitted = lanes <= widest_lanes() && f.width <= WIDEST && f.full_stride >= f.width + HOP &&
                 f.top <= f.start_y && f.stop_y <= f.top + f.height && f.left <= f.start_x &&
                 f.stop_x <= f.left + f.width && f.stop_x <= f.picture_width && b[1].len == b[0].len &&
                 b[0].len >= (Py_ssize_t)f.stop_y * f.picture_width * f.channels * f.sample_bytes &&
                 floats(&b[2]) == (Py_ssize_t)3 * f.height * f.width / 4 &&
                 floats(&b[3]) == (Py_ssize_t)(f.height + HOP) * f.full_stride &&
                 floats(&b[4]) == (Py_ssize_t)MAPS * f.height / BLOCK * f.width;
    if (fitted) {
        Py_BEGIN_ALLOW_THREADS
        DISPATCH(finish, lanes)(&f);
        Py_END_ALLOW_THREADS
    }
    return release(b, 5, fitted);
}

static PyObject *lanes(PyObject *self, PyObject *args) { return PyLong_FromLong(widest_lanes()); }

static PyMethodDef methods[] = {
    {"lanes", lanes, METH_NOARGS, "The most floats that this processor's vectors hold."},
    {"level", level, METH_VARARGS, "One level's share of the detail."},
    {"finish", finish, METH_VARARGS, "Adds the levels and the colour to the structure's pixels."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModuleDef_Init(&module); }
