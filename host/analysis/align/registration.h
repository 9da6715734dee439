// Finding the pose that takes one structure onto another, and deciding whether it can be trusted.
#ifndef HM_HOST_ANALYSIS_ALIGN_REGISTRATION_H
#define HM_HOST_ANALYSIS_ALIGN_REGISTRATION_H

#include "base/json.h"
#include "host/analysis/align/rating.h"
#include "host/analysis/align/uncertainty.h"

typedef enum hm_search {
    HM_SEARCH_NEAR, // the guess is right to within a few metres and 30 degrees; of like places, the nearest is taken
    HM_SEARCH_ANYWHERE,        // the guess means nothing
    HM_SEARCH_ANYWHERE_OR_STAY // the same, but if the guess is one of several like places, it is taken
} hm_search;

typedef struct hm_registration_request {
    const hm_structure *source; // finished, and made of surfels, whose edge should be the target's
    const hm_structure *target; // finished; without samples, it can be searched only by ICP from the guess
    hm_pose guess;              // takes the source to the target
    double noise;               // the standard deviation of a point
    hm_search search;
} hm_registration_request;

typedef enum hm_alignment { HM_ALIGNED, HM_POOR_FIT, HM_AMBIGUOUS, HM_TOO_FEW_POINTS, HM_CONFLICTING } hm_alignment;

// One of several places in which a source fits alike.
typedef struct hm_rival {
    hm_pose pose;
    double fitness, conflict;
} hm_rival;

enum { HM_MOST_RIVALS = 6 };

typedef struct hm_registration {
    hm_alignment outcome;
    hm_pose pose;     // takes the source to the target; it is the guess unless the outcome is HM_ALIGNED
    hm_rating rating; // of the best pose that was found, whatever the outcome
    double residual;  // the root mean square distance of the source's surfels from the target's that they lie on
    hm_uncertainty uncertainty; // its pivot is in the target's frame. The guess is kept in the weak motions
    int rival_count;
    hm_rival rivals[HM_MOST_RIVALS]; // for HM_AMBIGUOUS, the best first
} hm_registration;

// Aligns the source with the target. A source that does not align is no failure, and the result's outcome says why.
// After a failure the result means nothing.
hm_status hm_register(hm_context *context, const hm_registration_request *request, hm_registration *result,
                      hm_error *error);

// The request's two sides as a pair.
hm_structure_pair hm_pair_of(const hm_registration_request *request);
// A pose that takes the request's source to its target, as a pose of that pair.
hm_pose hm_local_pose(const hm_registration_request *request, const hm_pose *pose);
// Rates the request's guess as it is.
hm_rating hm_rate_guess(const hm_registration_request *request);

// The search for a source that comes with no guess but its own coordinates. These mean nothing for a single scan that
// lies at the origin, since two such scans always seem to share their place.
hm_search hm_search_without_guess(const hm_structure *source);

// Gives a registration another target frame.
void hm_registration_move(hm_registration *registration, const hm_pose *new_from_old);
// Rotates both parts of a motion, as icp.h defines it, by a pose's rotation.
void hm_motion_rotate(const hm_pose *pose, double motion[6]);

// Why a source did not align, as a static phrase for a message. It is empty for HM_ALIGNED.
const char *hm_alignment_problem(hm_alignment outcome);
// Fails with a message that says why the source, by its name, did not align with the target, lists the places that fit
// alike, and ends in the remedy.
hm_status hm_fail_alignment(const hm_registration *registration, const char *source, const char *target,
                            const char *remedy, hm_error *error);

// Adds the fields that docs/alignment.md lists to an object. False where memory runs out.
bool hm_registration_add_json(const hm_registration *registration, cJSON *parent);
// Adds a pose as x, y, z, roll, pitch and yaw, the form of the settings `guess` and `mount`. False where memory runs
// out.
bool hm_json_add_xyz_rpy(cJSON *parent, const char *name, const hm_pose *pose);
// Adds the array `unconstrained`, with a `kind` and an `axis` for each motion. False where memory runs out.
bool hm_json_add_unconstrained(cJSON *parent, const double (*motions)[6], int count);

#endif
