// A scan is refused where another reading of it fits the map far better, or where it contradicts the map all round.
#include "host/analysis/screening/screening.h"

#include <stdio.h>

#include "host/analysis/screening/hypotheses.h"

enum {
    FEWEST_RAYS = 24,     // that a verdict on agreement may rest on
    FEWEST_GAINED = 12,   // rays that another pose must bring onto surfaces
    FEWEST_IN_SECTOR = 2, // rays, for a sector to count
    OPPOSITE_SECTORS = 5, // apart; one object that has moved does not lie in both
    PLACE_BYTES = 100
};

// In metres, radians and seconds. No robot in a hall moves faster, and a localiser's usual steps are within the slack.
static const double fastest_drive = 3, fastest_turn = 3, step_slack = 1, turn_slack = 20 * HM_DEGREE;
// After this many seconds, a source's last pose says nothing of its next.
static const double longest_pause = 5;
// In metres. Half of a hall's points are nearer than this by far.
static const double implausible_range = 100;
// In metres from all that is mapped. Beyond the first a scan is on its own, and beyond the second on another site.
static const double detached_gap = 10, widest_gap = 1000;
// A pose that is off by less than both is drift, which a map absorbs and a model corrects.
static const double least_shift = 0.3, least_turn = 2.5 * HM_DEGREE;
// Shares of a sample. Less conflict than the first is never examined, and less agreement than the second is new space.
static const double least_conflict = 0.03, least_overlap = 0.25;
// Shares of a sample. A reading that must convince by itself has this much agreement, and at most this much conflict.
static const double convincing_agreement = 0.85, convincing_conflict = 0.05;
// For each standing, the share of the sectors with evidence that must contradict the map for a refusal.
static const double refusing_shares[] = {
    [HM_STANDING_NEW] = 0.65, [HM_STANDING_STEADY] = 0.9, [HM_STANDING_JUMPED] = 0.65, [HM_STANDING_DOUBTED] = 0.4};

#define FAULT(screening, kind, ...)                                                                                    \
    ((screening)->fault = (kind), (void)snprintf((screening)->reason, sizeof(screening)->reason, __VA_ARGS__))

static double turn_between(const hm_pose *a, const hm_pose *b) {
    const hm_pose change = hm_pose_between(a, b);
    return hm_turn_angle(&change);
}

hm_standing hm_standing_after(const hm_pose *last, const hm_pose *pose, double seconds) {
    const double elapsed = isnan(seconds) ? 0 : fabs(seconds);
    if (elapsed > longest_pause) {
        return HM_STANDING_NEW;
    }
    if (hm_distance(last->position, pose->position) <= step_slack + fastest_drive * elapsed &&
        turn_between(last, pose) <= turn_slack + fastest_turn * elapsed) {
        return HM_STANDING_STEADY;
    }
    return isnan(seconds) ? HM_STANDING_NEW : HM_STANDING_JUMPED;
}

// By the ranges alone: in a hall the median is a few metres, and a camera's about one.
static const char *likely_unit(double median_range, const hm_sensor *sensor) {
    const double least_millimetres = sensor->kind == HM_SENSOR_CAMERA ? 400 : 1200;
    return median_range >= least_millimetres ? "millimetres" : "centimetres or inches";
}

hm_screening hm_screen_ranges(const hm_screening_sample *sample, const hm_sensor *sensor, double most_range) {
    // A camera may face a wall that is some times its range away.
    const double implausible =
        sensor->kind == HM_SENSOR_CAMERA ? fmin(8 * sensor->max_range, implausible_range) : implausible_range;
    const bool is_out_of_range = sample->near_range > sensor->max_range && sample->median_range > implausible;

    hm_screening screening = {0};
    if (is_out_of_range || sample->median_range > most_range) {
        FAULT(&screening, HM_FAULT_UNITS, "the points look like %s: half of them are more than %.0f m away",
              likely_unit(sample->median_range, sensor), sample->median_range);
    }
    return screening;
}

hm_screening hm_screen_volume(const hm_screening_draws *draws, const hm_sensor *sensor, double resolution,
                              double most_volume) {
    hm_screening screening = {0};
    const double volume = hm_screening_volume(draws, sensor, resolution);
    if (volume > most_volume) {
        FAULT(&screening, HM_FAULT_UNITS,
              "its %llu points span %.0f cubic metres, and so few may span %.0f; check that they are in metres, or "
              "lower the sensor's max_range",
              (unsigned long long)draws->points, volume, most_volume);
    }
    return screening;
}

