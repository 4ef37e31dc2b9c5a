/* "Drawing" in docs/format/regions.md. The picture is changed in place, so all that a superblock needs of its neighbours
 * is gathered first: the envelope, and then the joins. */

#include "regions.h"

#include "colour.h"
#include "maths.h"

#define LEAST_VARIANCE 0.25f /* 8-bit levels squared */
#define LEAST_ENVELOPE 1e-6f /* that the windows' noise is divided by */

/* A superblock's sides: the step that leads inwards, and the step along the side. */
enum { SIDES = 4 };
typedef struct { int down, across; } Step;
static const struct { Step inwards, along; } SIDE[SIDES] = {
    {{1, 0}, {0, 1}}, {{-1, 0}, {0, -1}}, {{0, 1}, {1, 0}}, {{0, -1}, {-1, 0}},
};

typedef struct {
    bool is_joined[SIDES];
    Line weights[SIDES][KNOWN];
} Joins;

typedef struct {
    const Regions *regions;
    const Texture *texture;
    const Layers *layers;
    Box superblocks, patches; /* that are redrawn */
    Box blocks;               /* that the envelope of those depends on */
    float (*deviations)[3];   /* of the windows' noise in each of `blocks`, by plane; set only near a region */
    Fourier fourier;
    Joins **joins;            /* for each of `superblocks` that has a label */
} Redrawing;

static size_t index_in(Box box, int row, int column) { return (size_t)(row - box.top) * width_of(box) + (column - box.left); }
static Box square_at(int row, int column, int size) { return pixels_of((Box){row, column, row + 1, column + 1}, size); }

bool mt_mark_regions(const Regions *regions, Box box, const Map *wants_mean) {
    const Box superblocks = cells_over(box, SUPERBLOCK);
    for (int row = superblocks.top; row < superblocks.bottom; row++)
        for (int column = superblocks.left; column < superblocks.right; column++)
            if (*entry_of(&regions->labels, row, column)) mt_mark(wants_mean, grown(square_at(row, column, SUPERBLOCK), BLOCK));
    return mt_any_marked(&regions->labels, box);
}

/* ---- The windows' noise, and its envelope ---- */

/* The drawn picture less the mean, as planes, on up to SUPERBLOCK pixels of a row. The picture is mirrored beyond its ends. */
static void get_noise(const Redrawing *job, int y, int left, int count, Line *restrict planes) {
    const Layers *layers = job->layers;
    const Shape shape = job->texture->shape;
    float drawn[3 * SUPERBLOCK], mean[3 * SUPERBLOCK];
    y = mirrored(y, shape.height);
    for (int x = 0, run; x < count; x += run) {
        run = clamp(shape.width - (left + x), 1, count - x);
        mt_load_samples(&layers->drawn, y, mirrored(left + x, shape.width), run, drawn + x * shape.channels);
        mt_load_samples(&layers->mean, y, mirrored(left + x, shape.width), run, mean + x * shape.channels);
    }
    const float unit = 1.f / sample_scale(&layers->drawn);
    for (int i = 0; i < count * shape.channels; i++) drawn[i] = (drawn[i] - mean[i]) * unit;
    if (shape.channels == 1)
        for (int x = 0; x < count; x++) planes[0][x] = drawn[x], planes[1][x] = planes[2][x] = 0;
    else
        for (int x = 0; x < count; x++) {
            const Triple noise = planes_of(drawn[3 * x], drawn[3 * x + 1], drawn[3 * x + 2]);
            planes[0][x] = noise.first, planes[1][x] = noise.second, planes[2][x] = noise.third;
        }
}

static bool measure_row_of_blocks(Call *call, const void *argument, size_t index) {
    (void)call;
    const Redrawing *job = argument;
    const int row = job->blocks.top + (int)index;
    const float floor = LEAST_VARIANCE * job->texture->strength * job->texture->strength;
    for (int column = job->blocks.left; column < job->blocks.right; column++) {
        const Box block = square_at(row, column, BLOCK);
        if (!mt_any_marked(&job->regions->labels, common_part(grown(block, BLOCK), pixels_of(job->superblocks, SUPERBLOCK)))) continue;
        float squares[3][BLOCK] = {0};
        for (int y = block.top; y < block.bottom; y++) {
            Line noise[3];
            get_noise(job, y, block.left, BLOCK, noise);
            for (int plane = 0; plane < 3; plane++)
                for (int x = 0; x < BLOCK; x++) squares[plane][x] += noise[plane][x] * noise[plane][x];
        }
        for (int plane = 0; plane < 3; plane++) {
            float sum = 0;
            for (int x = 0; x < BLOCK; x++) sum += squares[plane][x];
            job->deviations[index_in(job->blocks, row, column)][plane] = __builtin_sqrtf(sum / (BLOCK * BLOCK) + floor);
        }
    }
    return true;
}

