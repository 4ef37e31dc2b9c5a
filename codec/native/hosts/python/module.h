/* The extension mottle.native._library. Each file has the functions for one of its users. */

#pragma once
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "../../library/vectors.h"

/* host.c: the library's host, on top of an object with the methods of `_Host` in decoding.py. */
typedef struct {
    mottle_host host;
    PyObject *object;
    PyObject *weights;                    /* a list, which keeps alive what the library has been given */
    PyObject *error_type, *error, *trace; /* the first exception of a callback */
    float reported;                       /* the share that Python last heard of */
} PythonHost;

bool begin_host(PythonHost *host, PyObject *object);
/* Returns false if a callback has raised an exception, which is then set. */
bool end_host(PythonHost *host);
int report_progress(void *host, float share);

PyObject *decode_file(PyObject *module, PyObject *arguments); /* decode.c */
PyObject *run_tile(PyObject *module, PyObject *arguments);    /* run.c */
PyObject *run_layer(PyObject *module, PyObject *arguments);   /* layer.c */
