/* Included once for each instruction set, with NAMED, TARGET and LANES defined. A table is rows of N cells. */

#define N (3 * LANES)
#define CELLS for (int n = 0; n < N; n++)
#define INLINE TARGET static inline __attribute__((always_inline))
#define CLAMP(value, low, high) ((value) < (low) ? (low) : (value) > (high) ? (high) : (value))

typedef float NAMED(Vector) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#define Vector NAMED(Vector)

/* Weights come in groups of four outputs: their biases, then their weights for each input. Returns what follows. */
TARGET static const float *NAMED(dense)(const float *w, int outputs, int inputs, float (*in)[N], float (*out)[N]) {
    for (int o = 0; o < outputs; o += 4) {
        Vector sums[4][3];
        for (int i = 0; i < 4; i++) sums[i][0] = sums[i][1] = sums[i][2] = w[i] + (Vector){0};
        w += 4;
        for (int k = 0; k < inputs; k++, w += 4) {
            const Vector *x = (const Vector *)in[k];
            for (int i = 0; i < 4; i++)
                for (int j = 0; j < 3; j++) sums[i][j] += w[i] * x[j];
        }
        for (int i = 0; i < 4; i++)
            for (int j = 0; j < 3; j++) ((Vector *)out[o + i])[j] = sums[i][j];
    }
    return w;
}

/* The C library's logf and expf do not vectorise. These series are good to about 1e-6. */
INLINE float NAMED(log)(float x) {
    int32_t bits;
    memcpy(&bits, &x, 4);
    int32_t exponent = (bits - 0x3F3504F3) >> 23; /* leaves a mantissa between sqrt(1/2) and sqrt(2) */
    bits -= exponent * (1 << 23);
    memcpy(&x, &bits, 4);
    float s = (x - 1) / (x + 1), t = s * s;
    return exponent * 0.69314718f + s * (2 + t * (2.f / 3 + t * (2.f / 5 + t * (2.f / 7))));
}

INLINE float NAMED(exp)(float x) { /* for x from -80 to 80 */
    int32_t biased = (int32_t)(x * 1.44269504f + 127.5f), bits = biased << 23;
    float r = x - (biased - 127) * 0.69314718f, scale;
    memcpy(&scale, &bits, 4);
    return scale * (1 + r * (1 + r * (1.f / 2 + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120))))));
}

/* As noise.py, unscaled. `words` holds count / 8 + 2. */
INLINE const int8_t *NAMED(noise)(uint64_t *words, int stream, int channel, int row, int column, int count) {
    uint64_t first = ((uint64_t)stream << 62) + ((uint64_t)channel << 55) + ((uint64_t)row << 27) + column / 8 + 1;
    for (int i = 0; i < count / 8 + 2; i++) {
        uint64_t z = (first + i) * 0x9E3779B97F4A7C15u;
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
        z = (z ^ z >> 27) * 0x94D049BB133111EBu;
        words[i] = (z ^ z >> 31) | 0x0101010101010101u;
    }
    return (const int8_t *)words + column % 8;
}

/* The coarser row nearest to `row`, the next nearest, and the share of that one. */
INLINE float NAMED(between)(int row, int factor, int rows, int *near, int *other) {
    float offset = (row % factor + 0.5f) / factor - 0.5f;
    *near = row / factor;
    *other = CLAMP(*near + (offset < 0 ? -1 : 1), 0, rows - 1);
    return offset < 0 ? -offset : offset;
}

typedef struct {
    float patch[AREA][N], spectrum[3][MOST][N], inputs[MOST][N], projected[MOST][N], hidden[MOST][N], mixed[MOST][N];
    float heads[3 * MOST][N], drawn[MOST][N];
} NAMED(Tables);

