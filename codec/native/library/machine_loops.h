/* The instructions of machine.c. Included once for each instruction set.
 *
 * Most loops run over a whole chunk, even where fewer cells are left, since a constant length vectorises best.
 * Only the cells that exist are stored. */

#define ROWS for (int r = 0; r < in->rows; r++)

/* ---- Loading from grids ---- */

/* `count` samples from `column` on, of the row that holds `start` at that column. `spare` is used at the edges. */
INLINE const float *NAMED(samples)(const Grid *grid, const float *start, int column, int count, float *spare) {
    const int before = grid->valid.left - column, end = grid->valid.right - column;
    if (before <= 0 && count <= end) return start;
    const int first = clamp(before, 0, count), last = clamp(end, first, count);
    const float left = start[before], right = start[end - 1];
    for (int i = 0; i < first; i++) spare[i] = left;
    memcpy(spare + first, start + first, (last - first) * sizeof(float));
    for (int i = last; i < count; i++) spare[i] = right;
    return spare;
}

APART void NAMED(load)(const Instruction *in, const Place *at, Row *restrict out) {
    const Grid *grid = &at->grids[in->a];
    const float *start = cell_of(grid, at->row, at->column);
    Row spare;
    ROWS memcpy(out[r], NAMED(samples)(grid, start + r * grid->channel_step, at->column, CHUNK, spare), sizeof(Row));
}

/* For each channel, the square of `b` samples a side about each cell. Cells are `b_rows` samples apart: 1 or HOP. */
APART void NAMED(patches)(const Instruction *in, const Place *at, Row *restrict out) {
    const Grid *grid = &at->grids[in->a];
    const int side = in->b, hop = in->b_rows, overhang = (side - hop) / 2, column = hop * at->column - overhang;
    float spare[LINE];
    for (int y = 0; y < side; y++) {
        const float *start = cell_of(grid, hop * at->row - overhang + y, column);
        for (int c = 0; c < in->a_rows; c++, start += grid->channel_step) {
            const float *restrict line = NAMED(samples)(grid, start, column, hop * (CHUNK - 1) + side, spare);
            Row *restrict rows = out + (c * side + y) * side;
            if (hop == 1)
                for (int x = 0; x < side; x++) memcpy(rows[x], line + x, sizeof(Row));
            else
                for (int x = 0; x < side; x += HOP)
                    CELLS for (int i = 0; i < HOP; i++) rows[x + i][n] = line[x + HOP * n + i];
        }
    }
}

/* `weights` is (ENLARGING_TAPS, ratio): for each neighbour, its share in each of the samples that a cell becomes. */
INLINE void NAMED(enlarge_by)(const int ratio, const Instruction *in, const Place *at, const float *restrict weights,
                              Row *restrict out) {
    /* Several channels take each step together: reading a line just after writing it would stall the processor. */
    enum { REACH = ENLARGING_TAPS / 2, MOST_SPAN = CHUNK / 2 + 8, TOGETHER = 8, PART = LANES < 8 ? LANES : 8 };
    typedef float Part __attribute__((vector_size(sizeof(float) * PART), aligned(4), may_alias));
    const int span = ratio == 2 ? MOST_SPAN : ratio == 4 ? CHUNK / 2 : 8; /* cells read: enough, in whole vectors */
    const int cells = ratio == 2 ? MOST_SPAN : CHUNK / ratio + 1;         /* cells enlarged */
    const Grid *grid = &at->grids[in->a];
    const int column = at->column / ratio - REACH;
    const float *starts[ENLARGING_TAPS];
    float downward[ENLARGING_TAPS];
    int taps = 0;
    for (int t = 0; t < ENLARGING_TAPS; t++)
        if ((downward[taps] = weights[t * ratio + at->row % ratio]) != 0)
            starts[taps++] = cell_of(grid, at->row / ratio - REACH + t, column);

    for (int first = 0; first < in->rows; first += TOGETHER) {
        const int count = least(TOGETHER, in->rows - first);
        float lines[TOGETHER][MOST_SPAN + 8], wide[TOGETHER][2 * MOST_SPAN], spare[MOST_SPAN];
        for (int r = 0; r < count; r++) {
            Part sums[MOST_SPAN / PART] = {0};
            for (int t = 0; t < taps; t++) {
                const float *start = starts[t] + (first + r) * grid->channel_step;
                const Part *source = (const Part *)NAMED(samples)(grid, start, column, span, spare);
                for (int i = 0; i < span / PART; i++) sums[i] += downward[t] * source[i];
            }
            memcpy(lines[r], sums, span * sizeof(float));
            memset(lines[r] + span, 0, 8 * sizeof(float));
        }
        for (int r = 0; r < count; r++)
            for (int i = 0; i < cells; i++)
                if (ratio >= LANES)
                    for (int phase = 0; phase < ratio; phase += LANES) {
                        Vector sum = {0};
                        for (int t = 0; t < ENLARGING_TAPS; t++)
                            sum += *(const Vector *)(weights + t * ratio + phase) * lines[r][i + t];
                        *(Vector *)(wide[r] + i * ratio + phase) = sum;
                    }
                else
                    for (int phase = 0; phase < ratio; phase++) {
                        float sum = 0;
                        for (int t = 0; t < ENLARGING_TAPS; t++) sum += weights[t * ratio + phase] * lines[r][i + t];
                        wide[r][i * ratio + phase] = sum;
                    }
        for (int r = 0; r < count; r++) memcpy(out[first + r], wide[r] + at->column % ratio, sizeof(Row));
    }
}

