/* The instructions of machine.c. Included once for each instruction set.
 *
 * Most loops run over a whole chunk, even where fewer cells are left, since a constant length vectorises best.
 * Only the cells that exist are stored. */

#define ROWS for (int r = 0, rows = in->rows; r < rows; r++)

/* ---- Loading from grids ---- */

/* Copies a run, and repeats its ends where it overhangs the grid. */
APART const float *NAMED(padded)(const Run *run, const float *restrict start, float *restrict spare) {
    const float left = start[0], right = start[run->end - run->first - 1];
    for (int i = 0; i < run->length; i += LANES) AT(spare + i) = (i < run->first ? left : right) - (Vector){0};
    for (int i = run->first; i < run->end; i++) spare[i] = start[i - run->first];
    for (int i = run->end; i < least(run->first + LANES, run->length); i++) spare[i] = right;
    return spare;
}

/* The samples of a run. `start` is its first valid one, and `spare` has room for its length in whole vectors. */
INLINE const float *NAMED(samples)(const Run *run, const float *start, float *spare) {
    return run->is_direct ? start : NAMED(padded)(run, start, spare);
}

INLINE void NAMED(copy_row)(float *to, const float *from) { EACH_VECTOR AT(to + n) = AT(from + n); }

APART void NAMED(load)(const Instruction *in, const Place *at, Row *restrict out) {
    const Grid *grid = &at->grids[in->a];
    const Run run = run_of(grid, at->column, at->count, CHUNK);
    const float *start = cell_of(grid, at->row, run.start);
    const ptrdiff_t step = grid->channel_step;
    Row spare;
    ROWS NAMED(copy_row)(out[r], NAMED(samples)(&run, start + r * step, spare));
}

/* Deals HOP vectors of samples out to HOP rows in turn. */
INLINE void NAMED(deal)(const float *line, Row *rows, int n) {
    const Vector *v = (const Vector *)line;
    const Vector early_evens = SHUFFLE(v[0], v[1], EVENS), early_odds = SHUFFLE(v[0], v[1], ODDS);
    const Vector late_evens = SHUFFLE(v[2], v[3], EVENS), late_odds = SHUFFLE(v[2], v[3], ODDS);
    AT(rows[0] + n) = SHUFFLE(early_evens, late_evens, EVENS), AT(rows[1] + n) = SHUFFLE(early_odds, late_odds, EVENS);
    AT(rows[2] + n) = SHUFFLE(early_evens, late_evens, ODDS), AT(rows[3] + n) = SHUFFLE(early_odds, late_odds, ODDS);
}

/* For each channel, the square of `b` samples a side about each cell. Cells are `b_rows` samples apart: 1 or HOP. */
APART void NAMED(patches)(const Instruction *in, const Place *at, Row *restrict out) {
    const Grid *grid = &at->grids[in->a];
    const int side = in->b, hop = in->b_rows, overhang = (side - hop) / 2, count = at->count, channels = in->a_rows;
    const Run run = run_of(grid, hop * at->column - overhang, hop * (count - 1) + side, hop * (CHUNK - 1) + side);
    float spare[LINE];
    for (int y = 0; y < side; y++) {
        const float *start = cell_of(grid, hop * at->row - overhang + y, run.start);
        for (int c = 0; c < channels; c++) {
            const float *line = NAMED(samples)(&run, start + c * grid->channel_step, spare);
            Row *rows = out + (c * side + y) * side;
            if (hop == 1)
                for (int x = 0; x < side; x++) NAMED(copy_row)(rows[x], line + x);
            else
                for (int x = 0; x < side; x += HOP)
                    for (int n = 0; n < count; n += LANES) NAMED(deal)(line + x + HOP * n, rows + x, n);
        }
    }
}

/* A vector in which the cells from `cells` on each fill `ratio` lanes. */
INLINE Vector NAMED(repeated)(const int ratio, const float *cells) {
    if (ratio >= LANES) return *cells - (Vector){0};
    const Vector v = AT(cells);
    return ratio == 2 ? SHUFFLE(v, v, EACH_TWICE) : SHUFFLE(v, v, EACH_FOUR_TIMES);
}

/* `weights` is (2 reach + 1, MOST_LANES): for each neighbour, its share in each of the samples that a cell becomes, over
 * and over. */
