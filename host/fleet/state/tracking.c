// Matches the findings with the differences of a comparison.
#include "host/fleet/state/tracking.h"

#include <assert.h>

#include "host/fleet/state/anchors.h"
#include "host/fleet/state/inherited.h"

// A difference is taken for a robot if more than this share of its voxels is on one.
static const double robot_share = 0.75;
enum { ROBOT_SAMPLES = 64 }; // of its voxels, to tell that

typedef struct matching {
    const hm_tracker *tracker;
    const hm_differences *found;
    const char *reason; // for the findings that are resolved
    bool *is_claimed;   // for each difference, whether a finding has it
} matching;

// Gives an open finding its difference, or ends it.
static hm_status follow_finding(const matching *round, size_t index, hm_error *error) {
    const hm_tracker *tracker = round->tracker;
    hm_finding *finding = &tracker->findings->list.items[index];
    if (finding->version1_voxels == 0) {
        finding->is_inherited = false; // version 1 sees it no more, so today's detector alone decides
    }

    const hm_difference *match = hm_match_finding(round->found, finding);
    if (match && !round->is_claimed[match - round->found->list.items]) {
        round->is_claimed[match - round->found->list.items] = true;
        tracker->matches[index] = match;
        return hm_tracker_describe(tracker, finding, match, error);
    }
    if (finding->state == HM_TRANSIENT) {
        finding->is_dropped = true;
        return HM_OK;
    }

    // Confirmed findings that have grown together all stay open, but only the oldest is tested against scans.
    if (match) {
        return hm_tracker_describe(tracker, finding, match, error);
    }
    return hm_tracker_resolve(tracker, finding, round->reason, error);
}

// Confirmed findings claim their differences before transient ones, and older before newer.
static hm_status follow_findings(const matching *round, hm_error *error) {
    const hm_findings *findings = round->tracker->findings;
    for (size_t i = 0; i < findings->list.count; i++) {
        if (hm_needs_attention(&findings->list.items[i])) {
            HM_TRY(follow_finding(round, i, error));
        }
    }
    for (size_t i = 0; i < findings->list.count; i++) {
        if (findings->list.items[i].state == HM_TRANSIENT) {
            HM_TRY(follow_finding(round, i, error));
        }
    }
    return HM_OK;
}

static void drop_oldest_closed(hm_findings *findings) {
    size_t closed = 0;
    for (size_t i = findings->list.count; i > 0; i--) {
        hm_finding *finding = &findings->list.items[i - 1];
        if (!hm_is_open(finding)) {
            closed++;
            finding->is_dropped = closed > HM_MAX_CLOSED_FINDINGS;
        }
    }
}

static size_t count_open(const hm_findings *findings) {
    size_t open = 0;
    for (size_t i = 0; i < findings->list.count; i++) {
        open += hm_is_open(&findings->list.items[i]);
    }
    return open;
}

static bool is_robot(const matching *round, const hm_difference *difference) {
    if (!hm_is_shown_by_hits(difference->kind)) {
        return false;
    }

    const hm_point *voxels = hm_voxels_of(round->found, difference);
    const size_t count = difference->cluster.voxels, stride = count / ROBOT_SAMPLES + 1;
    size_t on_robot = 0;
    for (size_t i = 0; i < count; i += stride) {
        if (hm_tracker_is_on_robot(round->tracker, voxels[i].at)) {
            on_robot += stride;
        }
    }
    return (double)on_robot > robot_share * (double)count;
}

// The comparison also lists differences that are only enough to keep a finding open.
static bool is_enough_to_begin(const hm_rules *rules, const hm_difference *difference) {
    if (difference->node) {
        return true;
    }
    return difference->evidence.worth >= difference->evidence.needed && difference->cluster.volume >= rules->min_volume;
}

static hm_status begin_finding(const hm_tracker *tracker, const hm_difference *difference, hm_error *error) {
    hm_findings *findings = tracker->findings;
    hm_finding finding = {
        .id = findings->last_id + 1, .kind = difference->kind, .first_seen = tracker->time, .last_seen = tracker->time};
    if (!hm_finding_describe(&finding, difference, true) || !hm_array_push(&findings->list, finding)) {
        hm_finding_free(&finding);
        return hm_fail_memory(error);
    }

    findings->last_id++;
    tracker->matches[findings->list.count - 1] = difference;
    return HM_OK;
}

