// Which targets each of some stations sees, as rows of bits.
#ifndef HM_HOST_ANALYSIS_PLAN_VIEWS_H
#define HM_HOST_ANALYSIS_PLAN_VIEWS_H

#include "host/analysis/plan/targets.h"

// What a point must be seen with to count. Zeros set no limits.
typedef struct hm_quality {
    double max_incidence; // from the surface's normal
    double min_density;   // points on a square metre
    double ray_spacing;   // the scanner's, from which the density follows
} hm_quality;

// It begins as zeros.
typedef struct hm_views {
    const hm_targets *targets;
    size_t count, words;
    HM_ARRAY(uint64_t) bits;
} hm_views;

// Replaces the views. The targets must outlive them.
hm_status hm_views_cast(hm_context *context, const hm_targets *targets, const hm_point_list *stations,
                        const hm_sensor *sensor, const hm_quality *quality, hm_views *views, hm_error *error);

static inline const uint64_t *hm_view_of(const hm_views *views, size_t station) {
    return views->bits.items + station * views->words;
}

// The worth of the targets in a row that are not in `covered`, which may be null.
double hm_views_worth(const hm_views *views, const uint64_t *row, const uint64_t *covered);
// The share that two stations have in common of the overlap targets that the poorer one sees.
double hm_views_overlap(const hm_views *views, size_t a, size_t b);
void hm_views_cover(const hm_views *views, size_t station, uint64_t *covered);

#endif