hm_screening hm_screen_sensor(const hm_sensor *sensor, const hm_map *map, double most_deviation) {
    hm_screening screening = {0};
    const double deviation = hm_sensor_deviation(sensor);
    if (map->history.scans > 0 && deviation > fmax(most_deviation, map->history.deviation)) {
        FAULT(&screening, HM_FAULT_SENSOR,
              "the sensor declares %.2f m of noise and position error, which would blunt a map that is good to %.2f m",
              deviation, map->history.deviation);
    }
    return screening;
}

void hm_describe_place(const hm_pose *pose, char *text, size_t size) {
    double angles[3];
    hm_pose_angles(pose, angles);
    snprintf(text, size, "%.1f %.1f %.1f, heading %ld degrees", pose->position[0], pose->position[1], pose->position[2],
             lround(angles[2] / HM_DEGREE));
}

// The distance to the nearest node of a map that has any.
static double gap_to_map(const hm_map *map, const double position[3]) {
    double nearest = INFINITY;
    for (size_t node = 0; node < map->grid.keys.count && nearest > 0; node++) {
        const hm_box box = hm_node_bounds(map->resolution, map->grid.keys.items[node]);
        double gap[3];
        for (int axis = 0; axis < 3; axis++) {
            gap[axis] = fmax(fmax(box.min[axis] - position[axis], position[axis] - box.max[axis]), 0);
        }
        nearest = fmin(nearest, hm_dot(gap, gap));
    }
    return sqrt(nearest);
}

static bool has_opposite_sectors(const int rays[HM_SECTORS]) {
    for (int sector = 0; sector < HM_SECTORS; sector++) {
        for (int apart = OPPOSITE_SECTORS; apart <= HM_SECTORS / 2; apart++) {
            if (rays[sector] >= FEWEST_IN_SECTOR && rays[(sector + apart) % HM_SECTORS] >= FEWEST_IN_SECTOR) {
                return true;
            }
        }
    }
    return false;
}

// A scan that is being judged.
typedef struct trial {
    const hm_screened_scan *scan;
    hm_sample_on_map pair;
    hm_agreement given;
    double rays;
    bool is_narrow;   // it does not look in opposite directions, so one object may fill its view
    bool is_in_doubt; // it conflicts enough to be examined
} trial;

static void survey_directions(trial *state) {
    int rays[HM_SECTORS] = {0}, conflicting[HM_SECTORS];
    for (int sector = 0; sector < HM_SECTORS; sector++) {
        conflicting[sector] = hm_rays_conflicting(state->given.by_sector[sector]);
        for (int ray_class = 0; ray_class < HM_RAY_CLASSES; ray_class++) {
            rays[sector] += state->given.by_sector[sector][ray_class];
        }
    }

    // A camera that looks down has rays in every sector.
    state->is_narrow = state->scan->sensor->kind == HM_SENSOR_CAMERA || !has_opposite_sectors(rays);
    const int conflict = hm_rays_conflicting(state->given.counts);
    const bool is_spread = state->is_narrow || has_opposite_sectors(conflicting) ||
                           state->scan->standing == HM_STANDING_DOUBTED || conflict >= least_overlap * state->rays;
    state->is_in_doubt = is_spread && conflict >= fmax(FEWEST_GAINED, least_conflict * state->rays);
}

static bool is_convincing(const trial *state, const hm_agreement *other) {
    return hm_rays_agreeing(other->counts) >= convincing_agreement * state->rays &&
           hm_rays_conflicting(other->counts) <= convincing_conflict * state->rays &&
           other->counts[HM_RAY_FACING] >= FEWEST_GAINED;
}

