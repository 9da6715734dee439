// The kernel bodies arranged in rows and bricks, so that they run on whole vectors.
#include "kernels/cpu/loops.h"

#include "kernels/cpu/trace.h"
#include "kernels/cpu/walking.h"

// `has_limits` is a constant at each call, which takes its branch out of the loop.
HM_KERNEL void place_tile(const hm_scan_frame *shared_frame, bool has_limits, const float *restrict xyz, size_t count,
                          hm_point_tile *restrict tile) {
    hm_scan_frame frame = *shared_frame;
    frame.limits.are_set = has_limits;
    for (size_t i = 0; i < count; i++) {
        const hm_placed_point point = hm_place_point(&frame, xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]);
        tile->point_classes[i] = point.point_class;
        tile->nodes[i] = point.node;
        tile->voxels[i] = point.voxel;
        tile->shortened[i] = point.shortened;
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            tile->offsets[axis][i] = point.offset[axis];
        }
    }
}

HM_KERNEL hm_placed_point placed_point_at(const hm_point_tile *tile, int i) {
    return (hm_placed_point){.point_class = tile->point_classes[i],
                             .offset = {tile->offsets[0][i], tile->offsets[1][i], tile->offsets[2][i]},
                             .shortened = tile->shortened[i]};
}

// Scanners keep to one face for long, so most points need to be projected along one axis only.
HM_KERNEL void project_tile(int cube_size, int axis, int count, hm_point_tile *restrict tile) {
    int first = HM_TILE_POINTS, end = 0;
    for (int i = 0; i < count; i++) {
        const hm_placed_point point = placed_point_at(tile, i);
        const int may_project = hm_may_project(&point, axis) ? -1 : 0;
        first = hm_min(first, i | (~may_project & HM_TILE_POINTS));
        end = hm_max(end, (i + 1) & may_project);
    }
    tile->firsts[axis] = first;
    tile->ends[axis] = end;

    for (int i = first; i < end; i++) {
        const hm_placed_point point = placed_point_at(tile, i);
        const hm_projection projection = hm_project_point(cube_size, &point, axis);
        tile->texels[axis][i] = projection.texel;
        tile->depths[axis][i] = projection.depth;
    }
}

HM_KERNEL void count_fates(size_t count, hm_point_tile *tile) {
    size_t left = count;
    for (uint32_t point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
        uint32_t class_counts = 0;
        for (size_t i = 0; i < (left ? count : 0); i++) {
            class_counts += tile->point_classes[i] == point_class;
        }
        tile->class_counts[point_class] = class_counts;
        left -= class_counts;
    }
}

// A point is new if it is used, and the one before it was not used for the same voxel.
HM_KERNEL void flag_new_hits(size_t count, hm_point_tile *tile) {
    tile->is_new_hit[0] = tile->point_classes[0] == HM_POINT_USED;
    for (size_t i = 1; i < count; i++) {
        const uint32_t differences = (tile->nodes[i] ^ tile->nodes[i - 1]) | (tile->voxels[i] ^ tile->voxels[i - 1]) |
                                     (tile->point_classes[i - 1] ^ HM_POINT_USED);
        tile->is_new_hit[i] = (tile->point_classes[i] == HM_POINT_USED) & (differences != 0);
    }
    memset(tile->is_new_hit + count, 0, HM_TILE_POINTS - count);
}

static void locate(const hm_scan_frame *frame, const hm_points *points, size_t first, size_t count,
                   hm_point_tile *restrict tile) {
    float room[3 * HM_TILE_POINTS];
    const float *xyz = hm_view_points(points, first, count, room);
    if (frame->limits.are_set) {
        place_tile(frame, true, xyz, count, tile);
    } else {
        place_tile(frame, false, xyz, count, tile);
    }

    project_tile(frame->cube_size, 0, (int)count, tile);
    project_tile(frame->cube_size, 1, (int)count, tile);
    project_tile(frame->cube_size, 2, (int)count, tile);
    count_fates(count, tile);
    flag_new_hits(count, tile);
}

