// Which voxels a scan saw through: those that every ray around them, allowing for noise and pose error, went past.
//
// hm_layer_test is the rule. hm_box_sight only saves work: it never disagrees with the rule for any voxel of the box.
// Voxels are named by their offsets from the sensor's voxel, and lengths are in voxels.
#ifndef HM_KERNELS_CLEARING_H
#define HM_KERNELS_CLEARING_H

#include "kernels/point.h"

// The voxels by which a ray must have gone further than a pass needs, to pierce. A ray that meets a solid surface at 15
// degrees or more ends within them.
enum { HM_PIERCING_MARGIN = 2 };
// A voxel must be this many texels wide for the ray at its middle to lie within it.
enum { HM_PIERCING_TEXELS = 2 };

// A voxel is passed where all the rays around it went on, and pierced where any ray near its middle did.
typedef enum hm_depth_test { HM_TEST_PASSED, HM_TEST_PIERCED, HM_DEPTH_TESTS } hm_depth_test;

typedef struct hm_clearing_rule {
    float bridged_angle;               // see hm_bridge_limit
    float half_width[2];               // of what must be clear around a voxel's middle: a polynomial in the depth
    float overshoot[3];                // how far past a voxel's middle the rays must have gone: likewise
    int32_t squared_ranges[HM_GRADES]; // up to which the rays are dense enough for each grade
    hm_weights weights;
    int32_t squared_near_range; // within which a hit may be on the robot itself; 0 for nowhere
} hm_clearing_rule;

// Everything that judges a voxel.
typedef struct hm_view {
    hm_scan_frame frame;
    hm_clearing_rule rule;
    hm_cube cube;
    bool has_crossings;
} hm_view;

// How the voxels at one depth read one face.
typedef struct hm_slice {
    uint32_t start; // of the image in hm_slice_pyramid
    int32_t edge;
    int32_t level;
    int32_t threshold; // the depth that the rays must exceed
    float depth;
    float texels_per_voxel;
    float middle;
} hm_slice;

// The offset of a voxel's middle from the sensor.
HM_KERNEL float hm_voxel_offset(const hm_scan_frame *frame, int axis, int voxel) {
    return (float)voxel + (0.5F - frame->fraction[axis]);
}

HM_KERNEL int hm_depth_threshold(const hm_clearing_rule *rule, float depth) {
    const float past = depth + rule->overshoot[0] + (rule->overshoot[1] + rule->overshoot[2] * depth) * depth;
    return (int)hm_minf(past * (float)HM_DEPTH_STEPS, UINT16_MAX);
}

// At level 0.
HM_KERNEL float hm_texels_per_voxel(const hm_view *view, float depth) {
    return hm_cube_scale(view->cube.size) / hm_maxf(depth, 1.0F / 256);
}

// The finest level whose windows, which reach at least 1.5 texels each way, cover a voxel and the doubt about where in
// its texel a ray lies.
HM_KERNEL int hm_window_level(const hm_view *view, float texels_per_voxel) {
    const float radius =
        view->rule.half_width[0] * texels_per_voxel + view->rule.half_width[1] * hm_cube_scale(view->cube.size) + 0.5F;
    return hm_min(hm_bit_width((uint32_t)(int)hm_minf(radius / 1.5F, 65536)), HM_CUBE_LEVELS - 1);
}

// The coarsest level whose texels are no wider than half a voxel, so that the texel at a voxel's middle lies within it.
HM_KERNEL int hm_piercing_level(float texels_per_voxel) {
    return hm_min(hm_bit_width((uint32_t)(int)hm_minf(texels_per_voxel / 4, 65536)), HM_CUBE_LEVELS - 1);
}

