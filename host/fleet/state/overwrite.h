// New states for some of the voxels in a box of a model that is a map. The model's file is never written, so an
// accepted finding is kept in this form. Snapshots list them under "patches".
#ifndef HM_HOST_FLEET_STATE_OVERWRITE_H
#define HM_HOST_FLEET_STATE_OVERWRITE_H

#include "base/json.h"
#include "host/core/map/map.h"

enum { HM_MAX_OVERWRITE_VOXELS = 1 << 26, HM_UNCHANGED_VOXELS = 255 };

typedef struct hm_voxel_run {
    int64_t length;
    uint32_t state; // a voxel state, or HM_UNCHANGED_VOXELS
} hm_voxel_run;

// It begins as zeros, and its owner frees the runs.
typedef struct hm_overwrite {
    int64_t corner[3], size[3];  // of the box, in voxels
    HM_ARRAY(hm_voxel_run) runs; // along x, then y, then z; the voxels after the last are unchanged
} hm_overwrite;

// The number of voxels in the box.
int64_t hm_overwrite_volume(const hm_overwrite *overwrite);
// The coordinates of the box's voxel with this index in the order of the runs.
void hm_overwrite_voxel(const hm_overwrite *overwrite, int64_t index, int64_t voxel[3]);
// Writes the runs into a map. After a failure only some of them may be there.
hm_status hm_overwrite_apply(const hm_overwrite *overwrite, const hm_context *context, hm_map *map, hm_error *error);

// Its `corner`, `size` and `runs`, for a snapshot. Null where memory runs out.
cJSON *hm_overwrite_store(const hm_overwrite *overwrite);
// Reads what hm_overwrite_store made into zeros. The caller frees the runs even after a failure.
hm_status hm_overwrite_restore(const cJSON *json, hm_overwrite *overwrite, hm_error *error);

#endif
