// Whether a scanner sees a point on a surface. Lengths are in voxels, and positions are from the corner of one node.
//
// The ray runs from the point to the station: most rays that are blocked are blocked near the point, and so end soon.
#ifndef HM_KERNELS_VISIBILITY_H
#define HM_KERNELS_VISIBILITY_H

#include "kernels/ray.h"

// From which sides a target can be seen.
typedef enum hm_facing {
    HM_FACES_NOWHERE,  // from none, as for a target that only fills up a word
    HM_FACES_FRONT,    // from the side of its normal
    HM_FACES_BOTH,     // from either side of its surface
    HM_FACES_ALL_ROUND // from any direction, and always squarely
} hm_facing;

// A point on a surface that is to be seen.
typedef struct hm_visibility_target {
    float at[3], normal[3];
    int32_t facing; // an hm_facing
} hm_visibility_target;

// What a scanner can see, if nothing is in between.
typedef struct hm_visibility_rule {
    hm_key base; // the node from whose corner positions count
    float min_range, max_range;
    float min_sine, max_sine; // of the elevation
    float min_cosine;         // of the angle of incidence
    float dense_range;        // up to which a surface that is met squarely gets enough points
} hm_visibility_rule;

// The ray from a target to a station. Its length is negative where the target is out of the scanner's view, whatever
// lies between. It only selects between values, so that a loop over stations vectorises.
HM_KERNEL hm_ray hm_visibility_ray(const hm_visibility_rule *rule, const hm_visibility_target *target,
                                   const float station[3]) {
    const float least_length = 1e-3F;  // keeps the divisions finite
    const float cosine_margin = 1e-6F; // makes the limit on the angle of incidence exclusive
    const float to[3] = {station[0] - target->at[0], station[1] - target->at[1], station[2] - target->at[2]};
    const float range = hm_maxf(sqrtf(hm_dotf(to, to)), least_length);

    const float facing = hm_dotf(to, target->normal) / range;
    const float side = target->facing == HM_FACES_BOTH && facing < 0 ? -1.0F : 1.0F;
    const float cosine = target->facing == HM_FACES_ALL_ROUND ? 1 : side * facing;

    // Each margin is negative beyond its limit. Points thin out with the square of the range, and with the cosine.
    const float relative_range = range / rule->dense_range;
    const float in_range = hm_minf(range - rule->min_range, rule->max_range - range);
    const float in_elevation = hm_minf(-to[2] - rule->min_sine * range, rule->max_sine * range + to[2]);
    const float in_incidence =
        hm_minf(cosine - rule->min_cosine - cosine_margin, cosine - relative_range * relative_range);
    const float margin = hm_minf(hm_minf(in_range, in_elevation), in_incidence);

    // The ray begins just clear of the voxels that the surface itself fills: a voxel's extent along the normal and a
    // little more, or two voxels towards the station where there is no normal.
    const float lift = side * (fabsf(target->normal[0]) + fabsf(target->normal[1]) + fabsf(target->normal[2]) + 0.05F);
    hm_ray ray;
    ray.origin.node = rule->base;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        ray.origin.offset[axis] =
            target->at[axis] +
            (target->facing == HM_FACES_ALL_ROUND ? 2 * to[axis] / range : lift * target->normal[axis]);
        ray.direction[axis] = station[axis] - ray.origin.offset[axis];
    }

    ray.length = hm_maxf(sqrtf(hm_dotf(ray.direction, ray.direction)), least_length);
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        ray.direction[axis] /= ray.length;
    }
    ray.length = margin >= 0 ? ray.length : -1;
    return ray;
}

// Whether a target is in the view of a scanner at the station, with no occupied voxel between them.
HM_KERNEL bool hm_visibility_target_is_seen(const hm_tree *tree, const hm_visibility_rule *rule,
                                            const hm_visibility_target *target, const float station[3]) {
    const hm_ray ray = hm_visibility_ray(rule, target, station);
    return target->facing != HM_FACES_NOWHERE && ray.length >= 0 && hm_cast_ray(tree, &ray) > ray.length;
}

#endif
