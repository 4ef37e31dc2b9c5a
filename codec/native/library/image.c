#include "image.h"

bool mt_new_map(Call *call, Shape shape, Map *map) {
    const Box all = cells_over(whole_of(shape), SUPERBLOCK);
    *map = (Map){mt_allocate_zeros(call, all.bottom, all.right), all.bottom, all.right};
    return map->values != NULL;
}

static Box entries_under(const Map *map, Box pixels) {
    return cells_over(common_part(pixels, pixels_of((Box){0, 0, map->rows, map->columns}, SUPERBLOCK)), SUPERBLOCK);
}

void mt_mark(const Map *map, Box pixels) {
    const Box box = entries_under(map, pixels);
    for (int row = box.top; row < box.bottom; row++)
        for (int column = box.left; column < box.right; column++) *entry_of(map, row, column) = 1;
}

bool mt_any_marked(const Map *map, Box pixels) {
    const Box box = entries_under(map, pixels);
    for (int row = box.top; row < box.bottom; row++)
        for (int column = box.left; column < box.right; column++)
            if (*entry_of(map, row, column)) return true;
    return false;
}

bool mt_new_image(Call *call, Box box, int channels, int sample_bytes, Image *image) {
    const ptrdiff_t pixel_bytes = channels * sample_bytes;
    uint8_t *data = mt_allocate(call, (uint64_t)height_of(box) * width_of(box), pixel_bytes);
    TRY(data);
    *image = (Image){data, box, channels, sample_bytes, pixel_bytes, width_of(box) * pixel_bytes};
    return true;
}

void mt_copy_image(const Image *from, const Image *to) {
    const Box box = common_part(from->box, to->box);
    if (is_empty(box)) return;
    const int pixel_bytes = to->channels * to->sample_bytes;
    const ptrdiff_t from_step = from->pixel_step, to_step = to->pixel_step;
    for (int y = box.top; y < box.bottom; y++) {
        const uint8_t *source = pixel_at(from, y, box.left);
        uint8_t *target = pixel_at(to, y, box.left);
        if (is_packed(from) && is_packed(to))
            memcpy(target, source, (size_t)width_of(box) * pixel_bytes);
        else
            for (int byte = 0; byte < pixel_bytes; byte++)
                for (ptrdiff_t x = 0; x < width_of(box); x++) target[x * to_step + byte] = source[x * from_step + byte];
    }
}

void mt_fill_image(const Image *image, const unsigned *pixel) {
    for (int y = image->box.top; y < image->box.bottom; y++)
        for (int x = image->box.left; x < image->box.right; x++)
            for (int c = 0; c < image->channels; c++) set_sample(image, pixel_at(image, y, x), c, pixel[c]);
}

void mt_load_samples(const Image *image, int y, int left, int count, float *restrict samples) {
    const uint8_t *pixel = pixel_at(image, y, left);
    const int channels = image->channels;
    if (is_packed(image) && image->sample_bytes == 1) /* the common case, which vectorises */
        for (int i = 0; i < count * channels; i++) samples[i] = pixel[i];
    else
        for (int x = 0; x < count; x++, pixel += image->pixel_step)
            for (int c = 0; c < channels; c++) *samples++ = (float)get_sample(image, pixel, c);
}

void mt_load_channel(const Image *image, int y, int left, int count, int channel, float *restrict samples) {
    const Image from = *image; /* a copy, which the compiler knows that no store changes */
    const uint8_t *pixel = pixel_at(&from, y, left);
    if (from.sample_bytes == 1 && from.pixel_step == 3) /* the common case, compiled for its step */
        for (int x = 0; x < count; x++) samples[x] = pixel[3 * x + channel];
    else
        for (int x = 0; x < count; x++) samples[x] = (float)get_sample(&from, pixel + x * from.pixel_step, channel);
}

void mt_store_samples(const Image *image, int y, int left, int count, const float *restrict samples) {
    uint8_t *pixel = pixel_at(image, y, left);
    const int channels = image->channels;
    const float top = (float)largest_sample(image);
    if (is_packed(image) && image->sample_bytes == 1)
        for (int i = 0; i < count * channels; i++) pixel[i] = (uint8_t)nearest_sample(samples[i], top);
    else
        for (int x = 0; x < count; x++, pixel += image->pixel_step)
            for (int c = 0; c < channels; c++) set_sample(image, pixel, c, nearest_sample(*samples++, top));
}

bool mt_begin_preview(Call *call, Shape shape, int scale, const Image *target, Image *full) {
    *full = *target;
    const Box box = common_part(pixels_of(target->box, scale), whole_of(shape));
    return scale == 1 || mt_new_image(call, box, target->channels, target->sample_bytes, full);
}

/* Sums the rows of each block first, since that runs along memory. */
static void average_blocks(const Image *full, int scale, const Image *target) {
    enum { RUN = 256 }; /* pixels of `full` at a time: a multiple of every scale */
    const int channels = full->channels;
    for (int top = full->box.top; top < full->box.bottom; top += scale)
        for (int left = full->box.left; left < full->box.right; left += RUN) {
            const int rows = least(scale, full->box.bottom - top), run = least(RUN, full->box.right - left);
            uint32_t sums[3 * RUN] = {0};
            for (int y = top; y < top + rows; y++) {
                const uint8_t *line = pixel_at(full, y, left);
                for (int i = 0; i < run * channels; i++) sums[i] += get_sample(full, line, i);
            }
            for (int x = 0; x < run; x += scale) {
                const int columns = least(scale, run - x), count = rows * columns;
                uint8_t *pixel = pixel_at(target, top / scale, (left + x) / scale);
                for (int c = 0; c < channels; c++) {
                    uint32_t sum = count / 2;
                    for (int i = x; i < x + columns; i++) sum += sums[i * channels + c];
                    set_sample(target, pixel, c, sum / count);
                }
            }
        }
}

void mt_end_preview(Call *call, const Image *full, int scale, const Image *target) {
    if (scale == 1) return;
    average_blocks(full, scale, target);
    mt_release(call, full->data);
}
