// Probes a scan at each finding's anchors and at samples of its voxels, and draws the conclusions.
#include "host/fleet/state/anchors.h"

#include <assert.h>

// A gap between two sightings counts for at most this share of the time to confirm, so it takes four sightings.
static const double gap_share = 0.34;

// A missing object may be back once its finding has shrunk to less than this share of its voxels.
static const double returned_share = 0.75;

enum {
    ANCHORS_TO_CONFIRM = 6,    // or half of a smaller finding's voxels
    MOST_SAMPLES = 128,        // of a finding's voxels, for one scan
    SAMPLES_PER_SIGHTING = 32, // a scan has seen a finding if it bears out one sample in this many
    MOST_PROBES = HM_MAX_ANCHORS + MOST_SAMPLES
};

// What a scan says at the points that were probed for one finding: first its anchors, and then its samples.
typedef struct finding_probes {
    const hm_point *points;
    const uint8_t *observations;
    int count;
} finding_probes;

// The probes of all findings.
typedef struct probe_batch {
    hm_point_list points;
    uint8_t *observations;
    size_t *starts; // of each finding's probes, and their end
} probe_batch;

static double confirm_seconds(const hm_tracker *tracker) {
    return tracker->model->rules.confirm_seconds;
}

// Lists a finding's anchors, and then voxels from all over its difference: other ones for each scan. Returns how many.
static size_t list_probes(const hm_tracker *tracker, const hm_finding *finding, const hm_difference *match,
                          hm_point *points) {
    size_t count = 0;
    for (int i = 0; i < finding->anchor_count; i++) {
        memcpy(points[count++].at, finding->anchors[i].at, sizeof points->at);
    }
    if (!match) {
        return count;
    }

    const hm_comparison *comparison = &tracker->model->comparison;
    const hm_point *voxels = hm_voxels_of(&comparison->found, match);
    const size_t stride = match->cluster.voxels / MOST_SAMPLES + 1;
    for (size_t i = comparison->map->history.scans % stride; i < match->cluster.voxels; i += stride) {
        points[count++] = voxels[i];
    }
    return count;
}

static bool bears_out(const hm_tracker *tracker, const hm_finding *finding, const double at[3], uint8_t observation) {
    if (hm_is_shown_by_hits(finding->kind)) {
        return observation == HM_OBSERVATION_HIT && !hm_tracker_is_on_robot(tracker, at);
    }

    // A single ray may have grazed an object that is back in its place, so it counts only towards the first
    // confirmation.
    return observation == HM_OBSERVATION_EMPTY ||
           (observation == HM_OBSERVATION_CROSSED && finding->state == HM_TRANSIENT);
}

static bool contradicts(const hm_tracker *tracker, const hm_finding *finding, uint8_t observation) {
    if (!hm_is_shown_by_hits(finding->kind)) {
        return observation == HM_OBSERVATION_HIT;
    }

    // Rays that are too sparse to be proof slip past a small object without a hit, which says nothing against it.
    return observation == HM_OBSERVATION_EMPTY ||
           (observation == HM_OBSERVATION_PASSED && tracker->model->comparison.follows_version1);
}

// The longest observed come first.
static int order_anchors(const void *a, const void *b) {
    const hm_anchor *first = a, *second = b;
    int order = HM_ORDER(second->observed_seconds, first->observed_seconds);
    for (int axis = 0; axis < 3 && order == 0; axis++) {
        order = HM_ORDER(first->at[axis], second->at[axis]);
    }
    return order;
}

// Whether a later scan has borne the anchor out already, as when this one comes from a robot's buffer. The time between
// the two must not be counted again.
static bool is_overtaken(const hm_tracker *tracker, const hm_anchor *anchor) {
    const double lag = anchor->last_time - tracker->time;
    return tracker->has_one_clock && lag > 0 && lag <= HM_LONGEST_SCAN_DELAY;
}

