// Which stations see most together.
#ifndef HM_HOST_ANALYSIS_PLAN_CHOICE_H
#define HM_HOST_ANALYSIS_PLAN_CHOICE_H

#include "host/analysis/plan/views.h"

enum { HM_MAX_PARTS = 64 };

typedef struct hm_demand {
    size_t most;
    double enough, least_gain; // in the targets' weights
    bool fixes_first;          // station 0 is always taken
    double min_overlap;        // by which all must be joined; see hm_views_overlap
    const uint8_t *parts;      // of each station; may be null
    size_t most_in_part;
    bool refines;
} hm_demand;

typedef HM_ARRAY(size_t) hm_chosen;

// Greedily, then refined by swapping stations for better ones. Replaces the list, in which a fixed station comes first.
hm_status hm_choose_stations(hm_pool *pool, const hm_views *views, const hm_demand *demand, hm_chosen *chosen,
                             hm_error *error);

#endif