INLINE void NAMED(cells)(const Level *l, NAMED(Tables) *restrict t, int row, int first) {
    const int bins = l->bins, all = l->channels * bins, line = HOP * (l->stride + 1);
    const ptrdiff_t plane = (ptrdiff_t)line * HOP * (l->rows + 1), corner = (ptrdiff_t)HOP * (row * line + first);
    const float *w = l->weights;
    const int features = all + 2 * l->channels - 1, heads = 2 * all + l->gates + (l->channels > 1) * bins;
    float contrast[N] = {0}, tint[3][N];

    for (int c = 0; c < l->channels; c++) {
        for (int y = 0; y < SIZE; y++)
            for (int x = 0; x < SIZE; x += HOP) {
                const float *restrict source = l->planes + c * plane + corner + y * line + x;
                float(*restrict rows)[N] = t->patch + y * SIZE + x;
                CELLS for (int i = 0; i < HOP; i++) rows[i][n] = source[HOP * n + i];
            }
        float(*s)[N] = t->spectrum[c];
        w = NAMED(dense)(l->weights, 2 * bins + 1, AREA, t->patch, s);
        float energy[N] = {0}, shared[N] = {0};
        for (int k = 0; k < bins; k++) CELLS {
            float power = s[k][n] * s[k][n] + s[bins + k][n] * s[bins + k][n];
            energy[n] += power;
            t->inputs[c * bins + k][n] = 0.25f * NAMED(log)(power + 0.02f);
        }
        CELLS t->inputs[all + c][n] = s[2 * bins][n] / 128;
        if (c == 0) {
            CELLS contrast[n] = energy[n] + 4;
            continue;
        }
        for (int k = 0; k < 2 * bins; k++) CELLS shared[n] += s[k][n] * t->spectrum[0][k][n];
        CELLS tint[c][n] = shared[n] / (contrast[n] + energy[n] / 4);
        CELLS t->inputs[all + l->channels + c - 1][n] = 4 * tint[c][n];
    }
    w = NAMED(dense)(w, l->gates, 2 * bins, t->spectrum[0], t->projected);
    CELLS contrast[n] = 2 / __builtin_sqrtf(contrast[n]);
    for (int k = 0; k < l->gates; k++) CELLS t->inputs[features + k][n] = t->projected[k][n] * contrast[n];

    int near, other;
    float share = NAMED(between)(row, l->rows / l->context_rows, l->context_rows, &near, &other);
    w = NAMED(dense)(w, l->width, features + l->gates, t->inputs, t->hidden);
    for (int k = 0; k < l->width; k++) {
        const float *a = l->context + ((ptrdiff_t)k * l->context_rows + near) * l->stride + first;
        const float *b = a + (other - near) * l->stride;
        CELLS {
            float sum = t->hidden[k][n] + a[n] + share * (b[n] - a[n]);
            t->hidden[k][n] = sum > 0 ? sum : 0;
        }
    }
    w = NAMED(dense)(w, l->width, l->width, t->hidden, t->mixed);
    for (int k = 0; k < l->width; k++) CELLS t->hidden[k][n] += t->mixed[k][n] > 0 ? t->mixed[k][n] : 0;
    const float *own = NAMED(dense)(w, heads, l->width, t->hidden, t->heads);
    w = NAMED(dense)(own + 2 * all, l->next_width, l->width, t->hidden, t->mixed);
    for (int k = 0; k < l->next_width; k++)
        memcpy(l->next + ((ptrdiff_t)k * l->rows + row) * l->stride + first, t->mixed[k], sizeof t->mixed[k]);

    for (int c = 0; c < l->channels; c++) {
        for (int k = 0; k < bins; k++) {
            const int bin = c * bins + k;
            float gain[N], deviation[N];
            CELLS {
                float logarithm = t->heads[all + bin][n] + own[all + bin] * t->inputs[bin][n];
                gain[n] = t->heads[bin][n] + own[bin] * t->inputs[bin][n];
                deviation[n] = l->noise_gain * NAMED(exp)(CLAMP(logarithm, -40.f, 5.5f));
            }
            for (int at = k; at < 2 * bins; at += bins) {
                uint64_t words[N / 8 + 2];
                const int8_t *noise = NAMED(noise)(words, l->stream, 2 * bins * c + at, l->top + row, l->left + first, N);
                CELLS t->drawn[at][n] = gain[n] * t->spectrum[c][at][n] + deviation[n] * noise[n];
                if (c) CELLS t->drawn[at][n] += t->heads[heads - bins + k][n] * tint[c][n] * t->spectrum[0][at][n];
            }
        }
        const int gates = c ? 0 : l->gates;
        for (int k = 0; k < gates; k++) CELLS t->drawn[2 * bins + k][n] = t->projected[k][n] * t->heads[2 * all + k][n];
        const float *after = NAMED(dense)(w, AREA, 2 * bins + gates, t->drawn, t->patch);
        w = c ? w : after;
        for (int k = 0; k < AREA && first + N > l->columns; k++) /* the padding has no windows */
            for (int n = l->columns - first; n < N; n++) t->patch[k][n] = 0;
        for (int x = 0; x < SIZE; x += HOP)
            for (int y = 0; y < SIZE; y++) {
                float *restrict target = l->detail + c * plane + corner + y * line + x;
                float(*restrict rows)[N] = t->patch + y * SIZE + x;
                CELLS for (int i = 0; i < HOP; i++) target[HOP * n + i] += rows[i][n];
            }
    }
}

TARGET static int NAMED(level)(const Level *l) {
    char *memory = malloc(sizeof(NAMED(Tables)) + 64);
    if (!memory) return 0;
    for (int row = 0; row < l->rows; row++)
        for (int first = 0; first < l->columns; first += N)
            NAMED(cells)(l, (NAMED(Tables) *)(memory + 64 - (uintptr_t)memory % 64), row, first);
    free(memory);
    return 1;
}

