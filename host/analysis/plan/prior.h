// The prior-knowledge phase: stations from a twin, a map or a floor plan.
#ifndef HM_HOST_ANALYSIS_PLAN_PRIOR_H
#define HM_HOST_ANALYSIS_PLAN_PRIOR_H

#include "host/analysis/plan/candidates.h"
#include "host/analysis/plan/choice.h"
#include "host/analysis/plan/options.h"

enum { HM_MAX_PLANNED = 500 };

typedef struct hm_prior_request {
    hm_planning planning;
    const hm_twin *twin; // either this
    const hm_map *map;   // or this
    bool is_floor_plan;  // the map's floor is then a metre under the start
    double resolution;   // for a twin; 0 for one that suits its size
    const bool *wanted;  // of the twin's objects; null for all
    double start[3];
    size_t count;    // 0 for no limit
    double coverage; // of what is attainable; 0 for no limit
    bool first_is_free, is_flat, counts_shell;
    double min_overlap;
    int parts[2];
    size_t candidates;
} hm_prior_request;

// With the usual settings, but no hall and no start.
hm_prior_request hm_default_prior_request(void);

// It begins as zeros, and is freed even after a failure.
typedef struct hm_prior_plan {
    hm_map *voxels, *flat; // where the request's map does not serve
    hm_ground ground;
    hm_candidates candidates; // the start is the first
    hm_targets targets;
    hm_views views;
    HM_ARRAY(uint64_t) attainable; // the targets that any candidate sees
    HM_ARRAY(uint8_t) parts;       // of each candidate
    hm_chosen stations;            // candidates, in visiting order
    HM_ARRAY(hm_point_list) paths; // to each station
} hm_prior_plan;

hm_status hm_plan_prior(hm_context *context, const hm_prior_request *request, hm_prior_plan *plan, hm_error *error);
void hm_prior_plan_free(hm_prior_plan *plan);

// route.c: orders the stations and finds their paths.
hm_status hm_route_stations(hm_pool *pool, bool refines, hm_prior_plan *plan, hm_error *error);
// prior_answer.c: the fields of docs/planning.md.
hm_status hm_answer_plan(const hm_prior_request *request, const hm_prior_plan *plan, cJSON *answer, hm_error *error);

#endif
