// A cluster that lasts proves little, as a walker drags one along. A finding is confirmed when the very same voxels
// have been borne out for long enough, and were never contradicted in between.
#include "host/fleet/state/hall_state.h"

// A gap between two sightings counts for at most this share of the time to confirm, so it takes four sightings.
static const double gap_share = 0.34;
enum { FEWEST_ANCHORS = 6, SAMPLES = 128, SAMPLES_FOR_A_SIGHTING = 32, PROBES = HM_MAX_ANCHORS + SAMPLES };

typedef struct trial {
    hm_hall_state *watch;
    const char *robot;
    double time;
    const hm_difference *const *matches; // of each finding
} trial;

bool hm_is_on_robot(const hm_hall_state *watch, const double point[3]) {
    static const double height = 2.5; // above and below its sensor
    const double radius = watch->rules.fleet_radius;
    bool is_on = false;
    for (size_t i = 0; i < watch->fleet.count && !is_on; i++) {
        const double *at = watch->fleet.items[i].position, x = point[0] - at[0], y = point[1] - at[1];
        is_on = x * x + y * y < radius * radius && fabs(point[2] - at[2]) < height;
    }
    return is_on;
}

double hm_growth_margin(const hm_hall_state *watch) {
    return fmax(0.2, 4 * watch->comparison.found.resolution);
}

// Its anchors, and then voxels from all over its difference: other ones for each scan.
static int list_probes(const hm_hall_state *watch, const hm_finding *finding, const hm_difference *match,
                       hm_point *probes) {
    int count = 0;
    for (; count < finding->anchor_count; count++) {
        memcpy(probes[count].at, finding->anchors[count].at, sizeof probes->at);
    }
    const size_t voxels = match ? match->cluster.voxels : 0, stride = voxels / SAMPLES + 1;
    for (size_t i = watch->map->history.scans % stride; i < voxels; i += stride) {
        probes[count++] = hm_voxels_of(&watch->comparison.found, match)[i];
    }
    return count;
}

// A single ray may have grazed an object that is back in its place, so it counts only towards the first confirmation.
static bool bears_out(const hm_hall_state *watch, const hm_finding *finding, const double at[3], uint8_t observation) {
    if (hm_is_shown_by_hits(finding->kind)) {
        return observation == HM_OBSERVATION_HIT && !hm_is_on_robot(watch, at);
    }
    return observation == HM_OBSERVATION_EMPTY ||
           (observation == HM_OBSERVATION_CROSSED && finding->state == HM_TRANSIENT);
}

// Rays that are too sparse to be proof slip past a small object without a hit, which says nothing against it.
static bool contradicts(const hm_hall_state *watch, const hm_finding *finding, uint8_t observation) {
    if (!hm_is_shown_by_hits(finding->kind)) {
        return observation == HM_OBSERVATION_HIT;
    }
    return observation == HM_OBSERVATION_EMPTY ||
           (observation == HM_OBSERVATION_PASSED && watch->comparison.follows_version1);
}

static void age_anchors(const trial *job, hm_finding *finding, const uint8_t *observations) {
    int kept = 0;
    for (int i = 0; i < finding->anchor_count; i++) {
        hm_anchor anchor = finding->anchors[i];
        if (bears_out(job->watch, finding, anchor.at, observations[i])) {
            anchor.watched +=
                fmin(fmax(job->time - anchor.last_time, 0), gap_share * job->watch->rules.confirm_seconds);
            anchor.last_time = job->time;
        }
        finding->anchors[kept] = anchor;
        kept += !contradicts(job->watch, finding, observations[i]);
    }
    finding->anchor_count = kept;
}

// In a full list it takes the place of the least watched anchor that has been out of sight for a while.
static void add_anchor(const trial *job, hm_finding *finding, const double at[3]) {
    const double overdue = job->time - gap_share * job->watch->rules.confirm_seconds;
    int place = finding->anchor_count < HM_MAX_ANCHORS ? finding->anchor_count : -1;
    for (int i = 0; i < finding->anchor_count; i++) {
        const hm_anchor *anchor = &finding->anchors[i];
        if (hm_distance(anchor->at, at) == 0) {
            return;
        }
        const bool may_go =
            finding->anchor_count == HM_MAX_ANCHORS && i >= HM_MAX_ANCHORS / 2 && anchor->last_time < overdue;
        place = may_go && (place < 0 || anchor->watched < finding->anchors[place].watched) ? i : place;
    }
    if (place >= 0) {
        finding->anchors[place] = (hm_anchor){{at[0], at[1], at[2]}, 0, job->time};
        finding->anchor_count += place == finding->anchor_count;
    }
}

