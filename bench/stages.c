// bench_stages RESOLUTION THREADS INSTRUCTIONS SCAN...: lidar frames that are in memory, stage by stage. INSTRUCTIONS
// is a number of hm_instructions, or "cuda".
//
// A stage's bytes are the least that it has to read and write. They are given as the seconds that memcpy takes for
// them.
#include "bench/bench.h"
#include "host/core/integrate/insertion.h"

enum { DRAW, SWEEP, APPLY, STAGES, COPIED_BYTES = 1 << 27 };

static hm_state query(const void *map, const double point[3]) {
    return hm_map_query(map, point);
}

static void insert(hm_context *context, hm_map *map, const bench_scan *scan, double seconds[STAGES],
                   double bytes[STAGES]) {
    hm_sensor sensor;
    hm_insertion insertion;
    const hm_points points = bench_points(scan);
    bench_require(hm_sensor_preset("ouster-os0", &sensor, &bench_error));
    double marks[STAGES + 1] = {hm_seconds()}, bricks = 0;
    bench_require(hm_insertion_begin(&insertion, context, map, &sensor, &scan->pose, &bench_error));
    bench_require(hm_insertion_add(&insertion, &points, true, &bench_error));
    marks[SWEEP] = hm_seconds();
    bench_require(hm_insertion_sweep(&insertion, &bench_error));
    marks[APPLY] = hm_seconds();
    bench_require(hm_insertion_reserve(&insertion, NULL, &bench_error));
    hm_insertion_commit(&insertion, NULL);
    marks[STAGES] = hm_seconds();
    for (size_t i = 0; i < insertion.updates.list_count; i++) {
        bricks += (double)(insertion.updates.lists[i].count * sizeof(hm_brick));
    }
    const double cube = 2.0 * HM_FACES * insertion.frame.cube_size * insertion.frame.cube_size;
    const double moved[STAGES] = {12.0 * (double)points.count + cube, 3 * cube + 2 * bricks, 2 * bricks};
    for (int stage = 0; stage < STAGES; stage++) {
        seconds[stage] += marks[stage + 1] - marks[stage];
        bytes[stage] += moved[stage];
    }
}

int main(int count, char **words) {
    static const char *const names[2][STAGES] = {{"draw", "sweep", "apply"},
                                                 {"draw_limit", "sweep_limit", "apply_limit"}};
    bench_check(count > 4, "it was called with RESOLUTION THREADS INSTRUCTIONS SCAN...");
    hm_context_options options = hm_default_context_options();
    options.threads = (int)strtol(words[2], NULL, 10);
    options.instructions = (hm_instructions)strtol(words[3], NULL, 10);
    options.backend = strcmp(words[3], "cuda") == 0 ? HM_BACKEND_CUDA : HM_BACKEND_CPU;
    static hm_context *context;
    static hm_map *map;
    static bench_scans scans;
    if (hm_context_new(&options, &context, &bench_error) != HM_OK) {
        bench_report("unavailable", 1);
        return bench_finish();
    }
    scans = bench_read(words + 4, count - 4);
    bench_require(hm_map_new(strtod(words[1], NULL), &map, &bench_error));
    double seconds[STAGES] = {0}, bytes[STAGES] = {0};
    for (size_t i = 0; i < scans.count; i++) {
        insert(context, map, &scans.items[i], seconds, bytes);
    }
    bench_check_map(query, map, &scans.items[scans.count - 1]);
    char digest[HM_DIGEST_SIZE];
    bench_require(hm_map_digest(context, map, digest, &bench_error));
    digest[12] = '\0';
    bench_report("digest", (double)strtoull(digest, NULL, 16));
    const double per_byte = bench_copy_seconds(COPIED_BYTES) / (2.0 * COPIED_BYTES);
    for (int stage = 0; stage < STAGES; stage++) {
        bench_report(names[0][stage], seconds[stage] / (double)scans.count);
        bench_report(names[1][stage], per_byte * bytes[stage] / (double)scans.count);
    }
    return bench_finish();
}
