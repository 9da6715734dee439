// Pairs of opposed contacts are scored first, and only the best are tested for collisions.
#include "host/analysis/grasp/grasping.h"

#include "host/core/map/context.h"

enum { MOST_SEEDS = 1000, MOST_CANDIDATES = 20000, APPROACHES = 24 };

// Points within the first distance of a pad touch it, and those within the second are near it.
static const double touching = 0.003, near_pad = 0.01;
// Two grasps whose contacts are all within this distance are one.
static const double alike = 0.01;

hm_grasping hm_default_grasping(void) {
    return (hm_grasping){.gripper = hm_default_gripper(), .radius = 0.016, .has_support = true, .count = 10};
}

void hm_grasping_free(hm_grasping *grasping) {
    hm_clutter_free(&grasping->clutter);
    hm_array_free(&grasping->grasps);
}

// A pad is flat, so its own shift is zero and the error is the surfel's. The deviation is about a third of the shift at
// a right-angled edge.
static double contact_probability(const hm_grasping *job, const hm_part *part, const double contact[3],
                                  const double axis[3]) {
    const double deviation = job->radius / 8, pad = job->gripper.finger_width / 2;
    double sum = 0, near = 0;
    for (size_t i = part->first; i < part->first + part->count; i++) {
        const hm_shape_surfel *surfel = &job->clutter.surfels.items[i];
        double offset[3];
        hm_subtract(surfel->at, contact, offset);
        const double depth = fabs(hm_dot(offset, axis));
        if (depth < near_pad && hm_dot(offset, offset) - depth * depth < pad * pad) {
            near++;
            sum += depth < touching ? exp(-hm_dot(surfel->shift, surfel->shift) / (2 * deviation * deviation)) : 0;
        }
    }
    return sum / near;
}

// The partner that leaves most room in both friction cones. Returns the cosine of the worse angle, or 0. A hidden
// contact is the back of a wall whose inside was seen behind the first contact, as in a cup.
static double find_partner(const hm_grasping *job, const hm_part *part, hm_grasp *grasp) {
    const hm_shape_surfel *all = job->clutter.surfels.items, *first = &all[grasp->contacts[0]];
    const double least = cos(atan(job->gripper.friction));
    const double side = grasp->is_hidden ? -1 : 1, narrowest = grasp->is_hidden ? 2 * near_pad : HM_CLUTTER_VOXEL / 2;
    double best = least;
    for (size_t i = part->first; i < part->first + part->count && first->has_normal; i++) {
        if (!all[i].has_normal || side * hm_dot(first->normal, all[i].normal) > 1 - 2 * least * least) {
            continue;
        }
        double way[3];
        hm_subtract(all[i].at, first->at, way);
        const double width = sqrt(hm_dot(way, way));
        const double cosine = fmin(-hm_dot(way, first->normal), side * hm_dot(way, all[i].normal)) / fmax(width, 1e-9);
        if (cosine > best && width <= job->gripper.opening && width > narrowest) {
            best = cosine, grasp->contacts[1] = i, grasp->width = width;
        }
    }
    return best > least ? best : 0;
}

static void score(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_grasping *job = user;
    const hm_shape_surfel *all = job->clutter.surfels.items;
    for (hm_grasp *grasp = job->grasps.items + begin; grasp < job->grasps.items + end; grasp++) {
        const hm_part *part = &job->clutter.parts.items[all[grasp->contacts[0]].label];
        const double weight = job->gripper.first_weight;
        double cosine = find_partner(job, part, grasp);
        grasp->is_hidden = cosine == 0 && job->clutter.views > 0;
        cosine = grasp->is_hidden ? find_partner(job, part, grasp) : cosine;
        if (cosine == 0) {
            continue;
        }
        double axis[3], *middle = grasp->hall_from_gripper.position;
        for (int i = 0; i < 3; i++) {
            axis[i] = (all[grasp->contacts[1]].at[i] - all[grasp->contacts[0]].at[i]) / grasp->width;
            middle[i] = all[grasp->contacts[0]].at[i] + axis[i] * grasp->width / 2;
            grasp->hall_from_gripper.rotation[i][0] = axis[i];
        }
        for (int side = 0; side < 2; side++) {
            grasp->probabilities[side] = contact_probability(job, part, all[grasp->contacts[side]].at, axis);
        }
        grasp->nearness = exp(-pow(hm_distance(middle, part->centroid) / part->radius, 2) / 2);
        const double slip = pow(acos(fmin(cosine, 1)) / atan(job->gripper.friction), 2);
        grasp->score = fmax(pow(grasp->probabilities[0], weight) * pow(grasp->probabilities[1], 1 - weight) *
                                grasp->nearness * (1 - slip / 2) / (1 + grasp->is_hidden),
                            1e-300);
    }
}

