// Grasp candidates, ranked by Local Contact Moments. docs/grasping.md describes the method.
#ifndef HM_HOST_ANALYSIS_GRASP_GRASPING_H
#define HM_HOST_ANALYSIS_GRASP_GRASPING_H

#include "host/analysis/grasp/clutter.h"
#include "host/analysis/grasp/gripper.h"

enum { HM_MAX_GRASPS = 1000 };

typedef struct hm_grasp {
    size_t contacts[2];      // indices of the clutter's surfels
    bool is_hidden;          // the second contact is on the unseen back of its surfel
    double width;            // between the contacts
    double score;            // up to 1; it is 0 if the first contact has no opposed one
    double probabilities[2]; // that each pad lies flush on the surface
    double nearness;         // to the part's centroid, from 0 to 1
    hm_pose hall_from_gripper;
} hm_grasp;

// A request for grasps, and its result.
typedef struct hm_grasping {
    hm_clutter clutter;
    hm_gripper gripper;
    double radius;    // of the zero-moment shift
    bool has_support; // a table is looked for
    size_t count;     // of the grasps that are wanted

    HM_ARRAY(hm_grasp) grasps; // best first
    size_t opposed;            // the pairs of opposed contacts, before the collision test
} hm_grasping;

// A request with the default settings and no views.
hm_grasping hm_default_grasping(void);
// Frees the clutter and the grasps. It is due even after a failure.
void hm_grasping_free(hm_grasping *grasping);
// Call it once, after the clutter has its views. Prepares the clutter, and finds up to `count` distinct grasps that
// collide with nothing. To find none is no failure. After a failure the request can only be freed.
hm_status hm_find_grasps(hm_context *context, hm_grasping *grasping, hm_error *error);

// Adds the result to an object, with the fields that docs/grasping.md lists. False where memory runs out.
bool hm_grasping_add_json(const hm_grasping *grasping, cJSON *answer);
// Writes the parts, and an outline of the gripper at each grasp, as a coloured PLY cloud.
hm_status hm_write_grasps(const hm_grasping *grasping, const char *path, hm_error *error);
// Writes each surfel's zero-moment shift: as a vector if the path ends in .csv, and else as a length in a coloured PLY.
hm_status hm_write_shifts(const hm_grasping *grasping, const char *path, hm_error *error);

#endif
