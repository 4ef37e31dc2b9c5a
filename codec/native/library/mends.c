/* "Drawing" in docs/format/mends.md. */

#include "mends.h"

#include "colour.h"
#include "maths.h"

static const double POINT_WIDTHS[POINT_SHAPES] = {0, 0.6, 0.85, 1.2, 1.7}; /* pixels */

typedef float Planes[3][CELL][CELL];

typedef struct {
    const Mends *mends;
    const Layers *layers;
    Box box, cells;
    float basis[CELL][CELL]; /* of the DCT: frequencies x samples */
    float profiles[POINT_SHAPES][POINT_REACH + 1];
    float steps[1 + MOST_KINDS], point_step; /* in 8-bit levels, and faded by `amount` */
} Mending;

static bool is_turned_down(Kind kind) { return kind.mean < WHOLE || kind.noise < WHOLE; }

void mt_mark_mends(const Mends *mends, Box box, const Map *wants_mean) {
    const Box cells = common_part(grown(cells_over(box, CELL), 1), (Box){0, 0, mends->rows, mends->columns});
    for (int row = cells.top; row < cells.bottom; row++)
        for (int column = cells.left; column < cells.right; column++)
            if (is_turned_down(kind_at(mends, row, column))) mt_mark(wants_mean, pixels_of(grown((Box){row, column, row + 1, column + 1}, 1), CELL));
}

/* `number` counts among the coded cells. */
static void add_correction(const Mending *job, size_t number, float step, Planes added) {
    for (int plane = 0; plane < job->mends->shape.channels; plane++)
        for (int v = 0; v < CELL; v++) {
            float across[CELL] = {0};
            for (int u = 0; u < CELL; u++) {
                const float coefficient = step * coefficients_of(job->mends, plane, v, u)[number];
                for (int x = 0; x < CELL; x++) across[x] += coefficient * job->basis[u][x];
            }
            for (int y = 0; y < CELL; y++)
                for (int x = 0; x < CELL; x++) added[plane][y][x] += job->basis[v][y] * across[x];
        }
}

static void add_point(const Mending *job, const Point *point, Box cell, Planes added) {
    const Box spot = common_part(grown((Box){point->y, point->x, point->y + 1, point->x + 1}, POINT_REACH), cell);
    const float *profile = job->profiles[point->shape];
    for (int plane = 0; plane < job->mends->shape.channels; plane++) {
        const int value = point->values[plane];
        const float amplitude = job->point_step / 4 * (value * (__builtin_abs(value) + 3));
        for (int y = spot.top; y < spot.bottom; y++)
            for (int x = spot.left; x < spot.right; x++)
                added[plane][y - cell.top][x - cell.left] += amplitude * profile[__builtin_abs(y - point->y)] * profile[__builtin_abs(x - point->x)];
    }
}

/* The shares of the mean and of the noise at a cell's corners, in quarters. Returns false if all are whole. */
static bool get_corners(const Mends *mends, int row, int column, Kind corners[2][2]) {
    bool any = false;
    for (int i = 0; i < 4; i++) corners[i / 2][i % 2] = mends->kinds[0];
    for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++) {
            const Kind kind = kind_at(mends, clamp(row + dy, 0, mends->rows - 1), clamp(column + dx, 0, mends->columns - 1));
            if (!is_turned_down(kind)) continue;
            any = true;
            for (int y = dy > 0; y <= (dy >= 0); y++)
                for (int x = dx > 0; x <= (dx >= 0); x++) {
                    Kind *corner = &corners[y][x];
                    corner->mean = (uint8_t)least(corner->mean, kind.mean), corner->noise = (uint8_t)least(corner->noise, kind.noise);
                }
        }
    return any;
}

/* Exact in floats, as are its products with samples. */
static float bilinear(int top_left, int top_right, int bottom_left, int bottom_right, int y, int x) {
    const int down = 2 * y + 1, across = 2 * x + 1, all = 2 * CELL;
    const int upper = top_left * (all - across) + top_right * across, lower = bottom_left * (all - across) + bottom_right * across;
    return (float)(upper * (all - down) + lower * down) / (all * all * WHOLE);
}