/* By the ratio `b`. Each case is compiled for its constant. */
APART void NAMED(enlarge)(const Instruction *in, const Place *at, const float *weights, Row *out) {
    switch (in->b) {
    case 2: NAMED(enlarge_by)(2, in, at, weights, out); break;
    case 4: NAMED(enlarge_by)(4, in, at, weights, out); break;
    default: NAMED(enlarge_by)(LARGEST_RATIO, in, at, weights, out);
    }
}

INLINE void NAMED(shrink_by)(const int ratio, const int taps, const Instruction *in, const Place *at,
                             const float *restrict weights, Row *restrict out) {
    const Grid *grid = &at->grids[in->a];
    enum { TOGETHER = 4 }; /* as in enlarge_by */
    const int overhang = (taps - ratio) / 2, column = ratio * at->column - overhang, span = ratio * (CHUNK - 1) + taps;
    /* The samples `first` to `last` of a line are summed; the others repeat its ends. There is always one. */
    const int first = clamp(grid->valid.left - column, 0, span - 1);
    const int last = clamp(grid->valid.right - column, first + 1, span);
    const int inside = clamp(column + first, grid->valid.left, grid->valid.right - 1);
    const float *starts[2 * LARGEST_RATIO];
    for (int t = 0; t < taps; t++) starts[t] = cell_of(grid, ratio * at->row - overhang + t, inside);

    for (int done = 0; done < in->rows; done += TOGETHER) {
        const int count = least(TOGETHER, in->rows - done);
        float lines[TOGETHER][LINE];
        for (int r = 0; r < count; r++) {
            float *restrict line = lines[r];
            const ptrdiff_t channel = (done + r) * grid->channel_step;
            VECTORISED for (int i = 0; i < last - first; i++) {
                float sum = 0;
                for (int t = 0; t < taps; t++) sum += weights[t] * starts[t][channel + i];
                line[first + i] = sum;
            }
            const float left = line[first], right = line[last - 1];
            for (int i = 0; i < first; i++) line[i] = left;
            for (int i = last; i < span; i++) line[i] = right;
        }
        for (int r = 0; r < count; r++)
            CELLS {
                float sum = 0;
                for (int t = 0; t < taps; t++) sum += weights[t] * lines[r][ratio * n + t];
                out[done + r][n] = sum;
            }
    }
}

/* By the ratio `b`, with `b_rows` taps. The common cases are compiled for their constants. */
APART void NAMED(shrink)(const Instruction *in, const Place *at, const float *weights, Row *out) {
    const int ratio = in->b, taps = in->b_rows;
    if (ratio == 2 && taps == 8) NAMED(shrink_by)(2, 8, in, at, weights, out);
    else if (ratio == 2 && taps == 2) NAMED(shrink_by)(2, 2, in, at, weights, out);
    else if (ratio == 4 && taps == 4) NAMED(shrink_by)(4, 4, in, at, weights, out);
    else if (ratio == 16 && taps == 16) NAMED(shrink_by)(16, 16, in, at, weights, out);
    else NAMED(shrink_by)(ratio, taps, in, at, weights, out);
}

/* ---- Pixels ---- */

