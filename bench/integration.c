// Times the integration of simulated lidar frames beside OctoMap, after checking that both have mapped them.
//
// Usage: bench_integration [FRAMES [PEER_FRAMES [RESOLUTION]]]
#include <stdio.h>

#include "base/machine.h"
#include "base/number.h"
#include "bench/octomap_peer.h"
#include "host/map/map.h"
#include "host/sim/scanner.h"
#include "kernels/cpu/cpu.h"

typedef struct frame {
    float *xyz;
    hm_pose pose;
} frame;

typedef struct drive {
    hm_sensor sensor;
    double resolution;
    size_t points;
    HM_ARRAY(frame) frames;
} drive;

static hm_error error;

static void require(hm_status status) {
    if (status != HM_OK) {
        fprintf(stderr, "bench_integration: %s\n", error.message);
        exit(EXIT_FAILURE);
    }
}

static void simulate(drive *made, size_t count) {
    const hm_hall_options options = hm_default_hall_options();
    hm_hall *hall = NULL;
    hm_pool *pool = NULL;
    require(hm_sensor_preset("ouster-os0", &made->sensor, &error));
    require(hm_hall_new(&options, &hall, &error));
    require(hm_pool_new(hm_machine_cores(), &pool, &error));
    require(hm_array_resize(&made->frames, count) ? HM_OK : hm_fail_memory(&error));
    for (size_t i = 0; i < count; i++) {
        hm_scanner scanner = hm_scanner_for(&made->sensor);
        require(hm_scanner_scan_round(&scanner, pool, hall, 1, i, count, &error));
        made->frames.items[i] = (frame){scanner.points.items, scanner.believed_pose};
        made->points = scanner.points.count / 3;
    }
    hm_pool_destroy(pool);
    hm_hall_destroy(hall);
}

typedef hm_state query_function(const void *map, const double point[3]);

static hm_state query_ours(const void *map, const double point[3]) {
    return hm_map_query(map, point);
}

static hm_state query_peer(const void *map, const double point[3]) {
    return octomap_peer_query(map, point);
}

// A map that skipped its work would be fast too. Most of a frame's points must be occupied, and the air before them
// free.
static void check_map(const char *name, query_function *query, const void *map, const drive *source,
                      const frame *scan) {
    double probes = 0, occupied = 0, clear = 0;
    for (size_t i = 0; i < source->points; i += 61) {
        double point[3] = {scan->xyz[3 * i], scan->xyz[3 * i + 1], scan->xyz[3 * i + 2]};
        double air[3] = {point[0] / 2, point[1] / 2, point[2] / 2};
        if (hm_distance(point, air) > 1.5) {
            hm_pose_apply(&scan->pose, point, point);
            hm_pose_apply(&scan->pose, air, air);
            probes++;
            occupied += query(map, point) == HM_OCCUPIED;
            clear += query(map, air) == HM_FREE;
        }
    }
    if (!(occupied > 0.6 * probes && clear > 0.6 * probes)) {
        require(hm_fail_input(&error, "%s is wrong: %.0f of %.0f points occupied, %.0f with free air before them", name,
                              occupied, probes, clear));
    }
}

// Seconds for a frame, over the whole drive from an empty map.
static double time_ours(const drive *source, hm_context *context, char digest[HM_DIGEST_SIZE]) {
    hm_map *map = NULL;
    require(hm_map_new(source->resolution, &map, &error));
    const double start = hm_seconds();
    for (size_t i = 0; i < source->frames.count; i++) {
        const hm_points points = hm_packed_points(source->frames.items[i].xyz, source->points);
        require(hm_map_insert(context, map, &source->sensor, &source->frames.items[i].pose, &points, NULL, &error));
    }
    const double seconds = hm_seconds() - start;
    check_map("hallmap", query_ours, map, source, &source->frames.items[source->frames.count - 1]);
    require(hm_map_digest(context, map, digest, &error));
    hm_map_destroy(map);
    return seconds / (double)source->frames.count;
}

