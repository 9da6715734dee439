// The visibility matrix: which targets each of some stations sees, as a row of bits for each station.
#ifndef HM_HOST_ANALYSIS_PLAN_VIEWS_H
#define HM_HOST_ANALYSIS_PLAN_VIEWS_H

#include "host/analysis/plan/targets.h"

// How well a point must be seen to count. Zeros set no limits.
typedef struct hm_quality {
    double max_incidence; // the angle from the surface's normal
    double min_density;   // points on a square metre
    double ray_spacing;   // the angle between the scanner's rays, from which the density follows
} hm_quality;

// It begins as zeros, and its `bits` are freed with hm_array_free.
typedef struct hm_views {
    const hm_targets *targets;
    size_t count; // of stations
    size_t words; // in each station's row
    HM_ARRAY(uint64_t) bits;
} hm_views;

// Replaces the views by those of a sensor from these positions in the hall. The targets must outlive the views, and a
// list that is `exhausted` fails here. After a failure the bits mean nothing.
hm_status hm_views_cast(hm_context *context, const hm_targets *targets, const hm_point_list *stations,
                        const hm_sensor *sensor, const hm_quality *quality, hm_views *views, hm_error *error);

// A station's row of bits.
static inline const uint64_t *hm_view_of(const hm_views *views, size_t station) {
    return views->bits.items + station * views->words;
}

// Whether a row of bits has that of a target set.
static inline bool hm_row_has_target(const uint64_t *row, size_t target) {
    return row[target / HM_TARGETS_PER_WORD] >> target % HM_TARGETS_PER_WORD & 1;
}

// The square metres that the targets in a row stand for, without those in the row `covered`, which may be null.
double hm_views_area(const hm_views *views, const uint64_t *row, const uint64_t *covered);

// The overlap targets that two stations both see, as a share of those of the station that sees fewer.
double hm_views_overlap(const hm_views *views, size_t a, size_t b);

// Adds the targets that a station sees to the row `covered`.
void hm_views_cover(const hm_views *views, size_t station, uint64_t *covered);

#endif
