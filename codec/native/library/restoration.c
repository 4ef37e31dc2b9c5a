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

/* One row of one channel's inputs, for the columns of `box`. */
static void inputs_of(const Level *level, int channel, int y, Box box, int16_t *const lines[INPUTS_A_CHANNEL]) {
    const Plane *low = &level->low[channel];
    const int32_t *row = row_of(low, clamp(y, 0, low->rows - 1)), *below = row_of(low, clamp(y + 1, 0, low->rows - 1));
    for (int x = box.left; x < box.right; x++) {
        const int here = clamp(x, 0, low->columns - 1), next = clamp(x + 1, 0, low->columns - 1), value = row[here] >> LOW_SHIFT;
        lines[0][2 * (x - box.left)] = (int16_t)clip((row[next] >> LOW_SHIFT) - value, MOST_ACTIVATION);
        lines[1][2 * (x - box.left)] = (int16_t)clip((below[here] >> LOW_SHIFT) - value, MOST_ACTIVATION);
    }
    for (int orientation = 0; orientation < ORIENTATIONS; orientation++) {
        const Plane *band = &level->details[channel][orientation];
        if (y < 0 || y >= band->rows) continue;
        for (int x = most(box.left, 0); x < least(box.right, band->columns); x++)
            lines[2 + orientation][2 * (x - box.left)] = (int16_t)clip(INPUT_SCALE * row_of(band, y)[x], MOST_ACTIVATION);
    }
}

/* `pairs` holds zeros. */
static void set_inputs(const Level *level, Box box, int32_t *pairs, ptrdiff_t plane_step) {
    for (int channel = 0; channel < level->shape.channels; channel++)
        for (int y = box.top; y < box.bottom; y++) {
            int16_t *lines[INPUTS_A_CHANNEL];
            for (int i = 0, input = INPUTS_A_CHANNEL * channel; i < INPUTS_A_CHANNEL; i++, input++)
                lines[i] = (int16_t *)(pairs + input / 2 * plane_step + (ptrdiff_t)(y - box.top) * width_of(box)) + input % 2;
            inputs_of(level, channel, y, box, lines);
        }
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
    set_inputs(level, box, buffers[0], plane_step);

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
