// Scratch files and memory that clean up after a test.
#include "tests/support/support.h"

#include <ftw.h>
#include <stdarg.h>
#include <unistd.h>

#include "formats/io/input.h"
#include "formats/io/output.h"
#include "kernels/cpu/cpu.h"
#include "kernels/cuda/cuda.h"

hm_error test_error;

typedef struct belonging {
    void (*destroy)(void *);
    void *thing;
} belonging;

static HM_ARRAY(belonging) belongings;

void fail_test(const char *file, int line, const char *condition, const char *format, ...) {
    char detail[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    cr_assert_fail("%s:%d: %s:%s", file, line, condition, detail);
    abort();
}

static void destroy_belongings(void) {
    while (belongings.count > 0) {
        const belonging last = belongings.items[--belongings.count];
        last.destroy(last.thing);
    }
    hm_array_free(&belongings);
}

void *at_end(void (*destroy)(void *), void *thing) {
    if (!belongings.items) {
        atexit(destroy_belongings);
    }
    REQUIRE(thing && hm_array_push(&belongings, ((belonging){destroy, thing})));
    return thing;
}

void *test_memory(size_t size) {
    return at_end(free, calloc(size + 1, 1));
}

char *formatted(const char *format, ...) {
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    REQUIRE(length >= 0);
    return at_end(free, text);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *walk) {
    (void)facts;
    (void)kind;
    (void)walk;
    return remove(path);
}

static void remove_folder(void *path) {
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

const char *scratch(const char *name) {
    static char *folder;
    if (!folder) {
        const char *parent = getenv("TMPDIR");
        folder = at_end(remove_folder, mkdtemp(formatted("%s/hallmap-test-XXXXXX", parent ? parent : P_tmpdir)));
    }
    return formatted("%s/%s", folder, name);
}

const char *scratch_bytes(const char *name, const void *bytes, size_t size) {
    const char *path = scratch(name);
    FILE *file = fopen(path, "wbe");
    REQUIRE(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0, "%s", path);
    return path;
}

const char *scratch_text(const char *name, const char *text) {
    return scratch_bytes(name, text, strlen(text));
}

char *file_contents(const char *path, size_t *size) {
    hm_input *input = NULL;
    hm_bytes bytes = {0};
    OK(hm_input_open(path, &input, &test_error));
    OK(hm_input_read_array(input, SIZE_MAX, &bytes, &test_error));
    hm_input_close(input);
    if (size) {
        *size = bytes.count;
    }
    return at_end(free, bytes.items);
}

bool file_exists(const char *path) {
    return access(path, F_OK) == 0;
}

static void skip_test(const char *reason) {
    cr_log_warn("%s::%s is skipped: %s", criterion_current_suite->name, criterion_current_test->name, reason);
    cr_skip_test("%s", reason);
}

const char *shared_data(const char *name) {
    if (!file_exists(HM_SHARED_DATA)) {
        skip_test("the public data is not at " HM_SHARED_DATA);
    }
    return formatted("%s/%s", HM_SHARED_DATA, name);
}

const char *source_file(const char *name) {
    return formatted("%s/%s", HM_SOURCE_DIR, name);
}

static void destroy_context(void *context) {
    hm_context_destroy(context);
}

static hm_context *cpu_context(hm_instructions instructions, int threads) {
    hm_context_options options = hm_default_context_options();
    options.backend = HM_BACKEND_CPU;
    options.instructions = instructions;
    options.threads = threads;
    hm_context *context = NULL;
    OK(hm_context_new(&options, &context, &test_error));
    return at_end(destroy_context, context);
}

hm_context *test_context(void) {
    static hm_context *context;
    context = context ? context : cpu_context(HM_INSTRUCTIONS_AUTO, 2);
    return context;
}

// Null where the machine has no GPU. One that it has must work.
static hm_context *find_gpu(void) {
    static hm_context *context;
    int count = 0;
    if (!context && hm_cuda_count_devices(&count, &test_error) == HM_OK) {
        hm_context_options options = hm_default_context_options();
        options.backend = HM_BACKEND_CUDA;
        OK(hm_context_new(&options, &context, &test_error));
        at_end(destroy_context, context);
    }
    return context;
}

hm_context *gpu_context(void) {
    if (!find_gpu()) {
        skip_test(test_error.message);
    }
    return find_gpu();
}

hm_context **every_context(void) {
    static hm_context *contexts[8];
    if (!contexts[0]) {
        size_t count = 0;
        contexts[count++] = cpu_context(HM_INSTRUCTIONS_AUTO, 1);
        contexts[count++] = cpu_context(HM_INSTRUCTIONS_AUTO, 7);
        for (hm_instructions set = HM_INSTRUCTIONS_PORTABLE; set <= HM_INSTRUCTIONS_AVX512; set++) {
            contexts[count] = hm_cpu_supports(set) ? cpu_context(set, 2) : NULL;
            count += contexts[count] != NULL;
        }
        contexts[count] = find_gpu();
    }
    return contexts;
}

static void destroy_map(void *map) {
    hm_map_destroy(map);
}

hm_map *test_map(double resolution) {
    hm_map *map = NULL;
    OK(hm_map_new(resolution, &map, &test_error));
    return at_end(destroy_map, map);
}

hm_map *loaded_map(const char *path) {
    hm_map *map = NULL;
    OK(hm_map_load(test_context(), path, &map, &test_error));
    return at_end(destroy_map, map);
}

const char *digest_of(hm_map *map) {
    char *digest = test_memory(HM_DIGEST_SIZE);
    OK(hm_map_digest(test_context(), map, digest, &test_error));
    return digest;
}

hm_sensor preset(const char *name) {
    hm_sensor sensor = hm_default_sensor();
    OK(hm_sensor_preset(name, &sensor, &test_error));
    return sensor;
}
