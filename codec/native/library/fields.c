/* "Drawing" in docs/format/fields.md. Every step is linear and treats the planes alike, so it is done on the samples.
 *
 * The picture is cut into *panes*, each with a rim that the border's sweeps reach across. Two panes side by side are a
 * *window*, and share their transforms. Windows tile the picture from its top left whatever is decoded, so that rounding
 * errors are always the same. */

#include "fields.h"

#include "colour.h"
#include "maths.h"
#include "vectors.h"

enum {
    SWEEPS = 8, RIM = SWEEPS, STRENGTH_STEPS = 4, STREAM = 1,
    OWN = VALID_SIDE - 2 * RIM, /* pixels along a pane, without its rim */
    WINDOW_HEIGHT = OWN, WINDOW_WIDTH = 2 * OWN, MARGIN = RIM + KERNEL_REACH,
    BLOCKS = OWN / BLOCK + 2, CORNERS = BLOCKS + 1, /* along a pane with its rim, which is half a block */
};
_Static_assert(2 * RIM == BLOCK && STRIP_WIDTH == (int)BLOCK && OWN % BLOCK == 0, "a strip runs from one block's middle to the next's");

typedef float Plane[VALID_SIDE][VALID_SIDE];
typedef float Corners[CORNERS][CORNERS];

/* For one row of blocks: what each pixel takes of its neighbours in a sweep, and of itself. */
typedef struct { float down[VALID_SIDE], across[VALID_SIDE], kept[VALID_SIDE]; } Sweeping;

#define LOOPS "field_loops.h"
#include "instruction_sets.h"

typedef struct {
    Box own;       /* pixels, within the picture */
    Box rimmed;    /* not cut to the picture */
    bool is_drawn; /* one of its own blocks has a kind */
    uint8_t blocks[BLOCKS][BLOCKS], corners[CORNERS][CORNERS]; /* kinds */
    Corners gains;
    _Alignas(CACHE_LINE) Plane free[3];
} Pane;

typedef struct {
    const Fields *fields;
    const FieldFilters *filters;
    const FieldPictures *pictures;
    Box box, windows;
    float strength;
    uint64_t seed;
    float gains[64]; /* by a block's strength plus 32 */
} Drawing;

typedef struct {
    Call *call;
    const Drawing *job;
    Pane panes[2];
    _Alignas(CACHE_LINE) Square samples;
    Square spectrum;
} Window;

static Box windows_over(Box box) {
    return (Box){box.top / WINDOW_HEIGHT, box.left / WINDOW_WIDTH, ceil_div(box.bottom, WINDOW_HEIGHT), ceil_div(box.right, WINDOW_WIDTH)};
}

static Box pixels_of_windows(Box windows) {
    return (Box){windows.top * WINDOW_HEIGHT, windows.left * WINDOW_WIDTH, windows.bottom * WINDOW_HEIGHT, windows.right * WINDOW_WIDTH};
}

static bool has_kinds(const Fields *fields, Box pixels) {
    const Box blocks = cells_over(common_part(pixels, whole_of(fields->shape)), BLOCK);
    for (int row = blocks.top; row < blocks.bottom; row++)
        for (int column = blocks.left; column < blocks.right; column++)
            if (fields->map[block_index(fields, row, column)]) return true;
    return false;
}

Box mt_mark_fields(const Fields *fields, Box box, const Map *wants_mean) {
    if (!has_kinds(fields, box)) return (Box){0};
    const Box area = common_part(grown(pixels_of_windows(windows_over(box)), MARGIN), whole_of(fields->shape));
    const Box superblocks = cells_over(area, SUPERBLOCK);
    for (int row = superblocks.top; row < superblocks.bottom; row++)
        for (int column = superblocks.left; column < superblocks.right; column++)
            *entry_of(wants_mean, row, column) |= *entry_of(&fields->near, row, column);
    return area;
}

/* ---- Step 1: corners ---- */

/* Whether the blocks within `reach` of a corner all have a kind. */
static bool is_clear(const Fields *fields, int row, int column, int reach) {
    for (int r = row - reach; r < row + reach; r++)
        for (int c = column - reach; c < column + reach; c++)
            if (!fields->map[block_index(fields, r, c)]) return false;
    return true;
}

/* Returns its kind. */
static int get_corner(const Drawing *job, int row, int column, float *gain) {
    const Fields *fields = job->fields;
    row = clamp(row, 0, fields->rows), column = clamp(column, 0, fields->columns);
    int kind = 0, count = 0;
    float sum = 0;
    for (int i = 0; i < 4; i++) {
        const size_t at = block_index(fields, row - i / 2, column - i % 2);
        if (!fields->map[at]) continue;
        kind = kind ? least(kind, fields->map[at]) : fields->map[at];
        sum += job->gains[fields->strengths[at] + 32], count++;
    }
    if (!kind) return 0;
    const float edge = (float)fields->kinds[kind].region->edge / EDGE_UNIT, ramp = ((count == 4) + is_clear(fields, row, column, 2)) / 2.f;
    *gain = sum / count * (edge + (1 - edge) * ramp);
    return kind;
}

