/* The library runs without Python's lock, so each callback takes it. */

#include "module.h"

#include <stdlib.h>

/* Ends a callback: takes its exception, if it has one, and gives the lock back. */
static mottle_status leave(PythonHost *host, PyGILState_STATE lock, PyObject *result, mottle_status status) {
    Py_XDECREF(result);
    if (PyErr_Occurred()) {
        if (!host->error_type) PyErr_Fetch(&host->error_type, &host->error, &host->trace);
        PyErr_Clear();
        status = MOTTLE_HOST_FAILED;
    }
    PyGILState_Release(lock);
    return status;
}

static PyObject *bytes_of(const uint8_t *data, size_t size) { return PyBytes_FromStringAndSize((const char *)data, size); }

static mottle_status decode_av1(void *context, const mottle_av1_frame *frame) {
    PythonHost *host = context;
    const PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *result = PyObject_CallMethod(host->object, "decode_av1", "NII", bytes_of(frame->avif, frame->avif_size),
                                           frame->channels, frame->threads);
    char *samples;
    Py_ssize_t size;
    const size_t pixel_bytes = frame->channels, row_bytes = frame->width * pixel_bytes;
    if (!result || PyBytes_AsStringAndSize(result, &samples, &size) < 0 || (size_t)size != row_bytes * frame->height)
        return leave(host, lock, result, MOTTLE_DAMAGED);
    const mottle_box box = frame->box;
    Py_BEGIN_ALLOW_THREADS
    for (size_t y = 0; y < box.height; y++)
        memcpy(frame->pixels + y * frame->stride, samples + (box.y + y) * row_bytes + box.x * pixel_bytes, box.width * pixel_bytes);
    Py_END_ALLOW_THREADS
    return leave(host, lock, result, MOTTLE_OK);
}

/* Only exact blocks are expanded for decoding, and Python checks their lengths. */
static mottle_status expand(PythonHost *host, const char *method, const uint8_t *in, size_t in_size, uint8_t *out, size_t out_size) {
    const PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *result = PyObject_CallMethod(host->object, method, "Nn", bytes_of(in, in_size), (Py_ssize_t)out_size);
    char *bytes;
    Py_ssize_t size;
    if (!result || PyBytes_AsStringAndSize(result, &bytes, &size) < 0 || (size_t)size != out_size)
        return leave(host, lock, result, MOTTLE_DAMAGED);
    memcpy(out, bytes, out_size);
    return leave(host, lock, result, MOTTLE_OK);
}

static mottle_status inflate(void *host, const uint8_t *in, size_t *in_size, uint8_t *out, size_t *out_size) {
    return expand(host, "inflate", in, *in_size, out, *out_size);
}

static mottle_status expand_lzma2(void *host, const uint8_t *in, size_t *in_size, uint8_t *out, size_t *out_size) {
    return expand(host, "expand_lzma2", in, *in_size, out, *out_size);
}

static mottle_status get_weights(void *context, const char *name, const void **data, size_t *size) {
    PythonHost *host = context;
    const PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *result = PyObject_CallMethod(host->object, "weights", "s", name);
    char *bytes;
    Py_ssize_t length;
    if (!result || result == Py_None || PyBytes_AsStringAndSize(result, &bytes, &length) < 0 || PyList_Append(host->weights, result) < 0)
        return leave(host, lock, result, MOTTLE_TOO_NEW);
    *data = bytes, *size = length;
    return leave(host, lock, result, MOTTLE_OK);
}

/* Also lets Ctrl-C through. It is seldom, since the lock may be long in coming. */
int report_progress(void *context, float share) {
    PythonHost *host = context;
    if (share < host->reported + 0.01f) return 0;
    host->reported = share;
    const PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *result = PyErr_CheckSignals() ? NULL : PyObject_CallMethod(host->object, "report", "f", share);
    return leave(host, lock, result, MOTTLE_OK) != MOTTLE_OK;
}

/* ---- Threads, by Python's portable layer. They are not Python's own, and need its lock only in a callback. ---- */

typedef struct {
    void (*work)(void *argument, uint32_t index);
    void *argument;
    uint32_t index;
    PyThread_type_lock running;
} Helper;

static void help(void *argument) {
    const Helper *helper = argument;
    helper->work(helper->argument, helper->index);
    PyThread_release_lock(helper->running);
}

static bool start(Helper *helper) {
    if (!(helper->running = PyThread_allocate_lock())) return false;
    PyThread_acquire_lock(helper->running, WAIT_LOCK);
    const PyGILState_STATE lock = PyGILState_Ensure(); /* Python looks up the size of the stack in its own state */
    const bool is_started = PyThread_start_new_thread(help, helper) != (unsigned long)-1;
    PyGILState_Release(lock);
    if (!is_started) PyThread_release_lock(helper->running), PyThread_free_lock(helper->running);
    return is_started;
}

static void run_threads(void *context, uint32_t count, void (*work)(void *argument, uint32_t index), void *argument) {
    Helper *helpers = malloc(count * sizeof *helpers);
    uint32_t started = 1;
    for (; helpers && started < count; started++) {
        helpers[started] = (Helper){work, argument, started, NULL};
        if (!start(&helpers[started])) break;
    }
    work(argument, 0);
    while (--started) {
        PyThread_acquire_lock(helpers[started].running, WAIT_LOCK);
        PyThread_release_lock(helpers[started].running);
        PyThread_free_lock(helpers[started].running);
    }
    free(helpers);
}

bool begin_host(PythonHost *host, PyObject *object) {
    *host = (PythonHost){
        .host = {host, decode_av1, inflate, expand_lzma2, get_weights, run_threads, NULL, NULL},
        .object = object, .weights = PyList_New(0),
    };
    return host->weights != NULL;
}

bool end_host(PythonHost *host) {
    Py_DECREF(host->weights);
    if (host->error_type) PyErr_Restore(host->error_type, host->error, host->trace);
    return !PyErr_Occurred();
}
