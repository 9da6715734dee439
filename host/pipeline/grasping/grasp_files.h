// Ranking grasps on views in files.
#ifndef HM_HOST_PIPELINE_GRASPING_GRASP_FILES_H
#define HM_HOST_PIPELINE_GRASPING_GRASP_FILES_H

#include "base/json.h"
#include "host/core/map/map.h"
#include "host/core/survey/survey.h"

typedef struct hm_grasp_files_options {
    hm_survey views;          // at least one path, which may be a folder
    const char *gripper_path; // a JSON file; null for the default gripper
    double opening;           // the widest that the gripper opens; 0 for what its file or the default says
    size_t count;             // the most grasps to give; 0 for the default
    double radius;            // of the ball for the zero-moment shift
    bool has_support;         // a table is looked for under the objects
    const hm_box *box;        // only parts in it are grasped; null for all parts
    const char *output;       // a PLY for the parts and the grippers, or null
    const char *shifts_path;  // a CSV or PLY for the zero-moment shifts, or null
} hm_grasp_files_options;

// Finds and ranks the grasps, writes the outputs, and adds the fields of hm_grasping_add_json to the answer.
hm_status hm_grasp_files(hm_context *context, const hm_grasp_files_options *options, cJSON *answer, hm_error *error);

#endif