// hm_bridge_texel for a vector of texels, whose lines may be read for `room_before` and `room_after` steps. As
// HM_NO_RAY is all ones, AND keeps the first ray that a lane meets.
HM_KERNEL hm_depths bridge_lanes(const uint16_t *texels, ptrdiff_t step, int room_before, int room_after, int limit) {
    const hm_depths beyond = (hm_depths){0} + HM_BEYOND_FACE;
    hm_depths before = hm_load_depths(texels), after = before, span = {0};
    hm_depths open_before = (hm_depths)(before == HM_NO_RAY), open_after = open_before;
    for (int distance = 1; distance < limit && hm_any_lane(open_before | open_after); distance++) {
        span -= open_before + open_after;
        before &= (distance <= room_before ? hm_load_depths(texels - distance * step) : beyond) | ~open_before;
        after &= (distance <= room_after ? hm_load_depths(texels + distance * step) : beyond) | ~open_after;
        open_before = (hm_depths)(before == HM_NO_RAY);
        open_after = (hm_depths)(after == HM_NO_RAY);
    }
    const hm_depths first_is_less = (hm_depths)(before < after);
    return (before & first_is_less) | (after & ~first_is_less) | open_before | open_after |
           (hm_depths)(span > (uint16_t)limit);
}

// Whether a tile of a row has no ray, nor one near enough on both sides. Most of a lidar's cube is like that.
HM_KERNEL bool is_out_of_reach(const uint16_t *line, int tile, int size, int limit) {
    hm_depths own = (hm_depths){0} + HM_NO_RAY, before = own, after = own;
    for (int u = 0; u < HM_BRIDGE_TILE; u += HM_LANES) {
        own &= hm_load_depths(line + tile + u);
    }
    if (hm_any_lane(~own)) {
        return false;
    }

    for (int u = 0; u < limit; u += HM_LANES) {
        before &= hm_load_depths(line + tile - HM_LANES - u);
        after &= hm_load_depths(line + hm_min(tile + HM_BRIDGE_TILE + u, size));
    }
    return !hm_any_lane(~before) || !hm_any_lane(~after);
}

static void bridge_row(const uint16_t *texels, int size, int row, float bridged_angle, bool settles,
                       uint16_t *bridged) {
    uint16_t padded[HM_BRIDGE_LONGEST + HM_CUBE_MAX_SIZE + HM_BRIDGE_LONGEST];
    uint16_t *line = padded + HM_BRIDGE_LONGEST;
    for (int i = 0; i < HM_BRIDGE_LONGEST; i++) {
        padded[i] = line[size + i] = HM_BEYOND_FACE;
    }
    memcpy(line, texels, (size_t)size * sizeof *line);
    for (int tile = 0; tile < size; tile += HM_BRIDGE_TILE) {
        const int limit = hm_bridge_limit(size, bridged_angle, tile, row);
        if (is_out_of_reach(line, tile, size, limit)) {
            memset(bridged + tile, settles ? 0 : 0xFF, HM_BRIDGE_TILE * sizeof *bridged);
            continue;
        }

        for (int u = tile; u < tile + HM_BRIDGE_TILE; u += HM_LANES) {
            const hm_depths depths = bridge_lanes(line + u, 1, limit, limit, limit);
            hm_store_depths(bridged + u, settles ? depths & (hm_depths)(depths != HM_NO_RAY) : depths);
        }
    }
}

static void bridge_columns(const uint16_t *texels, int size, int row, float bridged_angle, uint16_t *bridged) {
    for (int tile = 0; tile < size; tile += HM_BRIDGE_TILE) {
        const int limit = hm_bridge_limit(size, bridged_angle, row, tile);
        for (int u = tile; u < tile + HM_BRIDGE_TILE; u += HM_LANES) {
            hm_store_depths(bridged + u, bridge_lanes(texels + u, size, row, size - 1 - row, limit));
        }
    }
}

HM_KERNEL uint16_t lesser(uint16_t a, uint16_t b) {
    return a < b ? a : b;
}

HM_KERNEL uint16_t greater(uint16_t a, uint16_t b) {
    return a > b ? a : b;
}

