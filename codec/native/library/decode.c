/* From an open file to pixels, stage by stage, as in decoder.py. */

#include "stages.h"
#include "vectors.h"

enum { MOST_TEXTURE = 4, MOST_THREADS = 256 };
/* Rough shares of the time, for progress only: of each structure coder under a texture layer, and of alpha. */
#define AV1_SHARE 0.2f
#define WAVELET_SHARE 0.7f
#define ALPHA_SHARE 0.2f

mottle_options mottle_default_options(void) {
    return (mottle_options){.texture = 1, .scale = 1, .max_pixels = 300000000, .threads = 1};
}

static bool check_options(Call *call, const mottle_options *options) {
    const uint32_t scale = options->scale;
    if (!(options->texture >= 0 && options->texture <= MOST_TEXTURE))
        return mt_fail(call, MOTTLE_BAD_ARGUMENT, "texture must be from 0 to 4");
    if (scale != 1 && scale != 2 && scale != 4 && scale != 8) return mt_fail(call, MOTTLE_BAD_ARGUMENT, "scale must be 1, 2, 4 or 8");
    if (!options->threads) return mt_fail(call, MOTTLE_BAD_ARGUMENT, "threads must be at least 1");
    for (size_t i = 0; i < sizeof options->reserved / sizeof *options->reserved; i++)
        if (options->reserved[i]) return mt_fail(call, MOTTLE_BAD_ARGUMENT, "an option is set that this version does not know");
    return true;
}

/* The pixels that are asked for, of the picture or of its preview. */
static bool choose_box(Call *call, const mottle_file *file, const mottle_options *options, Box *box) {
    const mottle_box *given = &options->box;
    *box = cells_over(whole_of(colour_shape(file)), options->scale);
    if (!given->x && !given->y && !given->width && !given->height) return true;
    const unsigned long long width = box->right, height = box->bottom;
    if (!given->width || !given->height || (uint64_t)given->x + given->width > width || (uint64_t)given->y + given->height > height)
        return mt_fail(call, MOTTLE_BAD_ARGUMENT, "the box must lie inside the %s, which is %llux%llu",
                       options->scale > 1 ? "preview" : "picture", width, height);
    *box = (Box){given->y, given->x, given->y + given->height, given->x + given->width};
    return true;
}

static bool measure(Call *call, const mottle_file *file, const mottle_options *options, mottle_picture *picture, Box *box) {
    if (!file || !picture) return mt_fail(call, MOTTLE_BAD_ARGUMENT, "the file and the picture must not be NULL");
    const mottle_info *info = &file->info;
    TRY(check_options(call, options));
    if ((uint64_t)info->width * info->height > options->max_pixels)
        return mt_too_large(call, info->width, info->height, options->max_pixels, "pixels");
    TRY(choose_box(call, file, options, box));
    const uint64_t pixel_bytes = info->channels * info->depth / 8, stride = width_of(*box) * pixel_bytes;
    if (stride * height_of(*box) > PTRDIFF_MAX)
        return mt_too_large(call, info->width, info->height, PTRDIFF_MAX / pixel_bytes, "pixels that memory can hold");
    *picture = (mottle_picture){width_of(*box), height_of(*box), info->channels, info->depth, (size_t)stride, NULL};
    return true;
}

mottle_status mottle_measure(const mottle_file *file, const mottle_options *options, mottle_picture *picture,
                             mottle_error *error) {
    const mottle_options chosen = options ? *options : mottle_default_options();
    Call call = {0};
    Box box;
    measure(&call, file, &chosen, picture, &box);
    return mt_end_call(&call, error);
}

static bool decode_structure(Call *call, const mottle_file *file, int scale, const Image *target) {
    const int tag = file->info.structure;
    DecodeStructure *decoder = tag == 'V' ? mt_decode_av1 : tag == 'W' ? mt_decode_wavelet : mt_decode_lossless;
    return decoder(call, file->chunks[tag], colour_shape(file), scale, target);
}

