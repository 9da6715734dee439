// Converting, merging, cropping and thinning points, from files to a file.
#ifndef HM_HOST_PIPELINE_CONVERT_CONVERT_CLOUDS_H
#define HM_HOST_PIPELINE_CONVERT_CONVERT_CLOUDS_H

#include "base/json.h"
#include "host/core/exchange/exchange.h"

typedef struct hm_convert_clouds_options {
    hm_survey inputs;             // at least one path; they may be maps and twins too, and the poses are for the clouds
    hm_exchange_options exchange; // its resolution is the spacing of the points on a twin
    hm_box crop;                  // points outside it are left out; it may be infinite
    double thinning_edge;         // of the voxels that keep only their first point; 0 keeps all points
    const char *output;           // with one of HM_CLOUD_EXTENSIONS
} hm_convert_clouds_options;

// Writes one cloud with the clouds' valid points, the middles of the maps' occupied voxels, and points on the twins'
// surfaces. Adds `file` and the number of `points` to the answer. After a failure the output is as it was.
hm_status hm_convert_clouds(hm_context *context, const hm_convert_clouds_options *options, cJSON *answer,
                            hm_error *error);

#endif
