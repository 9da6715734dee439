// A part of loops.c that locates a tile of points. Each loop is free of branches, so that it vectorises.
#ifndef HM_KERNELS_CPU_LOOPS_LOCATE_H
#define HM_KERNELS_CPU_LOOPS_LOCATE_H

#include "kernels/cpu/loops.h"

// hm_place_point for each point. `has_limits` is a constant at each call, which takes its branch out of the loop.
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

// What hm_project_point needs of a tile's point.
HM_KERNEL hm_placed_point placed_point_at(const hm_point_tile *tile, int i) {
    return (hm_placed_point){.point_class = tile->point_classes[i],
                             .offset = {tile->offsets[0][i], tile->offsets[1][i], tile->offsets[2][i]},
                             .shortened = tile->shortened[i]};
}

// hm_project_point along one axis, for the range of points that may have a texel there. Scanners keep to one face for
// long, so most points need to be projected along one axis only.
HM_KERNEL void project_tile(int cube_size, int axis, int count, hm_point_tile *restrict tile) {
    // A point that cannot project gets an index beyond the tile for the minimum, and 0 for the maximum.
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

// Counts the points of each class. Nearly all are in the first few, so classes are skipped once no point is left.
HM_KERNEL void count_classes(size_t count, hm_point_tile *tile) {
    size_t left = count;
    for (uint32_t point_class = 0; point_class < HM_POINT_CLASSES; point_class++) {
        uint32_t in_class = 0;
        if (left > 0) {
            for (size_t i = 0; i < count; i++) {
                in_class += tile->point_classes[i] == point_class;
            }
        }
        tile->class_counts[point_class] = in_class;
        left -= in_class;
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

// The `locate` of hm_cpu_loops.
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

    count_classes(count, tile);
    flag_new_hits(count, tile);
}

#endif
