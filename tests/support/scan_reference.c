// Shares with the product only the formulas that place a point and a voxel, which tests/kernels/point.c checks in
// doubles.
#include "tests/support/scan_reference.h"

static int level_after_hit(int level, const reference_sighting *seen, const hm_weights *weights) {
    const bool was_seen_through = level < 7 || (level >= 8 && level <= 10);
    if ((seen->near && was_seen_through) || (level < 4 && (seen->pierced || weights->hit_occupies))) {
        return 10;
    }
    if (seen->pierced) {
        return level >= 8 ? level : hm_min(7 + (int)weights->hit, 15) - 1;
    }
    return hm_min(level + (int)weights->hit, 15);
}

uint8_t reference_update(uint8_t state, reference_sighting seen, const hm_weights *weights) {
    if (!seen.hit && !seen.passed && !seen.crossed && !seen.pierced) {
        return state;
    }

    int level = state == 0 ? 7 : state & 15;
    bool struck = state & HM_VOXEL_STRUCK;
    if (seen.hit) {
        level = level_after_hit(level, &seen, weights);
        struck = true;
    } else if (seen.passed && seen.grades > 0) {
        struck = struck && !(level == 0 && seen.grades > 1);
        level = hm_max(level - (int)weights->proof[seen.grades - 1], 0);
    } else if (seen.crossed && ((seen.passed && struck) || weights->crossing_passes)) {
        struck = struck && level > 0;
        level = hm_max(level - 1, 0);
    } else if (seen.crossed || (seen.pierced && level < 8)) {
        level -= level > 4 && level != 8;
    }

    const bool is_known = state & (HM_VOXEL_OCCUPIED | HM_VOXEL_FREE) || seen.hit || seen.passed ||
                          (seen.crossed && weights->crossing_passes);
    return (uint8_t)(level | (is_known && level < 8 ? HM_VOXEL_FREE : 0) | (struck ? HM_VOXEL_STRUCK : 0));
}

static hm_located_point locate(const hm_scan_frame *frame, const hm_points *points, size_t i) {
    return hm_locate_point(frame, hm_point_coordinate(points, i, 0), hm_point_coordinate(points, i, 1),
                           hm_point_coordinate(points, i, 2));
}

static size_t cube_bytes(int size) {
    return 6 * sizeof(uint16_t) * (size_t)size * (size_t)size;
}

uint16_t *reference_draw(const hm_scan_frame *frame, const hm_points *points) {
    uint16_t *cube = memset(test_memory(cube_bytes(frame->cube_size)), 0xFF, cube_bytes(frame->cube_size));
    for (size_t i = 0; i < points->count; i++) {
        const hm_located_point point = locate(frame, points, i);
        for (int axis = 0; axis < 3; axis++) {
            if (point.texels[axis] != HM_NO_TEXEL && point.depths[axis] < cube[point.texels[axis]]) {
                cube[point.texels[axis]] = (uint16_t)point.depths[axis];
            }
        }
    }
    return cube;
}

static uint16_t *bridge(const uint16_t *cube, int size, float angle, bool along_rows) {
    uint16_t *bridged = test_memory(cube_bytes(size));
    const int step = along_rows ? 1 : size;
    for (int texel = 0; texel < 6 * size * size; texel++) {
        const int u = texel % size, v = texel / size % size, along = along_rows ? u : v;
        int before = along, after = along;
        while (before >= 0 && cube[texel + (before - along) * step] == HM_NO_RAY) {
            before--;
        }
        while (after < size && cube[texel + (after - along) * step] == HM_NO_RAY) {
            after++;
        }
        const int first = before >= 0 ? cube[texel + (before - along) * step] : HM_BEYOND_FACE;
        const int second = after < size ? cube[texel + (after - along) * step] : HM_BEYOND_FACE;
        const bool near_enough = after - before <= hm_bridge_limit(size, angle, along, along_rows ? v : u);
        bridged[texel] = (uint16_t)(near_enough ? hm_min(first, second) : HM_NO_RAY);
    }
    return bridged;
}

