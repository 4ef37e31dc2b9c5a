/* "Spectra" in docs/format/fields.md. */

#include "fields.h"
#include "maths.h"

enum { SIDE = LARGEST_KERNEL, GMRF_UNIT = 128, TEXTON_UNIT = 4, GAIN_UNIT = 16, FLOOR_UNIT = 4 };
enum { MOST_TRANSFERS = 40 }; /* that are kept: 20 MB */
#define NUGGET 0.05
#define RIDGE 1.01
#define LEAST_POWER 1e-12

#define FREQUENCIES for (int v = 0; v < SIDE; v++) for (int u = 0; u <= SIDE / 2; u++)

typedef struct {
    const Fields *fields;
    FieldFilters *filters;
    Response kept[1 + DEEPEST]; /* the format's L, for the depths that are needed */
} Preparing;

static void set_low_pass(int depth, Response *kept) {
    const double stretch = mt_exp2(depth / 2. + 1) / SIDE;
    kept->side = SIDE;
    FREQUENCIES {
        const int down = least(v, SIDE - v);
        const double place = root(down * down + u * u) * stretch;
        kept->values[v][u] = place <= 1 ? 1 : place >= 2 ? 0 : (1 + mt_cosine(mt_log2(place) / 2)) / 2;
    }
}

static double kriging(double kept) { return (1 + NUGGET) * kept / (kept * kept + NUGGET); }

static bool set_filter(Call *call, const Preparing *job, const Response *response, const Filter *filter) {
    return mt_kernel_of(call, response, filter->taps) && (!filter->transfer || mt_transfer(call, &job->filters->fourier, filter->taps, filter->transfer));
}

/* The format's N. `spare` is working memory. */
static bool get_drawn_power(Call *call, const Preparing *job, const FieldModel *field, int depth, Taps *spare, Response *result) {
    if (field->texton) {
        mt_texton_amplitude(field->size, field->texton, TEXTON_UNIT, result);
        TRY(mt_kernel_of(call, result, spare) && mt_amplitude_of(call, spare, result));
    } else {
        TRY(mt_gmrf_amplitude(call, field->size, field->coefficients, GMRF_UNIT, result));
    }
    const double gain = mt_exp2(2. * field->gain / GAIN_UNIT), floor = mt_exp2((field->floor - 128.) / FLOOR_UNIT);
    FREQUENCIES {
        const double power = gain * result->values[v][u] * result->values[v][u], kept = job->kept[depth].values[v][u];
        const double share = 1 - kriging(kept) * kept, untold = share > 0 ? share : 0;
        const double lost = field->floor ? floor / (kept * kept * power + floor) * (1 - job->kept[DEEPEST].values[v][u]) : 0;
        result->values[v][u] = power * (untold + (1 - untold) * lost);
    }
    return true;
}

/* `lags` is the noise's covariance. */
static void set_neighbour_weights(Taps *lags, KindFilters *kind) {
    const double own = RIDGE * (*tap_at(lags, 0, 0) + LEAST_POWER), shared = (double)*tap_at(lags, 1, 1) + *tap_at(lags, 1, -1);
    const double vertical = own + *tap_at(lags, 2, 0), horizontal = own + *tap_at(lags, 0, 2);
    const double below = *tap_at(lags, 1, 0), beside = *tap_at(lags, 0, 1), determinant = vertical * horizontal - shared * shared;
    const double down = (below * horizontal - shared * beside) / determinant, across = (beside * vertical - shared * below) / determinant;
    const double sum = 2 * (__builtin_fabs(down) + __builtin_fabs(across)), divisor = sum > 1 ? sum : 1;
    kind->down = (float)(down / divisor), kind->across = (float)(across / divisor);
}

/* The tasks are the depths, and then each field of each kind. */
static bool prepare_filter(Call *call, const void *argument, size_t index) {
    const Preparing *job = argument;
    const int number = index <= DEEPEST ? 0 : (int)(index - DEEPEST - 1) / MOST_FIELDS + 1, c = (int)(index - DEEPEST - 1) % MOST_FIELDS;
    KindFilters *kind = &job->filters->kinds[number];
    const Filter *filter = number ? &kind->filters[c] : &job->filters->means[index];
    if (!filter->taps) return true;
    Response *response = mt_allocate(call, 1, sizeof *response);
    TRY(response);
    if (!number) {
        response->side = SIDE;
        FREQUENCIES {
            const double kept = job->kept[index].values[v][u];
            response->values[v][u] = kriging(kept) * (job->fields->is_restored ? kept : 1) - 1;
        }
        return set_filter(call, job, response, filter);
    }
    const FieldKind *given = &job->fields->kinds[number];
    TRY(get_drawn_power(call, job, &given->region->fields[c], given->depth, filter->taps, response));
    if (c == 0) {
        TRY(mt_kernel_of(call, response, filter->taps));
        set_neighbour_weights(filter->taps, kind);
    }
    FREQUENCIES response->values[v][u] = root(response->values[v][u]);
    return set_filter(call, job, response, filter);
}

static bool allocate_filter(Call *call, Filter *filter, int *transfers) {
    if (filter->taps) return true;
    filter->taps = mt_allocate(call, 1, sizeof(Taps));
    if (++*transfers <= MOST_TRANSFERS) filter->transfer = mt_allocate(call, 1, sizeof(Square));
    return is_well(call);
}

/* Allocates what a kind needs. `laws` holds the quantiles of each region that has any yet, and then the Gaussian ones. */
static bool add_kind(Call *call, Preparing *job, int number, const float **laws, int *transfers) {
    const FieldKind *given = &job->fields->kinds[number];
    const FieldRegion *region = given->region;
    KindFilters *kind = &job->filters->kinds[number];
    const float **own = &laws[region - job->fields->regions], **gaussian = &laws[MOST_FIELD_REGIONS];
    if (!job->kept[given->depth].side) set_low_pass(given->depth, &job->kept[given->depth]);
    TRY(allocate_filter(call, &job->filters->means[given->depth], transfers));
    TRY(*own || (*own = mt_quantiles(call, region->density, region->balance, gaussian)));
    for (int c = 0; c < region->field_count; c++)
        TRY(allocate_filter(call, &kind->filters[c], transfers) && (kind->quantiles[c] = c ? mt_quantiles(call, GAUSSIAN, 0, gaussian) : *own));
    return true;
}

FieldFilters *mt_field_filters(Call *call, const Fields *fields, Box blocks) {
    FieldFilters *filters = mt_allocate_zeros(call, 1, sizeof *filters);
    Preparing *job = mt_allocate_zeros(call, 1, sizeof *job);
    if (!is_well(call)) return NULL;
    job->fields = fields, job->filters = filters, filters->fourier = mt_fourier(call);
    set_low_pass(DEEPEST, &job->kept[DEEPEST]);
    const float *laws[MOST_FIELD_REGIONS + 1] = {0};
    int transfers = 0, highest = 0;
    for (int row = blocks.top; row < blocks.bottom; row++)
        for (int column = blocks.left; column < blocks.right; column++) {
            const int number = fields->map[block_index(fields, row, column)];
            if (number && !filters->kinds[number].filters->taps && !add_kind(call, job, number, laws, &transfers)) return NULL;
            highest = most(highest, number);
        }
    mt_in_parallel(call, prepare_filter, job, 1 + DEEPEST + highest * MOST_FIELDS, call->threads);
    mt_release(call, job);
    return is_well(call) ? filters : NULL;
}
