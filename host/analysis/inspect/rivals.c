// Tries other poses around an object's match, where the rays leave doubt of that. Slats, rollers, mixed pixels and a
// model that differs give the ICP several minima, and a flat top fits anywhere: only the rays that miss it show its
// outline. The pose that the rays support best is taken, and those that are nearly as good show how uncertain it is.
#include "host/analysis/inspect/steps.h"

enum { MOST_POINTS = 400, MOST_RAYS = 2000 };
// The ICP starts at the match, at its place with the design's heading and that heading's quarter turns, and on rings
// around it whose radius doubles.
enum { HEADINGS = 4, RINGS = 3, RING_STARTS = 6, STARTS = 1 + HEADINGS + RINGS * RING_STARTS };
// The search begins again around a pose that is beyond its first ring, up to so many times in all.
enum { MOST_SEARCHES = 3 };
static const double first_radius = 0.05;
// The best few results, and those from the four headings, are improved by a pattern search, whose step begins at the
// largest radius and halves.
enum {
    BEST_CLIMBS = 2,
    CLIMBS = BEST_CLIMBS + HEADINGS,
    STEP_SIZES = 5,
    MOVES_PER_STEP_SIZE = 4,
    RIVALS = STARTS + CLIMBS
};
static const double hopeful_share = 0.5;

// From this agreement of the rays on, a match is not in doubt.
static const double doubtless_agreement = 0.95;
// With less than this share of its points on its sides, an object is held in place by little but stray points.
static const double least_side_share = 0.25;
// Poses whose headings differ by more than this do not compete for the same surfaces.
static const double other_heading = HM_PI / 4;
// Another heading than the design's must explain this many times as many points. It is not enough that it hides a part
// which the object lacks where no ray goes.
static const double least_turned_gain = 1.05;
// A pose with less than this share of the points that another one explains is out, however few rays pass it.
static const double least_confirmed_share = 0.9;
// Scores are compared in shares of the rays that confirm the match. A lead of less than the first share may be chance,
// and a rival that is behind by the second is half as likely as the best.
static const double least_lead = 0.03, half_likely_lag = 0.05;

typedef struct rival {
    hm_pose pose;
    double confirmed;
    double score; // the rays that end on it less those that pass it, or minus infinity where the object cannot be
} rival;

typedef struct rival_search {
    hm_inspection *inspection;
    size_t object;
    hm_selection selection;
    hm_real_rays rays;
    double middle[3], radius; // of the object, in its shape's frame
    rival match, rivals[RIVALS];
} rival_search;

// Turns a pose about the vertical through the object's middle, and shifts it along the floor.
static hm_pose moved_pose(const rival_search *search, const hm_pose *pose, double x, double y, double yaw) {
    double middle[3];
    hm_pose_apply(pose, search->middle, middle);
    hm_pose centred = *pose;
    hm_subtract(centred.position, middle, centred.position);

    const hm_pose motion = hm_pose_from_angles((const double[3]){middle[0] + x, middle[1] + y, middle[2]}, 0, 0, yaw);
    return hm_pose_multiply(&motion, &centred);
}

static hm_pose start_pose(const rival_search *search, int start) {
    if (start == 0) {
        return search->match.pose;
    }
    if (start <= HEADINGS) {
        const hm_pose *design = &search->inspection->objects.items[search->object].design;
        double designed[3], matched[3];
        hm_pose_apply(design, search->middle, designed);
        hm_pose_apply(&search->match.pose, search->middle, matched);
        return moved_pose(search, design, matched[0] - designed[0], matched[1] - designed[1],
                          (start - 1) * 2 * HM_PI / HEADINGS);
    }

    // Each ring's starts lie between those of the last.
    const int place = start - HEADINGS - 1, ring = place / RING_STARTS;
    const double radius = ldexp(first_radius, ring), angle = HM_PI * (2 * place + ring) / RING_STARTS;
    return moved_pose(search, &search->match.pose, radius * cos(angle), radius * sin(angle), 0);
}

