// Finds and scores antipodal pairs of contacts. Only the best are then tested for collisions.
#include "host/analysis/grasp/grasping.h"

#include <assert.h>

#include "host/analysis/grasp/approach.h"
#include "host/core/map/context.h"
#include "host/core/settings/fields.h"

// A seed is a surfel that is tried as the first contact.
enum { MOST_SEEDS_PER_PART = 1000, MOST_SEEDS = 20000, SEEDS_PER_TASK = 32 };
// Each seed is compared with every surfel of its part, so a very large part gets fewer seeds.
static const double most_pairs_per_part = 1e8;

// Points within the first distance of a pad touch it, and those within the second are near it.
static const double touching_distance = 0.003, near_distance = 0.01;
// Two grasps whose contacts are all within this distance are one.
static const double duplicate_distance = 0.01;
// An opposed pair has at least this score, since 0 marks a seed without a partner.
static const double least_score = 1e-300;

hm_grasping hm_default_grasping(void) {
    return (hm_grasping){
        .gripper = hm_default_gripper(), .radius = hm_setting_default(HM_SET_RADIUS), .has_support = true, .count = 10};
}

void hm_grasping_free(hm_grasping *grasping) {
    hm_clutter_free(&grasping->clutter);
    hm_array_free(&grasping->grasps);
}

// How well a pad at a contact matches the surface: the mean, over the surfels near the pad, of a Gaussian of the
// zero-moment shift of those that touch it. A pad is a plane, whose shift is zero, so a surfel's shift is the error.
static double contact_probability(const hm_grasping *grasping, const hm_part *part, const double contact[3],
                                  const double closing_axis[3]) {
    // This is about a third of the shift at a right-angled edge.
    const double deviation = grasping->radius / 8;
    const double pad_radius = grasping->gripper.finger_width / 2;

    double sum = 0, near_count = 0;
    for (size_t i = part->first; i < part->first + part->count; i++) {
        const hm_clutter_surfel *surfel = &grasping->clutter.surfels.items[i];
        double offset[3];
        hm_subtract(surfel->at, contact, offset);

        const double depth = fabs(hm_dot(offset, closing_axis));
        if (depth < near_distance && hm_dot(offset, offset) - depth * depth < pad_radius * pad_radius) {
            near_count++;
            if (depth < touching_distance) {
                sum += exp(-hm_dot(surfel->shift, surfel->shift) / (2 * deviation * deviation));
            }
        }
    }

    assert(near_count > 0); // The contact is one of the part's surfels.
    return sum / near_count;
}

// Sets the second contact and the width to those that leave most room in both friction cones. Returns the cosine of the
// larger angle between the closing axis and a normal, or 0 if no surfel is within the cones. A hidden contact is the
// back of a wall whose inside was seen behind the first contact, as in a cup.
static double find_partner(const hm_grasping *grasping, const hm_part *part, hm_grasp *grasp) {
    const hm_clutter_surfel *surfels = grasping->clutter.surfels.items;
    const hm_clutter_surfel *first = &surfels[grasp->contacts[0]];
    if (!first->has_normal) {
        return 0;
    }

    const double cone_cosine = cos(atan(grasping->gripper.friction));
    // Two normals that are each within a cone of the axis are opposed to within twice its angle.
    const double most_normal_cosine = 1 - 2 * cone_cosine * cone_cosine;
    const double normal_sign = grasp->is_hidden ? -1 : 1;
    const double least_width = grasp->is_hidden ? 2 * near_distance : HM_CLUTTER_VOXEL / 2;

    double best_cosine = cone_cosine;
    for (size_t i = part->first; i < part->first + part->count; i++) {
        const hm_clutter_surfel *second = &surfels[i];
        if (!second->has_normal || normal_sign * hm_dot(first->normal, second->normal) > most_normal_cosine) {
            continue;
        }

        double axis[3];
        hm_subtract(second->at, first->at, axis);
        const double width = sqrt(hm_dot(axis, axis));
        const double cosine =
            fmin(-hm_dot(axis, first->normal), normal_sign * hm_dot(axis, second->normal)) / fmax(width, 1e-9);
        if (cosine > best_cosine && width <= grasping->gripper.opening && width > least_width) {
            best_cosine = cosine;
            grasp->contacts[1] = i;
            grasp->width = width;
        }
    }
    return best_cosine > cone_cosine ? best_cosine : 0;
}

