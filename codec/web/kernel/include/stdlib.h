/* What the kernel needs of <stdlib.h>. WebAssembly has no C library of its own; memory.c defines these. */

#pragma once
#include <stddef.h>

/* Marks a function that source/kernel.ts calls. */
#define EXPORTED(name) __attribute__((export_name(#name))) name

/* Memory is a stack: `free` gives back a block and all that came after it. */
void *malloc(size_t bytes);
void *calloc(size_t count, size_t bytes);
void free(void *block);