static void begin_pane(const Drawing *job, int top, int left, Pane *pane) {
    const Fields *fields = job->fields;
    const Box own = {top, left, top + OWN, left + OWN};
    pane->own = common_part(own, whole_of(fields->shape)), pane->rimmed = grown(own, RIM);
    pane->is_drawn = !is_empty(pane->own) && has_kinds(fields, own);
    for (int y = 0; y < CORNERS; y++)
        for (int x = 0; x < CORNERS; x++) {
            const int row = top / BLOCK - 1 + y, column = left / BLOCK - 1 + x;
            pane->corners[y][x] = pane->is_drawn ? (uint8_t)get_corner(job, row, column, &pane->gains[y][x]) : 0;
            if (y < BLOCKS && x < BLOCKS) pane->blocks[y][x] = fields->map[block_index(fields, row, column)];
        }
}

/* ---- Steps 2 and 3: the mean and the noise ---- */

/* Filters the window's spectrum, and adds the result to each channel of both panes: times that channel's factor, and times
 * the blend of the `weights` at the corners. */
static bool add_filtered(Window *window, const Filter *filter, Corners weights[2], const float factors[3]) {
    unsigned wanted = 0;
    for (int half = 0; half < 2; half++)
        for (int y = 0; y < CORNERS; y++)
            for (int x = 0; x < CORNERS; x++)
                if (weights[half][y][x] != 0) wanted |= (7u << x >> 2) & ALL_VALID_STRIPS; /* the three strips that a corner reaches */
    if (!wanted) return true;
    const Fourier *fourier = &window->job->filters->fourier;
    Square *made = filter->transfer ? NULL : mt_allocate(window->call, 1, sizeof *made);
    TRY(filter->transfer || (made && mt_transfer(window->call, fourier, filter->taps, made)));
    mt_filter(fourier, &window->spectrum, made ? made : filter->transfer, wanted, &window->samples);
    mt_release(window->call, made);
    for (int half = 0; half < 2; half++)
        for (int strip = 0; strip < VALID_STRIPS; strip++)
            for (int channel = 0; wanted >> strip & 1 && channel < 3; channel++)
                if (factors[channel] != 0)
                    WIDEST(fourier->lanes, add_strip)(valid_row(&window->samples, half, strip, 0), weights[half], strip, factors[channel],
                                                      window->panes[half].free[channel]);
    return true;
}

/* Where a place lies in `length` samples that are mirrored beyond both ends. */
static int reflected(int index, int length) { return mirrored(index < 0 ? -1 - index : index, length); }

/* One channel of `calm` about a pane. It is 0 where no region is near, since it has not been drawn there. */
static void load_calm(Window *window, int half, int channel) {
    const Fields *fields = window->job->fields;
    const Image *calm = &window->job->pictures->calm;
    Pane *pane = &window->panes[half];
    const Box wide = grown(pane->rimmed, KERNEL_REACH), limit = grown(whole_of(fields->shape), MARGIN);
    for (int y = 0; y < SQUARE_SIDE; y++) {
        const int row = reflected(wide.top + y, fields->shape.height);
        float line[SQUARE_SIDE] = {0};
        for (int x = 0, run; pane->is_drawn && wide.top + y < limit.bottom && x < least(SQUARE_SIDE, limit.right - wide.left); x += run) {
            const int column = reflected(wide.left + x, fields->shape.width);
            run = column == wide.left + x ? least(least(SUPERBLOCK - column % SUPERBLOCK, fields->shape.width - column), SQUARE_SIDE - x) : 1;
            if (*entry_of(&fields->near, row / SUPERBLOCK, column / SUPERBLOCK)) mt_load_channel(calm, row, column, run, channel, line + x);
        }
        for (int s = 0; s < STRIPS; s++)
            for (int i = 0; i < STRIP_WIDTH; i++) window->samples.strips[s].halves[half][y][i] = line[s * STRIP_WIDTH + i];
        if (y >= KERNEL_REACH && y < KERNEL_REACH + VALID_SIDE) memcpy(pane->free[channel][y - KERNEL_REACH], line + KERNEL_REACH, sizeof **pane->free);
    }
}

