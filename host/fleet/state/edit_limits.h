// The limits that keep a short edit from holding up the writer. Records that are in a journal are not held to them.
#ifndef HM_HOST_FLEET_STATE_EDIT_LIMITS_H
#define HM_HOST_FLEET_STATE_EDIT_LIMITS_H

#include "host/fleet/state/hall_model.h"

// Refuses a roadmap whose edges are too long together. It may be null. Its other faults are left to its reader.
hm_status hm_check_roadmap_length(const cJSON *roadmap, hm_error *error);

// Refuses an edited world, which may be null, that takes too many more voxels to judge than the model's own.
hm_status hm_check_world_growth(const hm_hall_model *model, const hm_world *edited, hm_error *error);

#endif
