// Correcting a scan's pose against the map that it is about to join.
#ifndef HM_HOST_ANALYSIS_ALIGN_REFINEMENT_H
#define HM_HOST_ANALYSIS_ALIGN_REFINEMENT_H

#include "host/analysis/align/registration.h"
#include "host/core/map/map.h"

typedef struct hm_refinement {
    const hm_scan_id *id;    // may be null
    const hm_sensor *sensor; // likewise
    const hm_points *points;
    hm_pose given;
    hm_registration result; // its pose is the one to use: if the alignment failed, the given one less the known drift
    double edge;
} hm_refinement;

// Fills in the last two, and leaves the map's contents as they are.
hm_status hm_refine_pose(hm_context *context, hm_map *map, hm_refinement *refinement, hm_error *error);
// Once the scan is in the map.
hm_status hm_refinement_commit(hm_context *context, hm_map *map, const hm_refinement *refinement, hm_error *error);

// Planes through the centres of a map's occupied voxels, into zeros.
hm_status hm_surfel_map_from_voxels(hm_pool *pool, const hm_map *map, hm_surfel_map *patches, hm_error *error);

#endif
