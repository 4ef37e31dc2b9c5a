/* The loops of restoration.c. Included once for each instruction set. */

#include "layer_loops.h"

APART void NAMED(pair_up)(const int32_t *first, const int32_t *second, int count, int32_t *restrict pairs) {
    for (int x = 0; x < count; x++)
        pairs[x] = pair_of(clamp(first[x], -MOST_ACTIVATION, MOST_ACTIVATION), clamp(second[x], -MOST_ACTIVATION, MOST_ACTIVATION));
}

TARGET static void NAMED(convolve)(const Layer *layer, bool is_last, Table *table) {
    const int terms = 9 * layer->pairs;
    bool was_flat = false; /* the sums are those of a chunk in which no input varies */
    for (ptrdiff_t first = 0; first < layer->places; first += CHUNK) {
        /* Flat parts of a picture give the same inputs again and again, and so the same sums. */
        bool is_same = was_flat;
        was_flat = true;
        for (int k = 0; k < layer->pairs; k++) {
            const int32_t *corner = layer->in + k * layer->plane_step + first;
            is_same &= *corner == table->inputs[9 * k][0];
            for (int dy = 0; dy < 3; dy++) {
                const int32_t *line = corner + dy * layer->row_step;
                for (int n = 0; was_flat && n < CHUNK + 2; n++) was_flat = line[n] == *corner;
                for (int dx = 0; dx < 3; dx++) VECTORISED CELLS table->inputs[9 * k + 3 * dy + dx][n] = line[dx + n];
            }
        }
        if (!(is_same && was_flat)) NAMED(integer_layer)(layer->matrix, layer->bias, layer->outputs, table->inputs, terms, CHUNK, table->sums);
        int32_t *out = layer->out + first;
        if (is_last)
            for (int o = 0; o < layer->outputs; o++, out += layer->plane_step) VECTORISED CELLS out[n] = table->sums[o][n] >> WEIGHT_BITS;
        else
            for (int o = 0; o < layer->outputs; o += 2, out += layer->plane_step) NAMED(activate)(table->sums + o, out);
    }
}
