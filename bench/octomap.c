// bench_octomap RESOLUTION DISCRETIZE RANGE SCAN...: OctoMap's seconds for a scan. The first is not timed, so that the
// tree is not empty.
#include "bench/bench.h"
#include "bench/octomap_peer.h"

static hm_state query_peer(const void *peer, const double point[3]) {
    return octomap_peer_query(peer, point);
}

// Inserts a scan and checks the tree. Returns the seconds of the insertion alone.
static double time_insertion(octomap_peer *peer, const bench_scan *scan) {
    octomap_peer_set_scan(peer, scan->xyz.items, scan->xyz.count / 3, &scan->pose);

    const double began = hm_seconds();
    octomap_peer_insert(peer);
    const double seconds = hm_seconds() - began;

    bench_check_map(query_peer, peer, scan);
    return seconds;
}

int main(int argc, char **argv) {
    bench_check(argc > 5, "it was called with RESOLUTION DISCRETIZE RANGE SCAN SCAN...");
    const double resolution = strtod(argv[1], NULL);
    const bool discretizes = *argv[2] == '1';
    const double max_range = strtod(argv[3], NULL);
    static bench_scans scans;
    scans = bench_read(argv + 4, argc - 4);

    octomap_peer *peer = octomap_peer_new(resolution, max_range, discretizes);
    time_insertion(peer, &scans.items[0]);
    double seconds = 0;
    for (size_t i = 1; i < scans.count; i++) {
        seconds += time_insertion(peer, &scans.items[i]);
    }

    bench_report("seconds", seconds / (double)(scans.count - 1));
    return bench_finish();
}