/* The part of the picture that lies within `margin` pixels of the superblocks of `box`. */
static Box surroundings(Box box, int margin, Shape shape) {
    return common_part(grown(pixels_of(cells_over(box, SUPERBLOCK), SUPERBLOCK), margin), whole_of(shape));
}

/* What is drawn on the structure, and what that takes. A layer is NULL if the file lacks it, or the box does not meet it. */
typedef struct {
    Texture *texture;
    Regions *regions;
    Fields *fields;
    Mends *mends;
    Box area;       /* that is drawn: regions depend on their surroundings */
    Map wants_mean; /* where a later layer reads the texture without its noise */
    Map mended;     /* where the mends do */
} Plan;

static bool make_plan(Call *call, const mottle_file *file, const mottle_options *options, Box box, Plan *plan) {
    const Shape shape = colour_shape(file);
    *plan = (Plan){.area = box};
    TRY(mt_new_map(call, shape, &plan->wants_mean) && mt_new_map(call, shape, &plan->mended));
    if (has_chunk(file, 'N')) {
        TRY(plan->mends = mt_read_mends(call, file->chunks['N'], shape));
        mt_mark_mends(plan->mends, box, &plan->wants_mean), mt_mark_mends(plan->mends, box, &plan->mended);
    }
    if (options->texture == 0) return true;
    if (has_chunk(file, 'R')) {
        TRY(plan->regions = mt_read_regions(call, file->chunks['R'], shape));
        if (mt_mark_regions(plan->regions, box, &plan->wants_mean)) plan->area = surroundings(box, SUPERBLOCK, shape);
        else plan->regions = NULL;
    }
    if (has_chunk(file, 'F')) {
        TRY(plan->fields = mt_read_fields(call, file->chunks['F'], shape, has_chunk(file, 'T')));
        const Box area = mt_mark_fields(plan->fields, box, &plan->wants_mean);
        if (is_empty(area)) plan->fields = NULL;
        else plan->area = area;
    }
    return !has_chunk(file, 'T') || (plan->texture = mt_open_texture(call, file->chunks['T'], shape, options));
}

/* Decodes the structure, and draws chunk T on it if the plan has that. `layers->drawn` is given. */
static bool draw_on_structure(Call *call, const mottle_file *file, const Plan *plan, Layers *layers) {
    const Shape shape = colour_shape(file);
    const int sample_bytes = layers->drawn.sample_bytes;
    if (!plan->texture) {
        layers->structure = layers->drawn;
        if (plan->fields) TRY(mt_new_image(call, plan->area, shape.channels, sample_bytes, &layers->structure));
        TRY(decode_structure(call, file, 1, &layers->structure));
        if (plan->fields) mt_copy_image(&layers->structure, &layers->drawn);
        layers->mean = layers->structure;
        return true;
    }
    if (mt_any_marked(&plan->wants_mean, plan->area)) TRY(mt_new_image(call, plan->area, shape.channels, sample_bytes, &layers->mean));
    TRY(mt_new_image(call, surroundings(plan->area, plan->texture->reach, shape), shape.channels, sample_bytes, &layers->structure));
    const float share = call->progress.layer, structure_share = file->info.structure == 'V' ? AV1_SHARE : WAVELET_SHARE;
    call->progress.layer = share * structure_share;
    TRY(decode_structure(call, file, 1, &layers->structure) && mt_read_texture_grids(call, plan->texture));
    call->progress.layer = share * (1 - structure_share);
    return mt_draw_texture(call, plan->texture, &plan->wants_mean, layers);
}

/* Gives `layers` a new mean, where the mends want one. */
static bool draw_fields(Call *call, const mottle_options *options, const Plan *plan, Layers *layers, Box box) {
    FieldPictures pictures = {layers->mean, layers->drawn, &plan->mended};
    if (mt_any_marked(&plan->mended, plan->area))
        TRY(mt_new_image(call, plan->area, layers->drawn.channels, layers->drawn.sample_bytes, &pictures.mean));
    layers->mean = pictures.mean;
    return mt_draw_fields(call, plan->fields, options, &pictures, box);
}

