// What a map keeps in order to correct the poses of its scans: their planes, and how far each robot has drifted.
#ifndef HM_HOST_CORE_MAP_ODOMETRY_H
#define HM_HOST_CORE_MAP_ODOMETRY_H

#include "host/core/map/history.h"
#include "host/core/spatial/surfel_map.h"

typedef struct hm_drift {
    char robot[HM_MAX_NAME_BYTES + 1], boot[HM_MAX_NAME_BYTES + 1];
    hm_pose hall_from_odometry;
} hm_drift;

// It begins as zeros. The patches' edge is 0 until a scan has been refined.
typedef struct hm_odometry {
    hm_surfel_map patches;
    HM_ARRAY(hm_drift) drifts; // one for each robot
} hm_odometry;

void hm_odometry_free(hm_odometry *odometry);
// Null where the robot has none.
hm_drift *hm_odometry_drift(const hm_odometry *odometry, const char *robot);

// As a snapshot has it: the rows of level 0 in the order of their keys, and JSON text for the rest. The caller frees
// both.
bool hm_odometry_pack(const hm_odometry *odometry, void **rows, size_t *count, char **text);
hm_status hm_odometry_unpack(hm_odometry *odometry, hm_pool *pool, const hm_surfel_row *rows, size_t count,
                             const char *text, size_t size, hm_error *error);
// A copy that is good for packing alone.
bool hm_odometry_copy(hm_odometry *copy, const hm_odometry *source);

#endif
