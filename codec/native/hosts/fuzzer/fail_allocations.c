/* Usage: fail-allocations FILE...
 *
 * Decodes each file again and again, failing the first allocation, then the second, and so on. Each time the library
 * must report that memory ran out, or get the same pixels without it, and must free all that it took. */

#include "../command/files.h"
#include "trial.h"

static long fail_each(const uint8_t *data, size_t size, mottle_options options) {
    Trial sound = {.options = options};
    if (run_trial(&sound, data, size)) return 0;
    for (long failing = 1; failing <= sound.allocations; failing++) {
        Trial trial = {.options = options, .failing = failing};
        const mottle_status status = run_trial(&trial, data, size);
        REQUIRE(status == MOTTLE_NO_MEMORY || (!status && is_part_of(&trial.picture, &sound.picture, 0, 0)));
        free(trial.picture.pixels);
    }
    free(sound.picture.pixels);
    return sound.allocations;
}

int main(int count, char **arguments) {
    mottle_options threaded = mottle_default_options(), preview = threaded, corner = threaded;
    threaded.threads = 3;
    preview.scale = 2;
    corner.box = (mottle_box){0, 0, 1, 1};
    long total = 0;
    for (int i = 1; i < count; i++) {
        size_t size;
        uint8_t *data = read_file(arguments[i], &size);
        REQUIRE(data);
        total += fail_each(data, size, threaded) + fail_each(data, size, preview) + fail_each(data, size, corner);
        free(data);
    }
    printf("%ld allocations failed in turn, in %d files\n", total, count - 1);
    return !total;
}