/* The structure, the texture on it, the regions and the mends. */
static bool decode_colour(Call *call, const mottle_file *file, const mottle_options *options, const Image *target) {
    if (options->scale > 1) return decode_structure(call, file, options->scale, target);
    const Box box = target->box;
    Plan plan;
    Layers layers = {.drawn = *target};
    TRY(make_plan(call, file, options, box, &plan));
    if (!is_same_box(plan.area, box)) TRY(mt_new_image(call, plan.area, target->channels, target->sample_bytes, &layers.drawn));
    TRY(draw_on_structure(call, file, &plan, &layers));
    if (plan.regions) TRY(mt_draw_regions(call, plan.regions, plan.texture, &layers, box));
    if (plan.fields) TRY(draw_fields(call, options, &plan, &layers, box));
    const bool is_faded = options->texture < 1 && (has_chunk(file, 'T') || has_chunk(file, 'F'));
    if (plan.mends) TRY(mt_draw_mends(call, plan.mends, is_faded ? options->texture : 1, &layers, box));
    if (layers.drawn.data != target->data) mt_copy_image(&layers.drawn, target);
    return true;
}

/* One channel of a picture whose channels lie side by side. */
static Image channel_of(const Image *image, int channel) {
    Image view = *image;
    view.data += channel * image->sample_bytes, view.channels = 1;
    return view;
}

static bool decode(Call *call, const mottle_file *file, const mottle_options *options, const mottle_picture *picture) {
    mottle_picture measured = {0};
    Box box = {0};
    TRY(measure(call, file, options, picture ? &measured : NULL, &box));
    const int sample_bytes = measured.depth / 8;
    if (!picture->pixels || picture->width != measured.width || picture->height != measured.height ||
        picture->channels != measured.channels || picture->depth != measured.depth || picture->stride < measured.stride ||
        picture->stride > PTRDIFF_MAX / measured.height || (picture->stride | (uintptr_t)picture->pixels) % sample_bytes)
        return mt_fail(call, MOTTLE_BAD_ARGUMENT, "the picture is not as mottle_measure described it, or has no pixels");
    call->threads = options->threads < MOST_THREADS ? (int)options->threads : MOST_THREADS;
    call->progress = (Progress){.report = options->progress, .context = options->progress_context, .layer = ALPHA_SHARE};

    const Shape shape = colour_shape(file);
    const Image colour = {picture->pixels, box, shape.channels, sample_bytes, measured.channels * sample_bytes, picture->stride};
    /* Alpha comes first: its memory is free again before the texture needs any. */
    const Image alpha = channel_of(&colour, measured.channels - 1);
    if (has_alpha(file)) TRY(mt_decode_alpha(call, file, options->scale, &alpha));
    call->progress.layer = 1 - call->progress.end;
    TRY(decode_colour(call, file, options, &colour));
    if (has_chunk(file, 'S')) TRY(mt_map_samples(call, file->chunks['S'], shape, options->scale > 1, &colour));
    for (int channel = 1; has_chunk(file, 'G') && channel < 3; channel++) {
        const Image copy = channel_of(&colour, channel);
        mt_copy_image(&colour, &copy);
    }
    return true;
}

mottle_status mt_decode(const mottle_file *file, const mottle_options *options, const mottle_picture *picture, int lanes,
                        mottle_error *error) {
    const mottle_options chosen = options ? *options : mottle_default_options();
    Call call = {.host = file ? file->host : NULL, .lanes = lanes};
    decode(&call, file, &chosen, picture);
    return mt_end_call(&call, error);
}

mottle_status mottle_decode(const mottle_file *file, const mottle_options *options, const mottle_picture *picture,
                            mottle_error *error) {
    return mt_decode(file, options, picture, mt_widest_lanes(), error);
}
