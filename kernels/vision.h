// Whether a scanner sees a point on a surface. Lengths are in voxels, and places are from the corner of one node.
//
// The ray runs from the point to the station: most rays that are blocked are blocked near the point, and so end soon.
#ifndef HM_KERNELS_VISION_H
#define HM_KERNELS_VISION_H

#include "kernels/ray.h"

typedef enum hm_facing { HM_FACES_NOWHERE, HM_FACES_FRONT, HM_FACES_BOTH, HM_FACES_ALL_ROUND } hm_facing;

typedef struct hm_visibility_target {
    float at[3], normal[3];
    int32_t facing;
} hm_visibility_target;

typedef struct hm_vision_rule {
    hm_key base;
    float min_range, max_range;
    float min_sine, max_sine; // of the elevation
    float min_cosine;         // of the angle of incidence
    float dense_range;        // up to which a surface that is met squarely gets enough points
} hm_vision_rule;

// Its length is negative where the aim is out of view, whatever lies between.
HM_KERNEL hm_ray hm_visibility_ray(const hm_vision_rule *rule, const hm_visibility_target *aim,
                                   const float station[3]) {
    const float to[3] = {station[0] - aim->at[0], station[1] - aim->at[1], station[2] - aim->at[2]};
    const float range = hm_maxf(sqrtf(to[0] * to[0] + to[1] * to[1] + to[2] * to[2]), 1e-3F);
    const float facing = (to[0] * aim->normal[0] + to[1] * aim->normal[1] + to[2] * aim->normal[2]) / range;
    const float side = aim->facing == HM_FACES_BOTH && facing < 0 ? -1.0F : 1.0F;
    const float cosine = aim->facing == HM_FACES_ALL_ROUND ? 1 : side * facing, density = range / rule->dense_range;
    // One margin for all the limits leaves no branch.
    const float margin = hm_minf(hm_minf(hm_minf(range - rule->min_range, rule->max_range - range),
                                         hm_minf(-to[2] - rule->min_sine * range, rule->max_sine * range + to[2])),
                                 hm_minf(cosine - rule->min_cosine - 1e-6F, cosine - density * density));
    // The ray begins just clear of the voxels that the surface itself fills.
    const float lift = side * (fabsf(aim->normal[0]) + fabsf(aim->normal[1]) + fabsf(aim->normal[2]) + 0.05F);
    hm_ray ray;
    ray.origin.node = rule->base;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        ray.origin.offset[axis] =
            aim->at[axis] + (aim->facing == HM_FACES_ALL_ROUND ? 2 * to[axis] / range : lift * aim->normal[axis]);
        ray.direction[axis] = station[axis] - ray.origin.offset[axis];
    }
    ray.length = hm_maxf(sqrtf(ray.direction[0] * ray.direction[0] + ray.direction[1] * ray.direction[1] +
                               ray.direction[2] * ray.direction[2]),
                         1e-3F);
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        ray.direction[axis] /= ray.length;
    }
    ray.length = margin >= 0 ? ray.length : -1;
    return ray;
}

HM_KERNEL bool hm_visibility_target_is_seen(const hm_tree *tree, const hm_vision_rule *rule,
                                            const hm_visibility_target *aim, const float station[3]) {
    const hm_ray ray = hm_visibility_ray(rule, aim, station);
    return aim->facing != HM_FACES_NOWHERE && ray.length >= 0 && hm_cast_ray(tree, &ray) > ray.length;
}

#endif
