/* The system's threads. They last for one call, so the library needs no pool and no global state. */

#include "system.h"

enum { MOST_THREADS = 64, STACK_BYTES = 1 << 20 }; /* musl's default stack is smaller than the library needs */

typedef struct {
    void (*work)(void *argument, uint32_t index);
    void *argument;
    uint32_t index;
} Call;

static void make_call(const Call *call) { call->work(call->argument, call->index); }

#ifdef _WIN32
#include <process.h>
#include <windows.h>

typedef HANDLE Thread;

static unsigned __stdcall thread_main(void *call) {
    make_call(call);
    return 0;
}

static int start(Thread *thread, Call *call) {
    *thread = (HANDLE)_beginthreadex(NULL, STACK_BYTES, thread_main, call, STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return *thread != NULL;
}

static void join(Thread thread) {
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}

#else
#include <pthread.h>

typedef pthread_t Thread;

static void *thread_main(void *call) {
    make_call(call);
    return NULL;
}

static int start(Thread *thread, Call *call) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes)) return 0;
    const int started = !pthread_attr_setstacksize(&attributes, STACK_BYTES) &&
                        !pthread_create(thread, &attributes, thread_main, call);
    pthread_attr_destroy(&attributes);
    return started;
}

static void join(Thread thread) { pthread_join(thread, NULL); }
#endif

void mottle_system_run_threads(void *context, uint32_t count, void (*work)(void *argument, uint32_t index),
                               void *argument) {
    (void)context;
    Thread threads[MOST_THREADS];
    Call calls[MOST_THREADS];
    uint32_t running = 1;
    for (; running < count && running < MOST_THREADS; running++) {
        calls[running] = (Call){work, argument, running};
        if (!start(&threads[running], &calls[running])) break;
    }
    work(argument, 0);
    while (--running) join(threads[running]);
}
