/* Step 4 of "Drawing" in docs/format/regions.md. Points are numbered line by line. */

#include "maths.h"
#include "regions.h"

enum { POINTS = KNOWN * SUPERBLOCK, MIDDLE = SUPERBLOCK - 1, LAGS = 2 * MIDDLE + 1 };
#define NUGGET 0.05 /* of the variance: the surroundings follow another model, so they are not taken as exact */

struct Kriging {
    double covariance[KNOWN + REACH][LAGS]; /* by the lag in lines, and MIDDLE plus the lag along them */
    double factor[POINTS][POINTS];          /* Cholesky's lower factor of the covariance among the known points */
};

static void set_covariance(Kriging *kriging, const Taps *taps, bool upright) {
    const int side = taps->side, line_step = upright ? 1 : side, along_step = upright ? side : 1;
    for (int later = 0; later < side; later++) {
        double values[LARGEST_KERNEL];
        for (int along = 0; along < side; along++) values[along] = taps->values[later * line_step + along * along_step];
        for (int lag = 0; lag <= least(later, KNOWN + REACH - 1); lag++)
            for (int place = 0; place < side; place++) {
                const double earlier = taps->values[(later - lag) * line_step + place * along_step];
                double *sums = kriging->covariance[lag] + MIDDLE - place;
                for (int along = 0; along < side; along++) sums[along] += earlier * values[along];
            }
    }
}

Kriging *mt_kriging(Call *call, const Taps *taps, bool upright) {
    Kriging *kriging = mt_allocate_zeros(call, 1, sizeof *kriging);
    if (!kriging) return NULL;
    set_covariance(kriging, taps, upright);
    double(*factor)[POINTS] = kriging->factor;
    for (int row = 0; row < POINTS; row++)
        for (int column = 0; column <= row; column++) {
            double rest = kriging->covariance[row / SUPERBLOCK - column / SUPERBLOCK][MIDDLE + row % SUPERBLOCK - column % SUPERBLOCK];
            if (row == column) rest *= 1 + NUGGET;
            for (int k = 0; k < column; k++) rest -= factor[row][k] * factor[column][k];
            factor[row][column] = row == column ? root(rest) : rest / factor[column][column];
        }
    return kriging;
}

void mt_weigh_misfit(const Kriging *kriging, Line misfit[KNOWN]) {
    double weights[POINTS];
    for (int row = 0; row < POINTS; row++) {
        double rest = misfit[row / SUPERBLOCK][row % SUPERBLOCK];
        for (int k = 0; k < row; k++) rest -= kriging->factor[row][k] * weights[k];
        weights[row] = rest / kriging->factor[row][row];
    }
    for (int row = POINTS - 1; row >= 0; row--) {
        const double weight = weights[row] / kriging->factor[row][row];
        for (int k = 0; k < row; k++) weights[k] -= kriging->factor[row][k] * weight;
        misfit[row / SUPERBLOCK][row % SUPERBLOCK] = (float)weight;
    }
}

void mt_correct(const Kriging *kriging, Line weights[KNOWN], Line correction[REACH]) {
    for (int depth = 0; depth < REACH; depth++) {
        double sums[SUPERBLOCK] = {0};
        for (int line = 0; line < KNOWN; line++)
            for (int place = 0; place < SUPERBLOCK; place++) {
                const double *covariances = kriging->covariance[KNOWN + depth - line] + MIDDLE - place, weight = weights[line][place];
                for (int along = 0; along < SUPERBLOCK; along++) sums[along] += weight * covariances[along];
            }
        for (int along = 0; along < SUPERBLOCK; along++) correction[depth][along] = (float)(sums[along] * (REACH - depth) / REACH);
    }
}
