/* Python's way into the drawing machine, for the encoder's formulas. evaluation.py checks that the arrays suit the program. */

#include "module.h"

#include "../../library/machine.h"

enum { MOST_PORTS = 32 };

/* Float arrays are cells, and the others pixels. Returns false with an exception set if the array will not do. */
static bool open_port(PyObject *array, Py_buffer *view, Port *port) {
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS) < 0) return false;
    if (view->ndim != 3) {
        PyBuffer_Release(view);
        PyErr_SetString(PyExc_ValueError, "a port has three axes");
        return false;
    }
    const Py_ssize_t *shape = view->shape, pixel_bytes = shape[2] * view->itemsize;
    if (view->itemsize == sizeof(float)) *port = (Port){.cells = view->buf, .rows = shape[1], .columns = shape[2]};
    else *port = (Port){.pixels = {view->buf, {0, 0, shape[0], shape[1]}, shape[2], view->itemsize, pixel_bytes, shape[1] * pixel_bytes}};
    return true;
}

/* The first port is the picture. */
static bool run(Job *job, Box tile, int lanes) {
    const mottle_host host = {0};
    Call call = {.host = &host, .lanes = least(lanes, mt_widest_lanes())};
    job->height = job->ports->pixels.box.bottom, job->width = job->ports->pixels.box.right;
    Py_BEGIN_ALLOW_THREADS
    mt_run_program(&call, job, tile);
    Py_END_ALLOW_THREADS
    return mt_end_call(&call, NULL) == MOTTLE_OK;
}

PyObject *run_tile(PyObject *module, PyObject *arguments) {
    Py_buffer program, numbers, views[MOST_PORTS];
    Port ports[MOST_PORTS];
    PyObject *arrays;
    Box tile;
    float noise_gain;
    unsigned long long seed;
    int lanes, opened = 0;
    if (!PyArg_ParseTuple(arguments, "iy*y*O!(iiii)fK", &lanes, &program, &numbers, &PyTuple_Type, &arrays, &tile.top, &tile.left,
                          &tile.bottom, &tile.right, &noise_gain, &seed))
        return NULL;
    Job job = {.program = program.buf, .numbers = numbers.buf, .ports = ports, .noise_gain = noise_gain, .seed = seed};

    const int count = job.program->ports;
    if (count > MOST_PORTS || count != PyTuple_Size(arrays))
        PyErr_SetString(PyExc_ValueError, "the program cannot run with these arguments");
    else
        while (opened < count && open_port(PyTuple_GetItem(arrays, opened), &views[opened], &ports[opened])) opened++;
    if (!PyErr_Occurred() && !run(&job, tile, lanes)) PyErr_NoMemory();
    while (opened) PyBuffer_Release(&views[--opened]);
    PyBuffer_Release(&program);
    PyBuffer_Release(&numbers);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}