/* The block whose middle is the last at or before a pixel, and the pixel's share of the way to the next middle. */
static int block_before(int pixel) { return (pixel + BLOCK / 2) / BLOCK - 1; }
static float way_from(int block, int pixel) { return (pixel - block * BLOCK - BLOCK / 2 + 0.5f) / BLOCK; }

/* The envelope on a row of pixels, in the middle of a column of blocks. */
static float envelope_in_column(const Redrawing *job, int plane, int y, int column) {
    const Box blocks = job->blocks;
    const int row = block_before(y);
    column = clamp(column, blocks.left, blocks.right - 1);
    const float upper = job->deviations[index_in(blocks, most(row, blocks.top), column)][plane];
    const float lower = job->deviations[index_in(blocks, least(row + 1, blocks.bottom - 1), column)][plane];
    return upper + way_from(row, y) * (lower - upper);
}

static void get_envelope(const Redrawing *job, int plane, int y, int left, int count, float *envelope) {
    for (int x = 0; x < count;) {
        const int column = block_before(left + x), end = least(count, (column + 1) * BLOCK + BLOCK / 2 - left);
        const float first = envelope_in_column(job, plane, y, column), rise = envelope_in_column(job, plane, y, column + 1) - first;
        for (; x < end; x++) envelope[x] = first + way_from(column, left + x) * rise;
    }
}

/* ---- Joins ---- */

/* The pixel of a superblock that lies `depth` lines inside a side, and `along` it. */
static Step place_at(int side, int depth, int along) {
    const Step in = SIDE[side].inwards, on = SIDE[side].along;
    const int corner = in.down + in.across > 0 ? 0 : SUPERBLOCK - 1;
    return (Step){corner + in.down * depth + on.down * along, corner + in.across * depth + on.across * along};
}

static bool is_upright(int side) { return SIDE[side].inwards.across != 0; }

/* The brightness, as a field of unit scale, that a label has on KNOWN rows or columns. */
static bool get_brightness(Call *call, const Redrawing *job, int label, Step corner, bool upright, Line lines[KNOWN]) {
    if (label) return mt_draw_lines(call, job->regions->regions[label - 1].components, corner.down, corner.across, upright, lines);
    const int rows = upright ? SUPERBLOCK : KNOWN, columns = upright ? KNOWN : SUPERBLOCK;
    for (int y = 0; y < rows; y++) {
        Line noise[3], envelope;
        get_noise(job, corner.down + y, corner.across, columns, noise);
        get_envelope(job, 0, corner.down + y, corner.across, columns, envelope);
        for (int x = 0; x < columns; x++)
            *(upright ? &lines[x][y] : &lines[y][x]) = noise[0][x] / (envelope[x] > LEAST_ENVELOPE ? envelope[x] : LEAST_ENVELOPE);
    }
    return true;
}

/* The label of the superblock beyond a side, if the field is joined to it: it exists, and its label is lower. Else -1. */
static int joined_label(const Map *labels, int row, int column, int side) {
    const int other_row = row - SIDE[side].inwards.down, other_column = column - SIDE[side].inwards.across;
    if (other_row < 0 || other_row >= labels->rows || other_column < 0 || other_column >= labels->columns) return -1;
    const int other = *entry_of(labels, other_row, other_column);
    return other < *entry_of(labels, row, column) ? other : -1;
}