static void reduce_row(const hm_cube *cube, int level, int face, int row) {
    const ptrdiff_t finer_edge = hm_level_size(cube->size, level - 1), edge = hm_level_size(cube->size, level);
    if (finer_edge % 2) {
        for (int u = 0; u < edge; u++) {
            hm_cube_reduce_texel(cube, level, face, u, row);
        }
        return;
    }
    const ptrdiff_t finer = hm_cube_face_start(cube, level - 1, face) + 2 * finer_edge * row;
    const uint16_t *restrict low = cube->least + finer, *restrict high = hm_cube_most(cube, level - 1) + finer;
    uint16_t *restrict least = cube->least + hm_cube_face_start(cube, level, face) + row * edge;
    uint16_t *restrict most = cube->most + hm_cube_face_start(cube, level, face) + row * edge;
    for (ptrdiff_t u = 0; u < edge; u++) {
        least[u] =
            lesser(lesser(low[2 * u], low[2 * u + 1]), lesser(low[finer_edge + 2 * u], low[finer_edge + 2 * u + 1]));
    }
    for (ptrdiff_t u = 0; u < edge; u++) {
        most[u] = greater(greater(high[2 * u], high[2 * u + 1]),
                          greater(high[finer_edge + 2 * u], high[finer_edge + 2 * u + 1]));
    }
}

static void window_row(const hm_cube *cube, int level, int face, int row) {
    const int edge = hm_level_size(cube->size, level);
    const uint32_t start = hm_cube_face_start(cube, level, face);
    const uint16_t *rows[4];
    for (int i = 0; i < 4; i++) {
        rows[i] = cube->least + start + (ptrdiff_t)hm_clamp(row - 2 + i, 0, edge - 1) * edge;
    }
    uint16_t columns[2 + HM_CUBE_MAX_SIZE + 1];
    for (int u = 0; u < edge; u++) {
        columns[2 + u] = lesser(lesser(rows[0][u], rows[1][u]), lesser(rows[2][u], rows[3][u]));
    }
    columns[0] = columns[1] = columns[2 + edge] = UINT16_MAX;
    uint16_t *window = cube->window + start + (ptrdiff_t)row * edge;
    for (int u = 0; u < edge; u++) {
        window[u] = lesser(lesser(columns[u], columns[u + 1]), lesser(columns[u + 2], columns[u + 3]));
    }
}

// Exchanges the bits of `mask` in one word with those `shift` higher in another.
HM_KERNEL void exchange(uint64_t *low, uint64_t *high, int shift, uint64_t mask) {
    const uint64_t differing = (*low >> shift ^ *high) & mask;
    *high ^= differing;
    *low ^= differing << shift;
}

// Byte j of word i becomes byte i of word j.
HM_KERNEL void transpose_bytes(uint64_t words[8]) {
    HM_UNROLL
    for (int i = 0; i < 4; i++) {
        exchange(&words[i], &words[i + 4], 32, 0x00000000FFFFFFFFU);
    }
    HM_UNROLL
    for (int i = 0; i < 4; i++) {
        exchange(&words[i + (i & 2)], &words[i + (i & 2) + 2], 16, 0x0000FFFF0000FFFFU);
    }
    HM_UNROLL
    for (int i = 0; i < 8; i += 2) {
        exchange(&words[i], &words[i + 1], 8, 0x00FF00FF00FF00FFU);
    }
}

// Bit j of byte i becomes bit i of byte j.
HM_KERNEL uint64_t transpose_bits(uint64_t word) {
    exchange(&word, &word, 7, 0x00AA00AA00AA00AAU);
    exchange(&word, &word, 14, 0x0000CCCC0000CCCCU);
    exchange(&word, &word, 28, 0x00000000F0F0F0F0U);
    return word;
}