// Credits the anchors that the scan bears out, drops those that it contradicts, and sorts the rest.
static void age_anchors(const hm_tracker *tracker, hm_finding *finding, const uint8_t *observations) {
    int kept = 0;
    for (int i = 0; i < finding->anchor_count; i++) {
        hm_anchor anchor = finding->anchors[i];
        if (bears_out(tracker, finding, anchor.at, observations[i])) {
            const double gap = fmax(tracker->time - anchor.last_time, 0);
            anchor.observed_seconds += fmin(gap, gap_share * confirm_seconds(tracker));
            if (!is_overtaken(tracker, &anchor)) {
                anchor.last_time = tracker->time;
            }
        }
        if (!contradicts(tracker, finding, observations[i])) {
            finding->anchors[kept++] = anchor;
        }
    }

    finding->anchor_count = kept;
    qsort(finding->anchors, (size_t)kept, sizeof *finding->anchors, order_anchors);
}

static bool has_anchor_at(const hm_finding *finding, const double at[3]) {
    for (int i = 0; i < finding->anchor_count; i++) {
        if (hm_distance(finding->anchors[i].at, at) == 0) {
            return true;
        }
    }
    return false;
}

// In a full list, the least observed anchor that has been out of sight for a while, or null. The better observed half
// is never replaced, so that a robot that sees a finding only briefly on each round adds up.
static hm_anchor *replaceable_anchor(const hm_tracker *tracker, hm_finding *finding) {
    const double stale_before = tracker->time - gap_share * confirm_seconds(tracker);
    hm_anchor *weakest = NULL;
    for (int i = HM_MAX_ANCHORS / 2; i < HM_MAX_ANCHORS; i++) {
        hm_anchor *anchor = &finding->anchors[i];
        if (anchor->last_time < stale_before && (!weakest || anchor->observed_seconds < weakest->observed_seconds)) {
            weakest = anchor;
        }
    }
    return weakest;
}

static void add_anchor(const hm_tracker *tracker, hm_finding *finding, const double at[3]) {
    if (has_anchor_at(finding, at)) {
        return;
    }

    const hm_anchor anchor = {.at = {at[0], at[1], at[2]}, .last_time = tracker->time};
    if (finding->anchor_count < HM_MAX_ANCHORS) {
        finding->anchors[finding->anchor_count++] = anchor;
        return;
    }
    hm_anchor *replaced = replaceable_anchor(tracker, finding);
    if (replaced) {
        *replaced = anchor;
    }
}

// Returns how many of the samples the scan bears out, and makes anchors of them. A confirmed finding's anchors are only
// on what it has grown by. If that lasts too, the technician is told again.
static int anchor_samples(const hm_tracker *tracker, hm_finding *finding, const hm_difference *match,
                          const finding_probes *samples) {
    int borne_out = 0;
    for (int i = 0; i < samples->count; i++) {
        const double *at = samples->points[i].at;
        if (!bears_out(tracker, finding, at, samples->observations[i])) {
            continue;
        }

        borne_out++;
        if (finding->state == HM_TRANSIENT || (!match->node && hm_tracker_is_growth(tracker, finding, at))) {
            add_anchor(tracker, finding, at);
        }
    }
    return borne_out;
}

static bool has_lasted(const hm_tracker *tracker, const hm_finding *finding, const hm_difference *match) {
    const int needed = (int)fmin(ANCHORS_TO_CONFIRM, ceil((double)match->cluster.voxels / 2));
    assert(needed > 0);
    if (finding->anchor_count < needed) {
        return false;
    }
    return finding->anchors[needed - 1].observed_seconds >= confirm_seconds(tracker);
}

static hm_status confirm(const hm_tracker *tracker, hm_finding *finding, const hm_difference *match, const char *robot,
                         hm_error *error) {
    finding->state = HM_CONFIRMED;
    finding->anchor_count = 0;
    finding->settled = hm_cluster_bounds(&match->cluster);
    HM_TRY_ALLOC(hm_finding_add_sighting(finding, robot, tracker->time), error);

    HM_TRY(hm_tracker_link_moves(tracker, error));
    HM_TRY_ALLOC(hm_finding_describe(finding, match, true), error);
    HM_TRY_ALLOC(hm_announce_finding(tracker->events, finding), error);
    return HM_OK;
}

