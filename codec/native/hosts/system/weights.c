/* The files of weights/, built into the library by the assembler.
 * CMake writes weights_list.h, with one WEIGHTS(identifier, "name", "path") for each. */

#include <string.h>

#include "system.h"

#if defined __APPLE__
#define ENTER_SECTION ".pushsection __TEXT,__const\n"
#define LEAVE_SECTION ".popsection\n"
#elif defined _WIN32
#define ENTER_SECTION ".section .rdata,\"dr\"\n"
#define LEAVE_SECTION ".text\n"
#else
#define ENTER_SECTION ".pushsection .rodata\n"
#define LEAVE_SECTION ".popsection\n"
#endif

#define LABEL(identifier, part) "mottle_weights_" #identifier "_" #part

#pragma GCC visibility push(hidden)
#define WEIGHTS(identifier, name, path)                                                                                \
    __asm__(ENTER_SECTION ".balign 64\n" LABEL(identifier, start) ":\n"                                                \
            ".incbin \"" path "\"\n" LABEL(identifier, end) ":\n"                                                      \
            ".byte 0\n" LEAVE_SECTION);                                                                                \
    extern const uint8_t identifier##_start[] __asm__(LABEL(identifier, start));                                       \
    extern const uint8_t identifier##_end[] __asm__(LABEL(identifier, end));
#include "weights_list.h"
#undef WEIGHTS
#pragma GCC visibility pop

mottle_status mottle_system_get_weights(void *context, const char *wanted, const void **data, size_t *size) {
    (void)context;
#define WEIGHTS(identifier, name, path)                                                                                \
    if (!strcmp(wanted, name)) {                                                                                       \
        *data = identifier##_start;                                                                                    \
        *size = (uintptr_t)identifier##_end - (uintptr_t)identifier##_start;                                           \
        return MOTTLE_OK;                                                                                              \
    }
#include "weights_list.h"
    return MOTTLE_TOO_NEW;
}
