// The innermost loops of scans and rays. loops.c is compiled once for each instruction set.
#ifndef HM_KERNELS_CPU_LOOPS_H
#define HM_KERNELS_CPU_LOOPS_H

#include "hallmap/context.h"
#include "kernels/ball.h"
#include "kernels/clearing.h"
#include "kernels/cpu/brick_cache.h"
#include "kernels/cpu/crossings.h"
#include "kernels/cpu/skip_grid.h"
#include "kernels/spacing.h"
#include "kernels/visibility.h"
#include "kernels/walk.h"

// The points that are located at once. A tile of them fits the first-level cache.
enum { HM_TILE_POINTS = 256 };

// hm_placed_point and hm_projection for a run of points, as arrays.
typedef struct hm_point_tile {
    uint32_t point_classes[HM_TILE_POINTS], nodes[HM_TILE_POINTS], voxels[HM_TILE_POINTS];
    float offsets[3][HM_TILE_POINTS], shortened[HM_TILE_POINTS];
    uint32_t texels[3][HM_TILE_POINTS], depths[3][HM_TILE_POINTS]; // valid only from `firsts` to `ends`
    uint8_t is_new_hit[HM_TILE_POINTS]; // 1 for the first of a run of used points in one voxel; 0 after the last point
    uint32_t class_counts[HM_POINT_CLASSES]; // the number of its points in each class
    int firsts[3], ends[3];                  // for each axis, a range of points that holds all those with a texel
} hm_point_tile;

// A view with its slices worked out: slices[test][axis][voxel] is hm_slice_at, as far as the scan's bricks reach either
// way.
typedef struct hm_sliced_view {
    hm_view view;
    const hm_slice *slices[HM_DEPTH_TESTS][3];
} hm_sliced_view;

// Starts to fetch a slot's brick into the cache, if the slot is dense.
HM_KERNEL void hm_prefetch_brick(const hm_tree *tree, uint32_t slot) {
    if (slot & HM_SLOT_DENSE) {
        for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
            __builtin_prefetch(tree->bricks[slot & HM_SLOT_INDEX].bitplanes[bitplane]);
        }
    }
}

// A brick that a scan may change, with what is known of it before its voxels are tested.
typedef struct hm_brick_site {
    int corner[3]; // from the sensor's voxel
    hm_box_class box_class;
    hm_grade_span grades;
    const uint64_t *hits;      // the voxels that were hit, as eight words, or null
    const uint64_t *passes;    // the voxels that walked rays passed, or null; if given, the depth cube is not asked
    const uint64_t *crossings; // the voxels that were crossed, or null
    uint32_t slot;             // before the scan
} hm_brick_site;

enum {
    HM_TILE_RAYS = 256,
    HM_MOST_RAY_LANES = 16 // in a vector of any instruction set
};

// How the trace of a ray through a skip grid ends.
enum {
    HM_ENDS_NOWHERE,    // nothing stops it within its length
    HM_ENDS_ON_SURFACE, // in an occupied voxel
    HM_ENDS_UNSEEN,     // in an unknown voxel that is not near a surface; only in a grid for gain rays
    HM_ENDS_AT_BORDER,  // it leaves the grid
    HM_BEGINS_OUTSIDE   // it was not traced, and must be cast through the tree
};

// A run of rays, as arrays. One with a negative length is left out.
typedef struct hm_ray_tile {
    float origins[3][HM_TILE_RAYS], directions[3][HM_TILE_RAYS], lengths[HM_TILE_RAYS]; // as in hm_ray
    int32_t corners[3][HM_TILE_RAYS]; // the skip grid's cell at the corner of the origin's node

    // The results of a trace.
    int32_t ends[HM_TILE_RAYS];      // one of the values above
    int32_t voxels[3][HM_TILE_RAYS]; // in which it stopped, from the corner of the origin's node
    float distances[HM_TILE_RAYS];   // at which it entered that voxel
} hm_ray_tile;

// The loops of one instruction set. Each gives the very bits of the kernel bodies that its comment names.
typedef struct hm_cpu_loops {
    const char *name; // of the back end that uses them

    // hm_locate_point for 1 to HM_TILE_POINTS points from `first` on.
    void (*locate)(const hm_scan_frame *frame, const hm_points *points, size_t first, size_t count,
                   hm_point_tile *tile);
    // hm_probe_gap.
    float (*probe_gap)(const uint16_t *drawn, int size, int probe);
    // hm_walk_point for the points of a tile, into a cache. False where the cache's table is too full.
    bool (*walk)(const hm_scan_frame *frame, const hm_point_tile *tile, size_t count, hm_brick_cache *cache);
    // Marks hm_span_voxel for each slice of the listed pieces, which lie in one node.
    void (*draw_pieces)(const hm_span_piece *pieces, const uint32_t *listed, size_t count, hm_node_marks *marks);

    // hm_bridge_texel for the texels of one row, along that row, and then hm_finish_texel if asked. May work in place.
    void (*bridge_row)(const uint16_t *texels, int size, int row, float bridged_angle, bool finishes,
                       uint16_t *bridged);
    // hm_bridge_texel for the texels of one row of a face, along its columns.
    void (*bridge_columns)(const uint16_t *texels, int size, int row, float bridged_angle, uint16_t *bridged);
    // hm_cube_reduce_texel for one row.
    void (*reduce_row)(const hm_cube *cube, int level, int face, int row);
    // hm_cube_window_texel for one row.
    void (*window_row)(const hm_cube *cube, int level, int face, int row);

    // hm_classify_box, which is asked for a pass only where the box is larger than a brick.
    hm_box_class (*classify_box)(const hm_view *view, const int corner[3], int edge);
    // hm_layer_test for a brick.
    void (*test_brick)(const hm_sliced_view *sliced, hm_depth_test test, const int corner[3], uint64_t passed[8]);
    // hm_layer_update for a brick. Returns whether the scan changes it, and if so gives its new contents and its new
    // slot, which lacks the index.
    bool (*update_brick)(const hm_sliced_view *sliced, const hm_tree *tree, const hm_brick_site *site, hm_brick *after,
                         uint32_t *slot);

    // Traces a tile's rays and fills in their results. It reads on to the next multiple of HM_MOST_RAY_LANES.
    void (*trace)(const hm_skip_grid *skip, hm_ray_tile *tile, size_t count);
    // hm_visibility_ray from one target to each of up to HM_TILE_RAYS stations.
    void (*visibility_rays)(const hm_visibility_rule *rule, const hm_visibility_target *target,
                            const float (*stations)[3], size_t count, hm_ray_tile *tile);
    // hm_ball_sum for the points from `begin` to `end` - 1.
    void (*sum_balls)(const hm_ball_batch *batch, uint32_t begin, uint32_t end, hm_ball_sums *sums);
} hm_cpu_loops;

extern const hm_cpu_loops hm_loops_portable, hm_loops_avx2, hm_loops_avx512;

// The loops of an instruction set, or for HM_INSTRUCTIONS_AUTO of the best one. Null where this build or this processor
// lacks it.
const hm_cpu_loops *hm_cpu_loops_for(hm_instructions instructions);

#endif