static bool join_side(Call *call, const Redrawing *job, int row, int column, int side, Joins *joins) {
    const int label = *entry_of(&job->regions->labels, row, column), other = joined_label(&job->regions->labels, row, column, side);
    if (other < 0) return true;
    const bool upright = is_upright(side);
    const Step first = place_at(side, -KNOWN, 0), last = place_at(side, -1, SUPERBLOCK - 1);
    const bool is_turned = first.down > last.down;
    const Step corner = {row * SUPERBLOCK + least(first.down, last.down), column * SUPERBLOCK + least(first.across, last.across)};
    Line known[KNOWN], own[KNOWN];
    TRY(get_brightness(call, job, other, corner, upright, known) && get_brightness(call, job, label, corner, upright, own));
    for (int line = 0; line < KNOWN; line++)
        for (int along = 0; along < SUPERBLOCK; along++)
            joins->weights[side][is_turned ? KNOWN - 1 - line : line][is_turned ? SUPERBLOCK - 1 - along : along] =
                known[line][along] - own[line][along];
    mt_weigh_misfit(job->regions->regions[label - 1].krigings[upright], joins->weights[side]);
    return joins->is_joined[side] = true;
}

static bool join_row(Call *call, const void *argument, size_t index) {
    const Redrawing *job = argument;
    const int row = job->superblocks.top + (int)index;
    for (int column = job->superblocks.left; column < job->superblocks.right; column++) {
        Joins *joins = job->joins[index_in(job->superblocks, row, column)];
        for (int side = 0; joins && side < SIDES; side++) TRY(join_side(call, job, row, column, side, joins));
    }
    return true;
}

/* ---- The new noise ---- */

/* Corrects the free brightness of a superblock, which lies in `patch`. */
static void apply_joins(const Region *region, Joins *joins, int top, int left, Patch patch) {
    for (int side = 0; side < SIDES; side++) {
        if (!joins->is_joined[side]) continue;
        Line correction[REACH];
        mt_correct(region->krigings[is_upright(side)], joins->weights[side], correction);
        for (int depth = 0; depth < REACH; depth++)
            for (int along = 0; along < SUPERBLOCK; along++) {
                const Step at = place_at(side, depth, along);
                patch[top % PATCH_HEIGHT + at.down][left % PATCH_WIDTH + at.across] += correction[depth][along];
            }
    }
}

/* On one row of one superblock. */
static void replace_noise(const Redrawing *job, const Region *region, Patch *fields, int y, int left) {
    const Image *drawn = &job->layers->drawn;
    const Shape shape = job->texture->shape;
    const int count = least(SUPERBLOCK, shape.width - left);
    Line old[3], fresh[3] = {0};
    get_noise(job, y, left, count, old);
    for (int c = 0; c < region->component_count; c++) {
        get_envelope(job, c, y, left, count, fresh[c]);
        for (int x = 0; x < count; x++) fresh[c][x] *= fields[c][y % PATCH_HEIGHT][left % PATCH_WIDTH + x];
    }

    float samples[3 * SUPERBLOCK];
    mt_load_samples(drawn, y, left, count, samples);
    const float *is_drawn = job->texture->is_drawn + (size_t)(y / BLOCK) * ceil_div(shape.width, BLOCK) + left / BLOCK;
    const float r0 = region->shares[0], r1 = region->shares[1], r2 = region->shares[2];
    for (int start = 0; start < count; start += BLOCK) {
        const float scale = *is_drawn++ * sample_scale(drawn);
        const int end = least(start + BLOCK, count);
        if (shape.channels == 1)
            for (int x = start; x < end; x++) samples[x] += scale * (fresh[0][x] - old[0][x]);
        else
            for (int x = start; x < end; x++) {
                const Triple change = colour_of(fresh[0][x] - old[0][x], fresh[1][x] + r0 * fresh[0][x] - old[1][x],
                                                fresh[2][x] + r1 * fresh[0][x] + r2 * fresh[1][x] - old[2][x]);
                samples[3 * x] += scale * change.first, samples[3 * x + 1] += scale * change.second;
                samples[3 * x + 2] += scale * change.third;
            }
    }
    mt_store_samples(drawn, y, left, count, samples);
}

