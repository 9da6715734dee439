// Decides whether a match is the object, and not something else that a part of its model happens to fit.
#include "host/analysis/inspect/steps.h"

enum { MOST_POINTS = 3000 };

// Objects are looked for along the floor. A fit that has tipped over farther than this has slid off its points.
static const double most_tilt = 20 * HM_DEGREE;
// A floor is looked for from this far above an object's bottom, since the twin may have it slightly sunk.
static const float floor_probe_height = 0.2F;

// The model is slid by this share of its size, to see whether the surface that it fits goes on.
static const double slide_share = 0.5;
// With more points than this on that extension for each of its own, the match is a part of something larger.
static const double most_continued = 0.15;

// Chance seldom puts something else this near to where an object belongs.
static const double near_displacement = 0.15;
// These bound the agreement of the rays and the share of the points around a match that it explains: near its place,
// elsewhere on its level, and at another height.
static const double least_near_share = 0.5, alike_share = 0.7, exact_share = 0.9;
// With this agreement a match on its level may leave any points unexplained.
static const double loaded_agreement = 0.95;
// The agreement of so many samples is good to a twentieth.
enum { FEWEST_FOR_AGREEMENT = 100 };

// The height of the building's floor under an object's designed bounds, or minus infinity if the twin has none there.
static double floor_under(const hm_inspection *inspection, const hm_box *bounds) {
    double floor_z = -INFINITY;
    for (size_t i = 0; i < inspection->objects.count; i++) {
        const hm_inspected_object *shell = &inspection->objects.items[i];
        if (!shell->is_shell) {
            continue;
        }

        const double top = bounds->min[2] + floor_probe_height;
        double from[3] = {(bounds->min[0] + bounds->max[0]) / 2, (bounds->min[1] + bounds->max[1]) / 2, top};
        double down[3] = {0, 0, -1};
        const hm_pose shape_from_hall = hm_pose_inverse(&shell->built);
        hm_pose_apply(&shape_from_hall, from, from);
        hm_pose_rotate(&shape_from_hall, down, down);
        const float depth = hm_scene_cast(hm_shape_of(inspection, i)->scene,
                                          (const float[3]){(float)from[0], (float)from[1], (float)from[2]},
                                          (const float[3]){(float)down[0], (float)down[1], (float)down[2]});
        floor_z = fmax(floor_z, top - depth);
    }
    return floor_z;
}

// How far the middle of an object's underside is over its designed height, at a pose.
static double rise_at(const hm_inspected_object *object, const hm_box *designed, const hm_pose *pose) {
    const hm_pose shape_from_design = hm_pose_inverse(&object->design);
    double foot[3] = {(designed->min[0] + designed->max[0]) / 2, (designed->min[1] + designed->max[1]) / 2,
                      designed->min[2]};
    hm_pose_apply(&shape_from_design, foot, foot);
    hm_pose_apply(pose, foot, foot);
    return foot[2] - designed->min[2];
}

// A model that is too tall or too short sinks or rises until its top fits, and no floor is quite even.
static double height_allowance(const hm_inspection *inspection, const hm_box *designed) {
    const double height = designed->max[2] - designed->min[2];
    return fmax(inspection->inlier_distance, HM_INSPECTED_FLOOR_BAND) + HM_MOST_SIZE_ERROR * height;
}

bool hm_is_possible_pose(const hm_inspection *inspection, size_t index, const hm_pose *pose) {
    const hm_inspected_object *object = &inspection->objects.items[index];
    if (object->is_shell) {
        return true;
    }

    const hm_pose shape_from_design = hm_pose_inverse(&object->design);
    if (hm_pose_multiply(pose, &shape_from_design).rotation[2][2] < cos(most_tilt)) {
        return false;
    }

    // An object that is designed to reach under the floor may do so.
    const hm_box designed = hm_bounds_at(inspection, index, &object->design, 0);
    const double sunk = -rise_at(object, &designed, pose) - height_allowance(inspection, &designed);
    if (sunk < 0) {
        return true;
    }

    // Without a floor in the twin, the lowest object may hang over it. One that sinks then has to fit exactly.
    const double floor_z = floor_under(inspection, &designed);
    return designed.min[2] - sunk > (isfinite(floor_z) ? floor_z : inspection->floor_z - near_displacement);
}