INLINE void NAMED(enlarge_by)(const int ratio, const int reach, const Instruction *in, const Place *at,
                              const float *restrict weights, Row *restrict out) {
    /* Several channels take each step together: reading a line just after writing it would stall the processor. */
    enum { TOGETHER = 8, LONGEST = CHUNK / 2 + 2 * MOST_LANES };
    const int length = ceil_div(CHUNK / ratio + 1 + 2 * reach, LANES) * LANES; /* cells, in whole vectors */
    const Grid *grid = &at->grids[in->a];
    const unsigned row = at->row, column = at->column, skipped = column % ratio;
    const Run run = run_of(grid, column / ratio - reach, (skipped + at->count - 1) / ratio + 1 + 2 * reach, length);
    const float *starts[ENLARGING_TAPS];
    float downward[ENLARGING_TAPS];
    int taps = 0;
    for (int t = 0; t <= 2 * reach; t++)
        if ((downward[taps] = weights[t * MOST_LANES + row % ratio]) != 0)
            starts[taps++] = cell_of(grid, row / ratio - reach + t, run.start);

    for (int first = 0; first < in->rows; first += TOGETHER) {
        const int count = least(TOGETHER, in->rows - first);
        _Alignas(CACHE_LINE) float lines[TOGETHER][LONGEST + 8], spare[LONGEST], wide[TOGETHER][CHUNK + LARGEST_RATIO];
        for (int r = 0; r < count; r++) {
            Vector sums[LONGEST / LANES] = {0};
            for (int t = 0; t < taps; t++) {
                const float *source = NAMED(samples)(&run, starts[t] + (first + r) * grid->channel_step, spare);
                UNROLLED for (int i = 0; i < length / LANES; i++) sums[i] += downward[t] * AT(source + i * LANES);
            }
            UNROLLED for (int i = 0; i < length / LANES; i++) AT(lines[r] + i * LANES) = sums[i];
        }
        for (int r = 0; r < count; r++) {
            float *to = skipped ? wide[r] : out[first + r];
            for (int n = 0; n < CHUNK + (ratio > LANES ? ratio : LANES); n += LANES) {
                if (n >= CHUNK && !skipped) break;
                Vector sum = {0};
                UNROLLED for (int t = 0; t <= 2 * reach; t++)
                    sum += AT(weights + t * MOST_LANES + n % MOST_LANES) * NAMED(repeated)(ratio, lines[r] + n / ratio + t);
                AT(to + n) = sum;
            }
        }
        for (int r = 0; skipped && r < count; r++) NAMED(copy_row)(out[first + r], wide[r] + skipped);
    }
}

/* By the ratio `b`, from `b_rows` neighbours on each side: 1 or 2. Each case is compiled for its constants. */
APART void NAMED(enlarge)(const Instruction *in, const Place *at, const float *weights, Row *out) {
    const int ratio = in->b, reach = in->b_rows;
    if (ratio == 2 && reach == 1) NAMED(enlarge_by)(2, 1, in, at, weights, out);
    else if (ratio == 2) NAMED(enlarge_by)(2, 2, in, at, weights, out);
    else if (ratio == 4) NAMED(enlarge_by)(4, reach, in, at, weights, out);
    else if (reach == 1) NAMED(enlarge_by)(LARGEST_RATIO, 1, in, at, weights, out);
    else NAMED(enlarge_by)(LARGEST_RATIO, 2, in, at, weights, out);
}

