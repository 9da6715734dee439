// Matches the findings with the differences of a fresh comparison: keeps, ends and begins them.
#include "host/fleet/state/hall_state.h"

// Judging a world model takes long enough that each robot's scans are looked at only this often.
static const double world_interval = 0.5;

static size_t voxels_within(const hm_differences *found, const hm_difference *difference, const hm_box *box) {
    const hm_box bounds = hm_cluster_bounds(&difference->cluster);
    const size_t count = hm_boxes_meet(box, &bounds, found->resolution) ? difference->cluster.voxels : 0;
    size_t within = 0;
    for (size_t i = 0; i < count; i++) {
        within += hm_box_holds(box, hm_voxels_of(found, difference)[i].at, found->resolution);
    }
    return within;
}

const hm_difference *hm_match_finding(const hm_differences *found, const hm_finding *finding) {
    const char *node = hm_finding_node(finding);
    const hm_difference *best = NULL;
    size_t most = 0;
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        if (difference->kind == finding->kind && !node == !difference->node) {
            const size_t within =
                node ? strcmp(node, difference->node) == 0 : voxels_within(found, difference, &finding->bounds);
            best = within > most ? difference : best;
            most = within > most ? within : most;
        }
    }
    return best;
}

typedef struct tracking {
    hm_hall_state *watch;
    const char *reason;
    double time;
    bool *is_claimed;              // of each difference
    const hm_difference **matches; // of each finding
} tracking;

// Someone who walks past a confirmed finding joins its cluster for a moment, and must not change what it says.
static bool has_grown(const hm_hall_state *watch, const hm_finding *finding, const hm_difference *difference) {
    const double margin = hm_growth_margin(watch);
    return finding->state != HM_TRANSIENT && !difference->node &&
           !(hm_box_holds(&finding->settled, difference->cluster.min, margin) &&
             hm_box_holds(&finding->settled, difference->cluster.max, margin));
}

static bool describe(const hm_hall_state *watch, hm_finding *finding, const hm_difference *difference) {
    if (has_grown(watch, finding, difference)) {
        return true;
    }
    if (hm_comparison_has_moves(&watch->comparison)) {
        return hm_finding_describe(finding, difference);
    }
    return hm_finding_describe_unlinked(finding, difference);
}

bool hm_hall_state_link_moves(hm_hall_state *watch, const hm_difference *const *matches) {
    if (hm_comparison_has_moves(&watch->comparison)) {
        return true;
    }

    bool fits = hm_comparison_explain(&watch->comparison, NULL) == HM_OK;
    for (size_t i = 0; i < watch->findings.count && fits; i++) {
        hm_finding *finding = &watch->findings.items[i];
        if (matches[i] && hm_is_open(finding)) {
            fits = describe(watch, finding, matches[i]);
        }
    }
    return fits;
}

static bool follow(const tracking *job, size_t index) {
    hm_hall_state *watch = job->watch;
    hm_finding *finding = &watch->findings.items[index];
    const hm_difference *match = hm_match_finding(&watch->comparison.found, finding);
    if (finding->version1_voxels == 0) {
        finding->is_inherited = false; // version 1 sees it no more, so today's detector alone decides
    }

    bool *is_claimed = match ? &job->is_claimed[match - watch->comparison.found.list.items] : NULL;
    if (match && (finding->state != HM_TRANSIENT || !*is_claimed)) {
        job->matches[index] = *is_claimed ? NULL : match;
        *is_claimed = true;
        return describe(watch, finding, match);
    }
    if (finding->state == HM_TRANSIENT) {
        hm_finding_free(finding);
        return true;
    }
    return hm_hall_state_resolve(watch, finding, job->reason);
}

// Closes the gaps that ended transients have left, and drops the closed findings beyond the limit. Returns how many are
// open.
static size_t tidy(const tracking *job) {
    hm_finding *findings = job->watch->findings.items;
    size_t closed = 0, kept = 0;
    for (size_t i = job->watch->findings.count; i-- > 0;) {
        if (!hm_is_open(&findings[i]) && ++closed > HM_MAX_CLOSED_FINDINGS) {
            hm_finding_free(&findings[i]);
        }
    }
    size_t open = 0;
    for (size_t i = 0; i < job->watch->findings.count; i++) {
        if (findings[i].shape) {
            open += hm_is_open(&findings[i]);
            job->matches[kept] = job->matches[i];
            memmove(&findings[kept], &findings[i], kept == i ? 0 : sizeof *findings);
            kept++;
        }
    }
    job->watch->findings.count = kept;
    return open;
}