typedef struct match_check {
    hm_inspection *inspection;
    size_t object;
    hm_selection selection; // the points around it that lie on no other object
    hm_residuals at_match, elsewhere;
} match_check;

static hm_status find_residuals(match_check *check, const hm_pose *pose, hm_residuals *residuals, hm_error *error) {
    return hm_find_residuals(check->inspection, check->object, pose, &check->selection.points, HM_CLAIM_REACH,
                             residuals, error);
}

// Counts the points that the model gains if it slides along one of its axes, and that are clearly outside it at the
// match. Only surfaces that run along the slide count.
static hm_status count_gain(match_check *check, int axis, double distance, double *gain, hm_error *error) {
    hm_pose slid = check->inspection->objects.items[check->object].built;
    for (int i = 0; i < 3; i++) {
        slid.position[i] += distance * slid.rotation[i][axis];
    }
    HM_TRY(find_residuals(check, &slid, &check->elsewhere, error));

    const hm_box *bounds = &hm_shape_of(check->inspection, check->object)->bounds;
    *gain = 0;
    for (size_t i = 0; i < check->elsewhere.count; i++) {
        const hm_residual *residual = &check->elsewhere.items[i];
        const bool is_along_slide = fabs(residual->normal[axis]) < 0.5;
        *gain += residual->distance < check->inspection->inlier_distance / 2 && is_along_slide &&
                 !hm_box_holds(bounds, check->at_match.items[i].at, 2 * check->inspection->inlier_distance);
    }
    return HM_OK;
}

typedef struct match_evidence {
    double explained; // the share of the points in and just around its bounds that lie on it
    double continued; // the points on its surfaces' extensions, on the side that has most, for each that lies on it
} match_evidence;

static hm_status gather_evidence(match_check *check, match_evidence *evidence, hm_error *error) {
    hm_inspection *inspection = check->inspection;
    const hm_pose *built = &inspection->objects.items[check->object].built;
    const hm_box *bounds = &hm_shape_of(inspection, check->object)->bounds;
    double sizes[3];
    hm_subtract(bounds->max, bounds->min, sizes);

    const double margin = fmax(slide_share * fmax(sizes[0], fmax(sizes[1], sizes[2])), HM_CLAIM_REACH);
    const hm_box box = hm_bounds_above_floor(inspection, check->object, built, margin);
    HM_TRY(hm_select(inspection, &box, HM_POINTS_ON_NO_OTHER, check->object, &check->selection.indices, error));
    hm_select_sample(&check->selection.indices, 0, MOST_POINTS);
    HM_TRY(hm_selection_use(inspection, &check->selection, error));
    HM_TRY(find_residuals(check, built, &check->at_match, error));

    double inliers = 0, around = 0;
    for (const hm_residual *residual = check->at_match.items; residual < hm_array_end(&check->at_match); residual++) {
        inliers += residual->distance < inspection->inlier_distance;
        around += hm_box_holds(bounds, residual->at, HM_CLAIM_REACH);
    }
    *evidence = (match_evidence){.explained = inliers / fmax(around, 1)};

    for (int slide = 0; slide < HM_FACINGS; slide++) {
        double gain = 0;
        HM_TRY(count_gain(check, slide / 2, (slide % 2 ? -1 : 1) * slide_share * sizes[slide / 2], &gain, error));
        evidence->continued = fmax(evidence->continued, gain / fmax(inliers, 1));
    }
    return HM_OK;
}

// Where a match is, as against the design.
typedef struct match_place {
    double shift;        // of its reference point, along the floor
    double displacement; // about that of its farthest point
    double rise;
    bool is_level; // it is at the designed height, or stands on the building's floor
    bool is_designed_on_floor;
} match_place;