static bool redraw_patch(Call *call, const void *argument, size_t index) {
    const Redrawing *job = argument;
    const int top = (job->patches.top + (int)(index / width_of(job->patches))) * PATCH_HEIGHT;
    const int left = (job->patches.left + (int)(index % width_of(job->patches))) * PATCH_WIDTH;
    const Box superblocks = common_part(cells_over((Box){top, left, top + PATCH_HEIGHT, left + PATCH_WIDTH}, SUPERBLOCK), job->superblocks);
    for (int label = 1; label <= MOST_REGIONS; label++) {
        const Region *region = &job->regions->regions[label - 1];
        Patch *fields = NULL;
        for (int row = superblocks.top; row < superblocks.bottom; row++)
            for (int column = superblocks.left; column < superblocks.right; column++) {
                if (*entry_of(&job->regions->labels, row, column) != label) continue;
                if (!fields) {
                    TRY(fields = mt_allocate(call, region->component_count, sizeof *fields));
                    for (int c = 0; c < region->component_count; c++) TRY(mt_draw_patch(call, &job->fourier, &region->components[c], top, left, fields[c]));
                }
                const Box square = square_at(row, column, SUPERBLOCK);
                apply_joins(region, job->joins[index_in(job->superblocks, row, column)], square.top, square.left, fields[0]);
                for (int y = square.top; y < least(square.bottom, job->texture->shape.height); y++)
                    replace_noise(job, region, fields, y, square.left);
            }
        mt_release(call, fields);
    }
    return true;
}

/* ---- The whole ---- */

/* Makes a region ready to draw, unless it is. `gaussian` holds the quantiles that all regions share, once one needs them. */
static bool prepare_region(Call *call, const Redrawing *job, Region *region, int label, const float **gaussian) {
    if (region->krigings[0]) return true;
    for (int c = 0; c < region->component_count; c++) {
        const float *quantiles = mt_quantiles(call, c ? GAUSSIAN : region->density, region->balance, gaussian);
        region->components[c].noise = noise_plane(MOST_COMPONENTS * label + c + mix(job->texture->seed), 0, quantiles);
        TRY(quantiles && mt_prepare_component(call, &job->fourier, &region->components[c]));
    }
    for (int upright = 0; upright < 2; upright++) TRY(region->krigings[upright] = mt_kriging(call, region->components[0].taps, upright));
    return true;
}

/* Prepares the regions that are drawn or joined to, and gives each labelled superblock its `joins`. */
static bool prepare(Call *call, Regions *regions, const Redrawing *job) {
    const float *gaussian = NULL;
    for (int row = job->superblocks.top; row < job->superblocks.bottom; row++)
        for (int column = job->superblocks.left; column < job->superblocks.right; column++) {
            const int label = *entry_of(&regions->labels, row, column);
            if (!label) continue;
            TRY(prepare_region(call, job, &regions->regions[label - 1], label, &gaussian));
            for (int side = 0; side < SIDES; side++) {
                const int other = joined_label(&regions->labels, row, column, side);
                if (other > 0) TRY(prepare_region(call, job, &regions->regions[other - 1], other, &gaussian));
            }
            TRY(job->joins[index_in(job->superblocks, row, column)] = mt_allocate_zeros(call, 1, sizeof(Joins)));
        }
    return true;
}

bool mt_draw_regions(Call *call, Regions *regions, const Texture *texture, const Layers *layers, Box box) {
    const Box superblocks = cells_over(box, SUPERBLOCK);
    const Box all_blocks = pixels_of((Box){0, 0, regions->labels.rows, regions->labels.columns}, SUPERBLOCK / BLOCK);
    const Box blocks = common_part(grown(pixels_of(superblocks, SUPERBLOCK / BLOCK), 1), all_blocks);
    const Box patches = {box.top / PATCH_HEIGHT, box.left / PATCH_WIDTH, ceil_div(box.bottom, PATCH_HEIGHT), ceil_div(box.right, PATCH_WIDTH)};
    const Redrawing job = {
        regions, texture, layers, superblocks, patches, blocks,
        .fourier = mt_fourier(call),
        .deviations = mt_allocate_zeros(call, (uint64_t)height_of(blocks) * width_of(blocks), sizeof *job.deviations),
        .joins = mt_allocate_zeros(call, (uint64_t)height_of(superblocks) * width_of(superblocks), sizeof *job.joins),
    };
    return is_well(call) && prepare(call, regions, &job) &&
           mt_in_parallel(call, measure_row_of_blocks, &job, height_of(blocks), call->threads) &&
           mt_in_parallel(call, join_row, &job, height_of(superblocks), call->threads) &&
           mt_in_parallel(call, redraw_patch, &job, (size_t)height_of(patches) * width_of(patches), call->threads);
}
