// What a map keeps in order to correct the poses of its scans: their surfels, and how far each robot has drifted.
#ifndef HM_HOST_CORE_MAP_ODOMETRY_H
#define HM_HOST_CORE_MAP_ODOMETRY_H

#include "host/core/map/history.h"
#include "host/core/spatial/surfel_map.h"

// The correction that a robot's poses need in one of its runs.
typedef struct hm_drift {
    char robot[HM_MAX_NAME_BYTES + 1], boot[HM_MAX_NAME_BYTES + 1];
    hm_pose hall_from_odometry;
} hm_drift;

// It begins as zeros.
typedef struct hm_odometry {
    hm_surfel_map surfels;     // its edge is 0 until a scan has been refined
    HM_ARRAY(hm_drift) drifts; // one for each robot
} hm_odometry;

// Frees the surfels and the drifts.
void hm_odometry_free(hm_odometry *odometry);

// A robot's drift, of whichever run, or null where it has none. It lasts until another drift is added.
hm_drift *hm_odometry_drift(const hm_odometry *odometry, const char *robot);

// Gives the state as a snapshot holds it: the hm_surfel_row of each cell of level 0 in the order of their keys, and
// JSON text for the rest. Returns false where memory runs out. The caller frees the rows and the text in any case.
bool hm_odometry_pack(const hm_odometry *odometry, void **rows, size_t *count, char **text);

// Fills a zeroed state from what hm_odometry_pack gave, and fits its surfels. The caller frees it, after a failure too.
hm_status hm_odometry_unpack(hm_odometry *odometry, hm_pool *pool, const hm_surfel_row *rows, size_t count,
                             const char *text, size_t size, hm_error *error);

// Copies what hm_odometry_pack needs, into a zeroed state or an earlier copy. The copy has no hash table, so it is
// good for nothing else. Returns false where memory runs out.
bool hm_odometry_copy(hm_odometry *copy, const hm_odometry *source);

#endif
