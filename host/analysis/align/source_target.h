// The source and the target of a registration, from their files.
#ifndef HM_HOST_ANALYSIS_ALIGN_SOURCE_TARGET_H
#define HM_HOST_ANALYSIS_ALIGN_SOURCE_TARGET_H

#include "host/analysis/align/registration.h"
#include "host/analysis/align/triangle_bvh.h"
#include "host/core/survey/survey.h"

// Adds all the scans of a survey to an empty surfel map, in hall coordinates, and settles it. Its origin becomes the
// first scan's position, and an edge of 0 becomes one that suits that scan. `first_pose` receives that scan's pose, or
// the identity if it has none. A sensor, which may be null, limits the ranges. Refuses a survey without a usable point.
// The caller frees the surfel map even after a failure.
hm_status hm_surfel_map_from_survey(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                    hm_surfel_map *surfels, hm_pose *first_pose, hm_error *error);

// A reference, and the surfaces that it borrows. It begins as zeros.
typedef struct hm_target {
    hm_reference reference;
    hm_surfel_map surfels; // of clouds or a map; for a twin it is empty, and its edge is 0
    hm_triangle_bvh bvh;   // of a twin
} hm_target;

// Reads a target from one twin, one map, or any number of clouds, as the survey's first path decides. The sensor may be
// null. Free the target even after a failure.
hm_status hm_target_open(hm_context *context, const hm_survey *survey, const hm_sensor *sensor, hm_target *target,
                         hm_error *error);
// Frees the target's surfaces, after which its reference is no longer valid.
void hm_target_free(hm_target *target);

#endif