HM_KERNEL hm_slice hm_slice_at(const hm_view *view, hm_depth_test test, int axis, int voxel) {
    const float offset = hm_voxel_offset(&view->frame, axis, voxel);
    hm_slice slice;
    slice.depth = fabsf(offset);
    const float texels_per_voxel = hm_texels_per_voxel(view, slice.depth);
    const bool pierces = test == HM_TEST_PIERCED;
    slice.level = pierces ? hm_piercing_level(texels_per_voxel) : hm_window_level(view, texels_per_voxel);

    const float shrink = 1 / (float)(1 << slice.level);
    slice.start = hm_cube_face_start(&view->cube, slice.level, 2 * axis + (offset < 0));
    slice.edge = hm_level_size(view->cube.size, slice.level);
    slice.threshold = hm_depth_threshold(&view->rule, slice.depth + (pierces ? (float)HM_PIERCING_MARGIN : 0));
    if (pierces && texels_per_voxel < HM_PIERCING_TEXELS) {
        slice.threshold = UINT16_MAX;
    }
    slice.texels_per_voxel = texels_per_voxel * shrink;

    // A window lies around its texel's corner.
    slice.middle = 0.5F * (float)view->cube.size * shrink + (pierces ? 0 : 0.5F);
    return slice;
}

HM_KERNEL const uint16_t *hm_slice_pyramid(const hm_cube *cube, hm_depth_test test, const hm_slice *slice) {
    return test == HM_TEST_PASSED ? cube->window : hm_cube_most(cube, slice->level);
}

// The column or row of the window for a voxel at this sideways offset.
HM_KERNEL int hm_slice_texel(const hm_slice *slice, float offset) {
    return (int)hm_clampf(offset * slice->texels_per_voxel + slice->middle, 0, (float)(slice->edge - 1));
}

// Whether the voxel at these sideways offsets belongs to the slice's face, and was passed there.
HM_KERNEL bool hm_slice_passed(const hm_slice *slice, const uint16_t *window, float u, float v) {
    return fabsf(u) <= slice->depth && fabsf(v) <= slice->depth &&
           window[slice->start + (uint32_t)(hm_slice_texel(slice, v) * slice->edge + hm_slice_texel(slice, u))] >
               slice->threshold;
}

// The voxels of the layer with this corner that meet a test. Each is judged on the face of its longest offset, or on
// either where two are as long.
HM_KERNEL uint64_t hm_layer_test(const hm_view *view, hm_depth_test test, int x, int y, int z) {
    const hm_scan_frame *frame = &view->frame;
    const float low_x = hm_voxel_offset(frame, 0, x), low_y = hm_voxel_offset(frame, 1, y),
                up = hm_voxel_offset(frame, 2, z);
    const float near_x = hm_maxf(low_x, -hm_voxel_offset(frame, 0, x + 7)),
                near_y = hm_maxf(low_y, -hm_voxel_offset(frame, 1, y + 7));
    uint64_t met = 0;
    for (int i = 0; i < 8; i++) {
        if (fabsf(hm_voxel_offset(frame, 0, x + i)) >= hm_maxf(near_y, fabsf(up))) {
            const hm_slice slice = hm_slice_at(view, test, 0, x + i);
            const uint16_t *pyramid = hm_slice_pyramid(&view->cube, test, &slice);
            for (int j = 0; j < 8; j++) {
                met |= (uint64_t)hm_slice_passed(&slice, pyramid, hm_voxel_offset(frame, 1, y + j), up) << (i + 8 * j);
            }
        }
        if (fabsf(hm_voxel_offset(frame, 1, y + i)) >= hm_maxf(near_x, fabsf(up))) {
            const hm_slice slice = hm_slice_at(view, test, 1, y + i);
            const uint16_t *pyramid = hm_slice_pyramid(&view->cube, test, &slice);
            for (int j = 0; j < 8; j++) {
                met |= (uint64_t)hm_slice_passed(&slice, pyramid, hm_voxel_offset(frame, 0, x + j), up) << (j + 8 * i);
            }
        }
    }

    if (fabsf(up) >= hm_maxf(near_x, near_y)) {
        const hm_slice slice = hm_slice_at(view, test, 2, z);
        const uint16_t *pyramid = hm_slice_pyramid(&view->cube, test, &slice);
        for (int bit = 0; bit < 64; bit++) {
            met |= (uint64_t)hm_slice_passed(&slice, pyramid, hm_voxel_offset(frame, 0, x + (bit & 7)),
                                             hm_voxel_offset(frame, 1, y + (bit >> 3)))
                   << bit;
        }
    }
    return met;
}

