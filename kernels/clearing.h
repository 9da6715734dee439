// Which voxels a scan saw through: those that every ray around them, allowing for noise and pose error, went past.
//
// hm_layer_test is the rule. hm_classify_box only saves work: it never disagrees with the rule for any voxel of the
// box. Voxels are named by their offsets from the sensor's voxel, and lengths are in voxels.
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

// How a scan's depths are turned into evidence. Polynomials have their constant term first.
typedef struct hm_clearing_rule {
    float bridged_angle;               // the widest gap between two rays that is bridged, in radians
    float half_width[2];               // of what must be clear around a voxel's middle, as a polynomial in the depth
    float overshoot[3];                // how far past that middle the rays must have gone, as a polynomial in the depth
    int32_t squared_ranges[HM_GRADES]; // up to which the rays are dense enough for each grade
    hm_weights weights;
    int32_t squared_near_range; // within which a hit may be on the robot itself; 0 for nowhere
} hm_clearing_rule;

// All that is needed to judge a voxel by one scan.
typedef struct hm_view {
    hm_scan_frame frame;
    hm_clearing_rule rule;
    hm_cube cube;
    bool has_crossings; // whether the scan has been through the walk stage
} hm_view;

// How the voxels of one slice of the lattice, which share a depth, read the face that looks at them.
typedef struct hm_slice {
    uint32_t start;         // of the face's image in the pyramid that hm_slice_pyramid gives
    int32_t edge;           // of that image, in texels
    int32_t level;          // of that image
    int32_t threshold;      // the depth, in HM_DEPTH_STEPS, that the rays must exceed
    float depth;            // of the voxels' middles
    float texels_per_voxel; // at that depth and level
    float middle;           // the column or row that a sideways offset of 0 falls on
} hm_slice;

// The offset of a voxel's middle from the sensor.
HM_KERNEL float hm_voxel_offset(const hm_scan_frame *frame, int axis, int voxel) {
    return (float)voxel + (0.5F - frame->fraction[axis]);
}

// The value that a texel must exceed for its rays to have gone past a voxel's middle at this depth.
HM_KERNEL int hm_depth_threshold(const hm_clearing_rule *rule, float depth) {
    const float past = depth + rule->overshoot[0] + (rule->overshoot[1] + rule->overshoot[2] * depth) * depth;
    return (int)hm_minf(past * (float)HM_DEPTH_STEPS, UINT16_MAX);
}

// The width of a voxel at this depth, in texels of level 0.
HM_KERNEL float hm_texels_per_voxel(const hm_view *view, float depth) {
    const float least_depth = 1.0F / 256; // keeps the width finite in the sensor's own slice
    return hm_cube_scale(view->cube.size) / hm_maxf(depth, least_depth);
}

// The number of times that a ratio must be halved to fall below 1, but at most the pyramids' last level.
HM_KERNEL int hm_level_for_ratio(float ratio) {
    const float beyond_any_level = 65536; // keeps the conversion in range
    return hm_min(hm_bit_width((uint32_t)(int)hm_minf(ratio, beyond_any_level)), HM_CUBE_LEVELS - 1);
}

// The finest level whose windows, which reach at least 1.5 texels each way, cover a voxel and the doubt about where in
// its texel a ray lies.
HM_KERNEL int hm_window_level(const hm_view *view, float texels_per_voxel) {
    const float radius =
        view->rule.half_width[0] * texels_per_voxel + view->rule.half_width[1] * hm_cube_scale(view->cube.size) + 0.5F;
    return hm_level_for_ratio(radius / 1.5F);
}

// The coarsest level whose texels are no wider than half a voxel, so that the texel at a voxel's middle lies within it.
HM_KERNEL int hm_piercing_level(float texels_per_voxel) {
    return hm_level_for_ratio(texels_per_voxel / 4);
}

// The slice of the voxels with this coordinate on an axis, for one of the tests.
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
    if (pierces && texels_per_voxel < (float)HM_PIERCING_TEXELS) {
        slice.threshold = UINT16_MAX; // which no depth exceeds
    }
    slice.texels_per_voxel = texels_per_voxel * shrink;

    // A window lies around its texel's corner.
    slice.middle = 0.5F * (float)view->cube.size * shrink + (pierces ? 0 : 0.5F);
    return slice;
}

