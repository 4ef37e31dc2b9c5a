/* The module's memory, as a stack. A worker does one task at a time, and empties it before each. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { PAGE = 1 << 16, ALIGNMENT = 64 }; /* bytes */

extern char __heap_base; /* the linker's name for the first byte after the static data */
static char *top = &__heap_base;

/* Tells the caller that memory has run out, by throwing in JavaScript. So no allocation here can fail. */
__attribute__((import_module("host"), import_name("outOfMemory"), noreturn)) void out_of_memory(void);

void *EXPORTED(malloc)(size_t bytes) {
    const uint64_t start = ((uint64_t)(uintptr_t)top + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT, end = start + bytes;
    const uint64_t pages = end / PAGE + 1, present = __builtin_wasm_memory_size(0);
    if (end > INT32_MAX) out_of_memory(); /* JavaScript would read a higher address as negative */
    if (pages > present && __builtin_wasm_memory_grow(0, pages - present) == SIZE_MAX) out_of_memory();
    top = (char *)(uintptr_t)end;
    return (void *)(uintptr_t)start;
}

void *calloc(size_t count, size_t bytes) {
    if (count > SIZE_MAX / bytes) out_of_memory();
    return memset(malloc(count * bytes), 0, count * bytes);
}

void free(void *block) { top = block; }

void EXPORTED(free_all)(void) { top = &__heap_base; }