static int order_anchors(const void *a, const void *b) {
    const hm_anchor *first = a, *second = b;
    int order = HM_ORDER(second->watched, first->watched);
    for (int axis = 0; axis < 3 && order == 0; axis++) {
        order = HM_ORDER(first->at[axis], second->at[axis]);
    }
    return order;
}

// A confirmed finding's anchors are on what it has grown by. If that lasts too, the technician is told again.
static bool confirm(const trial *job, hm_finding *finding, const hm_difference *match) {
    const int needed = (int)fmin(FEWEST_ANCHORS, ceil((double)match->cluster.voxels / 2));
    if (finding->anchor_count < needed || finding->anchors[needed - 1].watched < job->watch->rules.confirm_seconds) {
        return true;
    }
    finding->state = HM_CONFIRMED;
    finding->anchor_count = 0;
    finding->settled = hm_cluster_bounds(&match->cluster);
    return hm_finding_witness(finding, job->robot, job->time) && hm_hall_state_link_moves(job->watch, job->matches) &&
           hm_finding_describe(finding, match) && hm_hall_state_publish(job->watch, finding);
}

// Two detectors count one object differently, so an inherited finding is always measured by the one that made it.
static double voxels_now(const hm_finding *finding, const hm_difference *match) {
    return finding->is_inherited ? finding->version1_voxels : (double)match->cluster.voxels;
}

// An object that is put back hides its own far side, which stays empty in the map. So a missing one has returned when a
// good part of it has, and the rest is seen no more. Should the rest be seen again, it becomes a finding of its own.
static bool has_returned(const trial *job, const hm_finding *finding, const hm_difference *match) {
    return finding->kind == HM_IS_MISSING && finding->state != HM_TRANSIENT && !match->node &&
           voxels_now(finding, match) < 0.75 * finding->seen_voxels &&
           job->time - finding->last_seen >= job->watch->rules.confirm_seconds;
}

static bool test_finding(const trial *job, hm_finding *finding, const hm_difference *match, const hm_point *probes,
                         const uint8_t *observations, int count) {
    const hm_hall_state *watch = job->watch;
    const int first_sample = finding->anchor_count;
    age_anchors(job, finding, observations);
    // The better watched half is never replaced, so that a robot that sees it only briefly on each round adds up.
    qsort(finding->anchors, (size_t)finding->anchor_count, sizeof *finding->anchors, order_anchors);
    int sightings = 0;
    for (int i = first_sample; i < count; i++) {
        if (bears_out(watch, finding, probes[i].at, observations[i])) {
            sightings++;
            if (finding->state == HM_TRANSIENT ||
                (!match->node && !hm_box_holds(&finding->settled, probes[i].at, hm_growth_margin(watch)))) {
                add_anchor(job, finding, probes[i].at);
            }
        }
    }
    if (!match) {
        return true;
    }
    if (SAMPLES_FOR_A_SIGHTING * sightings < count - first_sample) {
        return has_returned(job, finding, match) ? hm_hall_state_resolve(job->watch, finding, "restored")
                                                 : confirm(job, finding, match);
    }
    finding->seen_voxels = voxels_now(finding, match);
    return hm_finding_witness(finding, job->robot, job->time) && confirm(job, finding, match);
}

hm_status hm_hall_state_test(hm_hall_state *watch, const hm_insertion *insertion, const hm_difference *const *matches,
                             const char *robot, double time, hm_error *error) {
    const size_t findings = watch->findings.count;
    size_t *starts = calloc(findings + 1, sizeof *starts);
    hm_point_list probes = {0};
    bool fits = starts != NULL;
    for (size_t i = 0; i < findings && fits; i++) {
        fits = hm_array_reserve(&probes, probes.count + PROBES);
        probes.count +=
            fits ? (size_t)list_probes(watch, &watch->findings.items[i], matches[i], probes.items + probes.count) : 0;
        starts[i + 1] = probes.count;
    }
    uint8_t *observations = fits ? calloc(probes.count + 1, 1) : NULL;
    hm_status status = observations ? HM_OK : hm_fail_memory(error);
    if (status == HM_OK && probes.count > 0) {
        status = hm_insertion_probe(insertion, (const double(*)[3])probes.items, probes.count, observations, error);
    }
    for (size_t i = 0; i < findings && status == HM_OK; i++) {
        fits = test_finding(&(trial){watch, robot, time, matches}, &watch->findings.items[i], matches[i],
                            probes.items + starts[i], observations + starts[i], (int)(starts[i + 1] - starts[i]));
        status = fits ? HM_OK : hm_fail_memory(error);
    }
    free(observations);
    free(starts);
    hm_array_free(&probes);
    return status;
}
