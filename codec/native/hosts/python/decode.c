/* Python's way into the library, for decoding.py. */

#include "module.h"

#include "../../library/stages.h"

/* Decodes into the array that the host's `new_picture` gives. */
static void decode_into_array(PythonHost *host, const mottle_file *file, const mottle_options *options, int lanes, mottle_error *error) {
    mottle_picture picture;
    if (mottle_measure(file, options, &picture, error)) return;
    PyObject *array = PyObject_CallMethod(host->object, "new_picture", "IIII", picture.height, picture.width, picture.channels, picture.depth);
    Py_buffer view;
    if (array && PyObject_GetBuffer(array, &view, PyBUF_WRITABLE) == 0) {
        picture.pixels = (size_t)view.len == picture.stride * picture.height ? view.buf : NULL;
        Py_BEGIN_ALLOW_THREADS
        mt_decode(file, options, &picture, lanes, error);
        Py_END_ALLOW_THREADS
        PyBuffer_Release(&view);
    }
    Py_XDECREF(array);
}

PyObject *decode_file(PyObject *module, PyObject *arguments) {
    int lanes;
    PyObject *object;
    Py_buffer data;
    unsigned long long max_pixels, seed;
    mottle_options options = mottle_default_options();
    mottle_box *box = &options.box;
    if (!PyArg_ParseTuple(arguments, "iOy*fI(IIII)KIK", &lanes, &object, &data, &options.texture, &options.scale, &box->x, &box->y,
                          &box->width, &box->height, &max_pixels, &options.threads, &seed))
        return NULL;
    PythonHost host;
    options.max_pixels = max_pixels, options.seed = seed, options.progress = report_progress, options.progress_context = &host;
    mottle_error error = {0};
    if (begin_host(&host, object)) {
        mottle_file *file;
        if (!mottle_open(&host.host, data.buf, data.len, &file, &error))
            decode_into_array(&host, file, &options, least(lanes, mt_widest_lanes()), &error);
        mottle_close(file);
        end_host(&host);
    }
    PyBuffer_Release(&data);
    return PyErr_Occurred() ? NULL : Py_BuildValue("is", error.status, error.message);
}