// The pyramid that a test reads: the windows for a pass, and the greatest depths for piercing.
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
    const float low_x = hm_voxel_offset(frame, 0, x);
    const float low_y = hm_voxel_offset(frame, 1, y);
    const float up = hm_voxel_offset(frame, 2, z);

    // A slice is skipped where even the layer's nearest voxel has a longer offset on another axis.
    const float near_x = hm_maxf(low_x, -hm_voxel_offset(frame, 0, x + 7));
    const float near_y = hm_maxf(low_y, -hm_voxel_offset(frame, 1, y + 7));

    // Each column of the layer lies in one slice across x, and each row in one across y.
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

    // The whole layer lies in one slice across z.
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

// Whether a voxel is within a range of the sensor's voxel, given the square of that range.
HM_KERNEL bool hm_voxel_within(int squared_range, int x, int y, int z) {
    return x * x + y * y + z * z <= squared_range;
}

// The voxels of the layer with this corner that are within a range, given the square of that range.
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

// The grades that reach a cube of voxels with this lowest corner and this edge.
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

// Whether passing a brick would leave it as it is, when no more than this many grades reach it. An ungraded pass only
// makes voxels free, and a graded one takes them down to level 0.
HM_KERNEL bool hm_slot_settled(uint32_t slot, int grades) {
    return grades == 0 ? (slot & HM_SLOT_ALL_FREE) != 0 : slot == (HM_SLOT_ALL_FREE | HM_VOXEL_FREE);
}

// Whether crossing a brick would leave it as it is: it is uniformly free, at a level that no crossing can lower.
HM_KERNEL bool hm_slot_settled_for_crossings(uint32_t slot, const hm_weights *weights) {
    const uint32_t free_level_bits = HM_VOXEL_OCCUPIED - 1;
    const uint32_t lowest = weights->crossing_passes ? 0 : HM_LEVEL_SEEN - HM_CROSSING_PROOF;
    return (slot & ~free_level_bits) == (HM_SLOT_ALL_FREE | HM_VOXEL_FREE) && (slot & free_level_bits) <= lowest;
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
    return view->rule.weights.pierces && hm_texels_per_voxel(view, (float)(nearest - 1)) >= (float)HM_PIERCING_TEXELS;
}

// Whether none, all or perhaps some of a box's voxels were passed or pierced. The classes of its parts combine by OR.
typedef enum hm_box_class { HM_BOX_HIDDEN = 1, HM_BOX_PASSED = 2, HM_BOX_MIXED = 3 } hm_box_class;

// Four neighbouring texels are read as one word and compared in its four 16-bit lanes. These masks have the even lanes,
// and the lowest bit of every lane.
#define HM_EVEN_TEXELS 0x0000FFFF0000FFFFU
#define HM_TEXEL_FLAGS 0x0001000100010001U

// Sets the lowest bit of each lane whose texel exceeds the threshold. Adding UINT16_MAX - threshold to a texel carries
// out of its 16 bits exactly then. The even and the odd lanes are added apart, so that each has room for its carry.
HM_KERNEL uint64_t hm_texels_above(uint64_t texels, int threshold) {
    const uint64_t addends = (uint64_t)(UINT16_MAX - threshold) * (HM_TEXEL_FLAGS & HM_EVEN_TEXELS);
    const uint64_t even_carries = ((texels & HM_EVEN_TEXELS) + addends) >> 16 & HM_EVEN_TEXELS;
    const uint64_t odd_carries = ((texels >> 16 & HM_EVEN_TEXELS) + addends) & ~HM_EVEN_TEXELS;
    return even_carries | odd_carries;
}

