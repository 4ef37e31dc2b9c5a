#include "batches.h"
#include "grids.h"
#include "mends.h"
#include "reader.h"

enum { DIAGONALS = 2 * CELL - 1, LARGEST_SIZE = 8, POINTS_A_GROUP = 16, PLACE_BITS = 6 };

static const Field COEFFICIENT = {16, 10, true, {3, 4, 7, 11, 16, 21, 27, 33, 39, 46}};
static const int CONTEXT_FROM[] = {1, 8, 16, 28, 44, 68, 104, 160, 256}; /* the least activity of each context after the first */

enum { GAP, SHAPE, FIRST_VALUE, POINT_FIELDS = FIRST_VALUE + 3 };
static const Field POINT[POINT_FIELDS] = {
    {26, 1, false, {58}}, {5, 1, false, {40}}, {10, 1, true, {48}}, {10, 1, true, {16}}, {10, 1, true, {16}},
};

static bool unknown_kind(Call *call) { return mt_damaged(call, "a mend is of no known kind"); }

/* The kinds and the map. */
static bool read_kinds(Reader *reader, Mends *mends, bool *any_step) {
    Call *call = reader->call;
    const int count = mt_byte(reader);
    if (count > MOST_KINDS) return unknown_kind(call);
    mends->kinds[0] = (Kind){WHOLE, WHOLE, 0};
    for (int k = 1; k <= count; k++) {
        const int shares = mt_byte(reader);
        const Kind kind = mends->kinds[k] = (Kind){shares / 16, shares % 16, mt_byte(reader)};
        if (kind.mean > WHOLE || kind.noise > WHOLE) return unknown_kind(call);
        *any_step |= kind.step != 0;
    }
    if (!count) return is_well(call) && (mends->map = mt_allocate_zeros(call, mends->rows, mends->columns));

    RangeDecoder coder = range_decoder(mt_sized(reader), true);
    const GridKind grid = {1, mends->rows, mends->columns, count / 2 * 2 + 2, false};
    int8_t *labels = is_well(call) ? mt_read_grid(call, &coder, grid) : NULL;
    TRY(labels);
    mends->map = (uint8_t *)labels;
    for (size_t i = 0, cells = (size_t)mends->rows * mends->columns; i < cells; i++)
        if ((mends->map[i] = (uint8_t)unfolded(labels[i])) > count) return unknown_kind(call);
    return true;
}

static bool count_coded_cells(Call *call, Mends *mends) {
    size_t *before = mends->coded_before = mt_allocate_zeros(call, mends->rows + 1, sizeof *before);
    TRY(before);
    for (int row = 0; row < mends->rows; row++) {
        before[row + 1] = before[row];
        for (int column = 0; column < mends->columns; column++) before[row + 1] += kind_at(mends, row, column).step != 0;
    }
    return true;
}

/* ---- Coefficients ---- */

/* The numbers of the coded cells beside one. The count of coded cells stands for none. */
typedef struct { size_t above, below, left, right; } Neighbours;

static Neighbours *find_neighbours(Call *call, const Mends *mends) {
    const size_t none = coded_cells(mends);
    Neighbours *neighbours = mt_allocate(call, none + 1, sizeof *neighbours);
    size_t *above = mt_allocate(call, mends->columns, sizeof *above), next = 0;
    if (!is_well(call)) return NULL;
    for (int row = 0; row < mends->rows; row++)
        for (int column = 0; column < mends->columns; column++) {
            const size_t own = kind_at(mends, row, column).step ? next++ : none;
            if (own != none) {
                const Neighbours found = neighbours[own] = (Neighbours){row ? above[column] : none, none, column ? above[column - 1] : none, none};
                neighbours[found.above].below = neighbours[found.left].right = own;
            }
            above[column] = own;
        }
    mt_release(call, above);
    return neighbours;
}

static int size_of(int coefficient) { return least(coefficient < 0 ? -coefficient : coefficient, LARGEST_SIZE); }

static void set_contexts(const Mends *mends, int plane, int v, int u, const Neighbours *neighbours, const int32_t *recent,
                         int32_t *activities, uint8_t *contexts) {
    static const struct { int planes, down, across, weight; } EARLIER[] = {
        {0, 1, 0, 12}, {0, 0, 1, 12}, {1, 0, 0, 12}, {0, 2, 0, 6}, {0, 0, 2, 6}, {0, 1, 1, 6},
    };
    const size_t count = coded_cells(mends);
    for (size_t i = 0; i < count; i++) {
        const Neighbours *beside = &neighbours[i];
        activities[i] = (4 * recent[i] + recent[beside->above] + recent[beside->below] + recent[beside->left] + recent[beside->right]) >> 5;
    }
    for (size_t k = 0; k < sizeof EARLIER / sizeof *EARLIER; k++) {
        if (plane < EARLIER[k].planes || v < EARLIER[k].down || u < EARLIER[k].across) continue;
        const int16_t *earlier = coefficients_of(mends, plane - EARLIER[k].planes, v - EARLIER[k].down, u - EARLIER[k].across);
        for (size_t i = 0; i < count; i++) activities[i] += EARLIER[k].weight * size_of(earlier[i]);
    }
    for (size_t i = 0; i < count; i++) {
        int context = 0;
        for (size_t k = 0; k < sizeof CONTEXT_FROM / sizeof *CONTEXT_FROM; k++) context += activities[i] >= CONTEXT_FROM[k];
        contexts[i] = (uint8_t)context;
    }
}

