// Structures from files.
#ifndef HM_HOST_ANALYSIS_ALIGN_STRUCTURE_FILES_H
#define HM_HOST_ANALYSIS_ALIGN_STRUCTURE_FILES_H

#include "host/analysis/align/structure.h"
#include "host/core/survey/survey.h"

// Adds all the scans of a survey to an empty structure, in hall coordinates, and finishes it. A sensor, which may be
// null, limits the ranges. The caller frees the structure even after a failure.
hm_status hm_structure_from_scans(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                  hm_structure *structure, hm_error *error);
// Does hm_structure_from_scans, and refuses a survey without a usable point.
hm_status hm_structure_from_survey(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                   hm_structure *structure, hm_error *error);

// The structure of a file of any kind, and the map that it may borrow. It begins as zeros.
typedef struct hm_target {
    hm_structure structure;
    hm_map *map;
} hm_target;

// Reads a target from one twin, one map, or any number of clouds, as the survey's first path decides. The sensor may be
// null. Free the target even after a failure.
hm_status hm_target_open(hm_context *context, const hm_survey *survey, const hm_sensor *sensor, hm_target *target,
                         hm_error *error);
// Frees the structure and the map.
void hm_target_free(hm_target *target);

#endif