// Begins a finding for each difference that none has claimed, up to the limit.
static hm_status begin_findings(const matching *round, hm_error *error) {
    const hm_tracker *tracker = round->tracker;
    size_t open = count_open(tracker->findings);
    tracker->findings->untracked = 0;

    for (size_t i = 0; i < round->found->list.count; i++) {
        const hm_difference *difference = &round->found->list.items[i];
        if (round->is_claimed[i] || !is_enough_to_begin(&tracker->model->rules, difference) ||
            is_robot(round, difference)) {
            continue;
        }

        if (open >= HM_MAX_OPEN_FINDINGS) {
            tracker->findings->untracked++;
        } else {
            HM_TRY(begin_finding(tracker, difference, error));
            open++;
        }
    }
    return HM_OK;
}

// Tells clients when differences begin or cease to go untracked. Older rules did not, and their records keep their
// versions.
static hm_status announce_untracked(const hm_tracker *tracker, size_t before, hm_error *error) {
    const hm_comparison *comparison = &tracker->model->comparison;
    const size_t now = tracker->findings->untracked;
    if ((before > 0) == (now > 0) || comparison->follows_version1 || comparison->detector.follows_version2) {
        return HM_OK;
    }

    cJSON *details = cJSON_CreateObject();
    const bool added = hm_json_add_number(details, "untracked", (double)now) &&
                       hm_json_add_number(details, "limit", HM_MAX_OPEN_FINDINGS);
    HM_TRY_ALLOC(hm_announce_details(tracker->events, HM_EVENT_UNTRACKED, hm_json_kept(details, added)), error);
    return HM_OK;
}

static hm_status match_findings(const hm_tracker *tracker, const char *reason, hm_error *error) {
    const hm_differences *found = &tracker->model->comparison.found;
    const matching round = {tracker, found, reason, calloc(found->list.count + 1, sizeof(bool))};
    HM_TRY_ALLOC(round.is_claimed, error);

    hm_status status = follow_findings(&round, error);
    drop_oldest_closed(tracker->findings);
    hm_findings_remove_dropped(tracker->findings, tracker->matches);
    if (status == HM_OK) {
        status = begin_findings(&round, error);
    }
    free(round.is_claimed);
    return status;
}

static hm_status update_findings(const hm_tracker *tracker, const char *reason, const hm_insertion *insertion,
                                 const char *robot, hm_error *error) {
    const uint64_t version = tracker->events->versions.hall;
    const size_t untracked = tracker->findings->untracked;
    HM_TRY(match_findings(tracker, reason, error));
    if (insertion) {
        HM_TRY(hm_test_anchors(tracker, insertion, robot, error));
    }

    // A finding that has ended may have been the other end of a move.
    if (tracker->events->versions.hall != version) {
        HM_TRY(hm_tracker_link_moves(tracker, error));
    }
    return announce_untracked(tracker, untracked, error);
}

hm_status hm_compare_for_findings(hm_context *context, hm_hall_model *model, hm_findings *findings, hm_error *error) {
    assert(hm_hall_model_exists(model));
    HM_TRY(hm_comparison_update(&model->comparison, context, &model->rules, HM_KEEPING_SHARE, error));
    return hm_add_inherited_differences(context, model, findings, error);
}

// The insertion and the robot are null after an edit.
static hm_status track(hm_tracker *tracker, const char *reason, const hm_insertion *insertion, const char *robot,
                       hm_error *error) {
    hm_hall_model *model = tracker->model;
    if (!hm_hall_model_exists(model)) {
        return HM_OK;
    }
    HM_TRY(hm_compare_for_findings(tracker->context, model, tracker->findings, error));

    // Fitting shapes takes too long for every scan, so it waits for an event. A world model's moves need no fit.
    if (!insertion || model->reference.world) {
        HM_TRY(hm_comparison_explain(&model->comparison, error));
    } else {
        hm_model_name(&model->reference, &model->comparison.found);
    }

    const size_t most_findings = tracker->findings->list.count + model->comparison.found.list.count;
    tracker->matches = (const hm_difference **)calloc(most_findings + 1, sizeof *tracker->matches);
    HM_TRY_ALLOC(tracker->matches, error);
    const hm_status status = update_findings(tracker, reason, insertion, robot, error);
    free((void *)tracker->matches);
    tracker->matches = NULL;
    return status;
}

hm_status hm_track_scan(hm_tracker *tracker, const hm_insertion *insertion, const char *robot, hm_error *error) {
    return track(tracker, "restored", insertion, robot, error);
}

hm_status hm_track_edit(hm_tracker *tracker, const char *reason, hm_error *error) {
    return track(tracker, reason, NULL, NULL, error);
}