// Whether every texel under the voxel's window, or any under the texel at its middle, has a ray that went far enough.
static bool test_on_face(const hm_view *view, hm_depth_test test, const uint16_t *cube, const int voxel[3], int axis) {
    const float depth = hm_voxel_offset(&view->frame, axis, voxel[axis]);
    const float u = hm_voxel_offset(&view->frame, hm_face_u(axis), voxel[hm_face_u(axis)]);
    const float v = hm_voxel_offset(&view->frame, hm_face_v(axis), voxel[hm_face_v(axis)]);
    if (fabsf(u) > fabsf(depth) || fabsf(v) > fabsf(depth)) {
        return false;
    }

    const hm_slice slice = hm_slice_at(view, test, axis, voxel[axis]);
    const int size = view->cube.size, width = 1 << slice.level, face = 2 * axis + (depth < 0);
    const int column = hm_slice_texel(&slice, u) * width, row = hm_slice_texel(&slice, v) * width;
    const bool needs_all = test == HM_TEST_PASSED;
    const int before = needs_all ? 2 * width : 0, after = needs_all ? 2 * width : width;
    for (int y = hm_max(row - before, 0); y < hm_min(row + after, size); y++) {
        for (int x = hm_max(column - before, 0); x < hm_min(column + after, size); x++) {
            const int texel = cube[(face * size + y) * size + x];
            if ((texel != HM_NO_RAY && texel > slice.threshold) != needs_all) {
                return !needs_all;
            }
        }
    }
    return needs_all;
}

static block mark_crossings(const block *voxels, const hm_ray_span *spans, size_t count) {
    const block crossed = new_block(voxels->base, voxels->edge);
    for (const hm_ray_span *span = spans; span < spans + count; span++) {
        for (int slice = 0; slice < span->slices; slice++) {
            set_voxel(&crossed, hm_span_voxel(span, slice, 0), hm_span_voxel(span, slice, 1),
                      hm_span_voxel(span, slice, 2), 1);
        }
    }
    return crossed;
}

static block mark_hits(const block *voxels, const hm_scan_frame *frame, const hm_points *points) {
    const block hits = new_block(voxels->base, voxels->edge);
    for (size_t i = 0; i < points->count; i++) {
        const hm_located_point point = locate(frame, points, i);
        int at[3];
        for (int axis = 0; axis < 3; axis++) {
            at[axis] = hm_packed_node_corner(point.node, axis) + hm_slot_corner(point.voxel / 512, axis) +
                       (int)(point.voxel >> 3 * axis & 7);
        }
        if (point.point_class == HM_POINT_USED) {
            set_voxel(&hits, at[0], at[1], at[2], 1);
        }
    }
    return hits;
}

void reference_insert(const block *voxels, const hm_scan_frame *frame, const hm_clearing_rule *rule,
                      const hm_points *points, const hm_ray_span *spans, size_t span_count) {
    const hm_view view = {.frame = *frame, .rule = *rule, .cube = hm_cube_layout(frame->cube_size)};
    const block hits = mark_hits(voxels, frame, points), crossed = mark_crossings(voxels, spans, span_count);
    const uint16_t *cube = reference_draw(frame, points);
    for (int pass = 0; pass < 3; pass++) {
        cube = bridge(cube, frame->cube_size, rule->bridged_angle, pass != 1);
    }

    FOR_EACH_VOXEL(voxels) {
        const int voxel[3] = {x - frame->voxel[0], y - frame->voxel[1], z - frame->voxel[2]};
        const int squared_range = voxel[0] * voxel[0] + voxel[1] * voxel[1] + voxel[2] * voxel[2];
        reference_sighting seen = {.hit = block_voxel(&hits, x, y, z),
                                   .near = rule->squared_near_range > 0 && squared_range <= rule->squared_near_range,
                                   .crossed = block_voxel(&crossed, x, y, z)};
        for (int grade = 0; grade < HM_GRADES; grade++) {
            seen.grades += squared_range <= rule->squared_ranges[grade];
        }
        for (int axis = 0; axis < 3; axis++) {
            seen.passed |= test_on_face(&view, HM_TEST_PASSED, cube, voxel, axis);
            seen.pierced |=
                rule->weights.pierces && seen.grades > 0 && test_on_face(&view, HM_TEST_PIERCED, cube, voxel, axis);
        }
        set_voxel(voxels, x, y, z, reference_update(block_voxel(voxels, x, y, z), seen, &rule->weights));
    }
}