static rival rival_at(const rival_search *search, hm_pose pose) {
    if (!hm_is_possible_pose(search->inspection, search->object, &pose)) {
        return (rival){pose, 0, -INFINITY};
    }

    const hm_ray_support support = hm_ray_support_for(search->inspection, search->object, &pose, &search->rays);
    return (rival){pose, support.confirmed, support.confirmed - support.passed};
}

static void score_fits(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    rival_search *search = user;
    for (size_t i = begin; i < end; i++) {
        search->rivals[i] = rival_at(search, search->rivals[i].pose);
    }
}

// Takes each of the steps along x and y and about z that raises the score. Returns whether there was one.
static bool try_steps(const rival_search *search, double step, rival *climber) {
    const double before = climber->score;
    for (int direction = 0; direction < 6; direction++) {
        double motion[3] = {0};
        motion[direction / 2] = direction % 2 ? -step : step;
        const rival moved =
            rival_at(search, moved_pose(search, &climber->pose, motion[0], motion[1], motion[2] / search->radius));
        if (moved.score > climber->score) {
            *climber = moved;
        }
    }
    return climber->score > before;
}

static void climb(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    rival_search *search = user;
    for (size_t i = begin; i < end; i++) {
        // One that is far behind would not catch up.
        const bool is_hopeful = search->rivals[STARTS + i].score > hopeful_share * search->rivals[0].score;
        for (int size = 0; size < STEP_SIZES && is_hopeful; size++) {
            const double step = ldexp(first_radius, RINGS - 1 - size);
            for (int move = 0; move < MOVES_PER_STEP_SIZE; move++) {
                if (!try_steps(search, step, &search->rivals[STARTS + i])) {
                    break;
                }
            }
        }
    }
}

static double angle_between(const rival_search *search, const hm_pose *a, const hm_pose *b) {
    double offset[6];
    hm_offset_between(&search->inspection->objects.items[search->object], a, b, offset);
    return sqrt(hm_dot(offset + 3, offset + 3));
}

// About how far the object's farthest point moves from one pose to the other.
static double distance_between(const rival_search *search, const hm_pose *a, const hm_pose *b) {
    double middles[2][3];
    hm_pose_apply(a, search->middle, middles[0]);
    hm_pose_apply(b, search->middle, middles[1]);
    return hm_distance(middles[0], middles[1]) + search->radius * angle_between(search, a, b);
}

static bool is_same_minimum(const rival_search *search, const rival *a, const rival *b) {
    return distance_between(search, &a->pose, &b->pose) < search->inspection->inlier_distance;
}

// The best comes first. This insertion sort is stable, so ties are decided alike everywhere.
static void sort_rivals(rival *rivals, int count) {
    for (int i = 1; i < count; i++) {
        const rival inserted = rivals[i];
        int place = i;
        for (; place > 0 && rivals[place - 1].score < inserted.score; place--) {
            rivals[place] = rivals[place - 1];
        }
        rivals[place] = inserted;
    }
}

static void rule_out_poor_fits(rival_search *search) {
    double most = search->match.confirmed;
    for (int i = 0; i < RIVALS; i++) {
        most = fmax(most, search->rivals[i].confirmed);
    }

    for (int i = 0; i <= RIVALS; i++) {
        rival *judged = i < RIVALS ? &search->rivals[i] : &search->match;
        if (judged->confirmed < least_confirmed_share * most) {
            judged->score = -INFINITY;
        }
    }
}

// Sorts the first so many rivals, and rules out those that repeat a better one: a minimum must not count more for
// having a wide basin.
static void rank_rivals(rival_search *search, int count) {
    rival *rivals = search->rivals;
    sort_rivals(rivals, count);
    for (int i = 1; i < count; i++) {
        for (int better = 0; better < i; better++) {
            if (isfinite(rivals[better].score) && is_same_minimum(search, &rivals[better], &rivals[i])) {
                rivals[i].score = -INFINITY;
            }
        }
    }
    sort_rivals(rivals, count);
}

static bool is_turned(const hm_inspected_object *object, const hm_pose *pose) {
    double offset[6];
    hm_offset_between(object, &object->design, pose, offset);
    return sqrt(hm_dot(offset + 3, offset + 3)) > other_heading;
}

