// A twin's triangles as voxels and as points.
#include "base/random.h"
#include "host/core/exchange/exchange.h"
#include "kernels/edit.h"

enum { TILES_AT_ONCE = 1 << 15 };

static const double unproven_rim = 0.04;

typedef hm_status triangle_visitor(void *user, const double corners[3][3], hm_error *error);

static hm_status visit_triangles(const hm_twin *twin, triangle_visitor *visit, void *user, hm_error *error) {
    for (size_t i = 0; i < twin->objects.count; i++) {
        const hm_twin_object *object = &twin->objects.items[i];
        const hm_mesh *mesh = &twin->shapes.items[object->shape].mesh;
        for (size_t j = 0; j < mesh->triangles.count; j++) {
            double corners[3][3];
            for (int k = 0; k < 3; k++) {
                const float *corner = mesh->triangles.items[j].corners[k];
                hm_pose_apply(&object->hall_from_shape, (const double[3]){corner[0], corner[1], corner[2]}, corners[k]);
            }
            HM_TRY(visit(user, (const double(*)[3])corners, error));
        }
    }
    return HM_OK;
}

typedef struct tiler {
    hm_backend *backend;
    double resolution;
    hm_key anchor;
    HM_ARRAY(hm_triangle_tile) tiles;
} tiler;

static hm_status flush_tiles(tiler *job, hm_error *error) {
    const size_t count = job->tiles.count;
    job->tiles.count = 0;
    return count ? job->backend->operations->add_triangles(job->backend, job->tiles.items, count, error) : HM_OK;
}

static hm_triangle_tile turn(const tiler *job, const double corners[3][3], int last_axis) {
    hm_triangle_tile tile = {.axis = last_axis};
    for (int i = 0; i < 9; i++) {
        const int axis = (last_axis + 1 + i % 3) % 3;
        tile.corners[i / 3][i % 3] =
            (float)(corners[i / 3][axis] * (1 / job->resolution) - (double)hm_key_corner(job->anchor, axis));
    }
    return tile;
}

static hm_status add_tiles(void *user, const double corners[3][3], hm_error *error) {
    tiler *job = user;
    hm_triangle_tile tile = turn(job, corners, 2);
    float normal[3];
    hm_triangle_normal((const float(*)[3])tile.corners, normal);
    const int upright = fabsf(normal[0]) >= fabsf(normal[1]) ? 0 : 1,
              facing = fabsf(normal[2]) >= fabsf(normal[upright]) ? 2 : upright;
    if (normal[facing] == 0) {
        return HM_OK;
    }
    tile = turn(job, corners, facing);
    int low[2], high[2];
    for (int axis = 0; axis < 2; axis++) {
        hm_triangle_span((const float(*)[3])tile.corners, axis, &low[axis], &high[axis]);
    }
    for (tile.v = low[1]; tile.v <= high[1]; tile.v += HM_TRIANGLE_TILE) {
        for (tile.u = low[0]; tile.u <= high[0]; tile.u += HM_TRIANGLE_TILE) {
            if (!hm_array_push(&job->tiles, tile)) {
                return hm_fail_memory(error);
            }
            HM_TRY(job->tiles.count == TILES_AT_ONCE ? flush_tiles(job, error) : HM_OK);
        }
    }
    return HM_OK;
}

