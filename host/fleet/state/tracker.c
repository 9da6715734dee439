// The steps that change one finding during an update.
#include "host/fleet/state/tracker.h"

// Growth begins this far from a finding's settled bounds: in metres, or in voxels if that is more.
static const double growth_margin = 0.2, growth_margin_voxels = 4;

bool hm_tracker_is_on_robot(const hm_tracker *tracker, const double point[3]) {
    return hm_robots_cover(tracker->robots, tracker->model->rules.fleet_radius, point);
}

bool hm_tracker_is_growth(const hm_tracker *tracker, const hm_finding *finding, const double point[3]) {
    const double margin = fmax(growth_margin, growth_margin_voxels * tracker->model->comparison.found.resolution);
    return !hm_box_holds(&finding->settled, point, margin);
}

static bool has_grown(const hm_tracker *tracker, const hm_finding *finding, const hm_difference *difference) {
    if (finding->state == HM_TRANSIENT || difference->node) {
        return false;
    }
    return hm_tracker_is_growth(tracker, finding, difference->cluster.min) ||
           hm_tracker_is_growth(tracker, finding, difference->cluster.max);
}

hm_status hm_tracker_describe(const hm_tracker *tracker, hm_finding *finding, const hm_difference *difference,
                              hm_error *error) {
    // Someone who walks past a confirmed finding joins its cluster for a moment, and must not change what it says.
    if (has_grown(tracker, finding, difference)) {
        return HM_OK;
    }

    const bool has_linked_moves = hm_comparison_has_moves(&tracker->model->comparison);
    HM_TRY_ALLOC(hm_finding_describe(finding, difference, has_linked_moves), error);
    return HM_OK;
}

hm_status hm_tracker_link_moves(const hm_tracker *tracker, hm_error *error) {
    hm_comparison *comparison = &tracker->model->comparison;
    if (hm_comparison_has_moves(comparison)) {
        return HM_OK;
    }

    HM_TRY(hm_comparison_explain(comparison, error));
    for (size_t i = 0; i < tracker->findings->list.count; i++) {
        hm_finding *finding = &tracker->findings->list.items[i];
        if (tracker->matches[i] && hm_is_open(finding)) {
            HM_TRY(hm_tracker_describe(tracker, finding, tracker->matches[i], error));
        }
    }
    return HM_OK;
}

hm_status hm_tracker_resolve(const hm_tracker *tracker, hm_finding *finding, const char *reason, hm_error *error) {
    finding->state = HM_RESOLVED;
    finding->closed_time = tracker->time;
    finding->anchor_count = 0;
    HM_TRY_ALLOC(hm_finding_set_note(finding, HM_NOTE_REASON, reason), error);
    HM_TRY_ALLOC(hm_announce_finding(tracker->events, finding), error);
    return HM_OK;
}
