/* The restoration network of docs/format/wavelet.md.
 *
 * A layer's values are pairs of channels. The rows of each lie end to end, so that a neighbour is a fixed distance away;
 * what wraps round from one row to the next falls in the margin, which is cut off at the end. */

#include "pyramid.h"

enum { INPUTS_A_CHANNEL = 5, INPUT_SCALE = 16, LOW_SHIFT = 2, MARGIN = RESTORER_LAYERS };

typedef struct {
    const int32_t *matrix, *bias;
    int pairs, outputs;
    const int32_t *in;
    int32_t *out;         /* pairs; or, from the last layer, plain numbers */
    ptrdiff_t plane_step; /* between the planes of `in` and of `out` */
    int row_step;
    ptrdiff_t places; /* to compute. The output i is centred on the input i + row_step + 1. */
} Layer;

typedef struct { IntegerRow inputs[9 * RESTORER_WIDTH / 2], sums[RESTORER_WIDTH]; } Table;

#define LOOPS "restoration_loops.h"
#include "instruction_sets.h"

/* One row of one of the network's inputs, for the columns of `box`. `line` holds zeros. */
static void get_input(const Level *level, int input, int y, Box box, int32_t *restrict line) {
    const int channel = input / INPUTS_A_CHANNEL, kind = input % INPUTS_A_CHANNEL;
    if (channel >= level->shape.channels) return;
    line -= box.left < 0 ? box.left : 0;
    const int first = most(box.left, 0);
    if (kind >= 2) {
        const Plane *band = &level->details[channel][kind - 2];
        if (y < 0 || y >= band->rows) return;
        const int32_t *row = row_of(band, y) + first;
        for (int x = 0, count = least(box.right, band->columns) - first; x < count; x++) line[x] = INPUT_SCALE * row[x];
        return;
    }
    const Plane *low = &level->low[channel];
    const int32_t *row = row_of(low, clamp(y, 0, low->rows - 1)) + first;
    const int32_t *next = kind ? row_of(low, clamp(y + 1, 0, low->rows - 1)) + first : row + 1;
    const int count = least(box.right, low->columns - !kind) - first;
    for (int x = 0; x < count; x++) line[x] = (next[x] >> LOW_SHIFT) - (row[x] >> LOW_SHIFT);
    if (!kind) return; /* beyond the band its edge repeats, so it has no slope across there */
    for (int x = box.left - first; x < 0; x++) line[x] = line[0];
    for (int x = count; x < box.right - first; x++) line[x] = line[count - 1];
}

static bool set_inputs(Call *call, const Level *level, Box box, int32_t *pairs, ptrdiff_t plane_step) {
    const int width = width_of(box);
    int32_t *lines = mt_allocate(call, 2 * width, sizeof *lines);
    TRY(lines);
    for (int pair = 0; pair < RESTORER_INPUTS / 2; pair++)
        for (int y = box.top; y < box.bottom; y++) {
            memset(lines, 0, 2 * width * sizeof *lines);
            for (int i = 0; i < 2; i++) get_input(level, 2 * pair + i, y, box, lines + i * width);
            WIDEST(call->lanes, pair_up)(lines, lines + width, width, pairs + pair * plane_step + (ptrdiff_t)(y - box.top) * width);
        }
    return true;
}

bool mt_restore(Call *call, const Restorer *restorer, const Level *level, Box box, Plane *corrections) {
    box = grown(box, MARGIN);
    const int row_step = width_of(box);
    /* An odd number of cache lines, so that the planes do not compete for the same places in the cache. */
    enum { LINE = CACHE_LINE / sizeof(int32_t) };
    const ptrdiff_t places = (ptrdiff_t)height_of(box) * row_step, plane_step = ((places + CHUNK) / LINE + 1) / 2 * 2 * LINE + LINE;
    int32_t *buffers[2];
    for (int i = 0; i < 2; i++) TRY(buffers[i] = mt_allocate_zeros(call, RESTORER_WIDTH / 2 * plane_step, sizeof(int32_t)));
    Table *table = mt_allocate_zeros(call, 1, sizeof *table);
    TRY(table);
    TRY(set_inputs(call, level, box, buffers[0], plane_step));

    for (int n = 0; n < RESTORER_LAYERS; n++) {
        const bool is_last = n == RESTORER_LAYERS - 1;
        const Layer layer = {
            n == 0 ? restorer->first : is_last ? restorer->last : restorer->middle[n - 1], restorer->biases[n],
            (n == 0 ? RESTORER_INPUTS : RESTORER_WIDTH) / 2, is_last ? RESTORER_OUTPUTS : RESTORER_WIDTH,
            buffers[n % 2], buffers[1 - n % 2], plane_step, row_step, places - (n + 1) * 2 * (row_step + 1),
        };
        WIDEST(call->lanes, convolve)(&layer, is_last, table);
    }
    for (int i = 0; i < RESTORER_OUTPUTS; i++) corrections[i] = (Plane){buffers[RESTORER_LAYERS % 2] + i * plane_step, 0, row_step, 0};
    mt_release(call, buffers[1 - RESTORER_LAYERS % 2]);
    return true;
}