INLINE void NAMED(shrink_by)(const int ratio, const int taps, const Instruction *in, const Place *at,
                             const float *restrict weights, Row *restrict out) {
    enum { TOGETHER = 4 }; /* as in enlarge_by */
    const Grid *grid = &at->grids[in->a];
    const int overhang = (taps - ratio) / 2;
    const Run run = run_of(grid, ratio * at->column - overhang, ratio * (at->count - 1) + taps, ratio * (CHUNK - 1) + taps);
    const int valid = run.end - run.first, in_vectors = grid->ring ? valid : valid / LANES * LANES;
    const float *starts[2 * LARGEST_RATIO];
    for (int t = 0; t < taps; t++) starts[t] = cell_of(grid, ratio * at->row - overhang + t, run.start);

    for (int done = 0; done < in->rows; done += TOGETHER) {
        const int count = least(TOGETHER, in->rows - done);
        _Alignas(CACHE_LINE) float lines[TOGETHER][LINE + MOST_LANES];
        for (int r = 0; r < count; r++) {
            float *restrict line = lines[r];
            const ptrdiff_t channel = (done + r) * grid->channel_step;
            for (int i = 0; i < in_vectors; i += LANES) {
                Vector sum = {0};
                for (int t = 0; t < taps; t++) sum += weights[t] * AT(starts[t] + channel + i);
                AT(line + run.first + i) = sum;
            }
            NOT_VECTORISED for (int i = in_vectors; i < valid; i++) {
                float sum = 0;
                NOT_VECTORISED for (int t = 0; t < taps; t++) sum += weights[t] * starts[t][channel + i];
                line[run.first + i] = sum;
            }
            NOT_VECTORISED for (int i = 0; i < run.first; i++) line[i] = line[run.first];
            const float right = line[run.end - 1];
            for (int i = run.end; i < run.length; i += LANES) AT(line + i) = right - (Vector){0};
        }
        for (int r = 0; r < count; r++)
            if (ratio == 2 && taps % 2 == 0)
                EACH_VECTOR {
                    Vector sum = {0};
                    for (int t = 0; t < taps; t += 2) {
                        const Vector early = AT(lines[r] + 2 * n + t), late = AT(lines[r] + 2 * n + t + LANES);
                        sum += weights[t] * SHUFFLE(early, late, EVENS);
                        sum += weights[t + 1] * SHUFFLE(early, late, ODDS);
                    }
                    AT(out[done + r] + n) = sum;
                }
            else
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
#if !defined(__wasm__) /* only the encoder's formulas have these */
    else if (ratio == 2 && taps == 2) NAMED(shrink_by)(2, 2, in, at, weights, out);
    else if (ratio == 4 && taps == 4) NAMED(shrink_by)(4, 4, in, at, weights, out);
    else if (ratio == 16 && taps == 16) NAMED(shrink_by)(16, 16, in, at, weights, out);
#endif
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
    enum { STREAM_BIT = 62, CHANNEL_BIT = 55, ROW_BIT = 27, BYTES = 8, WORDS = CHUNK / BYTES + 1 + (LANES == 16) };
    enum { TOGETHER = 16 }; /* as in enlarge_by */
    const uint64_t place = ((uint64_t)in->a << STREAM_BIT) + ((uint64_t)at->row << ROW_BIT) + at->column / BYTES + 1;
    const uint64_t offset = mix(at->job->seed);
    const float gain = at->job->noise_gain * NOISE_UNIT;
    for (int first = 0; first < in->rows; first += TOGETHER) {
        const int count = least(TOGETHER, in->rows - first);
        _Alignas(CACHE_LINE) uint64_t words[TOGETHER][WORDS];
        for (int r = 0; r < count; r++) {
            const uint64_t state = (place + ((uint64_t)(first + r) << CHANNEL_BIT)) * SPLITMIX_GAMMA + offset;
            WHOLE_LOOP for (int i = 0; i < WORDS; i++) words[r][i] = mix(state + i * SPLITMIX_GAMMA) | ODD_BYTES;
        }
        for (int r = 0; r < count; r++) {
            const int8_t *bytes = (const int8_t *)words[r] + at->column % BYTES;
            CELLS out[first + r][n] = gain * bytes[n];
        }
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
        UNROLLED for (int i = 0; i < GROUP; i++)
            UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] = w[i] + (Vector){0};
        w += GROUP;
        UNROLLED for (int i = 0; i < GROUP; i++)
            if (o + i < in->b_rows)
                UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] += ((const Vector *)(table[in->b + o + i] + first))[j];
        for (int k = 0; k < in->a_rows; k++, w += GROUP) {
            const Vector *x = (const Vector *)(inputs[k] + first);
            UNROLLED for (int i = 0; i < GROUP; i++)
                UNROLLED for (int j = 0; j < vectors; j++) sums[i][j] += w[i] * x[j];
        }
        UNROLLED for (int i = 0; i < GROUP; i++)
            UNROLLED for (int j = 0; j < vectors; j++) {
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
    return exponent * (float)LN_2 + s * (2 + t * (2.f / 3 + t * (2.f / 5 + t * (2.f / 7))));
}

INLINE float NAMED(exp)(float x) {
    x = CLAMP(x, -40.f, 80.f); /* keeps the result and its square clear of subnormal numbers, which are slow */
    /* Split off the nearest power of 2, then sum Taylor's series. */
    const int32_t biased = (int32_t)(x * (1 / (float)LN_2) + (EXPONENT_BIAS + 0.5f)), bits = biased << MANTISSA_BITS;
    const float r = x - (biased - EXPONENT_BIAS) * (float)LN_2;
    float power;
    memcpy(&power, &bits, sizeof bits);
    return power * (1 + r * (1 + r * (1.f / 2 + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120))))));
}

