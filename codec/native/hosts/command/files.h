/* Reading and writing whole files. Paths are UTF-8 on Windows too, and "-" is standard input or output.
 * A function that fails returns NULL or false, and sets errno. */

#pragma once
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* The result is to be freed. */
uint8_t *read_file(const char *path, size_t *size);

/* Whether `path` is a regular file that has content, and does not start with `signature`. */
bool holds_something_else(const char *path, const char *signature);

/* Calls `write` on a temporary file, which takes the place of `path` only once it is complete.
 * A pipe or a device is written directly. */
bool write_file(const char *path, bool (*write)(FILE *file, const void *content), const void *content);
