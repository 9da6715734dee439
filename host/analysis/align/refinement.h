// Correcting a scan's pose against the map that it is about to join.
#ifndef HM_HOST_ANALYSIS_ALIGN_REFINEMENT_H
#define HM_HOST_ANALYSIS_ALIGN_REFINEMENT_H

#include "host/analysis/align/registration.h"
#include "host/core/map/map.h"

// The caller sets the first five fields. What they point to must last until the refinement is committed.
typedef struct hm_refinement {
    const hm_scan_id *id;    // names the robot whose drift applies; null for a sequence of files
    const hm_sensor *sensor; // null for the default sensor
    const hm_points *points; // in the sensor's frame
    hm_pose given;           // the sensor's pose by the robot's odometry
    bool follows_version1;   // it comes from a journal that does not hold the pose that was used

    // Its pose is the one to use. If the alignment has failed, that is the given pose corrected by the known drift.
    hm_registration result;
    double edge; // of the surfels, for a map that has none yet
} hm_refinement;

// Aligns the scan with the map's surfels, and fills in `result` and `edge`. A map that has voxels but no surfels gets
// surfels from them; nothing else in it changes. A scan that does not align is no
// failure. Refuses a given pose that is not rigid or is out of range.
hm_status hm_refine_pose(hm_context *context, hm_map *map, hm_refinement *refinement, hm_error *error);
// Does what hm_refine_pose does to the map, for a scan whose pose is known from a journal, and makes that pose the
// result.
hm_status hm_refinement_restore(hm_context *context, hm_map *map, hm_refinement *refinement, const hm_pose *used,
                                hm_error *error);
// Records the robot's drift and adds the scan to the map's surfels. Call it once the scan is in the map. After a
// failure the drift and a part of the scan may have been recorded.
hm_status hm_refinement_commit(hm_context *context, hm_map *map, const hm_refinement *refinement, hm_error *error);

#endif
