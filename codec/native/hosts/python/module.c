#include "module.h"

static PyObject *lanes(PyObject *module, PyObject *unused) { return PyLong_FromLong(mt_widest_lanes()); }

static PyMethodDef methods[] = {
    {"lanes", lanes, METH_NOARGS, "The most floats that this processor's vectors hold."},
    {"decode", decode_file, METH_VARARGS,
     "decode(lanes, host, data, texture, scale, box, max_pixels, threads, seed) -> (status, message)"},
    {"run", run_tile, METH_VARARGS, "run(lanes, program, numbers, arrays, tile, noise_gain, seed)"},
    {"layer", run_layer, METH_VARARGS,
     "layer(lanes, weights, inputs, starts, outputs, low, high) -> False if the work is left to NumPy"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_library", NULL, 0, methods};

PyMODINIT_FUNC PyInit__library(void) { return PyModuleDef_Init(&module); }
