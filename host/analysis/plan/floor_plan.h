// The ground as a floor plan, for visibility in two dimensions.
#ifndef HM_HOST_ANALYSIS_PLAN_FLOOR_PLAN_H
#define HM_HOST_ANALYSIS_PLAN_FLOOR_PLAN_H

#include "host/analysis/plan/targets.h"

// Makes a map with a voxel for each column's cell, in which the solid columns are walls and the open ones are free,
// from at least a metre under the scanner to a metre over it. The caller destroys the map even after a failure.
hm_status hm_extrude_ground(hm_context *context, const hm_ground *ground, hm_map **extruded, hm_error *error);

// Adds targets at the scanner's height, for a list whose map is the extruded ground. One run is on the walls, of which
// a metre counts as a square metre. If the shell counts, a second is over the open floor. Running out of memory sets
// the targets' `exhausted`.
void hm_sample_floor_plan(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets);

#endif