/* Row y of a plane doubled by Catmull-Rom. */
INLINE void NAMED(doubled)(const float *plane, int rows, int columns, int y, float *restrict out) {
    static const float taps[4] = {-0.0234375f, 0.2265625f, 0.8671875f, -0.0703125f};
    const float *source[4];
    float line[WIDEST / 2 + 4];
    for (int i = 0; i < 4; i++) source[i] = plane + (ptrdiff_t)CLAMP(y / 2 + (y % 2 ? 2 - i : i - 2), 0, rows - 1) * columns;
    for (int x = 0; x < columns; x++)
        line[x + 2] = taps[0] * source[0][x] + taps[1] * source[1][x] + taps[2] * source[2][x] + taps[3] * source[3][x];
    line[0] = line[1] = line[2];
    line[columns + 3] = line[columns + 2] = line[columns + 1];
    for (int x = 0; x < columns; x++) {
        out[2 * x] = taps[0] * line[x] + taps[1] * line[x + 1] + taps[2] * line[x + 2] + taps[3] * line[x + 3];
        out[2 * x + 1] = taps[3] * line[x + 1] + taps[2] * line[x + 2] + taps[1] * line[x + 3] + taps[0] * line[x + 4];
    }
}

#define ADD_SAMPLES(Sample, top)                                                            \
    for (int i = 0; i < count; i++) {                                                       \
        int32_t sum = (int32_t)(((const Sample *)f->pixels)[at + i] + CLAMP(change[i], -256.f, 256.f) * (top / 255) + 0.5f); \
        ((Sample *)f->result)[at + i] = (Sample)CLAMP(sum, 0, top);                         \
    }

TARGET static void NAMED(finish)(const Finish *given) {
    const Finish copy = *given, *f = &copy;
    const int width = f->width, blocks = f->height / BLOCK, skip = f->start_x - f->left, pixels = f->stop_x - f->start_x;
    float planes[3][WIDEST], maps[MAPS][WIDEST], change[3 * WIDEST];
    uint64_t words[2][WIDEST / 8 + 2];

    for (int y = f->start_y - f->top; y < f->stop_y - f->top; y++) {
        int near, other;
        const float share = NAMED(between)(y, BLOCK, blocks, &near, &other);
        for (int k = 0; k < MAPS; k++) {
            const float *a = f->maps + ((ptrdiff_t)k * blocks + near) * width, *b = a + (other - near) * width;
            const float part = k < MAPS - 1 ? share : 0;
            for (int x = 0; x < width; x++) maps[k][x] = a[x] + part * (b[x] - a[x]);
        }
        for (int c = 0; c < 3; c++)
            NAMED(doubled)(f->half + (ptrdiff_t)c * f->height * width / 4, f->height / 2, width / 2, y, planes[c]);
        const float *full = f->full + (ptrdiff_t)(y + HOP / 2) * f->full_stride + HOP / 2;
        const int8_t *white[2];
        for (int c = 0; c < 2; c++) white[c] = NAMED(noise)(words[c], 3, c, f->top + y, f->left, width);
        for (int x = 0; x < width; x++) {
            float fade = maps[5][x] * CLAMP(4 * maps[6][x] - 2, 0.f, 1.f) * maps[7][x];
            float brightness = planes[0][x] + full[x], red = planes[1][x] + f->noise_gain * maps[3][x] * white[0][x];
            float green = planes[2][x] + f->noise_gain * maps[4][x] * white[1][x] + maps[1][x] * brightness + maps[2][x] * red;
            planes[0][x] = fade * brightness;
            planes[1][x] = fade * (red + maps[0][x] * brightness) * 1.22474487f;
            planes[2][x] = fade * green * 0.70710678f;
        }
        if (f->channels == 1)
            memcpy(change, planes[0] + skip, pixels * sizeof(float));
        else
            for (int x = 0; x < pixels; x++) {
                change[3 * x] = planes[0][skip + x] + planes[1][skip + x] - planes[2][skip + x];
                change[3 * x + 1] = planes[0][skip + x] + 2 * planes[2][skip + x];
                change[3 * x + 2] = planes[0][skip + x] - planes[1][skip + x] - planes[2][skip + x];
            }
        const ptrdiff_t at = ((ptrdiff_t)(f->top + y) * f->picture_width + f->start_x) * f->channels;
        const int count = pixels * f->channels;
        if (f->sample_bytes == 1) {
            ADD_SAMPLES(uint8_t, 255)
        } else {
            ADD_SAMPLES(uint16_t, 65535)
        }
    }
}

#undef ADD_SAMPLES
#undef CELLS
#undef CLAMP
#undef INLINE
#undef LANES
#undef N
#undef NAMED
#undef TARGET
#undef Vector
