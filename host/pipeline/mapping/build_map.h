// Building a snapshot from scan files, with checkpoints on the way.
#ifndef HM_HOST_PIPELINE_MAPPING_BUILD_MAP_H
#define HM_HOST_PIPELINE_MAPPING_BUILD_MAP_H

#include "host/pipeline/mapping/mapping.h"

typedef struct hm_build_map_options {
    hm_survey survey; // its paths are files, and not folders
    const char *output;
    const char *poses_output; // for the refined poses; may be null
    bool continues;           // the scans are added to the snapshot that `output` names
    double resolution;
    bool has_resolution; // the user chose it, so a snapshot of another one cannot be continued
    double checkpoint_seconds;

    // These are as in hm_mapping. With several ranks, the last two must be false.
    const hm_sensor *sensor;
    hm_clearing_method clearing;
    hm_scan_filter filter;
    hm_ranks ranks;
    bool screens_scans;
    bool keeps_going, refines_poses;
} hm_build_map_options;

// Maps the survey, from a checkpoint if a matching one is there, and saves the map. Every rank of a job must call it.
// On the first, it adds to the answer any `skipped` scans and refined poses, `file`, the map's status, the counts of
// the points and `ray_spacing`. After a failure the output is as it was, and the last checkpoint stays.
hm_status hm_build_map(hm_context *context, const hm_build_map_options *options, cJSON *answer, hm_error *error);

#endif
