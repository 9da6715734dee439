// Aligning one cloud with a reference, from coarse to fine, and judging the result.
#ifndef HM_HOST_ANALYSIS_ALIGN_REGISTRATION_H
#define HM_HOST_ANALYSIS_ALIGN_REGISTRATION_H

#include "base/json.h"
#include "host/analysis/align/icp.h"

typedef struct hm_reference {
    hm_surfaces surfaces;
    double origin[3]; // of their frame
    double middle[3]; // for a wide search
} hm_reference;

typedef struct hm_registration_request {
    const hm_surfel_map *source; // settled; its edge should be the reference's
    hm_reference reference;
    hm_pose guess;       // takes the source to the reference
    double noise;        // of a point
    bool may_look_round; // at every heading, if the guess leads nowhere
} hm_registration_request;

typedef enum hm_alignment { HM_ALIGNED, HM_POOR_FIT, HM_AMBIGUOUS, HM_TOO_FEW_POINTS } hm_alignment;

typedef struct hm_registration {
    hm_alignment outcome;
    hm_pose pose;   // the guess, unless it is aligned
    double fitness; // the share of the source's planes that lie on the reference's, in the direction where it is least
    double overlap; // that share over all directions
    double residual;
    int weak_count;
    double weak[6][6]; // motions that the geometry does not constrain, and in which the guess is kept
} hm_registration;

hm_reference hm_reference_to(const hm_surfel_map *patches);
hm_status hm_register(hm_context *context, const hm_registration_request *request, hm_registration *result,
                      hm_error *error);

// The edge that suits a scan, from the usual range of its points.
double hm_edge_for(const hm_points *points);
// Every how manyth point of a scan is enough.
size_t hm_stride_for(size_t count);

// answers.c: why it failed, and the fields of docs/alignment.md.
const char *hm_alignment_problem(hm_alignment outcome);
bool hm_registration_add_json(const hm_registration *registration, cJSON *parent);
// As --guess and --mount take it.
bool hm_json_add_xyz_rpy(cJSON *parent, const char *name, const hm_pose *pose);
bool hm_json_add_motion(cJSON *list, const double motion[6]);

#endif
