#include "call.h"

#include <stdarg.h>
#include <stdlib.h>

/* ---- Errors ---- */

/* A small vsnprintf: the C library's would add a fifth to the WebAssembly. */
static void write_text(char *text, size_t size, const char *format, va_list arguments) {
    char *const end = text + size - 1;
    while (*format && text < end) {
        if (*format != '%') {
            *text++ = *format++;
            continue;
        }
        char digits[24] = {0}, *first = digits + sizeof digits - 1;
        const char *part;
        if (format[1] == 's') {
            part = va_arg(arguments, const char *);
            format += strlen("%s");
        } else {
            const bool hex = format[1] == '0';
            unsigned long long value = hex ? va_arg(arguments, unsigned) : va_arg(arguments, unsigned long long);
            const unsigned base = hex ? 16 : 10;
            for (int count = 0; value || count < 1 + hex; count++, value /= base) *--first = "0123456789abcdef"[value % base];
            part = first;
            format += strlen("%llu");
        }
        while (*part && text < end) *text++ = *part++;
    }
    *text = 0;
}

__attribute__((format(printf, 3, 4))) static void print_to(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    write_text(text, size, format, arguments);
    va_end(arguments);
}

bool mt_fail(Call *call, mottle_status status, const char *format, ...) {
    if (!is_well(call)) return false;
    call->error.status = status;
    va_list arguments;
    va_start(arguments, format);
    write_text(call->error.message, sizeof call->error.message, format, arguments);
    va_end(arguments);
    return false;
}

bool mt_damaged(Call *call, const char *what) { return mt_fail(call, MOTTLE_DAMAGED, "damaged file: %s", what); }

static bool out_of_memory(Call *call) { return mt_fail(call, MOTTLE_NO_MEMORY, "out of memory"); }

bool mt_host_failed(Call *call, mottle_status status, const char *task) {
    if (status == MOTTLE_NO_MEMORY) return out_of_memory(call);
    return mt_fail(call, MOTTLE_HOST_FAILED, "the library's host cannot %s", task);
}

/* ---- Memory ---- */

/* The address sanitizer sees only the host's blocks, which are larger than ours. For it, the margins are marked. */
#ifdef MOTTLE_FUZZ
#include <sanitizer/asan_interface.h>
enum { MARGIN = CACHE_LINE };
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
enum { MARGIN = 0 };
#endif

/* Lies before each block, and before its margin. */
struct Allocation {
    Allocation *earlier, *later;
    void *start; /* what the host gave */
};

static Allocation *record_of(void *block) { return (Allocation *)((char *)block - MARGIN) - 1; }

void *mt_allocate(Call *call, uint64_t count, uint64_t size) {
    const mottle_host *host = call->host;
    const size_t extra = sizeof(Allocation) + MARGIN + CACHE_LINE;
    char *start = NULL;
    if (!size || count <= (PTRDIFF_MAX - extra) / size) {
        const size_t bytes = (size_t)(count * size) + extra;
        start = host->allocate ? host->allocate(host->context, bytes) : malloc(bytes);
    }
    if (!start) return out_of_memory(call), NULL;
    char *block = start + extra - (uintptr_t)(start + extra) % CACHE_LINE;
    ASAN_POISON_MEMORY_REGION(block - MARGIN, MARGIN);
    ASAN_POISON_MEMORY_REGION(block + count * size, start + extra - block);
    Allocation *own = record_of(block);
    *own = (Allocation){call->allocations, NULL, start};
    if (own->earlier) own->earlier->later = own;
    call->allocations = own;
    return block;
}

void *mt_allocate_zeros(Call *call, uint64_t count, uint64_t size) {
    void *block = mt_allocate(call, count, size);
    return block ? memset(block, 0, (size_t)(count * size)) : NULL;
}

void *mt_keep(Call *call, void *block) {
    const Allocation *own = record_of(block);
    if (own->earlier) own->earlier->later = own->later;
    if (own->later) own->later->earlier = own->earlier;
    else call->allocations = own->earlier;
    return block;
}

