/* mottle-decode: a mottle file to PAM, without Python. */

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef _WIN32
#include <windows.h>
#endif

#include "files.h"
#include "mottle.h"

enum { FAILED = 1, MISUSED = 2 }; /* exit codes */
enum { MOST_DEFAULT_THREADS = 8 }; /* each holds a tile's working memory */

static const char USAGE[] =
    "usage: mottle-decode [OPTION...] IN OUT.pam\n"
    "\n"
    "Decodes a .mottle file, or an .avif file that mottle wrote, to PAM. Either name may be - for standard input or\n"
    "output. PAM holds no metadata.\n"
    "\n"
    "  --box X,Y,W,H   only these pixels\n"
    "  --scale N       a preview of the structure, 2, 4 or 8 times smaller\n"
    "  --texture S     the texture's strength, from 0 to 4; default 1\n"
    "  --threads N     default: one for each core, up to 8\n"
    "  --max-pixels N  refuse a larger picture; default 300000000\n"
    "  --force         replace OUT even if it is not a PAM file\n"
    "  --version\n";

typedef struct {
    const char *in, *out;
    bool force;
    mottle_options options;
} Request;

/* One line about a file or an argument. Control characters in its name cannot reach the terminal. */
static void say(const char *name, const char *message) {
    fputs("mottle-decode: ", stderr);
    for (const unsigned char *at = (const unsigned char *)name; *at; at++) {
        if (*at == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0) fprintf(stderr, "\\x%02x", *++at); /* C1, in UTF-8 */
        else fprintf(stderr, *at < ' ' || *at == 0x7F ? "\\x%02x" : "%c", *at);
    }
    fprintf(stderr, ": %s\n", message);
}

static _Noreturn void quit(int code, const char *name, const char *message) {
    say(name, message);
    exit(code);
}

static uint32_t default_threads(void) {
#ifdef _WIN32
    SYSTEM_INFO system;
    GetSystemInfo(&system);
    const long cores = system.dwNumberOfProcessors;
#else
    const long cores = sysconf(_SC_NPROCESSORS_ONLN);
#endif
    return cores < 1 ? 1 : cores < MOST_DEFAULT_THREADS ? cores : MOST_DEFAULT_THREADS;
}

/* Reads a number from `least` to `most` that ends in `ending`, and moves `*text` past both. */
static uint64_t whole_number(const char *option, const char **text, char ending, uint64_t least, uint64_t most) {
    char *end;
    errno = 0;
    const uint64_t number = strtoull(*text, &end, 10);
    if (**text < '0' || **text > '9' || *end != ending || errno || number < least || number > most)
        quit(MISUSED, option, strcmp(option, "--box") ? "needs a positive whole number" : "needs X,Y,W,H in pixels");
    *text = end + 1;
    return number;
}

static void set_option(mottle_options *options, const char *option, const char *value) {
    if (!strcmp(option, "--box")) {
        options->box.x = whole_number(option, &value, ',', 0, UINT32_MAX);
        options->box.y = whole_number(option, &value, ',', 0, UINT32_MAX);
        options->box.width = whole_number(option, &value, ',', 1, UINT32_MAX);
        options->box.height = whole_number(option, &value, '\0', 1, UINT32_MAX);
    } else if (!strcmp(option, "--scale")) {
        options->scale = whole_number(option, &value, '\0', 1, UINT32_MAX);
    } else if (!strcmp(option, "--threads")) {
        options->threads = whole_number(option, &value, '\0', 1, UINT32_MAX);
    } else if (!strcmp(option, "--max-pixels")) {
        options->max_pixels = whole_number(option, &value, '\0', 1, UINT64_MAX);
    } else if (!strcmp(option, "--texture")) {
        char *end;
        options->texture = strtof(value, &end);
        if (end == value || *end) quit(MISUSED, option, "needs a number");
    } else {
        quit(MISUSED, option, "no such option; see --help");
    }
}