static bool set_mean(Window *window, int channel) {
    const Drawing *job = window->job;
    for (int half = 0; half < 2; half++) load_calm(window, half, channel);
    mt_transform(&job->filters->fourier, &window->samples, &window->spectrum);
    float factors[3] = {0};
    factors[channel] = job->strength < 1 ? job->strength : 1;
    for (int depth = 1; depth <= DEEPEST; depth++) {
        Corners weights[2];
        for (int half = 0; half < 2; half++)
            for (int y = 0; y < CORNERS; y++)
                for (int x = 0; x < CORNERS; x++) weights[half][y][x] = job->fields->kinds[window->panes[half].corners[y][x]].depth == depth;
        TRY(add_filtered(window, &job->filters->means[depth], weights, factors));
    }
    return true;
}

/* The window's spectrum is that of the field's white noise. */
static bool add_field(Window *window, int number, int field) {
    const Drawing *job = window->job;
    const float *shares = job->fields->kinds[number].region->shares, scale = job->strength * sample_scale(&job->pictures->drawn);
    const Triple colour = field == 0 ? colour_of(1, shares[0], shares[1]) : field == 1 ? colour_of(0, 1, shares[2]) : colour_of(0, 0, 1);
    const float chroma = job->fields->shape.channels == 3 ? scale : 0;
    Corners weights[2];
    for (int half = 0; half < 2; half++)
        for (int y = 0; y < CORNERS; y++)
            for (int x = 0; x < CORNERS; x++) weights[half][y][x] = window->panes[half].corners[y][x] == number ? window->panes[half].gains[y][x] : 0;
    return add_filtered(window, &job->filters->kinds[number].filters[field], weights,
                        (float[]){scale * colour.first, chroma * colour.second, chroma * colour.third});
}

/* Kinds whose field has the same law share one transform of its white noise. */
static bool add_noise(Window *window, int field) {
    const Drawing *job = window->job;
    const float *waiting[1 + MOST_FIELD_KINDS] = {0}; /* the law of each kind that is still to be drawn */
    for (int half = 0; half < 2; half++)
        for (int i = 0; i < CORNERS * CORNERS; i++) {
            const int number = window->panes[half].corners[i / CORNERS][i % CORNERS];
            waiting[number] = job->filters->kinds[number].quantiles[field];
        }
    for (int first = 1; first <= MOST_FIELD_KINDS; first++) {
        const NoisePlane plane = noise_plane(field + mix(job->seed), STREAM, waiting[first]);
        if (!plane.quantiles) continue;
        for (int half = 0; half < 2; half++) {
            const Box wide = grown(window->panes[half].rimmed, KERNEL_REACH);
            mt_set_noise(&window->samples, half, &plane, wide.top, wide.left);
        }
        mt_transform(&job->filters->fourier, &window->samples, &window->spectrum);
        for (int number = first; number <= MOST_FIELD_KINDS; number++)
            if (waiting[number] == plane.quantiles) {
                TRY(add_field(window, number, field));
                waiting[number] = NULL;
            }
    }
    return true;
}

/* ---- Steps 4 and 5: the border, and the result ---- */

static int block_of(int place) { return (place + RIM) / BLOCK; } /* in a pane */

static bool has_border(const Pane *pane) { return memchr(pane->blocks, 0, sizeof pane->blocks) != NULL; }

/* Sets `misfits[0]` to the format's m for one channel, and overwrites `misfits[1]`. */
static void carry_inwards(const Drawing *job, const Pane *pane, const Sweeping *sweepings, const Image *around, int channel, Plane *misfits) {
    const Box rimmed = pane->rimmed, part = common_part(rimmed, whole_of(job->fields->shape));
    const int first = part.left - rimmed.left, end = part.right - rimmed.left;
    memset(misfits, 0, 2 * sizeof *misfits);
    for (int y = part.top - rimmed.top; y < part.bottom - rimmed.top; y++) {
        float *misfit = misfits[0][y];
        for (int x = first, next; x < end; x = next) {
            next = least((block_of(x) + 1) * BLOCK - RIM, end);
            const int row = rimmed.top + y, column = rimmed.left + x;
            if (pane->blocks[block_of(y)][block_of(x)] || !*entry_of(&job->fields->near, row / SUPERBLOCK, column / SUPERBLOCK)) continue;
            mt_load_channel(around, row, column, next - x, channel, misfit + x);
            for (int i = x; i < next; i++) misfit[i] -= pane->free[channel][y][i];
        }
    }
    for (int sweep = 0; sweep < SWEEPS; sweep++)
        for (int y = most(part.top - rimmed.top, 1); y < least(part.bottom - rimmed.top, VALID_SIDE - 1); y++)
            WIDEST(job->filters->fourier.lanes, sweep_row)(&sweepings[block_of(y)], misfits[sweep % 2][y], misfits[1 - sweep % 2][y]);
}

