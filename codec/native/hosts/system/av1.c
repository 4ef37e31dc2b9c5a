/* AV1 frames, by dav1d. */

#include <dav1d/dav1d.h>
#include <errno.h>

#include "system.h"

static void keep_bytes(const uint8_t *bytes, void *cookie) { (void)bytes, (void)cookie; }

static int open_decoder(Dav1dContext **decoder, const mottle_av1_frame *frame) {
    Dav1dSettings settings;
    dav1d_default_settings(&settings);
    settings.n_threads = frame->threads < 1 ? 1 : frame->threads > DAV1D_MAX_THREADS ? DAV1D_MAX_THREADS : frame->threads;
    settings.max_frame_delay = 1; /* there is one frame, so all threads work on it */
    settings.frame_size_limit = frame->width * frame->height;
    settings.logger.callback = NULL;
    const int result = dav1d_open(decoder, &settings);
    if (result == 0 || settings.n_threads == 1) return result;
    settings.n_threads = 1; /* the system may have no thread to spare */
    return dav1d_open(decoder, &settings);
}

static int decode(Dav1dContext *decoder, const mottle_av1_frame *frame, Dav1dPicture *picture) {
    Dav1dData data = {0};
    int result = dav1d_data_wrap(&data, frame->obus, frame->obus_size, keep_bytes, NULL);
    if (result == 0) result = dav1d_send_data(decoder, &data);
    if (result == 0) result = dav1d_get_picture(decoder, picture);
    dav1d_data_unref(&data);
    return result;
}

static int is_as_described(const Dav1dPictureParameters *found, const mottle_av1_frame *frame) {
    return (uint32_t)found->w == frame->width && (uint32_t)found->h == frame->height && found->bpc == 8 &&
           found->layout == (frame->channels == 1 ? DAV1D_PIXEL_LAYOUT_I400 : DAV1D_PIXEL_LAYOUT_I444);
}

mottle_status mottle_system_decode_av1(void *context, const mottle_av1_frame *frame) {
    (void)context;
    Dav1dContext *decoder = NULL;
    int result = open_decoder(&decoder, frame);
    if (result) return result == DAV1D_ERR(ENOMEM) ? MOTTLE_NO_MEMORY : MOTTLE_HOST_FAILED;

    Dav1dPicture picture = {0};
    result = decode(decoder, frame, &picture);
    mottle_status status = result == DAV1D_ERR(ENOMEM) ? MOTTLE_NO_MEMORY : MOTTLE_DAMAGED;
    if (result == 0 && is_as_described(&picture.p, frame)) {
        const uint8_t *const planes[3] = {picture.data[0], picture.data[1], picture.data[2]};
        const ptrdiff_t strides[3] = {picture.stride[0], picture.stride[1], picture.stride[1]};
        mottle_store_yuv(frame, planes, strides);
        status = MOTTLE_OK;
    }
    dav1d_picture_unref(&picture);
    dav1d_close(&decoder);
    return status;
}
