// What the benchmarks in C share. A benchmark ends at its first failure, so it frees only what it would pile up.
#ifndef HM_BENCH_BENCH_H
#define HM_BENCH_BENCH_H

#include "base/machine.h"
#include "host/core/map/map.h"

// The error that a call inside bench_require fills in.
extern hm_error bench_error;

// Unless the status is HM_OK, prints the message of bench_error and ends the program as a failure.
void bench_require(hm_status status);
// Unless the condition holds, prints that the claim is not so and ends the program as a failure.
void bench_check(bool condition, const char *claim);
// Unless an allocation has succeeded, says so and ends the program as a failure.
void bench_check_memory(bool is_allocated);
// Unless the arguments are valid, prints the usage and ends the program as a failure.
void bench_check_usage(bool is_valid, const char *usage);

// Returns memory that has been touched, so that no page fault is timed later. The caller frees it.
void *bench_memory(size_t size);
// Returns a new context with the default options.
hm_context *bench_context(void);
// Returns the map of a snapshot file. The caller destroys it.
hm_map *bench_map(hm_context *context, const char *path);

typedef struct bench_scan {
    hm_pose pose;       // takes the sensor's frame to the hall's
    hm_coordinates xyz; // in the sensor's frame
} bench_scan;

typedef HM_ARRAY(bench_scan) bench_scans;

// Reads the scans of these files, which must have float32 points and at least one scan, into memory that is never
// freed.
bench_scans bench_read(char **paths, int count);
// Returns a scan's points, which belong to the scan.
hm_points bench_points(const bench_scan *scan);

// Returns the state of a map of any library at a point of the hall.
typedef hm_state bench_query(const void *map, const double point[3]);
// Ends the program as a failure unless most of a scan's points are occupied in the map, and the air before them is
// free. A map that skipped its work would be fast too.
void bench_check_map(bench_query *query, const void *map, const bench_scan *scan);

// Returns the seconds that memcpy takes for so many bytes that have been touched, as the best of three.
double bench_copy_seconds(size_t bytes);

// Keeps a figure for bench_finish.
void bench_report(const char *name, double value);
// Prints the figures as one JSON object, for speed.py to read. Returns the exit code of a success.
int bench_finish(void);

#endif