// Sets the position and the closing axis of a grasp that has both contacts, and its score with all its factors.
static void score_pair(const hm_grasping *grasping, const hm_part *part, double cosine, hm_grasp *grasp) {
    const double *first = grasping->clutter.surfels.items[grasp->contacts[0]].at;
    const double *second = grasping->clutter.surfels.items[grasp->contacts[1]].at;
    hm_pose *pose = &grasp->hall_from_gripper;
    double closing_axis[3];
    for (int i = 0; i < 3; i++) {
        closing_axis[i] = (second[i] - first[i]) / grasp->width;
        pose->position[i] = first[i] + closing_axis[i] * grasp->width / 2;
        pose->rotation[i][0] = closing_axis[i];
    }

    grasp->probabilities[0] = contact_probability(grasping, part, first, closing_axis);
    grasp->probabilities[1] = contact_probability(grasping, part, second, closing_axis);
    grasp->nearness = exp(-pow(hm_distance(pose->position, part->centroid) / part->radius, 2) / 2);

    // A grasp at the rim of a friction cone loses half of its score, and so does one with a hidden contact.
    const double weight = grasping->gripper.first_weight;
    const double contact = pow(grasp->probabilities[0], weight) * pow(grasp->probabilities[1], 1 - weight);
    const double slant = pow(acos(fmin(cosine, 1)) / atan(grasping->gripper.friction), 2);
    const double score = contact * grasp->nearness * (1 - slant / 2);
    grasp->score = fmax(grasp->is_hidden ? score / 2 : score, least_score);
}

static void score_seeds(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_grasping *grasping = user;
    const hm_clutter *clutter = &grasping->clutter;
    for (size_t i = begin; i < end; i++) {
        hm_grasp *grasp = &grasping->grasps.items[i];
        const hm_part *part = &clutter->parts.items[clutter->surfels.items[grasp->contacts[0]].label];

        // Only the view of a known camera has a side that it cannot have seen.
        double cosine = find_partner(grasping, part, grasp);
        if (cosine == 0 && clutter->views > 0) {
            grasp->is_hidden = true;
            cosine = find_partner(grasping, part, grasp);
        }

        if (cosine != 0) {
            score_pair(grasping, part, cosine, grasp);
        }
    }
}

// Adds a grasp without a partner for evenly spaced surfels of each part.
static hm_status add_seeds(hm_grasping *grasping, hm_error *error) {
    const hm_clutter *clutter = &grasping->clutter;
    for (const hm_part *part = clutter->parts.items; part < hm_array_end(&clutter->parts); part++) {
        const double affordable = fmin(MOST_SEEDS_PER_PART, most_pairs_per_part / (double)part->count);
        const double seeds = fmin(affordable, MOST_SEEDS / (double)clutter->parts.count);
        const size_t stride = (size_t)ceil((double)part->count / seeds);

        for (size_t i = part->first; i < part->first + part->count; i += stride) {
            if (!clutter->has_box || hm_box_holds(&clutter->box, clutter->surfels.items[i].at, 0)) {
                const hm_grasp seed = {.contacts = {i, i}};
                HM_TRY_ALLOC(hm_array_push(&grasping->grasps, seed), error);
            }
        }
    }
    return HM_OK;
}

static int order_best_first(const void *a, const void *b) {
    const hm_grasp *first = a, *second = b;
    if (first->score != second->score) {
        return HM_ORDER(second->score, first->score);
    }
    return HM_ORDER(first->contacts[0], second->contacts[0]);
}

static bool are_close(const hm_clutter *clutter, size_t a, size_t b) {
    return hm_distance(clutter->surfels.items[a].at, clutter->surfels.items[b].at) < duplicate_distance;
}

// Whether one of the first `kept` grasps has the grasp's contacts, in either order.
static bool is_duplicate(const hm_grasping *grasping, const hm_grasp *grasp, size_t kept) {
    const hm_clutter *clutter = &grasping->clutter;
    for (size_t i = 0; i < kept; i++) {
        const size_t *others = grasping->grasps.items[i].contacts;
        for (int side = 0; side < 2; side++) {
            if (are_close(clutter, grasp->contacts[0], others[side]) &&
                are_close(clutter, grasp->contacts[1], others[1 - side])) {
                return true;
            }
        }
    }
    return false;
}

// Of the sorted grasps, counts those that have a partner, and keeps the best ones that are distinct and can be reached.
static void keep_reachable(hm_grasping *grasping) {
    size_t kept = 0;
    for (size_t i = 0; i < grasping->grasps.count && grasping->grasps.items[i].score > 0; i++) {
        grasping->opposed++;

        hm_grasp grasp = grasping->grasps.items[i];
        if (kept == grasping->count || is_duplicate(grasping, &grasp, kept)) {
            continue;
        }
        if (hm_find_approach(&grasping->clutter, &grasping->gripper, grasp.width, &grasp.hall_from_gripper)) {
            grasping->grasps.items[kept++] = grasp;
        }
    }
    grasping->grasps.count = kept;
}

hm_status hm_find_grasps(hm_context *context, hm_grasping *grasping, hm_error *error) {
    HM_TRY(hm_clutter_prepare(context, &grasping->clutter, grasping->has_support, grasping->radius, error));
    HM_TRY(add_seeds(grasping, error));

    hm_parallel_for(context->pool, grasping->grasps.count, SEEDS_PER_TASK, score_seeds, grasping);
    hm_array_sort(&grasping->grasps, order_best_first);
    keep_reachable(grasping);
    return HM_OK;
}
