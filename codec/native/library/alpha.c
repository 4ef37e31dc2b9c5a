/* Chunks A and B: docs/format/lossless.md and alpha.md. */

#include "reader.h"
#include "stages.h"

enum { TRANSPARENT_MARK = 1, OPAQUE_MARK = 2, MARK_BITS = 2 };

static bool apply_marks(Call *call, Bytes block, Shape shape, const Image *alpha) {
    Image marks;
    shape.depth = MARK_BITS;
    TRY(mt_decode_block(call, block, shape, &marks));
    for (int y = alpha->box.top; y < alpha->box.bottom; y++)
        for (int x = alpha->box.left; x < alpha->box.right; x++) {
            const int mark = *pixel_at(&marks, y, x);
            if (mark == TRANSPARENT_MARK) set_sample(alpha, pixel_at(alpha, y, x), 0, 0);
            if (mark == OPAQUE_MARK) set_sample(alpha, pixel_at(alpha, y, x), 0, largest_sample(alpha));
        }
    mt_release(call, marks.data);
    return true;
}

static bool decode_soft_alpha(Call *call, Bytes payload, Shape shape, int scale, const Image *target) {
    Reader reader = {call, payload};
    const int coder = mt_byte(&reader);
    if (coder != 'V' && coder != 'W')
        return mt_fail(call, MOTTLE_TOO_NEW, "the file's alpha has a coder that this mottle does not know: upgrade mottle");
    const Bytes marks = mt_sized(&reader);
    Image full;
    TRY(is_well(call) && mt_begin_preview(call, shape, scale, target, &full));
    TRY((coder == 'V' ? mt_decode_av1 : mt_decode_wavelet)(call, reader.rest, shape, 1, &full));
    TRY(!marks.size || apply_marks(call, marks, shape, &full));
    mt_end_preview(call, &full, scale, target);
    return true;
}

bool mt_decode_alpha(Call *call, const mottle_file *file, int scale, const Image *target) {
    Shape shape = colour_shape(file);
    shape.channels = 1;
    if (has_chunk(file, 'A')) return mt_decode_lossless(call, file->chunks['A'], shape, scale, target);
    if (has_chunk(file, 'B')) return decode_soft_alpha(call, file->chunks['B'], shape, scale, target);
    mt_fill_image(target, (unsigned[]){largest_sample(target)});
    return true;
}