APART void NAMED(pixels)(const Instruction *in, const Place *at, Row *restrict out) {
    const Image *image = &at->job->ports[in->a].pixels;
    const Box box = image->box;
    const int channels = image->channels, pixel_bytes = channels * image->sample_bytes;
    const int y = mirrored(at->row, at->job->height);
    uint16_t spare[3 * CHUNK];
    const void *stored = spare;
    if (at->column + CHUNK <= box.right)
        stored = pixel_at(image, y, at->column);
    else
        CELLS {
            const uint8_t *pixel = pixel_at(image, y, mirrored(at->column + least(n, at->count - 1), at->job->width));
            for (int i = 0; i < pixel_bytes; i++) ((uint8_t *)spare)[n * pixel_bytes + i] = pixel[i];
        }

    float levels[3 * CHUNK];
    if (pixel_bytes == 3) /* the common case, compiled for its length */
        for (int i = 0; i < 3 * CHUNK; i++) levels[i] = ((const uint8_t *)stored)[i];
    else if (image->sample_bytes == 1)
        CELLS levels[n] = ((const uint8_t *)stored)[n];
    else
        for (int i = 0; i < channels * CHUNK; i++) levels[i] = ((const uint16_t *)stored)[i] * (1.f / sample_scale(image));

    if (channels == 1) {
        CELLS out[0][n] = levels[n], out[1][n] = out[2][n] = 0;
        return;
    }
    CELLS {
        const Triple planes = planes_of(levels[3 * n], levels[3 * n + 1], levels[3 * n + 2]);
        out[0][n] = planes.first, out[1][n] = planes.second, out[2][n] = planes.third;
    }
}

/* The part of the chunk that lies in the tile and in a port's box. */
INLINE Box NAMED(kept)(const Place *at, Box port) {
    const Box chunk = {at->row, at->column, at->row + 1, at->column + at->count};
    return common_part(common_part(chunk, port), at->size == 1 ? at->tile : cells_over(at->tile, at->size));
}

/* Port `a` gets the pixels of port `b` plus the planes, rounded and clipped. */
APART void NAMED(add_to_pixels)(const Instruction *in, const Place *at, Row *restrict planes) {
    const Image *result = &at->job->ports[in->a].pixels, *base = &at->job->ports[in->b].pixels;
    const Box kept = NAMED(kept)(at, result->box);
    if (is_empty(kept)) return;
    float change[3 * CHUNK];
    if (result->channels == 1)
        CELLS change[n] = planes[0][n];
    else
        CELLS {
            const Triple colour = colour_of(planes[0][n], planes[1][n], planes[2][n]);
            change[3 * n] = colour.first, change[3 * n + 1] = colour.second, change[3 * n + 2] = colour.third;
        }

    const int count = width_of(kept) * result->channels;
    if (count == 3 * CHUNK && result->pixel_step == 3) { /* the common case, compiled for its length */
        const uint8_t *restrict before = pixel_at(base, at->row, at->column);
        uint8_t *restrict after = pixel_at(result, at->row, at->column);
        int32_t whole[3 * CHUNK];
        for (int i = 0; i < 3 * CHUNK; i++) whole[i] = before[i];
        for (int i = 0; i < 3 * CHUNK; i++) whole[i] = nearest_sample(whole[i] + change[i], 255);
        for (int i = 0; i < 3 * CHUNK; i++) after[i] = (uint8_t)whole[i];
        return;
    }
    float samples[3 * CHUNK];
    const float scale = sample_scale(result);
    for (int i = 0; i < 3 * CHUNK; i++) samples[i] = 0;
    const int skipped = (kept.left - at->column) * result->channels;
    mt_load_samples(base, at->row, kept.left, width_of(kept), samples + skipped);
    for (int i = 0; i < result->channels * CHUNK; i++) samples[i] += change[i] * scale;
    mt_store_samples(result, at->row, kept.left, width_of(kept), samples + skipped);
}

/* ---- Noise of the stream `a`, as in texture/noise.py ---- */

#define ODD_BYTES 0x0101010101010101u
#define NOISE_UNIT 0.013532072f /* gives the odd numbers from -127 to 127 a variance of 1 */

APART void NAMED(noise)(const Instruction *in, const Place *at, Row *restrict out) {
    enum { STREAM_BIT = 62, CHANNEL_BIT = 55, ROW_BIT = 27, BYTES = 8, WORDS = CHUNK / BYTES + 2 };
    const uint64_t place = ((uint64_t)in->a << STREAM_BIT) + ((uint64_t)at->row << ROW_BIT) + at->column / BYTES + 1;
    const uint64_t offset = mix(at->job->seed);
    const float gain = at->job->noise_gain * NOISE_UNIT;
    ROWS {
        uint64_t words[WORDS];
        for (int i = 0; i < WORDS; i++) words[i] = mix((place + ((uint64_t)r << CHANNEL_BIT) + i) * SPLITMIX_GAMMA + offset) | ODD_BYTES;
        const int8_t *bytes = (const int8_t *)words + at->column % BYTES;
        CELLS out[r][n] = gain * bytes[n];
    }
}

/* ---- Arithmetic on the table ---- */

