// What most tests need: checked calls, scratch files, contexts and public data.
#ifndef HM_TESTS_SUPPORT_SUPPORT_H
#define HM_TESTS_SUPPORT_SUPPORT_H

#include <criterion/criterion.h>
#include <stdio.h>

#include "base/random.h"
#include "hallmap/hallmap.h"
#include "host/core/map/map.h"

// Each test runs in a process of its own.
extern hm_error test_error;

// Criterion's assertions cost a message each, which is too slow for millions of voxels. Analysers also do not know that
// a failed one ends the test.
#define REQUIRE(condition, ...) ((condition) ? (void)0 : fail_test(__FILE__, __LINE__, #condition, " " __VA_ARGS__))
_Noreturn void fail_test(const char *file, int line, const char *condition, const char *format, ...) HM_PRINTF(4);

#define OK(call) REQUIRE((call) == HM_OK, "%s", test_error.message)
// The call must fail with a message that has these words.
#define REFUSED(call, words) REQUIRE((call) != HM_OK && strstr(test_error.message, words), "%s", test_error.message)
#define NEAR(value, expected, tolerance)                                                                               \
    REQUIRE(fabs((double)(value) - (expected)) <= (tolerance), "%.9g is not %.9g", (double)(value), (double)(expected))
#define CONTAINS(text, words) REQUIRE(strstr(text, words), "%s", text)

// Memory that lasts until the test ends, as zeros.
void *test_memory(size_t size);
// Has something destroyed when the test ends, and returns it.
void *at_end(void (*destroy)(void *), void *thing);
char *formatted(const char *format, ...) HM_PRINTF(1);

// A path in the test's own folder, which is deleted when the test ends.
const char *scratch(const char *name);
const char *scratch_bytes(const char *name, const void *bytes, size_t size);
const char *scratch_text(const char *name, const char *text);
// Ends in a zero that is not counted. `size` may be null.
char *file_contents(const char *path, size_t *size);
bool file_exists(const char *path);

// A path in the public data. Skips the test where that is absent.
const char *shared_data(const char *name);
const char *source_file(const char *name);

hm_context *test_context(void);
// Skips the test where no GPU is usable.
hm_context *gpu_context(void);
// Contexts with every back end and instruction set that this machine has, and 1, 2 and 7 threads. Ends with null.
hm_context **every_context(void);
hm_map *test_map(double resolution);
hm_map *loaded_map(const char *path);
const char *digest_of(hm_map *map);
hm_sensor preset(const char *name);

#endif
