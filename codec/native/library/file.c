/* Opening a file: docs/format/container.md. */

#include "file.h"

#include "reader.h"

bool mt_too_large(Call *call, uint64_t width, uint64_t height, uint64_t limit, const char *unit) {
    const unsigned long long numbers[] = {width, height, limit};
    return mt_fail(call, MOTTLE_TOO_LARGE, "the picture is %llux%llu, over the limit of %llu %s", numbers[0], numbers[1],
                   numbers[2], unit);
}

static bool read_header(Call *call, mottle_file *file) {
    if (!has_chunk(file, 'H') && has_chunk(file, 'M'))
        return mt_fail(call, MOTTLE_NOT_A_PICTURE, "the file holds a texture model, not a picture: draw it with `mottle synth`");
    if (!has_chunk(file, 'H')) return mt_damaged(call, "no header");
    Reader reader = {call, file->chunks['H']};
    const uint64_t width = mt_varint(&reader), height = mt_varint(&reader);
    const uint64_t channels = mt_varint(&reader), depth = mt_varint(&reader);
    if (!width || !height || channels < 1 || channels > 4 || (depth != 8 && depth != 16))
        return mt_damaged(call, "the header describes no picture");
    if (width > LARGEST_SIDE || height > LARGEST_SIDE) return mt_too_large(call, width, height, LARGEST_SIDE, "pixels a side");
    file->info = (mottle_info){.width = width, .height = height, .channels = channels, .depth = depth};
    return is_well(call);
}

static int count_of(const mottle_file *file, const char *tags) {
    int count = 0;
    for (; *tags; tags++) count += has_chunk(file, *tags);
    return count;
}

static bool check_chunks(Call *call, mottle_file *file) {
    const unsigned long long structures = count_of(file, "VWL");
    if (structures != 1) return mt_fail(call, MOTTLE_DAMAGED, "damaged file: it has %llu structure chunks", structures);
    if (count_of(file, "AB") > has_alpha(file) || (has_chunk(file, 'V') && file->info.depth != 8) ||
        (has_chunk(file, 'L') && count_of(file, "TFNGSB")) || (has_chunk(file, 'R') && (!has_chunk(file, 'T') || has_chunk(file, 'F'))) ||
        (has_chunk(file, 'G') && file->info.channels < 3) || has_chunk(file, 'M'))
        return mt_damaged(call, "its chunks do not fit its header");
    file->info.structure = has_chunk(file, 'V') ? 'V' : has_chunk(file, 'W') ? 'W' : 'L';
    file->info.texture_model = file->chunks['T'].size ? file->chunks['T'].data[0] : 0;
    return true;
}

static bool open_file(Call *call, Bytes data, mottle_file **result) {
    if (!call->host || !result || (!data.data && data.size))
        return mt_fail(call, MOTTLE_BAD_ARGUMENT, "the host, the data and the place for the file must not be NULL");
    mottle_file *file = mt_allocate_zeros(call, 1, sizeof *file);
    TRY(file);
    file->host = call->host;
    TRY(mt_is_avif(data) ? mt_read_avif(call, data, file) : mt_read_container(call, data, file));
    TRY(read_header(call, file) && check_chunks(call, file));
    if (file->joined) mt_keep(call, file->joined);
    if (file->items) mt_keep(call, file->items);
    *result = mt_keep(call, file);
    return true;
}

mottle_status mottle_open(const mottle_host *host, const void *data, size_t size, mottle_file **file, mottle_error *error) {
    Call call = {.host = host};
    if (file) *file = NULL;
    open_file(&call, (Bytes){data, size}, file);
    return mt_end_call(&call, error);
}

void mottle_close(mottle_file *file) {
    if (!file) return;
    mt_release_kept(file->host, file->joined);
    mt_release_kept(file->host, file->items);
    mt_release_kept(file->host, file);
}

mottle_info mottle_get_info(const mottle_file *file) { return file ? file->info : (mottle_info){0}; }