/* A matrix times the rows `a`, plus the rows `b` if there are any. The numbers begin with a floor for the results.
 * The weights follow in groups of GROUP outputs: their biases, then their weights for each input in turn. */
INLINE void NAMED(multiply_vectors)(const int vectors, int first, const Instruction *in, const float *restrict w,
                                    Row *table) {
    const Row *restrict inputs = table + in->a;
    const Vector floor = *w++ + (Vector){0};
    for (int o = 0; o < in->rows; o += GROUP) {
        Vector sums[GROUP][3];
        for (int i = 0; i < GROUP; i++)
            for (int j = 0; j < vectors; j++) sums[i][j] = w[i] + (Vector){0};
        w += GROUP;
        for (int i = 0; i < GROUP; i++)
            if (o + i < in->b_rows)
                for (int j = 0; j < vectors; j++) sums[i][j] += ((const Vector *)(table[in->b + o + i] + first))[j];
        for (int k = 0; k < in->a_rows; k++, w += GROUP) {
            const Vector *x = (const Vector *)(inputs[k] + first);
            for (int i = 0; i < GROUP; i++)
                for (int j = 0; j < vectors; j++) sums[i][j] += w[i] * x[j];
        }
        for (int i = 0; i < GROUP; i++)
            for (int j = 0; j < vectors; j++) {
                const Integers over = sums[i][j] > floor, larger = ((Integers)sums[i][j] & over) | ((Integers)floor & ~over);
                ((Vector *)(table[in->out + o + i] + first))[j] = (Vector)larger;
            }
    }
}

/* Nearly all of the time goes here, so the cells that do not exist are left out. */
APART void NAMED(linear)(const Instruction *in, int count, const float *weights, Row *table) {
    for (int first = 0; first < count; first += VECTORS * LANES) {
        if (VECTORS == 3 && count - first > 2 * LANES) NAMED(multiply_vectors)(3, first, in, weights, table);
        else if (count - first > LANES) NAMED(multiply_vectors)(2, first, in, weights, table);
        else NAMED(multiply_vectors)(1, first, in, weights, table);
    }
}

/* The C library's logf and expf do not vectorise. These series are good to about 1e-6. */
#define LN_2 0.69314718f
#define MANTISSA_BITS 23
#define EXPONENT_BIAS 127
#define BITS_OF_ROOT_HALF 0x3F3504F3u

INLINE float NAMED(log)(float x) {
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    /* Split off a power of 2 that leaves a number between sqrt(1/2) and sqrt(2), then sum the series of artanh. */
    const int32_t exponent = (int32_t)(bits - BITS_OF_ROOT_HALF) >> MANTISSA_BITS;
    bits -= (uint32_t)exponent << MANTISSA_BITS;
    memcpy(&x, &bits, sizeof bits);
    const float s = (x - 1) / (x + 1), t = s * s;
    return exponent * LN_2 + s * (2 + t * (2.f / 3 + t * (2.f / 5 + t * (2.f / 7))));
}

INLINE float NAMED(exp)(float x) {
    x = CLAMP(x, -40.f, 80.f); /* keeps the result and its square clear of subnormal numbers, which are slow */
    /* Split off the nearest power of 2, then sum Taylor's series. */
    const int32_t biased = (int32_t)(x * (1 / LN_2) + (EXPONENT_BIAS + 0.5f)), bits = biased << MANTISSA_BITS;
    const float r = x - (biased - EXPONENT_BIAS) * LN_2;
    float power;
    memcpy(&power, &bits, sizeof bits);
    return power * (1 + r * (1 + r * (1.f / 2 + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120))))));
}

/* ---- Storing into grids ---- */

APART void NAMED(store)(const Instruction *in, const Place *at, Row *restrict values) {
    const Grid *grid = &at->grids[in->a];
    Box kept = {at->row, at->column, at->row + 1, at->column + at->count};
    if (in->a < at->job->program->ports) kept = NAMED(kept)(at, grid->valid); /* the margin is another tile's */
    if (is_empty(kept)) return;
    float *start = cell_of(grid, at->row, kept.left);
    if (width_of(kept) == CHUNK)
        ROWS memcpy(start + r * grid->channel_step, values[r], sizeof(Row));
    else
        ROWS memcpy(start + r * grid->channel_step, values[r] + (kept.left - at->column), width_of(kept) * sizeof(float));
}

/* Adds each cell's patches to the samples under its window. A sample's four terms are summed in the same order wherever
 * the chunk begins: the right half of each window is first added to the left half of the next. */
