// What a map keeps in order to correct the poses of its scans: their planes, and how far each robot has drifted.
#ifndef HM_HOST_MAP_RELIEF_H
#define HM_HOST_MAP_RELIEF_H

#include "host/map/history.h"
#include "host/map/patches.h"

typedef struct hm_drift {
    char robot[HM_MAX_NAME_BYTES + 1], boot[HM_MAX_NAME_BYTES + 1];
    hm_pose hall_from_odometry;
} hm_drift;

// It begins as zeros. The patches' edge is 0 until a scan has been refined.
typedef struct hm_relief {
    hm_patches patches;
    HM_ARRAY(hm_drift) drifts; // one for each robot
} hm_relief;

void hm_relief_free(hm_relief *relief);
// Null where the robot has none.
hm_drift *hm_relief_drift(const hm_relief *relief, const char *robot);

// As a snapshot has it: the rows of level 0 in the order of their keys, and JSON text for the rest. The caller frees
// both.
bool hm_relief_pack(const hm_relief *relief, void **rows, size_t *count, char **text);
hm_status hm_relief_unpack(hm_relief *relief, hm_pool *pool, const hm_patch_row *rows, size_t count, const char *text,
                           size_t size, hm_error *error);
// A copy that is good for packing alone.
bool hm_relief_copy(hm_relief *copy, const hm_relief *source);

#endif
