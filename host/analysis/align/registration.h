// Aligning one cloud with a reference, from coarse to fine, and rating the result.
#ifndef HM_HOST_ANALYSIS_ALIGN_REGISTRATION_H
#define HM_HOST_ANALYSIS_ALIGN_REGISTRATION_H

#include "base/json.h"
#include "host/analysis/align/icp.h"

// What a cloud is aligned with. The surfaces are stored relative to an origin near them, so that floats suffice.
typedef struct hm_reference {
    hm_surfaces surfaces; // borrowed
    double origin[3];     // of the surfaces' frame
    double middle[3];     // where a global search puts a source that matches nothing at its guess
} hm_reference;

typedef struct hm_registration_request {
    const hm_surfel_map *source; // settled; its edge should be the reference's
    hm_reference reference;
    hm_pose guess;            // takes the source to the reference
    double noise;             // the standard deviation of a point
    bool may_search_globally; // if the guess leads to a poor fit, every heading about z is tried
} hm_registration_request;

typedef enum hm_alignment { HM_ALIGNED, HM_POOR_FIT, HM_AMBIGUOUS, HM_TOO_FEW_POINTS } hm_alignment;

typedef struct hm_registration {
    hm_alignment outcome;
    hm_pose pose;    // takes the source to the reference; it is the guess unless the outcome is HM_ALIGNED
    double fitness;  // the share of the source's surfels that lie on the reference, in the direction where it is least
    double overlap;  // that share over all directions
    double residual; // the root mean square distance of those surfels from the reference
    int weak_count;
    double weak[6][6]; // the motions that the geometry does not constrain, and in which the guess is kept
} hm_registration;

// A settled surfel map as a reference, which is valid until the surfel map changes.
hm_reference hm_reference_to(const hm_surfel_map *surfels);
// Aligns the source with the reference. A source that does not align is no failure, and the result's outcome says why.
// After a failure the result means nothing.
hm_status hm_register(hm_context *context, const hm_registration_request *request, hm_registration *result,
                      hm_error *error);

// The edge of surfels that suits a scan, from 2 to 50 cm. It grows with the range of its points in the sensor's frame.
double hm_surfel_edge_for(const hm_points *points);
// The stride at which a scan of so many points still gives enough of them for its surfels. It is at least 1.
size_t hm_surfel_stride_for(size_t count);

// Why a source did not align, as a static phrase for a message. It is empty for HM_ALIGNED.
const char *hm_alignment_problem(hm_alignment outcome);
// Adds the fields that docs/alignment.md lists to an object. False where memory runs out.
bool hm_registration_add_json(const hm_registration *registration, cJSON *parent);
// Adds a pose as x, y, z, roll, pitch and yaw, the form of the settings `guess` and `mount`. False where memory runs
// out.
bool hm_json_add_xyz_rpy(cJSON *parent, const char *name, const hm_pose *pose);
// Adds the array `unconstrained`, with a `kind` and an `axis` for each motion. False where memory runs out.
bool hm_json_add_unconstrained(cJSON *parent, const double (*motions)[6], int count);

#endif
