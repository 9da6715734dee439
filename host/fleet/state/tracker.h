// One update of the findings, and the steps that its two halves share: the matching in tracking.h, and the test against
// a scan in anchors.h.
#ifndef HM_HOST_FLEET_STATE_TRACKER_H
#define HM_HOST_FLEET_STATE_TRACKER_H

#include "host/fleet/state/events.h"
#include "host/fleet/state/hall_model.h"
#include "host/fleet/state/robots.h"

// The parts of a hall's state that an update works on. All are borrowed.
typedef struct hm_tracker {
    hm_context *context;
    hm_hall_model *model;
    hm_findings *findings;
    const hm_robots *robots;
    hm_event_log *events;
    double time;
    bool has_one_clock;            // see hm_hall_state
    const hm_difference **matches; // while the update runs: for each finding its difference, or null
} hm_tracker;

// Whether a point may be on one of the hall's robots.
bool hm_tracker_is_on_robot(const hm_tracker *tracker, const double point[3]);
// Whether a point lies so far from where a finding was confirmed that it counts as growth.
bool hm_tracker_is_growth(const hm_tracker *tracker, const hm_finding *finding, const double point[3]);

// Gives a finding the shape of its difference, unless it is a confirmed one that has grown.
hm_status hm_tracker_describe(const hm_tracker *tracker, hm_finding *finding, const hm_difference *difference,
                              hm_error *error);
// Links the moves of the last comparison, unless it has them, and gives them to the open findings.
hm_status hm_tracker_link_moves(const hm_tracker *tracker, hm_error *error);
// Closes a finding as resolved, with a reason for clients, and announces it.
hm_status hm_tracker_resolve(const hm_tracker *tracker, hm_finding *finding, const char *reason, hm_error *error);

#endif