static bool is_robot(const hm_hall_state *watch, const hm_difference *difference) {
    const size_t count = hm_is_shown_by_hits(difference->kind) ? difference->cluster.voxels : 0,
                 stride = count / HM_MAX_ANCHORS + 1;
    size_t on_robot = 0;
    for (size_t i = 0; i < count; i += stride) {
        on_robot += hm_is_on_robot(watch, hm_voxels_of(&watch->comparison.found, difference)[i].at) ? stride : 0;
    }
    return count > 0 && 4 * on_robot > 3 * count;
}

static bool begin(const tracking *job, const hm_difference *difference) {
    hm_hall_state *watch = job->watch;
    hm_finding finding = {.id = watch->last_id + 1,
                          .kind = difference->kind,
                          .first_seen = job->time,
                          .last_seen = job->time,
                          .notes = cJSON_CreateObject()};
    if (!hm_json_add_array(finding.notes, "robots") || !hm_finding_describe(&finding, difference) ||
        !hm_array_push(&watch->findings, finding)) {
        hm_finding_free(&finding);
        return false;
    }
    job->matches[watch->findings.count - 1] = difference;
    watch->last_id++;
    return true;
}

// Confirmed findings claim their differences before transient ones, and older before newer.
static bool match(const tracking *job) {
    hm_hall_state *watch = job->watch;
    bool fits = true;
    for (int transient = 0; transient < 2; transient++) {
        for (size_t i = 0; i < watch->findings.count && fits; i++) {
            const hm_finding *finding = &watch->findings.items[i];
            fits = !hm_is_open(finding) || (finding->state == HM_TRANSIENT) != transient || follow(job, i);
        }
    }
    size_t open = tidy(job);
    watch->untracked = 0;
    for (size_t i = 0; i < watch->comparison.found.list.count && fits; i++) {
        const hm_difference *difference = &watch->comparison.found.list.items[i];
        const bool is_enough = difference->node || (difference->evidence.worth >= difference->evidence.needed &&
                                                    difference->cluster.volume >= watch->rules.min_volume);
        if (!job->is_claimed[i] && is_enough && !is_robot(watch, difference)) {
            watch->untracked += open >= HM_MAX_OPEN_FINDINGS;
            fits = open++ >= HM_MAX_OPEN_FINDINGS || begin(job, difference);
        }
    }
    return fits;
}

hm_status hm_hall_state_compare(hm_hall_state *watch, hm_error *error) {
    HM_TRY(hm_comparison_update(&watch->comparison, watch->context, &watch->rules, HM_KEEPING_SHARE, error));
    return hm_hall_state_add_inherited(watch, error);
}

// Without an insertion no scan is tested.
static hm_status track(tracking *job, const hm_insertion *insertion, const char *robot, hm_error *error) {
    hm_hall_state *watch = job->watch;
    if (!hm_hall_state_has_model(watch)) {
        return HM_OK;
    }
    HM_TRY(hm_hall_state_compare(watch, error));

    // Fitting shapes takes too long for every scan, so it waits for news. A world model's moves need no fit.
    if (!insertion || watch->model.world) {
        HM_TRY(hm_comparison_explain(&watch->comparison, error));
    } else {
        hm_model_name(&watch->model, &watch->comparison.found);
    }

    const uint64_t version = watch->version;
    const size_t count = watch->comparison.found.list.count;
    job->is_claimed = calloc(count + 1, sizeof *job->is_claimed);
    job->matches = (const hm_difference **)calloc(watch->findings.count + count + 1, sizeof *job->matches);
    hm_status status = job->is_claimed && job->matches && match(job) ? HM_OK : hm_fail_memory(error);
    if (status == HM_OK && insertion) {
        status = hm_hall_state_test(watch, insertion, job->matches, robot, job->time, error);
    }

    // A finding that has ended may have been the other end of a move.
    if (status == HM_OK && watch->version != version && !hm_hall_state_link_moves(watch, job->matches)) {
        status = hm_fail_memory(error);
    }
    free(job->is_claimed);
    free((void *)job->matches);
    return status;
}

hm_status hm_hall_state_scan(hm_hall_state *watch, const hm_insertion *insertion, const char *robot, double time,
                             hm_error *error) {
    hm_robot *sender = NULL;
    HM_TRY(hm_hall_state_place_robot(watch, robot, insertion->hall_from_sensor.position, time, &sender, error));
    if (watch->model.world && fabs(time - sender->watched_time) < fmin(world_interval, watch->rules.confirm_seconds)) {
        return HM_OK;
    }
    sender->watched_time = time;
    return track(&(tracking){.watch = watch, .reason = "restored", .time = time}, insertion, robot, error);
}

hm_status hm_hall_state_review(hm_hall_state *watch, const char *reason, double time, hm_error *error) {
    return track(&(tracking){.watch = watch, .reason = reason, .time = time}, NULL, NULL, error);
}