static bool read_coefficients(Call *call, RangeDecoder *coder, const int *diagonals, Mends *mends) {
    const size_t count = coded_cells(mends);
    mends->coefficients = mt_allocate_zeros(call, count, mends->shape.channels * CELL * CELL * sizeof(int16_t));
    const Neighbours *neighbours = find_neighbours(call, mends);
    int32_t *recent = mt_allocate_zeros(call, count + 1, sizeof *recent), *values = mt_allocate(call, count, sizeof *values);
    uint8_t *contexts = mt_allocate(call, count, 1);
    TRY(is_well(call));
    for (int plane = 0; plane < mends->shape.channels; plane++) {
        BatchModel model;
        mt_begin_batches(&model, &COEFFICIENT);
        for (int diagonal = 0; diagonal < diagonals[plane] && !coder->invalid; diagonal++)
            for (int v = most(diagonal - CELL + 1, 0); v <= least(diagonal, CELL - 1); v++) {
                set_contexts(mends, plane, v, diagonal - v, neighbours, recent, values, contexts);
                mt_read_batch(coder, &model, contexts, count, values);
                int16_t *coefficients = coefficients_of(mends, plane, v, diagonal - v);
                for (size_t i = 0; i < count; i++) {
                    coefficients[i] = (int16_t)values[i];
                    recent[i] += 32 * size_of(values[i]) - (recent[i] >> 3);
                }
            }
    }
    mt_release(call, neighbours), mt_release(call, recent), mt_release(call, values), mt_release(call, contexts);
    return true;
}

/* ---- Points ---- */

static bool read_points(Call *call, RangeDecoder *coder, Mends *mends) {
    const int fields = FIRST_VALUE + mends->shape.channels;
    BatchModel *models = mt_allocate(call, fields, sizeof *models);
    mends->points = mt_allocate_zeros(call, mends->point_count, sizeof(Point));
    TRY(is_well(call));
    for (int field = 0; field < fields; field++) mt_begin_batches(&models[field], &POINT[field]);
    uint64_t cell = 0;
    for (size_t first = 0; first < mends->point_count && !coder->invalid; first += POINTS_A_GROUP) {
        const size_t rest = mends->point_count - first, count = rest < POINTS_A_GROUP ? rest : POINTS_A_GROUP;
        int32_t values[POINT_FIELDS][POINTS_A_GROUP] = {0};
        for (int field = 0; field < fields; field++) mt_read_batch(coder, &models[field], NULL, count, values[field]);
        for (size_t i = 0; i < count && !coder->invalid; i++) {
            const int place = read_bits(coder, PLACE_BITS);
            cell += values[GAP][i];
            const uint64_t y = cell / mends->columns * CELL + place / CELL, x = cell % mends->columns * CELL + place % CELL;
            if (y >= (uint64_t)mends->shape.height || x >= (uint64_t)mends->shape.width || values[SHAPE][i] >= POINT_SHAPES)
                return mt_damaged(call, "a mended point does not fit the picture");
            mends->points[first + i] = (Point){(size_t)cell, (int32_t)y, (int32_t)x, values[SHAPE][i],
                                               {values[FIRST_VALUE][i], values[FIRST_VALUE + 1][i], values[FIRST_VALUE + 2][i]}};
        }
    }
    return true;
}

static bool read_mends(Reader *reader, Mends *mends) {
    Call *call = reader->call;
    bool any_step = false;
    TRY(read_kinds(reader, mends, &any_step) && count_coded_cells(call, mends));
    int diagonals[3] = {0};
    for (int plane = 0; any_step && plane < mends->shape.channels; plane++) diagonals[plane] = mt_byte(reader);
    const uint64_t points = mt_varint(reader);
    if (most(diagonals[0], most(diagonals[1], diagonals[2])) > DIAGONALS || points > (uint64_t)mends->rows * mends->columns)
        return mt_damaged(call, "the mends do not fit the picture");
    mends->point_count = (size_t)points, mends->point_step = points ? mt_byte(reader) : 0;
    RangeDecoder coder = range_decoder(reader->rest, true);
    TRY(is_well(call) && read_coefficients(call, &coder, diagonals, mends) && read_points(call, &coder, mends));
    return !coder.invalid || mt_damaged(call, "the mends do not decode");
}

Mends *mt_read_mends(Call *call, Bytes payload, Shape shape) {
    Mends *mends = mt_allocate(call, 1, sizeof *mends);
    if (!mends) return NULL;
    *mends = (Mends){.shape = shape, .rows = ceil_div(shape.height, CELL), .columns = ceil_div(shape.width, CELL)};
    return read_mends(&(Reader){call, payload}, mends) ? mends : NULL;
}
