/* The host of the native builds. */

#include "system.h"

const mottle_host *mottle_default_host(void) {
    static const mottle_host host = {
        .decode_av1 = mottle_system_decode_av1,
        .inflate = mottle_system_inflate,
        .expand_lzma2 = mottle_system_expand_lzma2,
        .get_weights = mottle_system_get_weights,
        .run_threads = mottle_system_run_threads,
    };
    return &host;
}
