// Bringing the map of a comparison into the model's frame, or refusing to compare across two frames.
#ifndef HM_HOST_PIPELINE_COMPARE_FRAMES_H
#define HM_HOST_PIPELINE_COMPARE_FRAMES_H

#include "host/analysis/align/frame_check.h"
#include "host/core/survey/survey.h"
#include "host/pipeline/compare/model.h"

typedef struct hm_frames_request {
    const hm_model *model;
    const char *model_path, *map_path;
    const hm_map *map;       // the map's side, or null where that is
    const hm_survey *clouds; // still to be mapped
    const hm_sensor *sensor; // of the clouds; may be null
    double resolution;       // of the coarser side
    bool aligns;             // the map's place is searched for with no guess
    bool keeps_poses;        // an offset is only reported
    hm_warnings warnings;
} hm_frames_request;

typedef struct hm_frames {
    hm_frame_check check;
    bool is_corrected; // the caller must move the map's side by the pose of the check's registration
} hm_frames;

// Measures how well the two sides are aligned, and decides on a correction. It fails with bad input where they cannot
// be compared as they lie and the request allows no remedy.
hm_status hm_reconcile_frames(hm_context *context, const hm_frames_request *request, hm_frames *frames,
                              hm_error *error);

// Adds the object `alignment` to an answer. Returns false where memory runs out.
bool hm_frames_add_json(const hm_frames *frames, cJSON *answer);

#endif
