/* The gdk-pixbuf loader, through which Linux viewers and file managers show .mottle files. */

#define GDK_PIXBUF_ENABLE_BACKEND
#include <gdk-pixbuf/gdk-pixbuf.h>

#include "mottle.h"

enum { MOST_THREADS = 8, SMALLEST_PREVIEW = 8 };

typedef struct {
    GdkPixbufModuleSizeFunc size;
    GdkPixbufModulePreparedFunc prepared;
    GdkPixbufModuleUpdatedFunc updated;
    gpointer user_data;
    GByteArray *bytes; /* the checksum comes last, so nothing is decoded until all have come */
} Loading;

static gboolean fail(GError **error, mottle_status status, const char *message) {
    const GdkPixbufError code = status == MOTTLE_DAMAGED     ? GDK_PIXBUF_ERROR_CORRUPT_IMAGE
                                : status == MOTTLE_NO_MEMORY ? GDK_PIXBUF_ERROR_INSUFFICIENT_MEMORY
                                                             : GDK_PIXBUF_ERROR_FAILED;
    g_set_error_literal(error, GDK_PIXBUF_ERROR, code, message);
    return FALSE;
}

/* The smallest preview that is at least twice the wanted size. gdk-pixbuf shrinks it the rest of the way, which also
 * averages away most of the texture that a preview lacks. */
static uint32_t scale_for(const mottle_info *info, uint64_t width, uint64_t height) {
    uint32_t scale = SMALLEST_PREVIEW;
    while (scale > 1 && (info->width / scale < 2 * width || info->height / scale < 2 * height)) scale /= 2;
    return scale;
}

/* A pixbuf has 8 bits a sample, and no grey. */
static void convert(const mottle_picture *picture, GdkPixbuf *pixbuf) {
    const uint32_t channels = gdk_pixbuf_get_n_channels(pixbuf);
    for (size_t y = 0; y < picture->height; y++) {
        const void *from = (const uint8_t *)picture->pixels + y * picture->stride;
        guchar *to = gdk_pixbuf_get_pixels(pixbuf) + y * gdk_pixbuf_get_rowstride(pixbuf);
        for (size_t x = 0; x < picture->width; x++)
            for (uint32_t channel = 0; channel < channels; channel++) {
                const size_t at = x * picture->channels + (picture->channels < 3 ? channel == 3 : channel);
                *to++ = picture->depth == 8 ? ((const uint8_t *)from)[at] : (((const uint16_t *)from)[at] + 128) / 257;
            }
    }
}

/* Viewers that manage colour look for this option. A damaged profile is no reason to hide the picture. */
static void add_profile(const mottle_file *file, GdkPixbuf *pixbuf) {
    uint8_t *profile;
    size_t size;
    if (mottle_get_metadata(file, MOTTLE_ICC, &profile, &size, NULL) || !profile) return;
    g_autofree gchar *text = g_base64_encode(profile, size);
    gdk_pixbuf_set_option(pixbuf, "icc-profile", text);
    mottle_free(file, profile);
}

static gboolean show(const Loading *loading, const mottle_file *file, GError **error) {
    mottle_options options = mottle_default_options();
    mottle_picture picture;
    mottle_error why;
    if (mottle_measure(file, &options, &picture, &why)) return fail(error, why.status, why.message);

    const mottle_info info = mottle_get_info(file);
    gint width = info.width, height = info.height; /* which the pixel limit keeps in range */
    if (loading->size) loading->size(&width, &height, loading->user_data);
    if (!width || !height) return fail(error, MOTTLE_CANCELLED, "only the picture's size was asked for");
    options.scale = scale_for(&info, width, height);
    options.threads = MIN(g_get_num_processors(), MOST_THREADS);
    if (mottle_measure(file, &options, &picture, &why)) return fail(error, why.status, why.message);

    g_autoptr(GdkPixbuf) pixbuf =
        gdk_pixbuf_new(GDK_COLORSPACE_RGB, info.channels % 2 == 0, 8, picture.width, picture.height);
    const gboolean in_place = info.depth == 8 && info.channels >= 3;
    g_autofree void *unconverted = in_place ? NULL : g_try_malloc(picture.stride * picture.height);
    if (!pixbuf || !(in_place || unconverted)) return fail(error, MOTTLE_NO_MEMORY, "out of memory");
    picture.pixels = in_place ? gdk_pixbuf_get_pixels(pixbuf) : unconverted;
    if (in_place) picture.stride = gdk_pixbuf_get_rowstride(pixbuf);
    if (mottle_decode(file, &options, &picture, &why)) return fail(error, why.status, why.message);
    if (!in_place) convert(&picture, pixbuf);

    if (info.channels >= 3) add_profile(file, pixbuf); /* a grey profile does not describe RGB samples */
    if (loading->prepared) loading->prepared(pixbuf, NULL, loading->user_data);
    if (loading->updated) loading->updated(pixbuf, 0, 0, picture.width, picture.height, loading->user_data);
    return TRUE;
}

static gpointer begin_load(GdkPixbufModuleSizeFunc size, GdkPixbufModulePreparedFunc prepared,
                           GdkPixbufModuleUpdatedFunc updated, gpointer user_data, GError **error G_GNUC_UNUSED) {
    Loading *loading = g_new(Loading, 1);
    *loading = (Loading){size, prepared, updated, user_data, g_byte_array_new()};
    return loading;
}

static gboolean load_increment(gpointer context, const guchar *bytes, guint count, GError **error) {
    Loading *loading = context;
    if (count > G_MAXINT - loading->bytes->len) return fail(error, MOTTLE_TOO_LARGE, "the file is over 2 GB");
    g_byte_array_append(loading->bytes, bytes, count);
    return TRUE;
}

static gboolean stop_load(gpointer context, GError **error) {
    g_autofree Loading *loading = context;
    g_autoptr(GByteArray) bytes = loading->bytes;
    mottle_file *file;
    mottle_error why;
    if (mottle_open(mottle_default_host(), bytes->data, bytes->len, &file, &why))
        return fail(error, why.status, why.message);
    const gboolean shown = show(loading, file, error);
    mottle_close(file);
    return shown;
}

/* gdk-pixbuf looks up these two by name. */

__attribute__((visibility("default"))) void fill_vtable(GdkPixbufModule *module) {
    module->begin_load = begin_load;
    module->load_increment = load_increment;
    module->stop_load = stop_load;
}

__attribute__((visibility("default"))) void fill_info(GdkPixbufFormat *format) {
    static GdkPixbufModulePattern signature[] = {{"\x8DMOT", NULL, 100}, {NULL, NULL, 0}};
    static gchar *mime_types[] = {"image/x-mottle", NULL};
    static gchar *extensions[] = {"mottle", NULL};
    format->name = "mottle";
    format->description = "mottle";
    format->signature = signature;
    format->mime_types = mime_types;
    format->extensions = extensions;
    format->flags = GDK_PIXBUF_FORMAT_THREADSAFE;
    format->license = "MIT";
}
