#define _FILE_OFFSET_BITS 64
#include "files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef _WIN32
#include <io.h>
#include <windows.h>

enum { LONGEST_PATH = 1 << 15 };
#define WIDE(path) widened(path, (wchar_t[LONGEST_PATH]){0})

static const wchar_t *widened(const char *path, wchar_t *wide) {
    return MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, LONGEST_PATH) ? wide : L"";
}

typedef struct _stat64 Status;
static int get_status(const char *path, Status *status) { return _wstat64(WIDE(path), status); }
static int open_path(const char *path, int flags) { return _wopen(WIDE(path), flags | O_BINARY, S_IREAD | S_IWRITE); }
static FILE *as_binary(FILE *file) { return _setmode(fileno(file), O_BINARY), file; }
static char *resolved(const char *path) { return strdup(path); }
static void remove_path(const char *path) { _wremove(WIDE(path)); }

static bool replace(const char *from, const char *to) {
    return MoveFileExW(WIDE(from), WIDE(to), MOVEFILE_REPLACE_EXISTING) || (errno = EACCES, false);
}

#else
typedef struct stat Status;
static int get_status(const char *path, Status *status) { return stat(path, status); }
static int open_path(const char *path, int flags) { return open(path, flags, 0666); }
static FILE *as_binary(FILE *file) { return file; }
static void remove_path(const char *path) { unlink(path); }

/* A symbolic link is written through, not replaced. */
static char *resolved(const char *path) {
    char *target = realpath(path, NULL);
    return target ? target : strdup(path);
}

/* Keeps the permissions of the file that it replaces. */
static bool replace(const char *from, const char *to) {
    Status old;
    if (!stat(to, &old)) chmod(from, old.st_mode & 0777);
    return !rename(from, to);
}
#endif

static FILE *open_file(const char *path, int flags) {
    const int descriptor = open_path(path, flags);
    return descriptor < 0 ? NULL : fdopen(descriptor, flags == O_RDONLY ? "rb" : "wb");
}

/* Closes the file, and keeps the errno of the first failure. */
static bool closed(FILE *file, bool sound) {
    const int earlier = errno;
    const bool flushed = !fclose(file);
    if (!sound) errno = earlier;
    return sound && flushed;
}

uint8_t *read_file(const char *path, size_t *size) {
    FILE *file = strcmp(path, "-") ? open_file(path, O_RDONLY) : as_binary(stdin);
    if (!file) return NULL;
    uint8_t *data = NULL;
    bool sound = true;
    *size = 0;
    for (size_t room = 1 << 16; sound && !feof(file); room *= 2) {
        uint8_t *larger = room ? realloc(data, room) : NULL;
        if (larger) data = larger, *size += fread(data + *size, 1, room - *size, file);
        else errno = ENOMEM;
        sound = larger && !ferror(file);
    }
    if (closed(file, sound)) return data;
    free(data);
    return NULL;
}

bool holds_something_else(const char *path, const char *signature) {
    Status status;
    if (!strcmp(path, "-") || get_status(path, &status) || !S_ISREG(status.st_mode) || !status.st_size) return false;
    FILE *file = open_file(path, O_RDONLY);
    if (!file) return true;
    while (*signature && getc(file) == *signature) signature++;
    fclose(file);
    return *signature;
}

/* Makes a new file in the folder of `path`, and writes its name to `temporary`. */
static FILE *open_beside(const char *path, char *temporary, size_t room) {
    int folder = strlen(path);
    while (folder && !strchr("/\\", path[folder - 1])) folder--;
    for (int attempt = 0; attempt < 100; attempt++) {
        snprintf(temporary, room, "%.*s.mottle-%d-%d.part", folder, path, (int)getpid(), attempt);
        FILE *file = open_file(temporary, O_WRONLY | O_CREAT | O_EXCL);
        if (file || errno != EEXIST) return file;
    }
    return NULL;
}

bool write_file(const char *path, bool (*write)(FILE *file, const void *content), const void *content) {
    Status status;
    if (!strcmp(path, "-") || (!get_status(path, &status) && !S_ISREG(status.st_mode))) {
        FILE *file = strcmp(path, "-") ? open_file(path, O_WRONLY) : as_binary(stdout);
        return file && closed(file, write(file, content));
    }
    char *target = resolved(path);
    const size_t room = target ? strlen(target) + 64 : 1;
    char *temporary = malloc(room);
    FILE *file = target && temporary ? open_beside(target, temporary, room) : NULL;
    const bool done = file && closed(file, write(file, content)) && replace(temporary, target);
    const int reason = errno;
    if (file && !done) remove_path(temporary);
    free(temporary);
    free(target);
    errno = reason;
    return done;
}