static void test_brick(const hm_sliced_view *sliced, hm_depth_test test, const int corner[3], uint64_t passed[8]) {
    const hm_view *view = &sliced->view;
    float offsets[3][8], nearest[3], farthest[3];
    for (int axis = 0; axis < 3; axis++) {
        for (int i = 0; i < 8; i++) {
            offsets[axis][i] = hm_voxel_offset(&view->frame, axis, corner[axis] + i);
        }
        nearest[axis] = hm_maxf(offsets[axis][0], -offsets[axis][7]);
        farthest[axis] = hm_maxf(-offsets[axis][0], offsets[axis][7]);
    }
    memset(passed, 0, 8 * sizeof *passed);
    for (int axis = 0; axis < 3; axis++) {
        const int u = hm_face_u(axis), v = hm_face_v(axis);
        if (hm_maxf(nearest[u], nearest[v]) > farthest[axis]) {
            continue;
        }
        uint64_t words[8];
        for (int i = 0; i < 8; i++) {
            const hm_slice *slice = &sliced->slices[test][axis][corner[axis] + i];
            words[i] = hm_test_slice(slice, hm_slice_pyramid(&view->cube, test, slice), offsets[u], offsets[v]);
        }
        // Slices across z are a brick's own layers. The others are turned into them.
        if (axis < 2) {
            transpose_bytes(words);
        }
        for (int z = 0; z < 8; z++) {
            passed[z] |= axis == 0 ? transpose_bits(words[z]) : words[z];
        }
    }
}

// A brick's sightings, as planes.
typedef struct brick_sighting {
    uint64_t hit[8], near[8], pierced[8], passed[8], crossed[8], within[HM_GRADES][8];
} brick_sighting;

HM_KERNEL void copy_marks(const uint64_t *marks, uint64_t copy[8]) {
    for (int z = 0; z < 8; z++) {
        copy[z] = marks ? marks[z] : 0;
    }
}

HM_KERNEL void find_within(int squared_range, const int corner[3], uint64_t within[8]) {
    for (int z = 0; z < 8; z++) {
        within[z] = hm_lanes_within(squared_range, corner[0], corner[1], corner[2] + z);
    }
}

// False where the scan saw nothing of the brick.
HM_KERNEL bool see_brick(const hm_sliced_view *sliced, const hm_brick_site *site, brick_sighting *seen) {
    const hm_clearing_rule *rule = &sliced->view.rule;
    copy_marks(site->hits, seen->hit);
    copy_marks(site->crossings, seen->crossed);
    if (site->passes) {
        copy_marks(site->passes, seen->passed);
    } else if (site->sight == HM_SIGHT_MIXED) {
        test_brick(sliced, HM_TEST_PASSED, site->corner, seen->passed);
    } else {
        memset(seen->passed, site->sight == HM_SIGHT_PASSED ? 0xFF : 0, sizeof seen->passed);
    }

    memset(seen->pierced, 0, sizeof seen->pierced);
    if (site->sight == HM_SIGHT_MIXED && site->grades.nearest > 0 &&
        hm_brick_may_be_pierced(&sliced->view, site->corner)) {
        test_brick(sliced, HM_TEST_PIERCED, site->corner, seen->pierced);
    }

    uint64_t any = 0;
    for (int z = 0; z < 8; z++) {
        any |= seen->hit[z] | seen->passed[z] | seen->crossed[z] | seen->pierced[z];
    }
    if (any == 0) {
        return false;
    }

    memset(seen->near, 0, sizeof seen->near);
    if (site->hits && hm_brick_is_near(rule, site->corner)) {
        find_within(rule->squared_near_range, site->corner, seen->near);
    }
    for (int grade = 0; grade < HM_GRADES; grade++) {
        memset(seen->within[grade], grade < site->grades.farthest ? 0xFF : 0, sizeof seen->within[grade]);
        if (grade >= site->grades.farthest && grade < site->grades.nearest) {
            find_within(rule->squared_ranges[grade], site->corner, seen->within[grade]);
        }
    }
    return true;
}

HM_KERNEL hm_sighting sighting_at(const brick_sighting *seen, int z) {
    return (hm_sighting){
        seen->hit[z],    seen->near[z],    seen->pierced[z] & seen->within[0][z],
        seen->passed[z], seen->crossed[z], {seen->within[0][z], seen->within[1][z], seen->within[2][z]}};
}

static void pack_brick(const brick_sighting *seen, hm_brick *packed) {
    for (int z = 0; z < 8; z++) {
        const hm_sighting sighting = sighting_at(seen, z);
        const hm_layer layer = hm_pack_sighting(&sighting);
        for (int plane = 0; plane < HM_BITPLANES; plane++) {
            packed->bitplanes[plane][z] = layer.bitplanes[plane];
        }
    }
}