// The same over a few frames from along the drive. A first one is not timed, so that the tree is not empty.
static double time_peer(const drive *source, size_t count, bool discretizes) {
    octomap_peer *peer = octomap_peer_new(source->resolution, source->sensor.max_range, discretizes);
    double seconds = 0;
    for (size_t i = 0; i <= count; i++) {
        const frame *scan = &source->frames.items[(2 * i + 1) * source->frames.count / (2 * count + 2)];
        octomap_peer_stage(peer, scan->xyz, source->points, &scan->pose);
        const double start = hm_seconds();
        octomap_peer_insert(peer);
        seconds += i > 0 ? hm_seconds() - start : 0;
        check_map("OctoMap", query_peer, peer, source, scan);
    }
    octomap_peer_destroy(peer);
    return seconds / (double)count;
}

static void report_ours(const drive *source, const hm_context_options *options, double peer_seconds) {
    static char first_digest[HM_DIGEST_SIZE];
    char digest[HM_DIGEST_SIZE];
    hm_context *context = NULL;
    const hm_status status = hm_context_new(options, &context, &error);
    if (status == HM_ERROR_DEVICE) {
        printf("\nSkipped: %s\n", error.message);
        return;
    }
    require(status);
    const double seconds = time_ours(source, context, digest);
    if (*first_digest && strcmp(digest, first_digest) != 0) {
        require(hm_fail_input(&error, "%s gives another digest", context->backend->name));
    }
    memcpy(first_digest, digest, sizeof digest);
    printf("| hallmap, %s | %d | %.1f | %.0f |\n", context->backend->name, options->threads, 1e3 * seconds,
           peer_seconds / seconds);
    hm_context_destroy(context);
}

static double argument(int count, char **words, int index, double fallback) {
    double value = fallback;
    if (index < count && !(hm_parse_number(words[index], &value) && value >= 0 && value <= 1e4)) {
        require(hm_fail_input(&error, "usage: bench_integration [FRAMES [PEER_FRAMES [RESOLUTION]]]"));
    }
    return value;
}

int main(int count, char **words) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    drive source = {.sensor = hm_default_sensor(), .resolution = argument(count, words, 3, 0.1)};
    const size_t peer_frames = (size_t)argument(count, words, 2, 3);
    simulate(&source, (size_t)fmax(argument(count, words, 1, 200), 1));
    printf("%zu simulated frames of %zu points at %g m\n\n", source.frames.count, source.points, source.resolution);
    puts("| Mapper | Threads | ms a frame | x OctoMap at its best |\n| --- | --- | --- | --- |");
    double best = NAN;
    for (int discretizes = 0; discretizes < 2 && peer_frames > 0; discretizes++) {
        const double seconds = time_peer(&source, peer_frames, discretizes);
        printf("| OctoMap%s | 1 | %.0f | |\n", discretizes ? ", discretize on" : "", 1e3 * seconds);
        best = fmin(best, seconds);
    }
    hm_context_options options = hm_default_context_options();
    options.backend = HM_BACKEND_CPU;
    for (int set = HM_INSTRUCTIONS_AVX512; set >= HM_INSTRUCTIONS_PORTABLE; set--) {
        options.instructions = (hm_instructions)set;
        for (options.threads = hm_machine_cores(); options.threads > 0 && hm_cpu_supports(options.instructions);) {
            report_ours(&source, &options, best);
            options.threads = options.threads > 1 ? 1 : 0;
        }
    }
    options = hm_default_context_options();
    options.backend = HM_BACKEND_CUDA;
    options.threads = hm_machine_cores();
    report_ours(&source, &options, best);
    for (size_t i = 0; i < source.frames.count; i++) {
        free(source.frames.items[i].xyz);
    }
    hm_array_free(&source.frames);
    return EXIT_SUCCESS;
}