// The best rival at about the design's heading, or at another. The match stays unless one is clearly better.
static rival best_at_heading(const rival_search *search, bool wants_turned) {
    const hm_inspected_object *object = &search->inspection->objects.items[search->object];
    rival best = {.score = -INFINITY};
    double lead = 0;
    if (is_turned(object, &search->match.pose) == wants_turned) {
        best = search->match;
        lead = least_lead * search->match.confirmed;
    }

    for (const rival *other = search->rivals; other < search->rivals + RIVALS; other++) {
        if (other->score > best.score + lead && is_turned(object, &other->pose) == wants_turned) {
            return *other;
        }
    }
    return best;
}

static rival choose_best(const rival_search *search) {
    const rival as_designed = best_at_heading(search, false), turned = best_at_heading(search, true);
    const bool is_better =
        turned.score > as_designed.score && turned.confirmed > least_turned_gain * as_designed.confirmed;
    const rival best = is_better || !isfinite(as_designed.score) ? turned : as_designed;
    return isfinite(best.score) ? best : rival_at(search, search->match.pose);
}

// The second moment of the rivals about the best one, each weighted by how likely it is. Another heading that fits as
// well is a symmetry, and no error.
static hm_matrix spread_about(const rival_search *search, const rival *best) {
    hm_matrix spread = {0};
    double total = 1;
    for (const rival *other = search->rivals; other < search->rivals + RIVALS; other++) {
        if (is_same_minimum(search, best, other) || angle_between(search, &best->pose, &other->pose) > other_heading) {
            continue;
        }

        double offset[6];
        hm_offset_between(&search->inspection->objects.items[search->object], &best->pose, &other->pose, offset);
        const double lag = fmax(best->score - other->score, 0) / fmax(best->confirmed, 1);
        const double likelihood = exp2(-pow(lag / half_likely_lag, 2));
        hm_add_outer_product(&spread, offset, offset, likelihood);
        total += likelihood;
    }

    for (int i = 0; i < 36; i++) {
        spread.at[i / 6][i % 6] /= total;
    }
    return spread;
}

// Where no scan has an origin, the points stand in for the rays.
static hm_status sample_points_and_rays(rival_search *search, const hm_box *box, hm_error *error) {
    const hm_inspection *inspection = search->inspection;
    hm_indices *indices = &search->selection.indices;
    indices->count = 0;
    HM_TRY(hm_select(inspection, box, HM_POINTS_ON_NO_OTHER, search->object, indices, error));
    if (hm_has_range_samples(inspection)) {
        return hm_sample_rays(inspection, box, MOST_RAYS, &search->rays, error);
    }

    hm_select_sample(indices, 0, MOST_RAYS);
    HM_TRY_ALLOC(hm_array_resize(&search->rays, indices->count), error);
    for (size_t i = 0; i < indices->count; i++) {
        const float *at = inspection->points.items[indices->items[i]].at;
        search->rays.items[i] = (hm_real_ray){.origin = {at[0], at[1], at[2]}, .ends_in_box = true};
    }
    return HM_OK;
}

// Fills in the poses of the first STARTS rivals.
static hm_status fit_from_starts(rival_search *search, hm_error *error) {
    hm_inspection *inspection = search->inspection;
    hm_indices *indices = &search->selection.indices;
    hm_select_sample(indices, 0, MOST_POINTS);
    HM_TRY(hm_selection_use(inspection, &search->selection, error));

    hm_fit fits[STARTS];
    for (int i = 0; i < STARTS; i++) {
        const hm_pose start = start_pose(search, i);
        fits[i] = hm_fit_for(inspection, search->object, &start, indices, 0);
    }
    HM_TRY(hm_fit_coarse_to_fine(inspection, fits, STARTS, NULL, error));

    for (int i = 0; i < STARTS; i++) {
        search->rivals[i].pose = hm_pose_inverse(&fits[i].pose);
    }
    return HM_OK;
}

