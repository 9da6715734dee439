// Reading scans, checking maps and reporting figures.
#include "bench/bench.h"

#include <stdio.h>

#include "host/core/survey/survey.h"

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

void *bench_memory(size_t size) {
    void *memory = malloc(size + 1);
    bench_check(memory, "there is enough memory");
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

static hm_status keep(void *user, const hm_survey_scan *source, hm_error *error) {
    bench_scan scan = {.pose = source->hall_from_sensor};
    hm_cloud_batch batch;
    do {
        bench_require(hm_cloud_read(source->cloud, &batch, error));
        const size_t before = scan.xyz.count;
        bench_check(!batch.doubles && hm_array_resize(&scan.xyz, before + 3 * batch.count),
                    "the points are float32, and fit");
        for (size_t i = 0; i < 3 * batch.count; i++) {
            scan.xyz.items[before + i] = hm_point_coordinate(&batch.floats, i / 3, (int)(i % 3));
        }
    } while (batch.count > 0);
    bench_check(hm_array_push((bench_scans *)user, scan), "the scans fit");
    return HM_OK;
}

bench_scans bench_read(char **paths, int count) {
    bench_scans scans = {0};
    const hm_survey survey = {.paths = (const char *const *)paths, .path_count = (size_t)count};
    bench_require(hm_survey_visit(&survey, &(hm_survey_visitor){.scan = keep, .user = &scans}, &bench_error));
    bench_check(scans.count > 0, "there is a scan");
    return scans;
}

hm_points bench_points(const bench_scan *scan) {
    return hm_packed_points(scan->xyz.items, scan->xyz.count / 3);
}

void bench_check_map(bench_query *query, const void *map, const bench_scan *scan) {
    double probes = 0, occupied = 0, clear = 0;
    for (size_t i = 0; i < scan->xyz.count / 3; i += 61) {
        const float *xyz = scan->xyz.items + 3 * i;
        double point[3] = {xyz[0], xyz[1], xyz[2]}, air[3] = {point[0] / 2, point[1] / 2, point[2] / 2};
        if (hm_distance(point, air) > 1.5) {
            hm_pose_apply(&scan->pose, point, point);
            hm_pose_apply(&scan->pose, air, air);
            probes++;
            occupied += query(map, point) == HM_OCCUPIED;
            clear += query(map, air) == HM_FREE;
        }
    }
    bench_check(occupied > 0.6 * probes && clear > 0.6 * probes, "the map holds the scan");
}

double bench_copy_seconds(size_t bytes) {
    char *from = bench_memory(bytes), *to = bench_memory(bytes);
    double best = INFINITY;
    for (int i = 0; i < 3; i++) {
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
    figures = figures ? figures : cJSON_CreateObject();
    bench_check(hm_json_add_number(figures, name, value), "there is enough memory");
}

int bench_finish(void) {
    char *text = hm_json_print(figures);
    puts(text ? text : "");
    free(text);
    return EXIT_SUCCESS;
}
