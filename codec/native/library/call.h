/* What every stage needs: errors, memory, threads and progress. All of it lives in a `Call`, which lasts for one call of
 * the public interface, so the library has no global state.
 *
 * A function that can fail returns false or NULL, having left the reason in its `Call`. Memory belongs to the call and
 * is freed when that ends, so an error path has nothing to clean up. Names that files share begin with mt_. */

#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "../mottle.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the weights and the noise are read as little-endian words"
#endif

#define TRY(step)                  \
    do {                           \
        if (!(step)) return false; \
    } while (0)

static inline int least(int a, int b) { return a < b ? a : b; }
static inline int most(int a, int b) { return a > b ? a : b; }
static inline int clamp(int value, int low, int high) { return least(most(value, low), high); }
static inline int ceil_div(int a, int b) { return (a + b - 1) / b; }

typedef struct { const uint8_t *data; size_t size; } Bytes;

typedef struct Allocation Allocation;

typedef struct {
    int (*report)(void *context, float share);
    void *context;
    float layer;      /* the share of the whole that the layer under way, colour or alpha, stands for */
    float start, end; /* of the stage under way */
} Progress;

typedef struct {
    const mottle_host *host;
    mottle_error error; /* the first; what follows from it is ignored */
    Allocation *allocations;
    int threads;
    int lanes; /* the most 32-bit numbers that this processor's vectors hold */
    Progress progress;
} Call;

/* ---- Errors ---- */

/* Returns false. The format knows %s, %llu and %02x. */
bool mt_fail(Call *call, mottle_status status, const char *format, ...) __attribute__((format(printf, 3, 4), cold));
bool mt_damaged(Call *call, const char *what) __attribute__((cold));
/* For any result of a host's callback but the ones that its caller expects. `task` completes "the host cannot". */
bool mt_host_failed(Call *call, mottle_status status, const char *task) __attribute__((cold));

static inline bool is_well(const Call *call) { return call->error.status == MOTTLE_OK; }

/* Frees the call's memory, and hands out its error. */
mottle_status mt_end_call(Call *call, mottle_error *error);

/* ---- Memory ---- */

enum { CACHE_LINE = 64 }; /* bytes; every allocation begins on one */

void *mt_allocate(Call *call, uint64_t count, uint64_t size);
void *mt_allocate_zeros(Call *call, uint64_t count, uint64_t size);
/* Frees a block before the call ends. Does nothing with NULL. */
void mt_release(Call *call, const void *block);
/* Takes a block from the call, to be freed later by `mt_release_kept`. */
void *mt_keep(Call *call, void *block);
void mt_release_kept(const mottle_host *host, void *block);

/* ---- Threads and progress ---- */

/* A task has a call of its own, whose memory is freed when the task ends. */
typedef bool Task(Call *call, const void *job, size_t index);

/* Runs the tasks 0 to `count` - 1, at most `most_at_once` at a time; they share the call's threads. After a failure no
 * more are begun. Advances the stage under way to its end. */
bool mt_in_parallel(Call *call, Task *task, const void *job, size_t count, int most_at_once);

/* Begins the next stage, which takes about this share of its layer's time. */
void mt_begin_stage(Call *call, float share);

/* ---- Weights ---- */

/* The words of the file `kind`-`id`, after its mark. `what` names the kind in an error. */
const int32_t *mt_weights(Call *call, const char *kind, int id, const char *what, size_t *words);
