// bench_octomap RESOLUTION DISCRETIZE RANGE SCAN...: OctoMap's seconds for a scan. The first is not timed, so that the
// tree is not empty.
#include "bench/bench.h"
#include "bench/octomap_peer.h"

static hm_state query(const void *map, const double point[3]) {
    return octomap_peer_query(map, point);
}

int main(int count, char **words) {
    bench_check(count > 5, "it was called with RESOLUTION DISCRETIZE RANGE SCAN SCAN...");
    static bench_scans scans;
    scans = bench_read(words + 4, count - 4);
    octomap_peer *peer = octomap_peer_new(strtod(words[1], NULL), strtod(words[3], NULL), *words[2] == '1');
    double seconds = 0;
    for (size_t i = 0; i < scans.count; i++) {
        const bench_scan *scan = &scans.items[i];
        octomap_peer_stage(peer, scan->xyz.items, scan->xyz.count / 3, &scan->pose);
        const double began = hm_seconds();
        octomap_peer_insert(peer);
        seconds += i > 0 ? hm_seconds() - began : 0;
        bench_check_map(query, peer, scan);
    }
    bench_report("seconds", seconds / (double)(scans.count - 1));
    return bench_finish();
}
