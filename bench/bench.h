// What the programs that speed.py drives share. Each prints one JSON object, and ends at its first failure.
#ifndef HM_BENCH_BENCH_H
#define HM_BENCH_BENCH_H

#include "base/machine.h"
#include "host/core/map/map.h"

extern hm_error bench_error;

void bench_require(hm_status status);
void bench_check(bool condition, const char *claim);
void *bench_memory(size_t size);
hm_context *bench_context(void);
hm_map *bench_map(hm_context *context, const char *path);

typedef struct bench_scan {
    hm_pose pose;
    hm_coordinates xyz;
} bench_scan;

typedef HM_ARRAY(bench_scan) bench_scans;

// Into memory that is never freed.
bench_scans bench_read(char **paths, int count);
hm_points bench_points(const bench_scan *scan);

// A map that skipped its work would be fast too. Most of a scan's points must be occupied, and the air before them
// free.
typedef hm_state bench_query(const void *map, const double point[3]);
void bench_check_map(bench_query *query, const void *map, const bench_scan *scan);

// The best of three, for memory that has been touched.
double bench_copy_seconds(size_t bytes);

void bench_report(const char *name, double value);
int bench_finish(void);

#endif
