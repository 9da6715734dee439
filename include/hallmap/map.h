// The map of free, occupied and unknown space: building it, storing it and looking into it.
#ifndef HALLMAP_MAP_H
#define HALLMAP_MAP_H

#include "hallmap/context.h"
#include "hallmap/sensor.h"

#ifdef __cplusplus
extern "C" {
#endif

// Several threads may share a map through const pointers; a call that takes a plain pointer must run alone.
typedef struct hm_map hm_map;

// Makes an empty map whose voxels have an edge of 0.005 to 1 m. It has no bounds to declare.
HM_API hm_status hm_map_new(double resolution, hm_map **map, hm_error *error);
// Frees the map. Null is allowed.
HM_API void hm_map_destroy(hm_map *map);

// Writes the whole state as HDF5. The file appears complete and durable, or not at all.
HM_API hm_status hm_map_save(hm_context *context, hm_map *map, const char *path, hm_error *error);
// Reads a snapshot into a new map, and refuses one whose contents do not match its checksums.
HM_API hm_status hm_map_load(hm_context *context, const char *path, hm_map **map, hm_error *error);

// The edge of a voxel, in metres.
HM_API double hm_map_resolution(const hm_map *map);
// How many scans have been added to the map.
HM_API uint64_t hm_map_scan_count(const hm_map *map);

// A hash of the resolution, every voxel and the measured surface points, as 32 hexadecimal digits. The map remembers
// the parts that it has hashed.
enum { HM_DIGEST_SIZE = 33 };
HM_API hm_status hm_map_digest(hm_context *context, hm_map *map, char digest[HM_DIGEST_SIZE], hm_error *error);

// What became of a scan's points. Each is counted under one reason.
typedef struct hm_scan_report {
    size_t size;
    uint64_t used;       // marked a surface and cleared the way to it
    uint64_t not_finite; // ignored: no return does not mean free
    uint64_t zero;       // ignored: the placeholder 0 0 0
    uint64_t too_near;   // ignored
    uint64_t too_far;    // cleared up to the sensor's range and marked nothing
    uint64_t clipped;    // lay beyond the floor or the hall: cleared up to there and marked nothing
    uint64_t masked;     // ignored: on the robot or its operator
    uint64_t mixed;      // ignored: between an edge and what lies behind it
    double ray_spacing;  // the measured angle between neighbouring rays; 0 where they are too sparse to clear space
} hm_scan_report;

static inline hm_scan_report hm_default_scan_report(void) {
    hm_scan_report report = {sizeof report, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    return report;
}

// Adds one scan, whose points are in the sensor's frame. A null sensor is inferred from the points, and the report may
// be null. On failure the map is unchanged.
HM_API hm_status hm_map_insert(hm_context *context, hm_map *map, const hm_sensor *sensor,
                               const hm_pose *hall_from_sensor, const hm_points *points, hm_scan_report *report,
                               hm_error *error);

typedef enum hm_state { HM_UNKNOWN, HM_FREE, HM_OCCUPIED } hm_state;

// The state at a point of the hall. Free is all space that was seen through, whether or not it is proven empty.
HM_API hm_state hm_map_query(const hm_map *map, const double point[3]);

typedef struct hm_segment {
    double from[3], to[3];
} hm_segment;

// For each segment, the distance from its start to the first occupied voxel on it, or infinity where there is none.
// A segment may be up to 16,000 voxels long.
HM_API hm_status hm_map_cast(hm_context *context, const hm_map *map, const hm_segment *segments, size_t count,
                             double *distances, hm_error *error);

#ifdef __cplusplus
}
#endif
#endif
