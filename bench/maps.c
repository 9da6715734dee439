// bench_maps MODEL MAP VOXELS SCAN [MAP.ot]: comparing whole maps and after one more scan, and saving and loading.
#include <sys/stat.h>

#include "bench/bench.h"
#include "bench/octomap_peer.h"
#include "formats/io/output.h"
#include "host/analysis/change/detector.h"

static void compare_whole(hm_context *context, const hm_map *model, const hm_map *map) {
    double best = INFINITY;
    size_t found = 0;
    for (int i = 0; i < 3; i++) {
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

static void compare_again(hm_context *context, const hm_map *model, hm_map *map, const bench_scan *scan) {
    hm_detector detector = {.model = model, .map = map};
    hm_differences found = {0};
    hm_rules rules;
    hm_sensor sensor;
    const hm_points points = bench_points(scan);
    bench_require(hm_sensor_preset("ouster-os0", &sensor, &bench_error));
    bench_require(hm_rules_from_options(NULL, &rules, &bench_error));
    bench_require(hm_detector_update(&detector, context, &rules, 1, &found, &bench_error));
    bench_require(hm_map_insert(context, map, &sensor, &scan->pose, &points, NULL, &bench_error));
    const double began = hm_seconds();
    bench_require(hm_detector_update(&detector, context, &rules, 1, &found, &bench_error));
    bench_report("again", hm_seconds() - began);
    hm_differences_free(&found);
    hm_detector_clear(&detector);
}

static double size_of(const char *path) {
    struct stat facts;
    bench_check(stat(path, &facts) == 0, "the file was written");
    return (double)facts.st_size;
}

// Loading checks the digest.
static void store(hm_context *context, hm_map *map, const char *path) {
    double best[2] = {INFINITY, INFINITY};
    for (int i = 0; i < 3; i++) {
        map->hashes.count = 0;
        const double began = hm_seconds();
        bench_require(hm_map_save(context, map, path, &bench_error));
        const double saved = hm_seconds();
        hm_map *loaded = bench_map(context, path);
        best[0] = fmin(best[0], saved - began), best[1] = fmin(best[1], hm_seconds() - saved);
        hm_map_destroy(loaded);
    }
    bench_report("save", best[0]);
    bench_report("load", best[1]);
    bench_report("bytes", size_of(path));
}

static void store_peer(const char *path) {
    const double began = hm_seconds();
    octomap_peer *peer = octomap_peer_load(path);
    const double loaded = hm_seconds();
    bench_check(peer && octomap_peer_save(peer, path), "OctoMap reads and writes the file");
    bench_report("peer_save", hm_seconds() - loaded);
    bench_report("peer_load", loaded - began);
    bench_report("peer_bytes", size_of(path));
}

int main(int count, char **words) {
    bench_check(count >= 5, "it was called with MODEL MAP VOXELS SCAN [MAP.ot]");
    hm_context *context = bench_context();
    hm_map *model = bench_map(context, words[1]), *map = bench_map(context, words[2]);
    compare_whole(context, model, map);
    bench_report("memcpy", bench_copy_seconds((size_t)strtod(words[3], NULL)));
    store(context, map, words[2]);
    compare_again(context, model, map, bench_read(words + 4, 1).items);
    if (count > 5) {
        store_peer(words[5]);
    }
    return bench_finish();
}