static hm_status search_rivals(rival_search *search, hm_error *error) {
    hm_inspection *inspection = search->inspection;
    hm_inspected_object *object = &inspection->objects.items[search->object];
    const double margin = ldexp(first_radius, RINGS);
    hm_box box = hm_bounds_above_floor(inspection, search->object, &object->built, margin);
    box.max[2] -= margin - HM_CLAIM_REACH;
    HM_TRY(sample_points_and_rays(search, &box, error));
    search->match = rival_at(search, object->built);
    if (search->match.confirmed < 1) {
        return HM_OK;
    }

    HM_TRY(fit_from_starts(search, error));
    hm_parallel_for(inspection->context->pool, STARTS, 1, score_fits, search);
    rival *climbers = search->rivals + STARTS;
    memcpy(climbers + BEST_CLIMBS, search->rivals + 1, HEADINGS * sizeof *climbers);
    rank_rivals(search, STARTS);
    memcpy(climbers, search->rivals, BEST_CLIMBS * sizeof *climbers);
    hm_parallel_for(inspection->context->pool, CLIMBS, 1, climb, search);
    rule_out_poor_fits(search);
    rank_rivals(search, RIVALS);

    const rival best = choose_best(search);
    object->rivals = (hm_rivals){.are_tried = true,
                                 .best = best.pose,
                                 .agreement = best.confirmed / fmax(2 * best.confirmed - best.score, 1),
                                 .spread = spread_about(search, &best)};
    HM_TRY(hm_release_points(inspection, search->object, error));
    object->built = best.pose;
    return hm_claim_points(inspection, search->object, error);
}

// Without rays, a match is in doubt if many points only come near it, or if few lie on its sides.
static hm_status find_doubt_in_points(rival_search *search, bool *is_in_doubt, hm_error *error) {
    hm_inspection *inspection = search->inspection;
    const hm_pose *match = &inspection->objects.items[search->object].built;
    const hm_box box = hm_bounds_above_floor(inspection, search->object, match, HM_CLAIM_REACH);
    HM_TRY(hm_select(inspection, &box, HM_POINTS_NEAR, search->object, &search->selection.indices, error));
    hm_select_sample(&search->selection.indices, 0, MOST_POINTS);
    HM_TRY(hm_selection_use(inspection, &search->selection, error));
    hm_residuals residuals = {0};
    HM_TRY(hm_find_residuals(inspection, search->object, match, &search->selection.points, inspection->inlier_distance,
                             &residuals, error));

    double inliers = 0, on_sides = 0;
    for (size_t i = 0; i < residuals.count; i++) {
        if (isfinite(residuals.items[i].distance)) {
            inliers++;
            on_sides += 1 - pow(hm_dot(match->rotation[2], residuals.items[i].normal), 2);
        }
    }
    *is_in_doubt = inliers < doubtless_agreement * (double)residuals.count || on_sides < least_side_share * inliers;
    hm_array_free(&residuals);
    return HM_OK;
}

static hm_status search_until_settled(rival_search *search, hm_error *error) {
    const hm_inspected_object *object = &search->inspection->objects.items[search->object];
    bool is_in_doubt = false;
    if (hm_has_range_samples(search->inspection)) {
        const hm_ray_tally rays =
            hm_ray_tally_for(search->inspection, search->object, &object->built, HM_VERDICT_SAMPLES);
        is_in_doubt = hm_ray_agreement(rays) < doubtless_agreement;
    } else {
        HM_TRY(find_doubt_in_points(search, &is_in_doubt, error));
    }
    if (!is_in_doubt && !is_turned(object, &object->built)) {
        return HM_OK;
    }

    for (int i = 0; i < MOST_SEARCHES; i++) {
        HM_TRY(search_rivals(search, error));
        if (distance_between(search, &search->match.pose, &object->built) < first_radius) {
            break;
        }
    }
    return HM_OK;
}

hm_status hm_try_rival_poses(hm_inspection *inspection, size_t index, hm_error *error) {
    const hm_box *bounds = &hm_shape_of(inspection, index)->bounds;
    rival_search search = {
        .inspection = inspection, .object = index, .radius = hm_distance(bounds->min, bounds->max) / 2};
    for (int axis = 0; axis < 3; axis++) {
        search.middle[axis] = (bounds->min[axis] + bounds->max[axis]) / 2;
    }
    const hm_status status = search_until_settled(&search, error);

    hm_selection_free(&search.selection);
    hm_array_free(&search.rays);
    return status;
}
