/* Chunk T: docs/format/texture.md. The model itself is a program, which make_weights.py compiles from the Python formulas. */

#include "grids.h"
#include "machine.h"
#include "reader.h"
#include "stages.h"

enum { STRENGTH_UNIT = 32, PLAIN = 4, COARSE = 10, FINE = 4, COARSE_ALPHABET = 64, FINE_ALPHABET = 16 };
enum { THIRD_MODEL = 3, SHIFTS = 3 }; /* from this id on, the coarse grid has so many more channels */

/* A file of weights holds this, then the program's words, then its numbers. */
typedef struct { int32_t reach, words; } WeightsHead;

/* In the order of `inputs_of` in synthesis.py. The four streams of noise need no memory. */
enum { STRUCTURE_PORT, SETTINGS_PORT, COARSE_PORT, FINE_PORT, FADE_PORT, MEAN_PORT = FADE_PORT + 5, DRAWN_PORT, PORTS };

/* Superblocks. The rows that the machine holds of a tile should fit the cache; its height only saves on margins. */
enum { WIDEST_TILE = 13, TALLEST_TILE = 24, SHORTEST_TILE = 4 };

Texture *mt_open_texture(Call *call, Bytes payload, Shape shape, const mottle_options *options) {
    Reader reader = {call, payload};
    const int id = mt_byte(&reader), rate_index = (int8_t)mt_byte(&reader), fidelity = mt_byte(&reader);
    const float strength = options->texture * mt_byte(&reader) / STRENGTH_UNIT;
    size_t words;
    const int32_t *weights = is_well(call) ? mt_weights(call, "texture", id, "texture model", &words) : NULL;
    if (least(shape.height, shape.width) < BLOCK) mt_damaged(call, "a picture this thin has no texture layer");
    Texture *texture = mt_allocate(call, 1, sizeof *texture);
    if (!is_well(call)) return NULL;
    *texture = (Texture){
        .shape = shape, .weights = weights, .reach = ((const WeightsHead *)weights)->reach, .strength = strength,
        .seed = options->seed, .settings = {(float)(rate_index / 25. - 2), (float)(fidelity / 25. - 2)},
        .coarse_channels = id >= THIRD_MODEL ? COARSE + SHIFTS : COARSE, .coder = range_decoder(reader.rest, true),
    };
    return texture;
}

/* The next grid as floats, with room for `planes` channels. */
static float *read_floats(Call *call, RangeDecoder *coder, GridKind kind, int planes) {
    const uint64_t cells = (uint64_t)kind.rows * kind.columns;
    const int8_t *values = is_well(call) ? mt_read_grid(call, coder, kind) : NULL;
    float *floats = values ? mt_allocate(call, cells, planes * sizeof(float)) : NULL;
    for (size_t i = 0; floats && i < cells * kind.channels; i++) floats[i] = values[i];
    mt_release(call, values);
    return floats;
}

bool mt_read_texture_grids(Call *call, Texture *texture) {
    const Box blocks = cells_over(whole_of(texture->shape), BLOCK), superblocks = cells_over(whole_of(texture->shape), SUPERBLOCK);
    RangeDecoder *coder = &texture->coder;
    const int coarse = texture->coarse_channels;
    texture->fade = read_floats(call, coder, (GridKind){1, blocks.bottom, blocks.right, 2 * PLAIN, true}, 2);
    texture->coarse = read_floats(call, coder, (GridKind){coarse, superblocks.bottom, superblocks.right, COARSE_ALPHABET, true}, coarse);
    texture->fine = read_floats(call, coder, (GridKind){FINE, blocks.bottom, blocks.right, FINE_ALPHABET, false}, FINE);
    TRY(is_well(call));

    /* A strength under 1 fades the whole layer; over 1 it raises the noise alone. */
    const size_t count = (size_t)blocks.bottom * blocks.right;
    const float amount = texture->strength < 1 ? texture->strength : 1;
    float *fade = texture->fade, *is_drawn = fade + count;
    for (size_t i = 0; i < count; i++) {
        is_drawn[i] = fade[i] > -PLAIN;
        fade[i] = amount * (fade[i] < 0 ? 1 + fade[i] / PLAIN : 1);
    }
    texture->is_drawn = is_drawn;
    return true;
}

