// bench_maps MODEL MAP VOXELS SCAN [MAP.ot]: comparing whole maps and after one more scan, and saving and loading.
// The comparison is set against a memcpy of one byte for each of VOXELS.
#include <sys/stat.h>

#include "bench/bench.h"
#include "bench/octomap_peer.h"
#include "formats/io/output.h"
#include "host/analysis/change/detector.h"

enum { REPEATS = 3 };

static void time_whole_comparison(hm_context *context, const hm_map *model, const hm_map *map) {
    double best = INFINITY;
    size_t found = 0;
    for (int i = 0; i < REPEATS; i++) {
        hm_clusters *clusters = NULL;
        const double began = hm_seconds();
        bench_require(hm_compare(context, model, map, NULL, &clusters, &bench_error));
        best = fmin(best, hm_seconds() - began);

        found = hm_clusters_count(clusters);
        hm_clusters_destroy(clusters);
    }

    bench_report("compare", best);
    bench_report("clusters", (double)found);
}

static void time_comparison_after_scan(hm_context *context, const hm_map *model, hm_map *map, const bench_scan *scan) {
    hm_rules rules;
    hm_detector detector = {.model = model, .map = map};
    hm_differences found = {0};
    bench_require(hm_rules_from_options(NULL, &rules, &bench_error));
    bench_require(hm_detector_update(&detector, context, &rules, 1, &found, &bench_error));

    hm_sensor sensor;
    const hm_points points = bench_points(scan);
    bench_require(hm_sensor_preset("ouster-os0", &sensor, &bench_error));
    bench_require(hm_map_insert(context, map, &sensor, &scan->pose, &points, NULL, &bench_error));

    const double began = hm_seconds();
    bench_require(hm_detector_update(&detector, context, &rules, 1, &found, &bench_error));
    bench_report("again", hm_seconds() - began);

    hm_differences_free(&found);
    hm_detector_clear(&detector);
}

static double file_bytes(const char *path) {
    struct stat file_status;
    bench_check(stat(path, &file_status) == 0, "the file was written");
    return (double)file_status.st_size;
}

// Loading checks the digest.
static void time_save_and_load(hm_context *context, hm_map *map, const char *path) {
    double best_save = INFINITY, best_load = INFINITY;
    for (int i = 0; i < REPEATS; i++) {
        map->hashes.count = 0; // so that each save computes the digest anew

        const double began = hm_seconds();
        bench_require(hm_map_save(context, map, path, &bench_error));
        const double saved = hm_seconds();
        hm_map *loaded = bench_map(context, path);

        best_load = fmin(best_load, hm_seconds() - saved);
        best_save = fmin(best_save, saved - began);
        hm_map_destroy(loaded);
    }

    bench_report("save", best_save);
    bench_report("load", best_load);
    bench_report("bytes", file_bytes(path));
}

static void time_peer_save_and_load(const char *path) {
    const double began = hm_seconds();
    octomap_peer *peer = octomap_peer_load(path);
    const double loaded = hm_seconds();
    bench_check(peer && octomap_peer_save(peer, path), "OctoMap reads and writes the file");

    bench_report("peer_save", hm_seconds() - loaded);
    bench_report("peer_load", loaded - began);
    bench_report("peer_bytes", file_bytes(path));
}

int main(int argc, char **argv) {
    bench_check(argc >= 5, "it was called with MODEL MAP VOXELS SCAN [MAP.ot]");
    hm_context *context = bench_context();
    hm_map *model = bench_map(context, argv[1]);
    hm_map *map = bench_map(context, argv[2]);

    time_whole_comparison(context, model, map);
    bench_report("memcpy", bench_copy_seconds((size_t)strtod(argv[3], NULL)));
    time_save_and_load(context, map, argv[2]);
    time_comparison_after_scan(context, model, map, bench_read(argv + 4, 1).items);
    if (argc > 5) {
        time_peer_save_and_load(argv[5]);
    }
    return bench_finish();
}