/* ---- Storing into grids ---- */

APART void NAMED(store)(const Instruction *in, const Place *at, Row *restrict values) {
    const Grid *grid = &at->grids[in->a];
    const ptrdiff_t step = grid->channel_step;
    if (grid->ring) {
        float *start = cell_of(grid, at->row, at->column);
        const int count = at->count;
        if (count == CHUNK) ROWS NAMED(copy_row)(start + r * step, values[r]);
        else ROWS EACH_VECTOR if (n < count) AT(start + r * step + n) = AT(values[r] + n);
        return;
    }
    const Box kept = NAMED(kept)(at, grid->valid); /* the margin is another tile's */
    if (is_empty(kept)) return;
    float *start = cell_of(grid, at->row, kept.left);
    ROWS memcpy(start + r * step, values[r] + (kept.left - at->column), width_of(kept) * sizeof(float));
}

/* Adds each cell's patches to the samples under its window. A sample's four terms are summed in the same order wherever
 * the chunk begins: the right half of each window is first added to the left half of the next. */
APART void NAMED(overlap)(const Instruction *in, const Place *at, Row *restrict patches) {
    const Grid *grid = &at->grids[in->a];
    const int count = at->count;
    if (at->column == at->stage.left) memset(grid->carry, 0, in->rows * sizeof(float));
    for (int y = 0; y < WINDOW; y++) {
        float *row = row_at(grid, HOP * at->row - OVERHANG + y);
        const bool is_touched = y < HOP && at->row > at->stage.top;
        for (int c = 0; c < in->rows / (WINDOW * WINDOW); c++) {
            float *restrict line = row + c * grid->channel_step + HOP * (at->column - at->stage.left);
            float *restrict carry = grid->carry + (c * WINDOW + y) * WINDOW;
            Row *restrict left = patches + (c * WINDOW + y) * WINDOW, *restrict right = left + HOP;
            float *end = line + HOP * count, beyond[HOP]; /* the samples under the last window's right half alone */
            Vector before[HOP];
            UNROLLED for (int i = 0; i < HOP; i++) {
                before[i] = carry[i] - (Vector){0};
                carry[i] = right[i][count - 1];
                beyond[i] = is_touched ? end[i] + carry[i] : carry[i];
            }
            for (int n = 0; n < count; n += LANES) {
                Vector sums[HOP], *to = (Vector *)(line + HOP * n);
                UNROLLED for (int i = 0; i < HOP; i++) {
                    const Vector own = AT(right[i] + n);
                    sums[i] = AT(left[i] + n) + SHUFFLE(before[i], own, ONE_BEFORE);
                    before[i] = own;
                }
                const Vector evens[] = {SHUFFLE(sums[0], sums[2], FIRST_HALVES_IN_TURN), SHUFFLE(sums[0], sums[2], SECOND_HALVES_IN_TURN)};
                const Vector odds[] = {SHUFFLE(sums[1], sums[3], FIRST_HALVES_IN_TURN), SHUFFLE(sums[1], sums[3], SECOND_HALVES_IN_TURN)};
                UNROLLED for (int i = 0; i < HOP; i++) {
                    const Vector joined = i % 2 ? SHUFFLE(evens[i / 2], odds[i / 2], SECOND_HALVES_IN_TURN)
                                                : SHUFFLE(evens[i / 2], odds[i / 2], FIRST_HALVES_IN_TURN);
                    if (is_touched) to[i] += joined;
                    else to[i] = joined;
                }
            }
            for (int i = 0; at->column + count == at->stage.right && i < HOP; i++) end[i] = beyond[i];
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
        const float *restrict numbers = at->job->numbers + in->numbers; /* if it has any */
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
        case MULTIPLY_ADD: EACH(x * y + table[in->numbers + r][n]) break;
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