/* `c` holds the corners, or is NULL if the cell keeps all of the texture. */
static void store_cell(const Mending *job, Box cell, Kind (*c)[2], Planes added) {
    const Layers *layers = job->layers;
    const Box part = common_part(cell, job->box);
    const int channels = layers->drawn.channels, count = width_of(part);
    const float scale = sample_scale(&layers->drawn);
    for (int row = part.top; row < part.bottom; row++) {
        float samples[3 * CELL], structure[3 * CELL], mean[3 * CELL];
        mt_load_samples(&layers->drawn, row, part.left, count, samples);
        if (c) mt_load_samples(&layers->structure, row, part.left, count, structure), mt_load_samples(&layers->mean, row, part.left, count, mean);
        for (int n = 0; n < count; n++) {
            const int y = row - cell.top, x = part.left - cell.left + n;
            if (c) {
                const float a = bilinear(c[0][0].mean, c[0][1].mean, c[1][0].mean, c[1][1].mean, y, x);
                const float b = bilinear(c[0][0].noise, c[0][1].noise, c[1][0].noise, c[1][1].noise, y, x);
                for (int i = n * channels; i < (n + 1) * channels; i++)
                    samples[i] = structure[i] + a * (mean[i] - structure[i]) + b * (samples[i] - mean[i]);
            }
            const Triple change = colour_of(added[0][y][x], added[1][y][x], added[2][y][x]);
            samples[n * channels] += scale * change.first;
            if (channels == 3) samples[3 * n + 1] += scale * change.second, samples[3 * n + 2] += scale * change.third;
        }
        mt_store_samples(&layers->drawn, row, part.left, count, samples);
    }
}

/* The first point that lies in a cell, or after it. */
static size_t first_point(const Mends *mends, size_t cell) {
    size_t low = 0, high = mends->point_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (mends->points[middle].cell < cell) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* Marks the cells of a row that lie beside a mend or a point, or hold one. `is_near` has room for one more on each side. */
static void mark_near(const Mends *mends, int row, uint8_t *is_near) {
    const size_t first = (size_t)most(row - 1, 0) * mends->columns, end = (size_t)least(row + 2, mends->rows) * mends->columns;
    for (size_t start = first; start < end; start += mends->columns)
        for (int column = 0; column < mends->columns; column++)
            if (mends->map[start + column]) memset(is_near + column - 1, 1, 3);
    for (size_t i = first_point(mends, first); i < mends->point_count && mends->points[i].cell < end; i++)
        memset(is_near + mends->points[i].x / CELL - 1, 1, 3);
}

static void mend_cell(const Mending *job, int row, int column, size_t number) {
    const Mends *mends = job->mends;
    const Box own = {row, column, row + 1, column + 1}, cell = pixels_of(own, CELL);
    const Box around = common_part(grown(own, 1), (Box){0, 0, mends->rows, mends->columns});
    const int kind = mends->map[(size_t)row * mends->columns + column];
    Planes added = {0};
    if (mends->kinds[kind].step) add_correction(job, number, job->steps[kind], added);
    for (int r = around.top; r < around.bottom; r++) {
        const size_t start = (size_t)r * mends->columns;
        for (size_t i = first_point(mends, start + around.left); i < mends->point_count && mends->points[i].cell < start + around.right; i++)
            add_point(job, &mends->points[i], cell, added);
    }
    Kind corners[2][2];
    store_cell(job, cell, get_corners(mends, row, column, corners) ? corners : NULL, added);
}

static bool mend_row(Call *call, const void *argument, size_t index) {
    const Mending *job = argument;
    const Mends *mends = job->mends;
    const int row = job->cells.top + (int)index;
    uint8_t *is_near = mt_allocate_zeros(call, mends->columns + 2, 1);
    TRY(is_near);
    mark_near(mends, row, ++is_near);
    size_t number = mends->coded_before[row];
    for (int column = 0; column < job->cells.right; column++) {
        if (!is_near[column]) continue;
        if (column >= job->cells.left) mend_cell(job, row, column, number);
        number += kind_at(mends, row, column).step != 0;
    }
    return true;
}

static float step_of(int code) { return (float)mt_exp2(code / 16. - 7); }

bool mt_draw_mends(Call *call, const Mends *mends, float amount, const Layers *layers, Box box) {
    Mending job = {mends, layers, box, cells_over(box, CELL), .point_step = amount * step_of(mends->point_step)};
    for (int v = 0; v < CELL; v++)
        for (int y = 0; y < CELL; y++) job.basis[v][y] = (float)(mt_cosine(v * (y + 0.5) / (2 * CELL)) * root((v ? 2. : 1.) / CELL));
    for (int shape = 0; shape < POINT_SHAPES; shape++) {
        const double width = POINT_WIDTHS[shape];
        job.profiles[shape][0] = 1;
        for (int d = 1; shape && d <= POINT_REACH; d++) job.profiles[shape][d] = (float)mt_exp(-d * d / (2 * width * width));
    }
    /* A correction of the mean fades with the mean, and one of the structure does not. */
    for (int k = 0; k <= MOST_KINDS; k++) job.steps[k] = step_of(mends->kinds[k].step) * (1 - (float)mends->kinds[k].mean / WHOLE * (1 - amount));
    return mt_in_parallel(call, mend_row, &job, height_of(job.cells), call->threads);
}