static void set_sweeping(const Drawing *job, const Pane *pane, int row, Sweeping *sweeping) {
    for (int x = 0; x < VALID_SIDE; x++) {
        const int column = pane->rimmed.left + x;
        const int number = column >= 0 && column < job->fields->shape.width ? pane->blocks[row][block_of(x)] : 0;
        sweeping->down[x] = job->filters->kinds[number].down, sweeping->across[x] = job->filters->kinds[number].across;
        sweeping->kept[x] = !number;
    }
}

/* Stores the pane's own pixels that are inside a region, joined to the picture `around`. */
static bool store_pane(Window *window, const Pane *pane, const Image *around, const Image *target) {
    const Drawing *job = window->job;
    const int channels = target->channels;
    Plane *misfits = NULL; /* for each channel, and one to spare */
    if (has_border(pane)) {
        Sweeping *sweepings = mt_allocate(window->call, BLOCKS, sizeof *sweepings);
        TRY(sweepings && (misfits = mt_allocate(window->call, channels + 1, sizeof *misfits)));
        for (int row = 0; row < BLOCKS; row++) set_sweeping(job, pane, row, &sweepings[row]);
        for (int channel = 0; channel < channels; channel++) carry_inwards(job, pane, sweepings, around, channel, misfits + channel);
        mt_release(window->call, sweepings);
    }
    for (int row = pane->own.top; row < pane->own.bottom; row++) {
        const int y = row - pane->rimmed.top, width = width_of(pane->own);
        float samples[3 * OWN];
        for (int channel = 0; channel < channels; channel++) {
            const float *free = pane->free[channel][y] + RIM, *misfit = misfits ? misfits[channel][y] + RIM : NULL;
            for (int x = 0; x < width; x++) samples[x * channels + channel] = misfit ? free[x] + misfit[x] : free[x];
        }
        const uint8_t *kinds = pane->blocks[block_of(y)] + 1;
        for (int x = 0, end; x < width; x = end + BLOCK) {
            for (end = x; end < width && kinds[end / BLOCK];) end += BLOCK;
            if (end > x) mt_store_samples(target, row, pane->own.left + x, least(end, width) - x, samples + x * channels);
        }
    }
    mt_release(window->call, misfits);
    return true;
}

static bool draw_window(Call *call, const void *argument, size_t index) {
    const Drawing *job = argument;
    const FieldPictures *pictures = job->pictures;
    const int row = job->windows.top + (int)(index / width_of(job->windows)), column = job->windows.left + (int)(index % width_of(job->windows));
    const Box pixels = pixels_of_windows((Box){row, column, row + 1, column + 1});
    if (!has_kinds(job->fields, common_part(pixels, job->box))) return true;
    Window *window = mt_allocate(call, 1, sizeof *window);
    TRY(window);
    window->call = call, window->job = job;
    Pane *panes = window->panes;
    for (int half = 0; half < 2; half++) begin_pane(job, pixels.top, pixels.left + half * OWN, &panes[half]);

    const int channels = job->fields->shape.channels;
    for (int channel = 0; channel < channels; channel++) TRY(set_mean(window, channel));
    for (Pane *pane = panes; pane < panes + 2; pane++)
        if (pane->is_drawn && mt_any_marked(pictures->wants_mean, pane->own)) TRY(store_pane(window, pane, &pictures->calm, &pictures->mean));
    for (int field = 0; field < channels; field++) TRY(add_noise(window, field));
    for (Pane *pane = panes; pane < panes + 2; pane++)
        if (pane->is_drawn) TRY(store_pane(window, pane, &pictures->drawn, &pictures->drawn));
    return true;
}

bool mt_draw_fields(Call *call, const Fields *fields, const mottle_options *options, const FieldPictures *pictures, Box box) {
    const Box superblocks = cells_over(box, SUPERBLOCK);
    for (int row = superblocks.top; row < superblocks.bottom; row++)
        for (int column = superblocks.left; column < superblocks.right; column++) {
            if (!*entry_of(pictures->wants_mean, row, column)) continue;
            const Image part = view_of(&pictures->calm, common_part(pixels_of((Box){row, column, row + 1, column + 1}, SUPERBLOCK), box));
            mt_copy_image(&part, &pictures->mean);
        }
    const Box windows = windows_over(box);
    /* The rim's blocks have corners that touch one more. */
    const FieldFilters *filters = mt_field_filters(call, fields, grown(cells_over(pixels_of_windows(windows), BLOCK), 2));
    Drawing job = {fields, filters, pictures, box, windows, options->texture, options->seed};
    for (int i = 0; i < 64; i++) job.gains[i] = (float)mt_exp2((i - 32.) / STRENGTH_STEPS);
    return filters && mt_in_parallel(call, draw_window, &job, (size_t)height_of(windows) * width_of(windows), call->threads);
}