// Two detectors count one object differently, so an inherited finding is always measured by the one that made it.
static double voxels_now(const hm_finding *finding, const hm_difference *match) {
    return finding->is_inherited ? finding->version1_voxels : (double)match->cluster.voxels;
}

// An object that is put back hides its own far side, which stays empty in the map. So a missing one has returned when a
// good part of it has, and the rest is seen no more. Should the rest be seen again, it becomes a finding of its own.
static bool has_returned(const hm_tracker *tracker, const hm_finding *finding, const hm_difference *match) {
    if (finding->kind != HM_IS_MISSING || finding->state == HM_TRANSIENT || match->node) {
        return false;
    }
    return voxels_now(finding, match) < returned_share * finding->seen_voxels &&
           tracker->time - finding->last_seen >= confirm_seconds(tracker);
}

static hm_status test_finding(const hm_tracker *tracker, hm_finding *finding, const hm_difference *match,
                              const finding_probes *probes, const char *robot, hm_error *error) {
    const int anchors = finding->anchor_count;
    const finding_probes samples = {probes->points + anchors, probes->observations + anchors, probes->count - anchors};
    age_anchors(tracker, finding, probes->observations);
    if (!match) {
        return HM_OK;
    }

    const int borne_out = anchor_samples(tracker, finding, match, &samples);
    const bool is_seen = SAMPLES_PER_SIGHTING * borne_out >= samples.count;
    if (is_seen) {
        finding->seen_voxels = voxels_now(finding, match);
        HM_TRY_ALLOC(hm_finding_add_sighting(finding, robot, tracker->time), error);
    } else if (has_returned(tracker, finding, match)) {
        return hm_tracker_resolve(tracker, finding, "restored", error);
    }

    if (has_lasted(tracker, finding, match)) {
        HM_TRY(confirm(tracker, finding, match, robot, error));
    }
    return HM_OK;
}

// One batch serves all findings, since the scan may be on a GPU.
static hm_status probe_scan(const hm_tracker *tracker, const hm_insertion *insertion, probe_batch *batch,
                            hm_error *error) {
    const hm_findings *findings = tracker->findings;
    hm_point_list *points = &batch->points;
    batch->starts = calloc(findings->list.count + 1, sizeof *batch->starts);
    HM_TRY_ALLOC(batch->starts, error);

    for (size_t i = 0; i < findings->list.count; i++) {
        HM_TRY_ALLOC(hm_array_reserve(points, points->count + MOST_PROBES), error);
        hm_point *end = points->items + points->count;
        points->count += list_probes(tracker, &findings->list.items[i], tracker->matches[i], end);
        batch->starts[i + 1] = points->count;
    }

    batch->observations = calloc(points->count + 1, sizeof *batch->observations);
    HM_TRY_ALLOC(batch->observations, error);
    if (points->count == 0) {
        return HM_OK;
    }
    return hm_insertion_probe(insertion, (const double(*)[3])points->items, points->count, batch->observations, error);
}

hm_status hm_test_anchors(const hm_tracker *tracker, const hm_insertion *insertion, const char *robot,
                          hm_error *error) {
    probe_batch batch = {0};
    hm_status status = probe_scan(tracker, insertion, &batch, error);

    for (size_t i = 0; i < tracker->findings->list.count && status == HM_OK; i++) {
        const size_t start = batch.starts[i];
        const finding_probes probes = {batch.points.items + start, batch.observations + start,
                                       (int)(batch.starts[i + 1] - start)};
        status = test_finding(tracker, &tracker->findings->list.items[i], tracker->matches[i], &probes, robot, error);
    }

    hm_array_free(&batch.points);
    free(batch.observations);
    free(batch.starts);
    return status;
}
