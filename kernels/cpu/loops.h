// The innermost loops of scans and rays. loops.c is compiled once for each instruction set.
#ifndef HM_KERNELS_CPU_LOOPS_H
#define HM_KERNELS_CPU_LOOPS_H

#include "hallmap/context.h"
#include "kernels/ball.h"
#include "kernels/clearing.h"
#include "kernels/cpu/crossings.h"
#include "kernels/cpu/passing.h"
#include "kernels/cpu/skip_grid.h"
#include "kernels/spacing.h"
#include "kernels/vision.h"
#include "kernels/walk.h"

enum { HM_TILE_POINTS = 256 };

// hm_placed_point and hm_projection for a run of points, as arrays.
typedef struct hm_point_tile {
    uint32_t point_classes[HM_TILE_POINTS], nodes[HM_TILE_POINTS], voxels[HM_TILE_POINTS];
    float offsets[3][HM_TILE_POINTS], shortened[HM_TILE_POINTS];
    uint32_t texels[3][HM_TILE_POINTS], depths[3][HM_TILE_POINTS]; // only within each axis's stretch
    uint8_t is_new_hit[HM_TILE_POINTS]; // 1 for the first of a run of used points in one voxel; 0 after the last point
    uint32_t class_counts[HM_POINT_CLASSES];
    int firsts[3], ends[3]; // the stretch of points that holds all with a texel, for each axis
} hm_point_tile;

// A view with its slices worked out: slices[test][axis][voxel] is hm_slice_at, as far as the scan's bricks reach either
// way.
typedef struct hm_sliced_view {
    hm_view view;
    const hm_slice *slices[HM_DEPTH_TESTS][3];
} hm_sliced_view;

// A brick of the lattice as a scan meets it.
typedef struct hm_brick_site {
    int corner[3]; // from the sensor's voxel
    hm_sight sight;
    hm_grade_span grades;
    const uint64_t *hits;      // eight words, or null
    const uint64_t *passes;    // likewise, in place of the sight
    const uint64_t *crossings; // likewise
    uint32_t slot;             // before the scan
} hm_brick_site;

enum { HM_TILE_RAYS = 256 };

enum { HM_ENDS_NOWHERE, HM_ENDS_ON_SURFACE, HM_ENDS_UNSEEN, HM_ENDS_AT_BORDER, HM_BEGINS_OUTSIDE };

// A run of rays, as arrays. One with a negative length is left out.
typedef struct hm_ray_tile {
    float origins[3][HM_TILE_RAYS], directions[3][HM_TILE_RAYS], lengths[HM_TILE_RAYS];
    int32_t corners[3][HM_TILE_RAYS]; // the field's cell at the corner of the origin's node
    int32_t ends[HM_TILE_RAYS], voxels[3][HM_TILE_RAYS];
    float distances[HM_TILE_RAYS];
} hm_ray_tile;

typedef struct hm_cpu_loops {
    const char *name;
    // Up to HM_TILE_POINTS points from `first` on.
    void (*locate)(const hm_scan_frame *frame, const hm_points *points, size_t first, size_t count,
                   hm_point_tile *tile);
    // hm_bridge_texel for the texels of one row, along that row, and then hm_settle_texel if asked. May work in place.
    void (*bridge_row)(const uint16_t *texels, int size, int row, float bridged_angle, bool settles, uint16_t *bridged);
    // hm_bridge_texel for the texels of one row of a face, along its columns.
    void (*bridge_columns)(const uint16_t *texels, int size, int row, float bridged_angle, uint16_t *bridged);
    // hm_cube_reduce_texel and hm_cube_window_texel for one row.
    void (*reduce_row)(const hm_cube *cube, int level, int face, int row);
    void (*window_row)(const hm_cube *cube, int level, int face, int row);
    // hm_layer_test for a brick.
    void (*test_brick)(const hm_sliced_view *sliced, hm_depth_test test, const int corner[3], uint64_t passed[8]);
    // Whether the scan changes the brick. If so, gives its new contents and its new slot, which lacks the index.
    bool (*update_brick)(const hm_sliced_view *sliced, const hm_tree *tree, const hm_brick_site *site, hm_brick *after,
                         uint32_t *slot);
    // Fills in the last three arrays. It reads on to the next multiple of 16 rays.
    void (*trace)(const hm_skip_grid *field, hm_ray_tile *tile, size_t count);
    // hm_visibility_ray for some stations.
    void (*aim)(const hm_vision_rule *rule, const hm_visibility_target *aim, const float (*stations)[3], size_t count,
                hm_ray_tile *tile);
    // hm_ball_sum for a range of points.
    void (*sum_balls)(const hm_ball_batch *batch, uint32_t begin, uint32_t end, hm_ball_sums *sums);
    float (*probe_gap)(const uint16_t *drawn, int size, int probe);
    hm_sight (*box_sight)(const hm_view *view, const int corner[3], int edge);
    // hm_walk_point for the points of a tile. False where the table is too full.
    bool (*walk)(const hm_scan_frame *frame, const hm_point_tile *tile, size_t count, hm_brick_cache *cache);
    // Marks hm_span_voxel for each slice of the listed pieces, which lie in one node.
    void (*draw_pieces)(const hm_span_piece *pieces, const uint32_t *listed, size_t count, hm_node_marks *marks);
} hm_cpu_loops;

extern const hm_cpu_loops hm_loops_portable, hm_loops_avx2, hm_loops_avx512;

// Null where hm_cpu_supports is false.
const hm_cpu_loops *hm_cpu_loops_for(hm_instructions instructions);

#endif