static hm_status mark_surfaces(hm_context *context, const hm_twin *twin, hm_map *map, tiler *job, hm_error *error) {
    const hm_backend_operations *operations = job->backend->operations;
    const hm_scan_frame frame = {.anchor = job->anchor,
                                 .max_range = HM_MAX_REACH,
                                 .cube_size = HM_CUBE_STEP,
                                 .way = HM_NOT_AT_ALL,
                                 .budget_bytes = context->budget_bytes};
    const hm_clearing_rule rule = {.weights = {.hit = 15, .proof = {1, 1, 1}, .start = HM_LEVEL_SEEN}};
    hm_scan_measurement survey;
    hm_updates updates;
    HM_TRY(operations->begin_scan(job->backend, &frame, error));
    HM_TRY(visit_triangles(twin, add_tiles, job, error));
    HM_TRY(flush_tiles(job, error));
    HM_TRY(operations->measure_scan(job->backend, &survey, error));
    HM_TRY(operations->sweep_scan(job->backend, &map->grid, &rule, &updates, error));
    HM_TRY(hm_grid_reserve(&map->grid, &updates, context->budget_bytes, error));
    hm_grid_apply(&map->grid, &updates, context->pool);
    return HM_OK;
}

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
    int offsets[3];
    HM_TRY(find_extent(twin, map, low, high, error));
    const int64_t middle[3] = {(low[0] + high[0]) / 2, (low[1] + high[1]) / 2, (low[2] + high[2]) / 2};
    tiler job = {.backend = hm_context_backend(context),
                 .resolution = map->resolution,
                 .anchor = hm_lattice_split(middle, offsets)};
    const hm_status status = mark_surfaces(context, twin, map, &job, error);
    hm_array_free(&job.tiles);
    return status;
}

hm_status hm_twin_voxelise(hm_context *context, const hm_twin *twin, hm_map *map, hm_error *error) {
    int64_t low[3], high[3];
    HM_TRY(find_extent(twin, map, low, high, error));
    hm_edit edit = hm_edit_begin(&map->grid, context->budget_bytes);
    hm_status status = hm_edit_fill(&edit, low, high, HM_VOXEL_FREE | HM_LEVEL_SEEN, error);
    // The floor and walls that a twin leaves out lie along its bounds, and must not count as exceeding.
    const int64_t rim = (int64_t)ceil(unproven_rim / map->resolution) + 1;
    bool has_inside = true;
    for (int axis = 0; axis < 3; axis++) {
        low[axis] += rim;
        high[axis] -= rim;
        has_inside = has_inside && low[axis] < high[axis];
    }
    status = status == HM_OK && has_inside ? hm_edit_fill(&edit, low, high, HM_VOXEL_EMPTY, error) : status;
    hm_edit_finish(&edit);
    return status == HM_OK ? hm_twin_mark_surfaces(context, twin, map, error) : status;
}

typedef struct sampler {
    double spacing;
    double owed; // points, so that triangles smaller than a point's share get theirs too
    hm_random random;
    hm_point_visitor *visit; // null while the points are only counted
    void *user;
} sampler;

static hm_status sample_triangle(void *user, const double corners[3][3], hm_error *error) {
    sampler *job = user;
    const double a = hm_distance(corners[0], corners[1]), b = hm_distance(corners[1], corners[2]),
                 c = hm_distance(corners[2], corners[0]);
    job->owed +=
        sqrt(fmax((a + b + c) * (b + c - a) * (a + c - b) * (a + b - c), 0)) / (4 * job->spacing * job->spacing);
    while (job->visit && job->owed >= 1) {
        const double out = sqrt(hm_random_between(&job->random, 0, 1)), across = hm_random_between(&job->random, 0, 1);
        double point[3];
        for (int axis = 0; axis < 3; axis++) {
            point[axis] = corners[0][axis] +
                          out * (corners[1][axis] - corners[0][axis] + across * (corners[2][axis] - corners[1][axis]));
        }
        HM_TRY(job->visit(job->user, point, true, error));
        job->owed--;
    }
    return HM_OK;
}

hm_status hm_twin_sample(const hm_twin *twin, double spacing, hm_point_visitor *visit, void *user, hm_error *error) {
    sampler job = {.spacing = spacing};
    HM_TRY(visit_triangles(twin, sample_triangle, &job, error));
    if (!(job.owed <= 1e9)) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the twin would give %.3g points, and a billion is the most; check its units, or use a coarser "
                       "`resolution`",
                       job.owed);
    }
    job = (sampler){spacing, 0.5, hm_random_stream(1, 0), visit, user};
    return visit_triangles(twin, sample_triangle, &job, error);
}
