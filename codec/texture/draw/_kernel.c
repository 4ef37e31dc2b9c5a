/* Python's way into machine.h. evaluation.py checks that the arrays suit the program. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "machine.h"

enum { MOST_PORTS = 32 };

/* Float arrays are cells, and the others pixels. Returns 0 with an exception set if the array will not do. */
static int open_port(PyObject *array, Py_buffer *view, Port *port) {
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS) < 0) return 0;
    if (view->ndim != 3) {
        PyBuffer_Release(view);
        PyErr_SetString(PyExc_ValueError, "a port has three axes");
        return 0;
    }
    const Py_ssize_t *shape = view->shape;
    *port = view->itemsize == sizeof(float) ? (Port){view->buf, shape[0], shape[1], shape[2], view->itemsize}
                                            : (Port){view->buf, shape[2], shape[0], shape[1], view->itemsize};
    return 1;
}

static PyObject *run_tile(PyObject *self, PyObject *args) {
    Py_buffer program, numbers, views[MOST_PORTS];
    Port ports[MOST_PORTS];
    PyObject *arrays;
    Job job;
    int lanes, opened = 0;
    if (!PyArg_ParseTuple(args, "iy*y*O!(ii)(iiii)f", &lanes, &program, &numbers, &PyTuple_Type, &arrays, &job.height,
                          &job.width, &job.tile.top, &job.tile.left, &job.tile.bottom, &job.tile.right, &job.noise_gain))
        return NULL;
    job.program = program.buf, job.numbers = numbers.buf, job.ports = ports;

    const int count = job.program->ports;
    if (lanes > widest_lanes() || count > MOST_PORTS || count != PyTuple_Size(arrays))
        PyErr_SetString(PyExc_ValueError, "the program cannot run with these arguments");
    else
        while (opened < count && open_port(PyTuple_GetItem(arrays, opened), &views[opened], &ports[opened])) opened++;

    if (!PyErr_Occurred()) {
        int done;
        Py_BEGIN_ALLOW_THREADS
        done = run(&job, lanes);
        Py_END_ALLOW_THREADS
        if (!done) PyErr_NoMemory();
    }
    while (opened) PyBuffer_Release(&views[--opened]);
    PyBuffer_Release(&program);
    PyBuffer_Release(&numbers);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *lanes(PyObject *self, PyObject *args) { return PyLong_FromLong(widest_lanes()); }

static PyMethodDef methods[] = {
    {"lanes", lanes, METH_NOARGS, "The most floats that this processor's vectors hold."},
    {"run", run_tile, METH_VARARGS, "run(lanes, program, numbers, arrays, (height, width), tile, noise_gain)"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModuleDef_Init(&module); }