void mt_release_kept(const mottle_host *host, void *block) {
    if (!block) return;
    void *start = record_of(block)->start;
    if (host->release) host->release(host->context, start);
    else free(start);
}

void mt_release(Call *call, const void *block) {
    if (block) mt_release_kept(call->host, mt_keep(call, (void *)block));
}

mottle_status mt_end_call(Call *call, mottle_error *error) {
    while (call->allocations) mt_release(call, (char *)(call->allocations + 1) + MARGIN);
    if (error && !is_well(call)) *error = call->error;
    return call->error.status;
}

/* ---- Threads and progress ---- */

void mt_begin_stage(Call *call, float share) {
    Progress *progress = &call->progress;
    progress->start = progress->end;
    progress->end += share * progress->layer;
}

/* `done` is the share of the stage. */
static bool report(Call *call, const Progress *progress, float done) {
    const float share = progress->start + done * (progress->end - progress->start);
    if (!progress->report || !progress->report(progress->context, share < 1 ? share : 1)) return true;
    return mt_fail(call, MOTTLE_CANCELLED, "the decoding was cancelled");
}

/* What the threads of one `mt_in_parallel` share. */
typedef struct {
    Call *call;
    Task *task;
    const void *job;
    size_t count;
    int threads_each;
    size_t begun, finished; /* atomic */
    int failed;             /* atomic; only the thread that sets it writes the call's error */
} Batch;

static void work_on(void *argument, uint32_t thread) {
    Batch *batch = argument;
    Call *call = batch->call;
    while (!__atomic_load_n(&batch->failed, __ATOMIC_RELAXED)) {
        const size_t index = __atomic_fetch_add(&batch->begun, 1, __ATOMIC_RELAXED);
        if (index >= batch->count) return;
        Call own = {.host = call->host, .threads = batch->threads_each, .lanes = call->lanes};
        if (batch->task(&own, batch->job, index)) {
            const size_t finished = __atomic_add_fetch(&batch->finished, 1, __ATOMIC_RELAXED);
            if (thread == 0) report(&own, &call->progress, (float)finished / batch->count);
        }
        if (mt_end_call(&own, NULL) && !__atomic_exchange_n(&batch->failed, 1, __ATOMIC_RELAXED)) call->error = own.error;
    }
}

bool mt_in_parallel(Call *call, Task *task, const void *job, size_t count, int most_at_once) {
    const mottle_host *host = call->host;
    int at_once = host->run_threads ? least(call->threads, most_at_once) : 1;
    if (count < (size_t)at_once) at_once = most((int)count, 1);
    Batch batch = {call, task, job, count, .threads_each = call->threads / at_once};
    if (at_once > 1) host->run_threads(host->context, at_once, work_on, &batch);
    else work_on(&batch, 0);
    TRY(is_well(call) && report(call, &call->progress, 1));
    call->progress.start = call->progress.end;
    return true;
}

/* ---- Weights ---- */

enum { WEIGHTS_MARK = 0x3257544D }; /* "MTW2", as in make_weights.py. It changes with the files' layout. */

const int32_t *mt_weights(Call *call, const char *kind, int id, const char *what, size_t *words) {
    const mottle_host *host = call->host;
    const unsigned long long number = id;
    char name[32];
    print_to(name, sizeof name, "%s-%llu", kind, number);
    const void *data = NULL;
    size_t size = 0;
    const mottle_status status = host->get_weights ? host->get_weights(host->context, name, &data, &size) : MOTTLE_HOST_FAILED;
    const int32_t *mark = data;
    if (status == MOTTLE_TOO_NEW)
        mt_fail(call, status, "the file needs %s %llu, which this mottle lacks: upgrade mottle", what, number);
    else if (status)
        mt_host_failed(call, status, "load the weights");
    else if (size < sizeof *mark || *mark != WEIGHTS_MARK)
        mt_fail(call, MOTTLE_HOST_FAILED, "the weights %s belong to another version of mottle", name);
    if (!is_well(call)) return NULL;
    *words = size / sizeof *mark - 1;
    return mark + 1;
}
