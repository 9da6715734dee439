// The wrappers of the allocation functions. In a program, FAIL_ALLOCATION in the environment chooses the call stack.
#include "tests/allocation/failing.h"

#include <cJSON.h>
#include <errno.h>
#include <execinfo.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

// The innermost frames are the wrapper and the helpers for arrays and JSON. The rest tell their callers apart.
enum { STACK_DEPTH = 7, MOST_STACKS = 1 << 14 };

static struct {
    pthread_mutex_t lock;
    bool is_armed, has_failed;
    size_t chosen, count;
    uint64_t stacks[MOST_STACKS]; // the hashes of those that have appeared
} injection = {.lock = PTHREAD_MUTEX_INITIALIZER};

void fail_allocation(size_t stack) {
    pthread_mutex_lock(&injection.lock);
    injection.is_armed = true;
    injection.has_failed = false;
    injection.chosen = stack;
    injection.count = 0;
    pthread_mutex_unlock(&injection.lock);
}

bool stop_failing(void) {
    pthread_mutex_lock(&injection.lock);
    injection.is_armed = false;
    const bool has_failed = injection.has_failed;
    pthread_mutex_unlock(&injection.lock);
    return has_failed;
}

static uint64_t hash_of_stack(void) {
    void *frames[STACK_DEPTH];
    const int depth = backtrace(frames, STACK_DEPTH);

    uint64_t hash = 0;
    for (int i = 0; i < depth; i++) {
        hash = (hash ^ (uintptr_t)frames[i]) * 0x9E3779B97F4A7C15U;
    }
    return hash;
}

// Remembers the stack, and returns whether it is new.
static bool add_stack(uint64_t hash) {
    for (size_t i = 0; i < injection.count; i++) {
        if (injection.stacks[i] == hash) {
            return false;
        }
    }

    if (injection.count == MOST_STACKS) {
        abort();
    }
    injection.stacks[injection.count++] = hash;
    return true;
}

static bool must_fail(void) {
    pthread_mutex_lock(&injection.lock);
    const bool fails = injection.is_armed && add_stack(hash_of_stack()) && injection.count == injection.chosen + 1;
    if (fails) {
        injection.is_armed = false;
        injection.has_failed = true;
    }
    pthread_mutex_unlock(&injection.lock);

    if (fails) {
        errno = ENOMEM;
    }
    return fails;
}

// The names are the linker's.
#define WRAP(type, name, parameters, arguments)                                                                        \
    type __real_##name parameters;                                                                                     \
    type __wrap_##name parameters;                                                                                     \
    type __wrap_##name parameters {                                                                                    \
        if (must_fail()) {                                                                                             \
            return NULL;                                                                                               \
        }                                                                                                              \
        return __real_##name arguments;                                                                                \
    }

WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *block, size_t size), (block, size))
WRAP(void *, reallocarray, (void *block, size_t count, size_t size), (block, count, size))
WRAP(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(char *, strdup, (const char *text), (text))
WRAP(char *, strndup, (const char *text, size_t most), (text, most))
WRAP(FILE *, open_memstream, (char **text, size_t *size), (text, size))

static void report_failure(void) {
    if (stop_failing()) {
        fputs("an allocation was made to fail\n", stderr);
    }
}

__attribute__((constructor)) static void start(void) {
    cJSON_InitHooks(&(cJSON_Hooks){__wrap_malloc, free});

    const char *stack = getenv("FAIL_ALLOCATION");
    if (stack) {
        fail_allocation(strtoul(stack, NULL, 10));
        atexit(report_failure);
    }
}