// Whether another reading resolves most of the conflict, and not by following one object that has moved.
static bool resolves_conflict(const trial *state, const hm_agreement *other) {
    int gained[HM_SECTORS] = {0};
    for (size_t i = 0; i < state->pair.sample->count; i++) {
        gained[state->given.sectors[i]] +=
            hm_ray_conflicts(state->given.classes[i]) && hm_ray_agrees(other->classes[i]);
    }

    const int conflict = hm_rays_conflicting(state->given.counts);
    const int gain = hm_rays_agreeing(other->counts) - hm_rays_agreeing(state->given.counts);
    const bool is_resolved = 2 * hm_rays_conflicting(other->counts) <= conflict && 2 * gain >= conflict &&
                             gain >= FEWEST_GAINED &&
                             4 * other->counts[HM_RAY_FACING] >= 3 * state->given.counts[HM_RAY_FACING];
    if (state->is_narrow) {
        return is_resolved && is_convincing(state, other) && conflict >= least_overlap * state->rays;
    }

    // Things that stand in the way leave fewer rays for the map, but they do not put most of them in conflict.
    const bool is_sound = 2 * hm_rays_conflicting(other->counts) <= hm_rays_agreeing(other->counts) / 2;
    return is_resolved && is_sound && (has_opposite_sectors(gained) || state->scan->standing == HM_STANDING_DOUBTED);
}

// The search is good to a degree or two, which matters only in a small turn.
static double rough_degrees(double turn) {
    const double degrees = turn / HM_DEGREE, step = degrees < 30 ? 1 : 5;
    return step * round(degrees / step);
}

// A hypothesis that is no more than drift is no fault.
static void name_fault(const trial *state, const hm_hypothesis *found, hm_screening *screening) {
    const hm_pose *given = &state->scan->pose, *pose = &found->placement.pose;
    const double shift = hm_distance(given->position, pose->position), turn = turn_between(given, pose);
    double axis[3];
    hm_cross(pose->rotation[0], pose->rotation[1], axis);
    if (found->family == HM_TRY_UNITS || hm_dot(axis, pose->rotation[2]) < 0) {
        FAULT(screening, found->family == HM_TRY_UNITS ? HM_FAULT_UNITS : HM_FAULT_POSE, "%s", found->cause);
        return;
    }

    const bool is_shifted =
        shift >= fmax(least_shift, 2 * state->pair.map->resolution) + state->scan->sensor->position_error;
    const bool is_turned = turn >= least_turn;
    if (!is_shifted && !is_turned && state->scan->standing != HM_STANDING_DOUBTED) {
        return;
    }

    char offset[PLACE_BYTES], place[PLACE_BYTES];
    if (is_shifted && is_turned) {
        snprintf(offset, sizeof offset, "%.1f m and %.0f degrees", shift, rough_degrees(turn));
    } else if (is_turned) {
        snprintf(offset, sizeof offset, "%.0f degrees", rough_degrees(turn));
    } else {
        snprintf(offset, sizeof offset, "%.1f m", shift);
    }
    hm_describe_place(pose, place, sizeof place);
    FAULT(screening, HM_FAULT_POSE, "%.70s%sthe pose is about %s off, and the scan fits the map at %s",
          found->cause ? found->cause : "", found->cause ? ": " : "", offset, place);
}

// Returns whether another reading explains the scan.
static bool find_mistake(const trial *state, unsigned families, hm_screening *screening) {
    hm_hypothesis found;
    if (!hm_best_hypothesis(&state->pair, &state->scan->pose, &state->given, families, &found)) {
        return false;
    }

    hm_agreement other;
    hm_agreement_measure(&state->pair, &found.placement, &other);
    if (found.family == HM_TRY_ELSEWHERE && !is_convincing(state, &other)) {
        return false; // Among so many places, one fits a changed hall better by chance.
    }

    const bool is_apart = hm_rays_agreeing(state->given.counts) < least_overlap * state->rays;
    const bool is_better =
        (state->is_in_doubt && resolves_conflict(state, &other)) || (is_apart && is_convincing(state, &other));
    if (is_better) {
        name_fault(state, &found, screening);
    }
    return is_better;
}

// A narrow view of a wall fits in many places, so it is suspected of a wrong pose only where there are other grounds.
static unsigned suspected_mistakes(const trial *state) {
    const hm_standing standing = state->scan->standing;
    const unsigned all = HM_TRY_UNITS | HM_TRY_CONVENTIONS | HM_TRY_HEADINGS | HM_TRY_OFFSETS;
    if (!state->is_narrow || standing == HM_STANDING_DOUBTED) {
        return all;
    }

    // What stands in the way, as a person does, makes rays end short and none go through.
    const bool sees_through = state->given.counts[HM_RAY_THROUGH] >= least_overlap / 2 * state->rays;
    if (!sees_through) {
        return 0;
    }
    return standing == HM_STANDING_STEADY ? HM_TRY_UNITS : all & ~(unsigned)HM_TRY_OFFSETS;
}

