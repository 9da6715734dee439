// The prior-knowledge phase: a round of stations from a twin, a map or a floor plan.
#ifndef HM_HOST_ANALYSIS_PLAN_PRIOR_H
#define HM_HOST_ANALYSIS_PLAN_PRIOR_H

#include "host/analysis/plan/candidates.h"
#include "host/analysis/plan/choice.h"
#include "host/analysis/plan/options.h"

// The most stations in a round.
enum { HM_MAX_PLANNED = 500 };

typedef struct hm_prior_request {
    hm_planning planning;

    // The hall is either a twin or a map, and the other is null.
    const hm_twin *twin;
    const hm_map *map;
    bool is_floor_plan; // the map was made from a floor plan, and its floor is taken to be a metre under the start
    double resolution;  // of the voxels for a twin; 0 for one that suits its size
    const bool *wanted; // for each of the twin's objects, whether it is to be scanned; null for all

    double start[3];        // the scanner's position
    size_t count;           // the most stations; 0 for no limit
    double coverage;        // the share of the attainable surface that is enough; 0 for no limit
    bool first_is_free;     // the first station need not be at the start
    bool has_2d_visibility; // visibility is two-dimensional
    bool counts_shell;      // the building's own surfaces are to be scanned too
    double min_overlap;     // by which the stations must be connected; see hm_views_overlap
    int parts[2];           // into which the hall is divided along x and y
    size_t candidates;      // about so many
} hm_prior_request;

// A request with the usual settings, but no hall and no start.
hm_prior_request hm_default_prior_request(void);

// A round of stations, with all that it was derived from. It begins as zeros.
typedef struct hm_prior_plan {
    hm_map *voxels;   // a twin's surfaces; otherwise null
    hm_map *extruded; // the walls for two-dimensional visibility; otherwise null
    hm_ground ground;
    hm_candidates candidates; // the start is the first
    hm_targets targets;
    hm_views views;                // of each candidate
    HM_ARRAY(uint64_t) attainable; // a row of the targets that any candidate sees
    HM_ARRAY(uint8_t) parts;       // for each candidate, its part of the hall
    hm_chosen stations;            // indices of candidates, in visiting order
    HM_ARRAY(hm_point_list) paths; // to each station, from the one before or from the start
} hm_prior_plan;

// Fills in a zeroed plan, which refers to the request and its map. The caller frees it even after a failure.
hm_status hm_plan_prior(hm_context *context, const hm_prior_request *request, hm_prior_plan *plan, hm_error *error);

// Frees all that a plan owns.
void hm_prior_plan_free(hm_prior_plan *plan);

// Adds the fields of a finished plan to an answer, as docs/planning.md lists them. It fails only where memory runs out.
hm_status hm_answer_plan(const hm_prior_request *request, const hm_prior_plan *plan, cJSON *answer, hm_error *error);

#endif
