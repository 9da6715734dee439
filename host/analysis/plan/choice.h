// The maximum coverage problem: which stations see most together.
#ifndef HM_HOST_ANALYSIS_PLAN_CHOICE_H
#define HM_HOST_ANALYSIS_PLAN_CHOICE_H

#include "host/analysis/plan/views.h"

// Into which a hall can be divided.
enum { HM_MAX_PARTS = 64 };

// When a choice of stations is complete, and what it must keep to.
typedef struct hm_choice_constraints {
    size_t most;          // stations
    double enough;        // the square metres after which no more stations are added; may be infinite
    double least_gain;    // the square metres that a station must add
    bool fixes_first;     // station 0 is always chosen
    double min_overlap;   // all must be connected by pairs with this much hm_views_overlap; 0 for no such need
    const uint8_t *parts; // for each station, its part of the hall; may be null
    size_t most_in_part;  // stations, where there are parts
    bool refines;         // a local search follows the greedy choice
} hm_choice_constraints;

// Indices of stations.
typedef HM_ARRAY(size_t) hm_chosen;

// Replaces the list by the stations that see most together, of which a fixed one comes first. It fails only where
// memory runs out. The caller frees the list either way.
hm_status hm_choose_stations(hm_pool *pool, const hm_views *views, const hm_choice_constraints *constraints,
                             hm_chosen *chosen, hm_error *error);

#endif