// A robot's next frame sees the same surfaces again, and mostly changes nothing. This tells at a tenth of the cost.
HM_KERNEL bool may_change(const hm_brick *brick, const brick_sighting *seen, const hm_weights *weights) {
    uint64_t any = 0;
    HM_ROLLED
    for (int z = 0; z < 8; z++) {
        const hm_layer layer = hm_brick_layer(brick, z);
        const uint64_t *levels = layer.bitplanes, struck = layer.bitplanes[HM_BITPLANE_STRUCK];
        const uint64_t unknown = ~(layer.bitplanes[HM_BITPLANE_OCCUPIED] | layer.bitplanes[HM_BITPLANE_FREE]);
        const uint64_t full = levels[0] & levels[1] & levels[2] & levels[3] & struck;
        const uint64_t not_empty = levels[0] | levels[1] | levels[2] | levels[3] | struck | unknown;
        const uint64_t grazeable = hm_levels_open_to_grazing(levels) | ~(levels[3] | hm_layer_open(&layer));
        const uint64_t erasable = (seen->passed[z] & struck) | (not_empty & hm_spread_bit(weights->crossing_passes, 0));

        any |= (seen->hit[z] & ~full) | (seen->passed[z] & (unknown | (seen->within[0][z] & not_empty)));
        any |= ~seen->hit[z] & (seen->crossed[z] | seen->pierced[z]) & (grazeable | erasable);
    }
    return any != 0;
}

typedef enum sighting_kinds { ALL_SIGHTINGS, NO_DOUBTS, ONLY_CROSSINGS } sighting_kinds;

// `kinds` is a constant at each call, which takes the work for the other kinds out of the loop.
HM_KERNEL bool update_layers(const hm_brick *restrict before, const brick_sighting *seen,
                             const hm_weights *shared_weights, sighting_kinds kinds, hm_brick *restrict after) {
    hm_weights weights = *shared_weights;
    weights.hit_occupies &= kinds == ALL_SIGHTINGS;

    uint64_t changed = 0;
    // Left as a loop, so that the compiler makes a vector of each plane.
#pragma GCC unroll 1
    for (int z = 0; z < 8; z++) {
        hm_sighting sighting = sighting_at(seen, z);
        if (kinds != ALL_SIGHTINGS) {
            sighting.near = sighting.pierced = 0;
        }
        if (kinds == ONLY_CROSSINGS) {
            sighting.hit = sighting.passed = 0;
        }

        const hm_layer old = hm_brick_layer(before, z), layer = hm_layer_update(&old, &sighting, &weights);
        HM_UNROLL
        for (int plane = 0; plane < HM_BITPLANES; plane++) {
            after->bitplanes[plane][z] = layer.bitplanes[plane];
            changed |= layer.bitplanes[plane] ^ old.bitplanes[plane];
        }
    }
    return changed != 0;
}

static bool update_brick(const hm_sliced_view *sliced, const hm_tree *tree, const hm_brick_site *site,
                         hm_brick *restrict after, uint32_t *slot) {
    brick_sighting seen;
    // The brick is on its way while the voxels are tested.
    for (int plane = 0; plane < HM_BITPLANES && site->slot & HM_SLOT_DENSE; plane++) {
        __builtin_prefetch(tree->bricks[site->slot & HM_SLOT_INDEX].bitplanes[plane]);
    }
    if (!see_brick(sliced, site, &seen)) {
        return false;
    }
    if (sliced->view.rule.weights.keeps_sighting) {
        pack_brick(&seen, after);
        *slot = hm_brick_slot(after);
        return *slot != 0;
    }

    hm_brick uniform;
    const hm_brick *before = &uniform;
    if (site->slot & HM_SLOT_DENSE) {
        before = &tree->bricks[site->slot & HM_SLOT_INDEX];
    } else {
        hm_brick_fill(&uniform, site->slot);
    }

    const hm_weights *weights = &sliced->view.rule.weights;
    if (!may_change(before, &seen, weights)) {
        return false;
    }

    const bool has_doubts = site->hits && (weights->hit_occupies || hm_brick_is_near(&sliced->view.rule, site->corner));
    bool has_changed = false;
    if (has_doubts || weights->pierces) {
        has_changed = update_layers(before, &seen, weights, ALL_SIGHTINGS, after);
    } else if (site->hits || site->sight != HM_SIGHT_HIDDEN || site->passes) {
        has_changed = update_layers(before, &seen, weights, NO_DOUBTS, after);
    } else {
        has_changed = update_layers(before, &seen, weights, ONLY_CROSSINGS, after);
    }

    if (has_changed) {
        *slot = hm_brick_slot(after);
    }
    return has_changed;
}