APART void NAMED(overlap)(const Instruction *in, const Place *at, Row *restrict patches) {
    const Grid *grid = &at->grids[in->a];
    const int count = at->count;
    if (at->column == at->stage.left) memset(grid->carry, 0, in->rows * sizeof(float));
    for (int y = 0; y < WINDOW; y++) {
        float *row = grid->data + (HOP * at->row - OVERHANG + y - grid->first_row) % grid->ring * grid->row_step;
        const bool is_touched = y < HOP && at->row > at->stage.top;
        for (int c = 0; c < in->rows / (WINDOW * WINDOW); c++) {
            float *restrict line = row + c * grid->channel_step + HOP * (at->column - at->stage.left);
            float *restrict carry = grid->carry + (c * WINDOW + y) * WINDOW;
            Row *restrict left = patches + (c * WINDOW + y) * WINDOW, *restrict right = left + HOP;
            Row sums[HOP];
            float joined[HOP * (CHUNK + 1)];
            for (int i = 0; i < HOP; i++) {
                const float *before = (const float *)(right + i) - 1;
                CELLS sums[i][n] = left[i][n] + (n ? before[n] : carry[i]);
                carry[i] = right[i][count - 1];
            }
            CELLS for (int i = 0; i < HOP; i++) joined[HOP * n + i] = sums[i][n];
            int length = HOP * count;
            if (at->column + count == at->stage.right)
                for (int i = 0; i < HOP; i++) joined[length++] = carry[i];
            if (is_touched)
                for (int i = 0; i < length; i++) line[i] += joined[i];
            else
                memcpy(line, joined, length * sizeof(float));
        }
    }
}

/* `x` and `y` are the operands' values. An operand of one row serves every row of the result. */
#define EACH(expression)                                                       \
    ROWS {                                                                     \
        const float *restrict xs = table[in->a + (in->a_rows > 1 ? r : 0)];    \
        const float *restrict ys = table[in->b + (in->b_rows > 1 ? r : 0)];    \
        float *restrict results = out[r];                                      \
        VECTORISED CELLS {                                                     \
            const float x = xs[n], y = ys[n];                                  \
            (void)y;                                                           \
            results[n] = (expression);                                         \
        }                                                                      \
    }

TARGET static void NAMED(execute)(const Instruction *instructions, int count, const Place *at, Row *table) {
    for (int i = 0; i < count; i++) {
        if (instructions[i].optional && !at->with_optional) continue;
        const Instruction copy = instructions[i], *const in = &copy;
        const float *restrict numbers = at->job->numbers + in->numbers;
        Row *const out = table + in->out;
        switch (in->code) {
        case LOAD: NAMED(load)(&instructions[i], at, out); break;
        case PATCHES: NAMED(patches)(&instructions[i], at, out); break;
        case ENLARGE: NAMED(enlarge)(&instructions[i], at, numbers, out); break;
        case SHRINK: NAMED(shrink)(&instructions[i], at, numbers, out); break;
        case PIXELS: NAMED(pixels)(&instructions[i], at, out); break;
        case NOISE: NAMED(noise)(&instructions[i], at, out); break;
        case PARITY: CELLS out[0][n] = at->row % 2 - 0.5f, out[1][n] = (at->column + n) % 2 - 0.5f; break;

        case LINEAR: NAMED(linear)(&instructions[i], at->count, numbers, table); break;
        case COPY: EACH(x) break;
        case ADD: EACH(x + y) break;
        case SUBTRACT: EACH(x - y) break;
        case MULTIPLY: EACH(x * y) break;
        case DIVIDE: EACH(x / y) break;
        case AFFINE: EACH(numbers[2 * r] * x + numbers[2 * r + 1]) break;
        case CLIP: {
            const float low = numbers[0], high = numbers[1];
            EACH(CLAMP(x, low, high)) break;
        }
        case EXP: EACH(NAMED(exp)(x)) break;
        case LOG: EACH(NAMED(log)(x)) break;
        case SQRT: EACH(__builtin_sqrtf(x)) break;
        case TANH: EACH(1 - 2 / (NAMED(exp)(2 * x) + 1)) break;
        case ROUND: EACH(__builtin_rintf(x)) break;
        case TOTAL: {
            Row sum = {0};
            for (int r = 0; r < in->a_rows; r++) CELLS sum[n] += table[in->a + r][n];
            memcpy(out, sum, sizeof sum);
            break;
        }

        case STORE: NAMED(store)(&instructions[i], at, out); break;
        case OVERLAP: NAMED(overlap)(&instructions[i], at, out); break;
        case ADD_TO_PIXELS: NAMED(add_to_pixels)(&instructions[i], at, out); break;
        }
    }
}

#undef EACH
#undef ROWS
