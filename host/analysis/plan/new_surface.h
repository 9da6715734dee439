// The surface that a scan from each of some positions is expected to show for the first time.
#ifndef HM_HOST_ANALYSIS_PLAN_NEW_SURFACE_H
#define HM_HOST_ANALYSIS_PLAN_NEW_SURFACE_H

#include "host/analysis/plan/station_search.h"

// Targets that are seen with one sensor, and the positions' views of them.
typedef struct hm_target_set {
    hm_sensor sensor;
    hm_targets targets;
    hm_views views;
    HM_ARRAY(uint64_t) covered; // a row of the targets that no longer count
} hm_target_set;

// What is unseen counts over the sensor's whole range, but gaps in coverage only nearby.
enum { HM_UNSEEN_SET, HM_GAP_SET, HM_TARGET_SETS };

// It begins as zeros. It refers to its own members, and so must not be copied.
typedef struct hm_new_surface {
    hm_target_set sets[HM_TARGET_SETS];
} hm_new_surface;

// Draws the search's targets, and finds which of them each position has in view. It leaves out those that past stations
// had in view or other robots' will have, and sets the search's `lasting_gaps`. The caller frees the result even after
// a failure.
hm_status hm_new_surface_find(hm_station_search *search, const hm_point_list *positions, hm_new_surface *surface,
                              hm_error *error);

// Frees the targets and the views.
void hm_new_surface_free(hm_new_surface *surface);

// The square metres that the position at an index would show, apart from what is covered.
double hm_new_surface_area(const hm_new_surface *surface, size_t position);

// Covers what the position at an index would show, so that it counts for no position any more.
void hm_new_surface_cover(hm_new_surface *surface, size_t position);

// Makes all targets count again.
void hm_new_surface_uncover_all(hm_new_surface *surface);

// Exchanges the views of the positions at two indices.
void hm_new_surface_swap(hm_new_surface *surface, size_t a, size_t b);

#endif