HM_KERNEL bool hm_voxel_within(int squared_range, int x, int y, int z) {
    return x * x + y * y + z * z <= squared_range;
}

// The same for the layer with this corner.
HM_KERNEL uint64_t hm_layer_within(int squared_range, int x, int y, int z) {
    uint64_t within = 0;
    for (int bit = 0; bit < 64; bit++) {
        within |= (uint64_t)hm_voxel_within(squared_range, x + (bit & 7), y + (bit >> 3), z) << bit;
    }
    return within;
}

// How many grades reach the nearest and the farthest voxel of a box.
typedef struct hm_grade_span {
    int nearest, farthest;
} hm_grade_span;

HM_KERNEL hm_grade_span hm_box_grades(const hm_clearing_rule *rule, const int corner[3], int edge) {
    int near[3], far[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int low = corner[axis], high = corner[axis] + edge - 1;
        near[axis] = hm_max(hm_max(low, -high), 0);
        far[axis] = hm_max(-low, high);
    }
    hm_grade_span span = {0, 0};
    HM_UNROLL
    for (int grade = 0; grade < HM_GRADES; grade++) {
        span.nearest += hm_voxel_within(rule->squared_ranges[grade], near[0], near[1], near[2]);
        span.farthest += hm_voxel_within(rule->squared_ranges[grade], far[0], far[1], far[2]);
    }
    return span;
}

// Whether passing a brick would leave it as it is, when no more than this many grades reach it.
HM_KERNEL bool hm_slot_settled(uint32_t slot, int grades) {
    return grades == 0 ? (slot & HM_SLOT_ALL_FREE) != 0 : slot == (HM_SLOT_ALL_FREE | HM_VOXEL_FREE);
}

// The same for crossing it.
HM_KERNEL bool hm_slot_settled_for_crossings(uint32_t slot, const hm_weights *weights) {
    const uint32_t lowest = weights->crossing_passes ? 0 : HM_LEVEL_SEEN - HM_CROSSING_PROOF;
    return (slot & ~(uint32_t)7) == (HM_SLOT_ALL_FREE | HM_VOXEL_FREE) && (slot & 7) <= lowest;
}

// Whether it makes no difference to a brick without hits which of its voxels were passed, even if they were crossed.
HM_KERNEL bool hm_slot_ignores_passes(uint32_t slot, int grades) {
    return hm_slot_settled(slot, grades) && !(slot & HM_SLOT_ANY_STRUCK);
}

// Whether any voxel of the brick with this corner is near enough for a hit to be on the robot.
HM_KERNEL bool hm_brick_is_near(const hm_clearing_rule *rule, const int corner[3]) {
    int nearest[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        nearest[axis] = hm_max(hm_max(corner[axis], -corner[axis] - 7), 0);
    }
    return rule->squared_near_range > 0 &&
           hm_voxel_within(rule->squared_near_range, nearest[0], nearest[1], nearest[2]);
}

// False only where no voxel of the brick with this corner is near enough to be pierced.
HM_KERNEL bool hm_brick_may_be_pierced(const hm_view *view, const int corner[3]) {
    int nearest = 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        nearest = hm_max(hm_max(corner[axis], -corner[axis] - 7), nearest);
    }
    return view->rule.weights.pierces && hm_texels_per_voxel(view, (float)(nearest - 1)) >= HM_PIERCING_TEXELS;
}

// Parts of a box combine by OR.
typedef enum hm_sight { HM_SIGHT_HIDDEN = 1, HM_SIGHT_PASSED = 2, HM_SIGHT_MIXED = 3 } hm_sight;

