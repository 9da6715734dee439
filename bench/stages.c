// bench_stages RESOLUTION THREADS INSTRUCTIONS SCAN...: lidar frames that are in memory, stage by stage. INSTRUCTIONS
// is a number of hm_instructions, or "cuda".
//
// Three spans are timed, each named for its main stage: "locate" includes the filter, "sweep" the measure before it,
// and "apply" the reserve. A span's limit is the seconds that memcpy takes for the least that it has to read and write.
#include "bench/bench.h"
#include "host/core/integrate/insertion.h"

enum { LOCATE, SWEEP, APPLY, SPANS };

static const struct {
    const char *seconds, *limit;
} figure_names[SPANS] = {
    [LOCATE] = {"locate", "locate_limit"}, [SWEEP] = {"sweep", "sweep_limit"}, [APPLY] = {"apply", "apply_limit"}};

// The speed of memcpy is measured on more bytes than a cache holds.
enum { COPIED_BYTES = 1 << 27 };
// A double holds this many hexadecimal digits of the digest exactly.
enum { DIGEST_DIGITS = 12 };

// Summed over the scans.
typedef struct span_totals {
    double seconds[SPANS], bytes[SPANS];
} span_totals;

static hm_state query_map(const void *map, const double point[3]) {
    return hm_map_query(map, point);
}

// Adds the least bytes that each span of a finished insertion has had to read and write.
static void add_bytes(const hm_insertion *insertion, size_t points, span_totals *totals) {
    const double point_bytes = (double)(points * sizeof(float[3]));
    const double texels = (double)HM_FACES * insertion->frame.cube_size * insertion->frame.cube_size;
    const double cube_bytes = texels * sizeof(uint16_t);
    double brick_bytes = 0;
    for (size_t i = 0; i < insertion->updates.list_count; i++) {
        brick_bytes += (double)(insertion->updates.lists[i].count * sizeof(hm_brick));
    }

    totals->bytes[LOCATE] += point_bytes + cube_bytes;
    totals->bytes[SWEEP] += 3 * cube_bytes + 2 * brick_bytes;
    totals->bytes[APPLY] += 2 * brick_bytes;
}

static void time_insertion(hm_context *context, hm_map *map, const bench_scan *scan, span_totals *totals) {
    hm_sensor sensor;
    bench_require(hm_sensor_preset("ouster-os0", &sensor, &bench_error));
    const hm_points points = bench_points(scan);
    hm_insertion insertion;

    const double began = hm_seconds();
    bench_require(hm_insertion_begin(&insertion, context, map, &sensor, &scan->pose, &bench_error));
    bench_require(hm_insertion_add(&insertion, &points, true, &bench_error));
    const double located = hm_seconds();

    bench_require(hm_insertion_sweep(&insertion, &bench_error));
    const double swept = hm_seconds();

    bench_require(hm_insertion_reserve(&insertion, NULL, &bench_error));
    hm_insertion_apply(&insertion, NULL);
    const double applied = hm_seconds();

    totals->seconds[LOCATE] += located - began;
    totals->seconds[SWEEP] += swept - located;
    totals->seconds[APPLY] += applied - swept;
    add_bytes(&insertion, points.count, totals);
}

// speed.py checks that all back ends give the same number.
static void report_digest(hm_context *context, hm_map *map) {
    char digest[HM_DIGEST_SIZE];
    bench_require(hm_map_digest(context, map, digest, &bench_error));

    digest[DIGEST_DIGITS] = '\0';
    bench_report("digest", (double)strtoull(digest, NULL, 16));
}

static void report_means(const span_totals *totals, size_t scans) {
    // A copy both reads and writes each byte.
    const double seconds_per_byte = bench_copy_seconds(COPIED_BYTES) / (2.0 * COPIED_BYTES);

    for (int span = 0; span < SPANS; span++) {
        bench_report(figure_names[span].seconds, totals->seconds[span] / (double)scans);
        bench_report(figure_names[span].limit, seconds_per_byte * totals->bytes[span] / (double)scans);
    }
}

int main(int argc, char **argv) {
    bench_check(argc > 4, "it was called with RESOLUTION THREADS INSTRUCTIONS SCAN...");
    hm_context_options options = hm_default_context_options();
    options.threads = (int)strtol(argv[2], NULL, 10);
    options.instructions = (hm_instructions)strtol(argv[3], NULL, 10);
    options.backend = strcmp(argv[3], "cuda") == 0 ? HM_BACKEND_CUDA : HM_BACKEND_CPU;

    static hm_context *context;
    if (hm_context_new(&options, &context, &bench_error) != HM_OK) {
        bench_report("unavailable", 1);
        return bench_finish();
    }

    static bench_scans scans;
    static hm_map *map;
    scans = bench_read(argv + 4, argc - 4);
    bench_require(hm_map_new(strtod(argv[1], NULL), &map, &bench_error));

    span_totals totals = {0};
    for (size_t i = 0; i < scans.count; i++) {
        time_insertion(context, map, &scans.items[i], &totals);
    }
    bench_check_map(query_map, map, &scans.items[scans.count - 1]);

    report_digest(context, map);
    report_means(&totals, scans.count);
    return bench_finish();
}
