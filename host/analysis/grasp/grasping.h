// Grasp candidates, ranked by Local Contact Moments.
#ifndef HM_HOST_ANALYSIS_GRASP_GRASPING_H
#define HM_HOST_ANALYSIS_GRASP_GRASPING_H

#include "host/analysis/grasp/clutter.h"
#include "host/analysis/grasp/gripper.h"

enum { HM_MAX_GRASPS = 1000 };

typedef struct hm_grasp {
    size_t contacts[2]; // surfels
    bool is_hidden;     // the second contact is on the unseen back of its surfel
    double width, score;
    double probabilities[2], nearness;
    hm_pose hall_from_gripper;
} hm_grasp;

// Freed even after a failure.
typedef struct hm_grasping {
    hm_clutter clutter;
    hm_gripper gripper;
    double radius; // of the zero-moment shift
    bool has_support;
    size_t count;
    HM_ARRAY(hm_grasp) grasps; // best first
    size_t opposed;            // pairs of contacts, before the collision test
} hm_grasping;

hm_grasping hm_default_grasping(void);
void hm_grasping_free(hm_grasping *grasping);
// After the clutter has its views.
hm_status hm_find_grasps(hm_context *context, hm_grasping *grasping, hm_error *error);

// answers.c
bool hm_grasping_add_json(const hm_grasping *grasping, cJSON *answer);
// The parts and the grippers as a coloured cloud.
hm_status hm_write_grasps(const hm_grasping *grasping, const char *path, hm_error *error);
// Vectors as CSV, or lengths as a coloured PLY.
hm_status hm_write_shifts(const hm_grasping *grasping, const char *path, hm_error *error);

#endif
