// Reads scans, checks maps and reports figures for the benchmarks.
#include "bench/bench.h"

#include <stdio.h>

#include "host/core/survey/survey.h"

// A map is checked at one point in so many, and halfway to it. That air must be this far from the sensor and
// the surface, and this share of the checks must hold.
enum { PROBE_STRIDE = 61 };
static const double min_air_clearance = 1.5, min_holding_share = 0.6;

enum { COPY_REPEATS = 3 };

hm_error bench_error;

static cJSON *figures;

void bench_require(hm_status status) {
    if (status != HM_OK) {
        fprintf(stderr, "%s\n", bench_error.message);
        exit(EXIT_FAILURE);
    }
}

void bench_check(bool condition, const char *claim) {
    if (!condition) {
        fprintf(stderr, "it is not so that %s\n", claim);
        exit(EXIT_FAILURE);
    }
}

void bench_check_memory(bool is_allocated) {
    bench_check(is_allocated, "there is enough memory");
}

void bench_check_usage(bool is_valid, const char *usage) {
    if (!is_valid) {
        fprintf(stderr, "usage: %s\n", usage);
        exit(EXIT_FAILURE);
    }
}

void *bench_memory(size_t size) {
    void *memory = malloc(size + 1); // a size of 0 may give null
    bench_check_memory(memory);
    return memset(memory, 1, size);
}

hm_context *bench_context(void) {
    hm_context *context = NULL;
    bench_require(hm_context_new(NULL, &context, &bench_error));
    return context;
}

hm_map *bench_map(hm_context *context, const char *path) {
    hm_map *map = NULL;
    bench_require(hm_map_load(context, path, &map, &bench_error));
    return map;
}

static void append_batch(const hm_cloud_batch *batch, hm_coordinates *xyz) {
    const size_t first = xyz->count;
    bench_check(!batch->doubles, "the points are float32");
    bench_check_memory(hm_array_resize(xyz, first + 3 * batch->count));

    for (size_t i = 0; i < 3 * batch->count; i++) {
        xyz->items[first + i] = hm_point_coordinate(&batch->floats, i / 3, (int)(i % 3));
    }
}

static hm_status keep_scan(void *user, const hm_survey_scan *source, hm_error *error) {
    bench_scans *scans = user;
    bench_scan scan = {.pose = source->hall_from_sensor};

    hm_cloud_batch batch;
    do {
        bench_require(hm_cloud_read(source->cloud, &batch, error));
        append_batch(&batch, &scan.xyz);
    } while (batch.count > 0);

    bench_check_memory(hm_array_push(scans, scan));
    return HM_OK;
}

bench_scans bench_read(char **paths, int count) {
    bench_scans scans = {0};
    const hm_survey survey = {.paths = (const char *const *)paths, .path_count = (size_t)count};
    bench_require(hm_survey_visit(&survey, &(hm_survey_visitor){.scan = keep_scan, .user = &scans}, &bench_error));
    bench_check(scans.count > 0, "there is a scan");
    return scans;
}

hm_points bench_points(const bench_scan *scan) {
    return hm_packed_points(scan->xyz.items, scan->xyz.count / 3);
}

void bench_check_map(bench_query *query, const void *map, const bench_scan *scan) {
    double probes = 0, occupied_points = 0, free_air = 0;
    for (size_t i = 0; i < scan->xyz.count / 3; i += PROBE_STRIDE) {
        const float *xyz = scan->xyz.items + 3 * i;
        double point[3] = {xyz[0], xyz[1], xyz[2]};
        double air[3] = {point[0] / 2, point[1] / 2, point[2] / 2};
        if (!(hm_distance(point, air) > min_air_clearance)) {
            continue; // it is too near, or no point at all
        }

        hm_pose_apply(&scan->pose, point, point);
        hm_pose_apply(&scan->pose, air, air);
        probes++;
        occupied_points += query(map, point) == HM_OCCUPIED;
        free_air += query(map, air) == HM_FREE;
    }

    const double needed = min_holding_share * probes;
    bench_check(occupied_points > needed && free_air > needed, "the map holds the scan");
}

double bench_copy_seconds(size_t bytes) {
    char *from = bench_memory(bytes);
    char *to = bench_memory(bytes);

    // The changed byte and the barrier keep the compiler from leaving a copy out.
    double best = INFINITY;
    for (int i = 0; i < COPY_REPEATS; i++) {
        from[bytes / 2] = (char)i;
        const double began = hm_seconds();
        memcpy(to, from, bytes);
        __asm__ volatile("" : : "r"(to) : "memory");
        best = fmin(best, hm_seconds() - began);
    }

    free(from);
    free(to);
    return best;
}

void bench_report(const char *name, double value) {
    if (!figures) {
        figures = cJSON_CreateObject();
    }
    bench_check_memory(hm_json_add_number(figures, name, value));
}

int bench_finish(void) {
    char *text = hm_json_print(figures);
    puts(text ? text : "");
    free(text);
    return EXIT_SUCCESS;
}
