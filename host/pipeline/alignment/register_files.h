// Aligning scans in files with a scan, a map or a twin.
#ifndef HM_HOST_PIPELINE_ALIGNMENT_REGISTER_FILES_H
#define HM_HOST_PIPELINE_ALIGNMENT_REGISTER_FILES_H

#include "base/json.h"
#include "host/core/map/map.h"
#include "host/core/survey/survey.h"

// Each survey has at least one path, which may be a folder.
typedef struct hm_register_files_options {
    hm_survey target;        // a twin, a map or clouds
    hm_survey source;        // the scans, or the one snapshot, that are to be moved
    const hm_sensor *sensor; // may be null
    hm_pose guess;           // roughly, the pose that takes the source to the target
    bool has_guess;          // the user gave that guess; if not, every heading may be tried
    const char *output;      // a pose file for the result, or null
} hm_register_files_options;

// Finds the pose that takes the source to the target, and writes any output. Adds it to the answer as `transform`, with
// the fields of hm_registration_add_json and the first scan's new pose as `scan_pose`. Scans that do not align are
// refused as bad input.
hm_status hm_register_files(hm_context *context, const hm_register_files_options *options, cJSON *answer,
                            hm_error *error);

#endif