static void aim_rays(const hm_vision_rule *rule, const hm_visibility_target *aim, const float (*restrict stations)[3],
                     size_t count, hm_ray_tile *restrict tile) {
    const hm_vision_rule own_rule = *rule;
    const hm_visibility_target own_aim = *aim;
    for (size_t i = 0; i < count; i++) {
        const hm_ray ray = hm_visibility_ray(&own_rule, &own_aim, stations[i]);
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            tile->origins[axis][i] = ray.origin.offset[axis];
            tile->directions[axis][i] = ray.direction[axis];
        }
        tile->lengths[i] = ray.length;
    }
}

// Points share a vector while they are in one stack and at most a cell apart, and so have most neighbours in common.
static void sum_balls(const hm_ball_batch *batch, uint32_t begin, uint32_t end, hm_ball_sums *sums) {
    const uint32_t height = (uint32_t)batch->size[2];
    for (uint32_t count = 0; begin < end; begin += count) {
        const uint32_t cell = batch->cells[begin], last = cell + ((cell + 1) % height != 0);
        count = (uint32_t)hm_min(hm_min((int)batch->starts[last + 1], (int)end) - (int)begin, HM_MOST_BALL_LANES);
        if (batch->wants_spread) {
            hm_ball_sum(batch, begin, (int)count, HM_MOST_BALL_LANES, true, sums);
        } else {
            hm_ball_sum(batch, begin, (int)count, HM_MOST_BALL_LANES, false, sums);
        }
    }
}

static float probe_gap(const uint16_t *drawn, int size, int probe) {
    return hm_probe_gap(drawn, size, probe);
}

// A single brick is seldom wholly passed where the box around it is not.
static hm_sight box_sight(const hm_view *view, const int corner[3], int edge) {
    return hm_box_sight(view, corner, edge, edge > 8);
}

// Vector code works out where eight slices lie, in halves of words, and those bits are then set one by one.
static void draw_pieces(const hm_span_piece *pieces, const uint32_t *listed, size_t count, hm_node_marks *marks) {
    typedef uint32_t half __attribute__((may_alias));
    enum { RUN = 8, AHEAD = 4 };
    half *halves = (half *)marks->bricks;

    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&pieces[listed[i + AHEAD < count ? i + AHEAD : i]]);
        const hm_ray_span span = pieces[listed[i]].span;
        uint32_t places[HM_NODE_EDGE], bits[HM_NODE_EDGE];
        for (int first = 0; first < span.slices; first += RUN) {
            HM_ROLLED
            for (int slice = first; slice < first + RUN; slice++) {
                const int x = hm_span_voxel(&span, slice, 0), y = hm_span_voxel(&span, slice, 1),
                          z = hm_span_voxel(&span, slice, 2);
                places[slice] = hm_slot_place(x, y, z) << 4 | (uint32_t)((z & 7) << 1 | (y >> 2 & 1));
                bits[slice] = (uint32_t)(slice < span.slices) << ((x & 7) | (y & 3) << 3);
            }
        }

        // With the addresses in registers first, no load has to wait for an earlier store's.
        for (int first = 0; first < span.slices; first += RUN) {
            half *words[RUN];
            HM_UNROLL
            for (int lane = 0; lane < RUN; lane++) {
                words[lane] = halves + places[first + lane];
            }
            HM_UNROLL
            for (int lane = 0; lane < RUN; lane++) {
                *words[lane] |= bits[first + lane];
            }
        }
    }
}

const hm_cpu_loops HM_LOOPS = {HM_LOOPS_NAME, locate,     bridge_row,   bridge_columns, reduce_row,
                               window_row,    test_brick, update_brick, hm_trace,       aim_rays,
                               sum_balls,     probe_gap,  box_sight,    hm_walk_tile,   draw_pieces};
