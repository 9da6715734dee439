// The two sides of a registration, from their files.
#ifndef HM_HOST_ALIGN_SIDES_H
#define HM_HOST_ALIGN_SIDES_H

#include "host/align/facets.h"
#include "host/align/registration.h"
#include "host/map/survey.h"

// Adds all its scans, in hall coordinates, and settles the patches. Their origin is the first scan's, and an edge of 0
// becomes one that suits that scan. Gives its pose too.
hm_status hm_patches_from_survey(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                 hm_patches *patches, hm_pose *first, hm_error *error);

// It begins as zeros, and is freed even after a failure.
typedef struct hm_target {
    hm_reference reference;
    hm_patches patches; // their edge is 0 for a twin
    hm_facets facets;
} hm_target;

// The survey's one path is a twin or a map; or its paths are clouds.
hm_status hm_target_open(hm_context *context, const hm_survey *survey, const hm_sensor *sensor, hm_target *target,
                         hm_error *error);
void hm_target_free(hm_target *target);

#endif