static bool collides(const hm_grasping *job, const hm_grasp *grasp) {
    const hm_clutter *clutter = &job->clutter;
    hm_box boxes[HM_GRIPPER_BOXES];
    hm_gripper_boxes(&job->gripper, grasp->width, boxes);
    hm_box whole = hm_box_empty();
    for (int i = 0; i < 8 * HM_GRIPPER_BOXES; i++) {
        const hm_box *box = &boxes[i / 8];
        double corner[3] = {(i & 1 ? box->max : box->min)[0], (i & 2 ? box->max : box->min)[1],
                            (i & 4 ? box->max : box->min)[2]},
               at[3];
        hm_pose_apply(&grasp->hall_from_gripper, corner, at);
        hm_box_add(&whole, at);
        if (clutter->support != HM_NO_SUPPORT && hm_plane_height(&clutter->table, at) < 0) {
            return true;
        }
    }
    const hm_pose gripper_from_hall = hm_pose_inverse(&grasp->hall_from_gripper);
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        double at[3];
        if (hm_box_holds(&whole, clutter->surfels.items[i].at, 0)) {
            hm_pose_apply(&gripper_from_hall, clutter->surfels.items[i].at, at);
            if (hm_box_holds(&boxes[0], at, 0) || hm_box_holds(&boxes[1], at, 0) || hm_box_holds(&boxes[2], at, 0)) {
                return true;
            }
        }
    }
    return false;
}

// The free approach that is nearest to straight down, or without a table to the cameras' line of sight.
static bool find_approach(const hm_grasping *job, hm_grasp *grasp) {
    const hm_clutter *clutter = &job->clutter;
    hm_pose *pose = &grasp->hall_from_gripper;
    double up[3] = {0, 0, 1}, closing[3], across[3], down[3];
    for (int i = 0; i < 3; i++) {
        closing[i] = pose->rotation[i][0];
        up[i] = clutter->support ? clutter->table.normal[i]
                : clutter->views ? clutter->camera[i] / (double)clutter->views - pose->position[i]
                                 : up[i];
    }
    hm_cross(closing, up, across);
    if (!hm_normalise(across)) {
        hm_cross(closing, (double[]){closing[1], closing[2], 1 - closing[0]}, across);
        hm_normalise(across);
    }
    hm_cross(closing, across, down);
    for (int tried = 0; tried < APPROACHES; tried++) {
        const int steps = tried % 2 ? (tried + 1) / 2 : -(tried / 2);
        const double angle = 2 * HM_PI * steps / APPROACHES;
        for (int i = 0; i < 3; i++) {
            pose->rotation[i][1] = cos(angle) * across[i] + sin(angle) * down[i];
            pose->rotation[i][2] = cos(angle) * down[i] - sin(angle) * across[i];
        }
        if (!collides(job, grasp)) {
            return true;
        }
    }
    return false;
}

static bool repeats(const hm_grasping *job, const hm_grasp *grasp, size_t kept) {
    const hm_shape_surfel *all = job->clutter.surfels.items;
    bool does = false;
    for (size_t i = 0; i < 2 * kept && !does; i++) {
        const size_t *other = job->grasps.items[i / 2].contacts;
        does = hm_distance(all[grasp->contacts[0]].at, all[other[i % 2]].at) < alike &&
               hm_distance(all[grasp->contacts[1]].at, all[other[1 - i % 2]].at) < alike;
    }
    return does;
}

static int best_first(const void *a, const void *b) {
    const hm_grasp *p = a, *q = b;
    return p->score != q->score ? HM_ORDER(q->score, p->score) : HM_ORDER(p->contacts[0], q->contacts[0]);
}

static bool sow(hm_grasping *job) {
    const hm_clutter *clutter = &job->clutter;
    bool fits = true;
    for (const hm_part *part = clutter->parts.items; part < hm_array_end(&clutter->parts); part++) {
        // Each seed looks at the whole part, so a very large one gets fewer.
        const double seeds =
            fmin(fmin(MOST_SEEDS, 1e8 / (double)part->count), MOST_CANDIDATES / (double)clutter->parts.count);
        const size_t stride = (size_t)ceil((double)part->count / seeds);
        for (size_t i = part->first; i < part->first + part->count && fits; i += stride) {
            const bool is_wanted = !clutter->has_box || hm_box_holds(&clutter->box, clutter->surfels.items[i].at, 0);
            fits = !is_wanted || hm_array_push(&job->grasps, ((hm_grasp){.contacts = {i, i}}));
        }
    }
    return fits;
}

hm_status hm_find_grasps(hm_context *context, hm_grasping *grasping, hm_error *error) {
    HM_TRY(hm_clutter_prepare(context, &grasping->clutter, grasping->has_support, grasping->radius, error));
    HM_TRY(sow(grasping) ? HM_OK : hm_fail_memory(error));
    hm_parallel_for(context->pool, grasping->grasps.count, 32, score, grasping);
    hm_array_sort(&grasping->grasps, best_first);
    size_t kept = 0;
    for (size_t i = 0; i < grasping->grasps.count && grasping->grasps.items[i].score > 0; i++) {
        hm_grasp grasp = grasping->grasps.items[i];
        grasping->opposed++;
        if (kept < grasping->count && !repeats(grasping, &grasp, kept) && find_approach(grasping, &grasp)) {
            grasping->grasps.items[kept++] = grasp;
        }
    }
    grasping->grasps.count = kept;
    return HM_OK;
}
