// The two sides of a registration, from their files.
#ifndef HM_HOST_ANALYSIS_ALIGN_SOURCE_TARGET_H
#define HM_HOST_ANALYSIS_ALIGN_SOURCE_TARGET_H

#include "host/analysis/align/registration.h"
#include "host/analysis/align/triangle_bvh.h"
#include "host/core/survey/survey.h"

// Adds all its scans, in hall coordinates, and settles the patches. Their origin is the first scan's, and an edge of 0
// becomes one that suits that scan. Gives its pose too.
hm_status hm_surfel_map_from_survey(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                    hm_surfel_map *patches, hm_pose *first, hm_error *error);

// It begins as zeros, and is freed even after a failure.
typedef struct hm_target {
    hm_reference reference;
    hm_surfel_map patches; // their edge is 0 for a twin
    hm_triangle_bvh facets;
} hm_target;

// The survey's one path is a twin or a map; or its paths are clouds.
hm_status hm_target_open(hm_context *context, const hm_survey *survey, const hm_sensor *sensor, hm_target *target,
                         hm_error *error);
void hm_target_free(hm_target *target);

#endif