typedef struct {
    Job job;
    const Texture *texture;
    const Layers *layers;
    Box superblocks;
    int rows, columns; /* of tiles */
} Drawing;

static bool is_plain(const Texture *texture, Box tile) {
    const Box blocks = cells_over(common_part(tile, whole_of(texture->shape)), BLOCK);
    const size_t columns = ceil_div(texture->shape.width, BLOCK);
    for (int row = blocks.top; row < blocks.bottom; row++)
        for (int column = blocks.left; column < blocks.right; column++)
            if (texture->is_drawn[row * columns + column]) return false;
    return true;
}

/* Where part `index` begins, if `length` is cut into `count` nearly equal parts. */
static int edge(int length, int index, int count) { return (int)((int64_t)length * index / count); }

static bool draw_tile(Call *call, const void *job, size_t index) {
    const Drawing *drawing = job;
    const Layers *layers = drawing->layers;
    const Box all = drawing->superblocks;
    const int row = (int)(index / drawing->columns), column = (int)(index % drawing->columns);
    const Box cells = {
        all.top + edge(height_of(all), row, drawing->rows), all.left + edge(width_of(all), column, drawing->columns),
        all.top + edge(height_of(all), row + 1, drawing->rows), all.left + edge(width_of(all), column + 1, drawing->columns),
    };
    const Box tile = pixels_of(cells, SUPERBLOCK);
    if (!is_plain(drawing->texture, tile)) return mt_run_program(call, &drawing->job, tile);
    const Image structure = view_of(&layers->structure, common_part(tile, layers->drawn.box));
    mt_copy_image(&structure, &layers->drawn);
    if (mt_any_marked(drawing->job.wanted, tile)) mt_copy_image(&structure, &layers->mean);
    return true;
}

/* Cuts the picture further, until every thread gets the same number of tiles or the tiles would be too short. */
static void choose_tiles(Drawing *drawing, int threads) {
    const int height = height_of(drawing->superblocks);
    drawing->columns = ceil_div(width_of(drawing->superblocks), WIDEST_TILE);
    drawing->rows = ceil_div(height, TALLEST_TILE);
    while ((size_t)drawing->rows * drawing->columns % threads && height / (drawing->rows + 1) >= SHORTEST_TILE) drawing->rows++;
}

bool mt_draw_texture(Call *call, const Texture *texture, const Map *wants_mean, const Layers *layers) {
    const Shape shape = texture->shape;
    const Box blocks = cells_over(whole_of(shape), BLOCK), superblocks = cells_over(whole_of(shape), SUPERBLOCK);
    const Port ports[PORTS] = {
        [STRUCTURE_PORT] = {.pixels = layers->structure},
        [SETTINGS_PORT] = {.cells = (float *)texture->settings, .rows = 1, .columns = 1},
        [COARSE_PORT] = {.cells = texture->coarse, .rows = superblocks.bottom, .columns = superblocks.right},
        [FINE_PORT] = {.cells = texture->fine, .rows = blocks.bottom, .columns = blocks.right},
        [FADE_PORT] = {.cells = texture->fade, .rows = blocks.bottom, .columns = blocks.right},
        [MEAN_PORT] = {.pixels = layers->mean},
        [DRAWN_PORT] = {.pixels = layers->drawn},
    };
    const WeightsHead *head = (const WeightsHead *)texture->weights;
    const int32_t *words = (const int32_t *)(head + 1);
    Drawing drawing = {
        .job = {(const Program *)words, (const float *)(words + head->words), ports, shape.height, shape.width, wants_mean,
                .noise_gain = texture->strength > 1 ? texture->strength : 1, .seed = texture->seed},
        .texture = texture, .layers = layers, .superblocks = cells_over(layers->drawn.box, SUPERBLOCK),
    };
    choose_tiles(&drawing, call->threads);
    mt_begin_stage(call, 1);
    return mt_in_parallel(call, draw_tile, &drawing, (size_t)drawing.rows * drawing.columns, call->threads);
}