static match_place place_of(const hm_inspection *inspection, size_t index) {
    const hm_inspected_object *object = &inspection->objects.items[index];
    const hm_box designed = hm_bounds_at(inspection, index, &object->design, 0);
    const double radius = hypot(designed.max[0] - designed.min[0], designed.max[1] - designed.min[1]) / 2;
    double offset[6];
    hm_offset_between(object, &object->design, &object->built, offset);

    const double rise = rise_at(object, &designed, &object->built);
    const double allowance = height_allowance(inspection, &designed), floor_z = floor_under(inspection, &designed);
    return (match_place){.shift = hypot(offset[0], offset[1]),
                         .displacement = sqrt(hm_dot(offset, offset)) + radius * sqrt(hm_dot(offset + 3, offset + 3)),
                         .rise = rise,
                         .is_level = fabs(rise) < allowance || fabs(designed.min[2] + rise - floor_z) < allowance,
                         .is_designed_on_floor = designed.min[2] < (isfinite(floor_z) ? floor_z : inspection->floor_z) +
                                                                       HM_INSPECTED_FLOOR_BAND};
}

// The farther a match is from the design, the more it has to prove.
static bool is_alike(const hm_inspection *inspection, const match_place *place, double agreement, double explained) {
    const double likeness = fmin(agreement, explained);
    if (!place->is_level) {
        return likeness >= exact_share && (place->shift < near_displacement || !place->is_designed_on_floor);
    }

    // Goods on shelves are not explained, but they let no ray through.
    if (hm_has_range_samples(inspection) && agreement >= loaded_agreement &&
        fabs(place->rise) < inspection->inlier_distance) {
        return true;
    }
    if (place->displacement < inspection->inlier_distance) {
        return true;
    }
    return likeness >= (place->displacement < near_displacement ? least_near_share : alike_share);
}

// Rays miss most of the bars and boards of a frame whose model is a little too large or small.
static hm_status is_alike_at_other_size(const match_check *check, bool *is_alike_then, hm_error *error) {
    hm_size size;
    HM_TRY(hm_fit_size(check->inspection, check->object, &size, error));
    *is_alike_then =
        size.differs && fabs(hm_common_change(&size)) < HM_MOST_SIZE_ERROR && size.explained >= exact_share;
    return HM_OK;
}

static hm_status check_match(match_check *check, bool *is_verified, hm_error *error) {
    const hm_inspection *inspection = check->inspection;
    const hm_inspected_object *object = &inspection->objects.items[check->object];
    const match_place place = place_of(inspection, check->object);
    const hm_ray_tally rays = hm_ray_tally_for(inspection, check->object, &object->built, HM_VERDICT_SAMPLES);
    if (place.displacement < 2 * inspection->inlier_distance && hm_ray_agreement(rays) >= exact_share) {
        *is_verified = true;
        return HM_OK;
    }

    match_evidence evidence;
    HM_TRY(gather_evidence(check, &evidence, error));
    const bool is_seen =
        place.shift < near_displacement || !hm_has_range_samples(inspection) || rays.confirmed >= HM_FEWEST_CONFIRMED;
    *is_verified = false;
    if (!is_seen || !hm_is_in_reach(inspection, place.shift) || evidence.continued >= most_continued) {
        return HM_OK;
    }

    // A sparse scan meets few samples, and their tally is then partly chance. The rivals were judged by many more rays.
    double agreement = hm_ray_agreement(rays);
    if (object->rivals.are_tried && rays.confirmed + rays.passed < FEWEST_FOR_AGREEMENT) {
        agreement = (agreement + object->rivals.agreement) / 2;
    }

    *is_verified = is_alike(inspection, &place, agreement, evidence.explained);
    const bool is_plausible = place.shift < near_displacement || agreement >= least_near_share;
    if (!*is_verified && is_plausible && evidence.explained >= least_near_share) {
        HM_TRY(is_alike_at_other_size(check, is_verified, error));
    }
    return HM_OK;
}

hm_status hm_verify_match(hm_inspection *inspection, size_t object, bool *is_verified, hm_error *error) {
    match_check check = {.inspection = inspection, .object = object};
    const hm_status status = check_match(&check, is_verified, error);

    hm_selection_free(&check.selection);
    hm_array_free(&check.at_match);
    hm_array_free(&check.elsewhere);
    return status;
}
