/* The callbacks of `mottle_default_host()`. mottle.h says what each must do. */

#pragma once
#include "mottle.h"

mottle_status mottle_system_decode_av1(void *context, const mottle_av1_frame *frame);
mottle_expand mottle_system_inflate, mottle_system_expand_lzma2;
mottle_status mottle_system_get_weights(void *context, const char *name, const void **data, size_t *size);
void mottle_system_run_threads(void *context, uint32_t count, void (*work)(void *argument, uint32_t index),
                               void *argument);