// Whether any depth exceeds the threshold, or with `all` whether all do, in a rectangle of level 0 that is grown by
// `margin`, or in a somewhat larger one. The level leaves at most 4 x 4 texels, and two are compared in one addition.
HM_KERNEL bool hm_cube_exceeds(const hm_cube *cube, int face, const int low[2], const int high[2], int margin,
                               int threshold, bool all) {
    const int span = hm_max(high[0] - low[0], high[1] - low[1]) + 2 * margin;
    const int level = hm_min(hm_bit_width((uint32_t)span / 3), HM_CUBE_LEVELS - 1),
              edge = hm_level_size(cube->size, level);
    const int left = hm_max((low[0] - margin) >> level, 0), right = hm_min((high[0] + margin) >> level, edge - 1);
    const int top = hm_max((low[1] - margin) >> level, 0), bottom = hm_min((high[1] + margin) >> level, edge - 1);
    const int first = hm_min(left, edge - 4);
    const uint16_t *image =
        (all ? cube->least : hm_cube_most(cube, level)) + hm_cube_face_start(cube, level, face) + first;
    const uint64_t pair = 0x0000FFFF0000FFFFU, addend = (uint64_t)(UINT16_MAX - threshold) * 0x100000001U;
    uint64_t found = 0;
    HM_UNROLL
    for (int row = 0; row < 4; row++) {
        uint64_t texels;
        memcpy(&texels, image + (ptrdiff_t)hm_min(top + row, bottom) * edge, sizeof texels);
        const uint64_t above = (((texels & pair) + addend) >> 16 & pair) | (((texels >> 16 & pair) + addend) & ~pair);
        found |= all ? ~above : above;
    }
    const uint64_t wanted = 0x0001000100010001U >> 16 * (3 - right + left) << 16 * (left - first);
    return ((found & wanted) != 0) != all;
}

// The sight of the voxels of a box that belong to one face, or 0 where none does. The bounds are voxels' middles.
HM_KERNEL int hm_face_sight(const hm_view *view, int face, float near, float far, const float low[2],
                            const float high[2], bool may_pass) {
    near = hm_maxf(hm_maxf(near, 0), hm_maxf(hm_maxf(low[0], -high[0]), hm_maxf(low[1], -high[1])));
    if (near > far) {
        return 0;
    }
    const float scale = hm_cube_scale(view->cube.size), middle = 0.5F * (float)view->cube.size;
    const float widest = hm_texels_per_voxel(view, near), narrowest = hm_texels_per_voxel(view, far);
    int first[2], last[2];
    HM_UNROLL
    for (int way = 0; way < 2; way++) {
        first[way] = (int)(hm_clampf(low[way] * (low[way] < 0 ? widest : narrowest), -scale, scale) + middle);
        last[way] = (int)(hm_clampf(high[way] * (high[way] > 0 ? widest : narrowest), -scale, scale) + middle);
    }
    const int piercing_margin = view->rule.weights.pierces ? 1 << hm_piercing_level(widest) : 0;
    if (!hm_cube_exceeds(&view->cube, face, first, last, piercing_margin, hm_depth_threshold(&view->rule, near),
                         false)) {
        return HM_SIGHT_HIDDEN;
    }
    // A window reaches at most 2.5 of its texels from a voxel's middle; one more texel of level 0 covers rounding.
    const int margin = (5 << hm_window_level(view, widest)) / 2 + 2;
    return may_pass &&
                   hm_cube_exceeds(&view->cube, face, first, last, margin, hm_depth_threshold(&view->rule, far), true)
               ? HM_SIGHT_PASSED
               : HM_SIGHT_MIXED;
}

// Without `may_pass` it takes less work, and calls a box that was passed mixed.
HM_KERNEL hm_sight hm_box_sight(const hm_view *view, const int corner[3], int edge, bool may_pass) {
    float low[3], high[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = hm_voxel_offset(&view->frame, axis, corner[axis]);
        high[axis] = hm_voxel_offset(&view->frame, axis, corner[axis] + edge - 1);
    }
    int sight = 0;
    HM_UNROLL
    for (int face = 0; face < HM_FACES; face++) {
        const int axis = face / 2;
        const float near = face % 2 ? -high[axis] : low[axis], far = face % 2 ? -low[axis] : high[axis];
        const float side_low[2] = {low[hm_face_u(axis)], low[hm_face_v(axis)]};
        const float side_high[2] = {high[hm_face_u(axis)], high[hm_face_v(axis)]};
        if (far >= 0 && sight != HM_SIGHT_MIXED) {
            sight |= hm_face_sight(view, face, near, far, side_low, side_high, may_pass);
        }
    }
    return (hm_sight)sight;
}

#endif