// Whether any depth exceeds the threshold, or with `all` whether all do, in an inclusive rectangle of level 0 that is
// grown by `margin`, or in a somewhat larger one.
HM_KERNEL bool hm_cube_exceeds(const hm_cube *cube, int face, const int low[2], const int high[2], int margin,
                               int threshold, bool all) {
    // At this level the rectangle's sides are less than three texels apart, so it touches at most 4 x 4.
    const int span = hm_max(high[0] - low[0], high[1] - low[1]) + 2 * margin;
    const int level = hm_min(hm_bit_width((uint32_t)span / 3), HM_CUBE_LEVELS - 1);
    const int edge = hm_level_size(cube->size, level);
    const int left = hm_max((low[0] - margin) >> level, 0);
    const int right = hm_min((high[0] + margin) >> level, edge - 1);
    const int top = hm_max((low[1] - margin) >> level, 0);
    const int bottom = hm_min((high[1] + margin) >> level, edge - 1);

    // Four texels are read from column `first` on, which keeps the read from passing the end of the row.
    const int first = hm_min(left, edge - 4);
    const uint16_t *pyramid = all ? cube->least : hm_cube_most(cube, level);
    const uint16_t *image = pyramid + hm_cube_face_start(cube, level, face) + first;

    // One texel decides: for `all` one that is not above, and otherwise one that is. The last row may be read again.
    uint64_t deciding = 0;
    HM_UNROLL
    for (int row = 0; row < 4; row++) {
        uint64_t texels;
        memcpy(&texels, image + (ptrdiff_t)hm_min(top + row, bottom) * edge, sizeof texels);
        const uint64_t above = hm_texels_above(texels, threshold);
        deciding |= all ? ~above : above;
    }

    // Only the lanes of the columns from `left` to `right` count.
    const int unused_lanes = 3 - right + left;
    const uint64_t in_rectangle = HM_TEXEL_FLAGS >> 16 * unused_lanes << 16 * (left - first);
    const bool is_decided = (deciding & in_rectangle) != 0;
    return is_decided != all;
}

// The class of the voxels of a box that belong to one face, or 0 where none does. The bounds are voxels' middles:
// `near` and `far` in depth, and `low` and `high` along the face's columns and rows.
HM_KERNEL int hm_classify_on_face(const hm_view *view, int face, float near, float far, const float low[2],
                                  const float high[2], bool may_pass) {
    // A voxel belongs to the face only if it is at least as deep as it is to the side.
    near = hm_maxf(hm_maxf(near, 0), hm_maxf(hm_maxf(low[0], -high[0]), hm_maxf(low[1], -high[1])));
    if (near > far) {
        return 0;
    }

    // The rectangle of texels that the box projects onto.
    const float scale = hm_cube_scale(view->cube.size), middle = 0.5F * (float)view->cube.size;
    const float widest = hm_texels_per_voxel(view, near), narrowest = hm_texels_per_voxel(view, far);
    int first[2], last[2];
    HM_UNROLL
    for (int side = 0; side < 2; side++) {
        first[side] = (int)(hm_clampf(low[side] * (low[side] < 0 ? widest : narrowest), -scale, scale) + middle);
        last[side] = (int)(hm_clampf(high[side] * (high[side] > 0 ? widest : narrowest), -scale, scale) + middle);
    }

    const int piercing_margin = view->rule.weights.pierces ? 1 << hm_piercing_level(widest) : 0;
    if (!hm_cube_exceeds(&view->cube, face, first, last, piercing_margin, hm_depth_threshold(&view->rule, near),
                         false)) {
        return HM_BOX_HIDDEN;
    }

    // A window reaches at most 2.5 of its texels from a voxel's middle; one more texel of level 0 covers rounding.
    const int margin = (5 << hm_window_level(view, widest)) / 2 + 2;
    if (may_pass &&
        hm_cube_exceeds(&view->cube, face, first, last, margin, hm_depth_threshold(&view->rule, far), true)) {
        return HM_BOX_PASSED;
    }
    return HM_BOX_MIXED;
}

// Classifies the cube of voxels with this lowest corner and this edge. Without `may_pass` it takes less work, and calls
// a box that was passed mixed.
HM_KERNEL hm_box_class hm_classify_box(const hm_view *view, const int corner[3], int edge, bool may_pass) {
    float low[3], high[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = hm_voxel_offset(&view->frame, axis, corner[axis]);
        high[axis] = hm_voxel_offset(&view->frame, axis, corner[axis] + edge - 1);
    }

    int box_class = 0;
    HM_UNROLL
    for (int face = 0; face < HM_FACES; face++) {
        const int axis = face / 2;
        const float near = face % 2 ? -high[axis] : low[axis], far = face % 2 ? -low[axis] : high[axis];
        const float side_low[2] = {low[hm_face_u(axis)], low[hm_face_v(axis)]};
        const float side_high[2] = {high[hm_face_u(axis)], high[hm_face_v(axis)]};
        if (far >= 0 && box_class != HM_BOX_MIXED) {
            box_class |= hm_classify_on_face(view, face, near, far, side_low, side_high, may_pass);
        }
    }
    return (hm_box_class)box_class;
}

#endif