static Request parse(int count, char **arguments) {
    Request request = {.options = mottle_default_options()};
    request.options.threads = default_threads();
    bool only_names = false;
    for (int i = 1; i < count; i++) {
        char *argument = arguments[i];
        if (only_names || argument[0] != '-' || !argument[1]) {
            if (request.out) quit(MISUSED, argument, "one name too many; see --help");
            *(request.in ? &request.out : &request.in) = argument;
        } else if (!strcmp(argument, "--")) {
            only_names = true;
        } else if (!strcmp(argument, "--force")) {
            request.force = true;
        } else if (!strcmp(argument, "--help") || !strcmp(argument, "-h") || !strcmp(argument, "--version")) {
            fputs(strcmp(argument, "--version") ? USAGE : "mottle-decode " MOTTLE_VERSION_TEXT "\n", stdout);
            exit(0);
        } else {
            char *equals = strchr(argument, '=');
            if (equals) *equals = '\0';
            set_option(&request.options, argument, equals ? equals + 1 : ++i < count ? arguments[i] : "");
        }
    }
    if (!request.out) quit(MISUSED, "usage", "mottle-decode [OPTION...] IN OUT.pam; see --help");
    return request;
}

static void to_big_endian(uint8_t *samples, size_t bytes) {
    for (size_t i = 0; i < bytes; i += 2) {
        uint16_t sample;
        memcpy(&sample, samples + i, 2);
        samples[i] = sample >> 8, samples[i + 1] = sample & 0xFF;
    }
}

static bool write_pam(FILE *file, const void *content) {
    static const char *const KINDS[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    const mottle_picture *picture = content;
    return fprintf(file, "P7\nWIDTH %u\nHEIGHT %u\nDEPTH %u\nMAXVAL %u\nTUPLTYPE %s\nENDHDR\n", picture->width,
                   picture->height, picture->channels, (1u << picture->depth) - 1, KINDS[picture->channels - 1]) > 0 &&
           fwrite(picture->pixels, picture->stride, picture->height, file) == picture->height;
}

/* Whether the samples need a description that PAM cannot hold. */
static bool describes_its_colours(const mottle_file *file) {
    uint8_t *profile = NULL;
    size_t size = 0;
    if (!mottle_get_metadata(file, MOTTLE_ICC, &profile, &size, NULL) && profile) mottle_free(file, profile);
    mottle_colour colour;
    if (mottle_get_colour(file, &colour, NULL)) return size;
    if (colour.present & MOTTLE_HAS_CICP) return colour.cicp[0] != 1 || colour.cicp[1] != 13; /* not sRGB */
    return size || (colour.present && !(colour.present & MOTTLE_HAS_SRGB_INTENT));
}

static int run(int count, char **arguments) {
    const Request request = parse(count, arguments);
    if (!request.force && holds_something_else(request.out, "P7"))
        quit(FAILED, request.out, "it exists and is not a PAM file: pass --force to replace it");
    size_t size;
    uint8_t *data = read_file(request.in, &size);
    if (!data) quit(FAILED, request.in, strerror(errno));

    mottle_file *file;
    mottle_picture picture = {0};
    mottle_error error = {MOTTLE_NO_MEMORY, "out of memory"};
    bool done = !mottle_open(mottle_default_host(), data, size, &file, &error) &&
                !mottle_measure(file, &request.options, &picture, &error) &&
                (picture.pixels = malloc(picture.stride * picture.height)) &&
                !mottle_decode(file, &request.options, &picture, &error);
    if (done && picture.depth == 16) to_big_endian(picture.pixels, picture.stride * picture.height);
    if (!done) say(request.in, error.message);
    else if (!(done = write_file(request.out, write_pam, &picture))) say(request.out, strerror(errno));
    else if (describes_its_colours(file)) say(request.in, "warning: PAM has no room for the colour profile");
    free(picture.pixels);
    mottle_close(file);
    free(data);
    return done ? 0 : FAILED;
}

#ifdef _WIN32
/* Only the wide arguments can hold every file's name. */
int wmain(int count, wchar_t **wide) {
    char **arguments = calloc(count + 1, sizeof *arguments);
    for (int i = 0; i < count; i++) {
        const int size = WideCharToMultiByte(CP_UTF8, 0, wide[i], -1, NULL, 0, NULL, NULL);
        if (!arguments || !(arguments[i] = malloc(size))) quit(FAILED, "arguments", "out of memory");
        WideCharToMultiByte(CP_UTF8, 0, wide[i], -1, arguments[i], size, NULL, NULL);
    }
    return run(count, arguments);
}
#else
int main(int count, char **arguments) {
    signal(SIGXFSZ, SIG_IGN); /* a limit on file sizes then fails the write, and the temporary file is removed */
    return run(count, arguments);
}
#endif
