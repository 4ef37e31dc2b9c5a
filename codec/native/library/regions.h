/* The parts of chunk R, which docs/format/regions.md specifies:
 *
 *     region_chunk.c    its fields
 *     spot_noise.c      a component's free field: its kernel convolved with noise
 *     kriging.c         the correction that joins a field to a neighbour's
 *     regions.c         the drawing */

#pragma once
#include "fourier.h"
#include "stages.h"

enum { MOST_REGIONS = 8, MOST_COMPONENTS = 3 };
enum { GMRF, TEXTON, REGION_MODELS };

/* ---- Free fields ---- */

/* One of a region's independent noises. The last three are set only if it is drawn. */
typedef struct {
    int model, gain;
    Bytes spectrum;
    Taps *taps;
    Square *transfer;
    NoisePlane noise;
} Component;

/* Sets its taps and their transfer function. */
bool mt_prepare_component(Call *call, const Fourier *fourier, Component *component);

/* Fields are drawn in patches, which tile the picture from its top left whatever is decoded, so that rounding errors are
 * always the same. */
enum { PATCH_HEIGHT = 3 * SUPERBLOCK, PATCH_WIDTH = 6 * SUPERBLOCK };
typedef float Patch[PATCH_HEIGHT][PATCH_WIDTH];

bool mt_draw_patch(Call *call, const Fourier *fourier, const Component *component, int top, int left, Patch patch);

enum { KNOWN = 2, REACH = 16 }; /* lines outside a superblock's side that its field is joined to, and lines inside that change */
typedef float Line[SUPERBLOCK];

/* The field on KNOWN rows, or columns if `upright`, from the pixel (top, left) on. */
bool mt_draw_lines(Call *call, const Component *component, int top, int left, bool upright, Line lines[KNOWN]);

/* ---- Kriging ---- */

/* It works on lines that run along a side, from the outermost known one inwards. Opposite sides are half a turn apart, and
 * share one. `upright` is for the left and right sides. */
typedef struct Kriging Kriging;
Kriging *mt_kriging(Call *call, const Taps *taps, bool upright);
/* Replaces the misfit on the known lines by the weights that `mt_correct` takes. */
void mt_weigh_misfit(const Kriging *kriging, Line misfit[KNOWN]);
void mt_correct(const Kriging *kriging, Line weights[KNOWN], Line correction[REACH]);

/* ---- The chunk ---- */

typedef struct {
    int density, balance; /* codes */
    float shares[3];
    int component_count;
    Component components[MOST_COMPONENTS];
    Kriging *krigings[2]; /* by `upright`; set only if the region is drawn */
} Region;

struct Regions {
    Map labels; /* 0, or a region's number, from 1 */
    Region regions[MOST_REGIONS];
};