// A crowd makes rays end short all round, and an open gate lets them through on one side. A lost scan does both.
static bool contradicts_all_round(const trial *state) {
    int with_evidence = 0, contradicted = 0, seen_through = 0;
    for (int sector = 0; sector < HM_SECTORS; sector++) {
        const int *counts = state->given.by_sector[sector], conflict = hm_rays_conflicting(counts);
        if (conflict + counts[HM_RAY_FACING] < FEWEST_IN_SECTOR) {
            continue;
        }

        const bool is_contradicted = conflict > 2 * counts[HM_RAY_FACING];
        with_evidence++;
        contradicted += is_contradicted;
        seen_through += is_contradicted && counts[HM_RAY_THROUGH] >= FEWEST_IN_SECTOR;
    }

    const hm_standing standing = state->scan->standing;
    const bool is_enough = contradicted >= refusing_shares[standing] * with_evidence;
    if (standing == HM_STANDING_DOUBTED) {
        return is_enough && seen_through > 0;
    }
    return is_enough && !state->is_narrow && contradicted >= HM_SECTORS / 2 && seen_through >= HM_SECTORS / 4;
}

static void judge_place(const trial *state, hm_screening *screening) {
    const hm_screened_scan *scan = state->scan;
    const double gap = gap_to_map(state->pair.map, scan->pose.position);
    const bool is_detached = gap > detached_gap;

    unsigned families = 0;
    if (is_detached || (scan->standing != HM_STANDING_STEADY && !state->is_narrow)) {
        families = HM_TRY_UNITS | HM_TRY_CONVENTIONS;
    }
    if (families && gap > 0 && scan->may_be_lost && !state->is_narrow) {
        families |= HM_TRY_ELSEWHERE;
    }
    if (families && state->rays >= FEWEST_RAYS && find_mistake(state, families, screening)) {
        return;
    }

    if (gap > widest_gap) {
        FAULT(screening, HM_FAULT_PLACE, "the pose is %.1f km from everything that is mapped", gap / 1000);
    } else if (gap > scan->sensor->max_range && scan->standing == HM_STANDING_JUMPED &&
               scan->sensor->kind != HM_SENSOR_TRIPOD) {
        FAULT(screening, HM_FAULT_PLACE, "the pose has jumped to a place %.0f m from everything that is mapped", gap);
    } else if (is_detached && scan->standing == HM_STANDING_DOUBTED && scan->may_be_lost) {
        FAULT(screening, HM_FAULT_PLACE, "the pose is %.0f m from everything that is mapped, after a refused scan",
              gap);
    }
}

hm_screening hm_screen_scan(const hm_screened_scan *scan, const hm_map *map) {
    hm_screening screening = {0};
    if (map->grid.keys.count == 0) {
        return screening;
    }

    trial state = {
        .scan = scan, .pair = hm_sample_on(scan->sample, scan->sensor, map), .rays = (double)scan->sample->count};
    const hm_placement as_given = {scan->pose, 1};
    hm_agreement_measure(&state.pair, &as_given, &state.given);
    survey_directions(&state);
    const int *counts = state.given.counts;
    screening.agreeing = hm_rays_agreeing(counts) / fmax(state.rays, 1);

    if (state.is_in_doubt && state.rays >= FEWEST_RAYS) {
        const unsigned families = suspected_mistakes(&state);
        if (families && find_mistake(&state, families, &screening)) {
            return screening;
        }

        const bool may_be_elsewhere = !state.is_narrow && scan->standing != HM_STANDING_STEADY;
        if (may_be_elsewhere && find_mistake(&state, HM_TRY_ELSEWHERE, &screening)) {
            return screening;
        }
        if (contradicts_all_round(&state)) {
            FAULT(&screening, HM_FAULT_CONFLICT,
                  "the pose or the mount is probably wrong: %.0f %% of the scan sees through settled surfaces, and "
                  "%.0f %% lies in space that was empty",
                  100 * counts[HM_RAY_THROUGH] / state.rays, 100 * counts[HM_RAY_SHORT] / state.rays);
        }
    } else if (screening.agreeing < least_overlap) {
        judge_place(&state, &screening);
    }
    return screening;
}
