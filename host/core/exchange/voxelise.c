// Turns a twin into voxels. Its triangles go through the back end as a scan that clears nothing.
#include "host/core/exchange/exchange.h"
#include "kernels/edit.h"

enum { TILES_PER_BATCH = 1 << 15 };

// The floor and walls that a twin leaves out lie along its bounds, and must not count as exceeding. So a rim of this
// width, and one voxel more, is free without proof.
static const double unproven_rim = 0.04;

typedef struct rasteriser {
    hm_backend *backend;
    double resolution;
    hm_key anchor;                    // the node in the middle of the twin, from whose corner the tiles are measured
    HM_ARRAY(hm_triangle_tile) tiles; // that the back end has not had yet
} rasteriser;

static hm_status flush_tiles(rasteriser *raster, hm_error *error) {
    const size_t count = raster->tiles.count;
    if (count == 0) {
        return HM_OK;
    }

    raster->tiles.count = 0;
    return raster->backend->operations->add_triangles(raster->backend, raster->tiles.items, count, error);
}

// A triangle in voxels from the anchor, with its axes rotated so that `last_axis` comes last.
static hm_triangle_tile tile_along(const rasteriser *raster, const double corners[3][3], int last_axis) {
    hm_triangle_tile tile = {.axis = last_axis};
    for (int i = 0; i < 3; i++) {
        const int axis = (last_axis + 1 + i) % 3;
        const double anchor = (double)hm_key_corner(raster->anchor, axis);
        for (int corner = 0; corner < 3; corner++) {
            tile.corners[corner][i] = (float)(corners[corner][axis] * (1 / raster->resolution) - anchor);
        }
    }
    return tile;
}

static int dominant_axis(const float normal[3]) {
    const int horizontal = fabsf(normal[0]) >= fabsf(normal[1]) ? 0 : 1;
    return fabsf(normal[2]) >= fabsf(normal[horizontal]) ? 2 : horizontal;
}

// Covers a triangle with square tiles, as it is seen along the axis that it faces most.
static hm_status add_tiles(void *user, const double corners[3][3], hm_error *error) {
    rasteriser *raster = user;
    const hm_triangle_tile unrotated = tile_along(raster, corners, 2);
    float normal[3];
    hm_triangle_normal(unrotated.corners, normal);
    const int facing = dominant_axis(normal);
    if (normal[facing] == 0) {
        return HM_OK; // it has no area
    }

    hm_triangle_tile tile = tile_along(raster, corners, facing);
    int low[2], high[2];
    for (int axis = 0; axis < 2; axis++) {
        hm_triangle_span((const float(*)[3])tile.corners, axis, &low[axis], &high[axis]);
    }

    for (tile.v = low[1]; tile.v <= high[1]; tile.v += HM_TRIANGLE_TILE) {
        for (tile.u = low[0]; tile.u <= high[0]; tile.u += HM_TRIANGLE_TILE) {
            HM_TRY_ALLOC(hm_array_push(&raster->tiles, tile), error);
            if (raster->tiles.count == TILES_PER_BATCH) {
                HM_TRY(flush_tiles(raster, error));
            }
        }
    }
    return HM_OK;
}

static hm_status rasterise(hm_context *context, const hm_twin *twin, hm_map *map, rasteriser *raster, hm_error *error) {
    hm_backend *backend = raster->backend;
    const hm_scan_frame frame = {.anchor = raster->anchor,
                                 .max_range = HM_MAX_REACH,
                                 .cube_size = HM_CUBE_STEP,
                                 .clearing = HM_NOT_AT_ALL,
                                 .budget_bytes = context->budget_bytes};
    HM_TRY(backend->operations->begin_scan(backend, &frame, error));
    HM_TRY(hm_twin_visit_triangles(twin, add_tiles, raster, error));
    HM_TRY(flush_tiles(raster, error));

    // One hit takes a voxel from any level to the top. Nothing needs the measurement, but a sweep must follow one.
    const hm_clearing_rule rule = {.weights = {.hit = HM_LEVEL_REPEATED, .proof = {1, 1, 1}, .start = HM_LEVEL_SEEN}};
    hm_scan_measurement measurement;
    hm_updates updates;
    HM_TRY(backend->operations->measure_scan(backend, &measurement, error));
    HM_TRY(backend->operations->sweep_scan(backend, &map->grid, &rule, &updates, error));

    HM_TRY(hm_grid_reserve(&map->grid, &updates, context->budget_bytes, error));
    hm_grid_apply(&map->grid, &updates, context->pool);
    return HM_OK;
}

// Gives the voxels of the twin's bounding box, from `low` to `high` - 1.
static hm_status find_extent(const hm_twin *twin, const hm_map *map, int64_t low[3], int64_t high[3], hm_error *error) {
    const hm_box bounds = hm_twin_bounds(twin);
    HM_TRY(hm_lattice_check(bounds.min, error));
    HM_TRY(hm_lattice_check(bounds.max, error));

    for (int axis = 0; axis < 3; axis++) {
        low[axis] = hm_lattice_voxel(map->resolution, bounds.min[axis]);
        high[axis] = hm_lattice_voxel(map->resolution, bounds.max[axis]) + 1;
        if (high[axis] - low[axis] > HM_MAX_REACH) {
            return hm_fail(error, HM_ERROR_LIMIT,
                           "it is %g m long, and at this resolution a twin may be %g m; check its units, or use a "
                           "coarser resolution",
                           bounds.max[axis] - bounds.min[axis], HM_MAX_REACH * map->resolution);
        }
    }
    return HM_OK;
}

hm_status hm_twin_mark_surfaces(hm_context *context, const hm_twin *twin, hm_map *map, hm_error *error) {
    int64_t low[3], high[3];
    HM_TRY(find_extent(twin, map, low, high, error));

    const int64_t middle[3] = {(low[0] + high[0]) / 2, (low[1] + high[1]) / 2, (low[2] + high[2]) / 2};
    int unused_offsets[3];
    rasteriser raster = {.backend = hm_context_backend(context),
                         .resolution = map->resolution,
                         .anchor = hm_lattice_split(middle, unused_offsets)};
    const hm_status status = rasterise(context, twin, map, &raster, error);
    hm_array_free(&raster.tiles);
    return status;
}

static hm_status fill_with_air(hm_edit *edit, const int64_t low[3], const int64_t high[3], double resolution,
                               hm_error *error) {
    HM_TRY(hm_edit_fill(edit, low, high, HM_VOXEL_FREE | HM_LEVEL_SEEN, error));

    const int64_t rim = (int64_t)ceil(unproven_rim / resolution) + 1;
    int64_t inner_low[3], inner_high[3];
    for (int axis = 0; axis < 3; axis++) {
        inner_low[axis] = low[axis] + rim;
        inner_high[axis] = high[axis] - rim;
        if (inner_low[axis] >= inner_high[axis]) {
            return HM_OK;
        }
    }
    return hm_edit_fill(edit, inner_low, inner_high, HM_VOXEL_EMPTY, error);
}

hm_status hm_twin_voxelise(hm_context *context, const hm_twin *twin, hm_map *map, hm_error *error) {
    int64_t low[3], high[3];
    HM_TRY(find_extent(twin, map, low, high, error));

    hm_edit edit = hm_edit_begin(&map->grid, context->budget_bytes);
    const hm_status status = fill_with_air(&edit, low, high, map->resolution, error);
    hm_edit_finish(&edit);
    HM_TRY(status);

    return hm_twin_mark_surfaces(context, twin, map, error);
}
