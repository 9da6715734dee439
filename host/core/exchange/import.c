// Fills a map from what the readers of map files find.
#include "formats/maps/binvox.h"
#include "formats/maps/floor_plan.h"
#include "formats/maps/octomap.h"
#include "formats/twins/file_kind.h"
#include "host/core/exchange/exchange.h"
#include "host/core/settings/fields.h"
#include "kernels/edit.h"

// A column of voxels is sampled just off its centre, where the cell edges of a plan that is half a cell off the lattice
// would lie.
static const double off_centre = 0.501;

typedef struct map_import {
    hm_context *context;
    hm_map *map;       // null until the file has given its resolution
    hm_edit edit;      // its grid is null unless begin_edit has been called
    int64_t corner[3]; // the first voxel of a binvox cube
} map_import;

hm_exchange_options hm_default_exchange_options(double resolution, hm_warnings warnings) {
    hm_exchange_options options = {.resolution = resolution, .warnings = warnings};
    hm_setting_defaults(HM_SET_HEIGHTS, options.heights);
    return options;
}

static hm_status begin_edit(void *user, double resolution, hm_error *error) {
    map_import *importer = user;
    HM_TRY(hm_map_new(resolution, &importer->map, error));
    importer->edit = hm_edit_begin(&importer->map->grid, importer->context->budget_bytes);
    return HM_OK;
}

static hm_status add_octomap_leaf(void *user, const hm_octomap_leaf *leaf, hm_error *error) {
    map_import *importer = user;
    const int64_t low[3] = {leaf->corner[0], leaf->corner[1], leaf->corner[2]};
    const int64_t high[3] = {low[0] + leaf->edge, low[1] + leaf->edge, low[2] + leaf->edge};
    return hm_edit_fill(&importer->edit, low, high, hm_voxel_from_log_odds(leaf->log_odds), error);
}

static hm_status begin_binvox_cube(void *user, double resolution, const double corner[3], hm_error *error) {
    map_import *importer = user;
    HM_TRY(hm_lattice_check(corner, error));
    HM_TRY(begin_edit(importer, resolution, error));

    for (int axis = 0; axis < 3; axis++) {
        importer->corner[axis] = llround(corner[axis] / resolution);
    }
    return HM_OK;
}

// A run lies along y.
static hm_status add_binvox_run(void *user, const int64_t first[3], int64_t length, bool is_filled, hm_error *error) {
    map_import *importer = user;
    const int64_t *corner = importer->corner;
    const int64_t low[3] = {corner[0] + first[0], corner[1] + first[1], corner[2] + first[2]};
    const int64_t high[3] = {low[0] + 1, low[1] + length, low[2] + 1};
    return hm_edit_fill(&importer->edit, low, high, is_filled ? HM_VOXEL_SOLID : HM_VOXEL_EMPTY, error);
}

static hm_box plan_bounds(const hm_floor_plan *plan, const hm_pose *hall_from_plan) {
    const double width = (double)plan->width * plan->resolution;
    const double height = (double)plan->height * plan->resolution;
    const double corners[4][3] = {{0, 0, 0}, {width, 0, 0}, {0, height, 0}, {width, height, 0}};

    hm_box bounds = hm_box_empty();
    for (int i = 0; i < 4; i++) {
        double corner[3];
        hm_pose_apply(hall_from_plan, corners[i], corner);
        hm_box_add(&bounds, corner);
    }
    return bounds;
}

// The cell of the plan that lies under the centre of a column of voxels.
static uint8_t cell_under(const hm_floor_plan *plan, const hm_pose *plan_from_hall, int64_t x, int64_t y) {
    const double edge = plan->resolution;
    double point[3] = {((double)x + off_centre) * edge, ((double)y + off_centre) * edge, 0};
    hm_pose_apply(plan_from_hall, point, point);

    const double column = point[0] / edge, row = point[1] / edge;
    const bool is_inside = column >= 0 && row >= 0 && column < (double)plan->width && row < (double)plan->height;
    if (!is_inside) {
        return HM_PLAN_UNKNOWN;
    }
    return plan->cells.items[(size_t)row * plan->width + (size_t)column];
}

// Extrudes a plan between two heights. Each column of voxels looks up its cell, so the plan may be rotated.
static hm_status add_floor_plan(map_import *importer, const hm_floor_plan *plan, const double heights[2],
                                hm_error *error) {
    const double edge = plan->resolution;
    const double origin[3] = {plan->origin[0], plan->origin[1], 0};
    HM_TRY(hm_lattice_check(origin, error));
    HM_TRY(begin_edit(importer, edge, error));

    const double yaw = plan->origin[2];
    const hm_pose hall_from_plan = hm_pose_from_angles(origin, 0, 0, yaw);
    const hm_pose plan_from_hall = hm_pose_inverse(&hall_from_plan);
    const hm_box bounds = plan_bounds(plan, &hall_from_plan);
    const int64_t bottom = llround(heights[0] / edge);
    const int64_t top = llround(fmax(heights[1] / edge, (double)bottom + 1));

    for (int64_t y = hm_lattice_voxel(edge, bounds.min[1]); y <= hm_lattice_voxel(edge, bounds.max[1]); y++) {
        for (int64_t x = hm_lattice_voxel(edge, bounds.min[0]); x <= hm_lattice_voxel(edge, bounds.max[0]); x++) {
            const uint8_t cell = cell_under(plan, &plan_from_hall, x, y);
            if (cell == HM_PLAN_UNKNOWN) {
                continue;
            }

            const int64_t low[3] = {x, y, bottom}, high[3] = {x + 1, y + 1, top};
            const uint32_t state = cell == HM_PLAN_FREE ? HM_VOXEL_EMPTY : HM_VOXEL_SOLID;
            HM_TRY(hm_edit_fill(&importer->edit, low, high, state, error));
        }
    }
    return HM_OK;
}

static hm_status read_floor_plan(map_import *importer, const char *path, const hm_exchange_options *options,
                                 hm_error *error) {
    hm_floor_plan plan = {0};
    hm_status status = hm_floor_plan_read(path, &plan, error);
    if (status == HM_OK) {
        status = add_floor_plan(importer, &plan, options->heights, error);
        status = hm_placed(status, error, "%s", path);
    }

    hm_array_free(&plan.cells);
    return status;
}

static hm_status read_twin(map_import *importer, const char *path, const hm_exchange_options *options,
                           hm_error *error) {
    HM_TRY(hm_map_new(options->resolution, &importer->map, error));

    hm_twin twin = {0};
    hm_status status = hm_twin_read(path, &options->warnings, &twin, error);
    if (status == HM_OK) {
        status = hm_twin_voxelise(importer->context, &twin, importer->map, error);
        status = hm_placed(status, error, "%s", path);
    }

    hm_twin_free(&twin);
    return status;
}

static hm_status read_file(map_import *importer, const char *path, const hm_exchange_options *options,
                           hm_error *error) {
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(path, HM_PLY_AS_MESH, &kind, error));

    if (kind == HM_FILE_OCTOMAP) {
        return hm_octomap_read(path, &(hm_octomap_reader){begin_edit, add_octomap_leaf, importer}, error);
    }
    if (kind == HM_FILE_BINVOX) {
        return hm_binvox_read(path, &(hm_binvox_reader){begin_binvox_cube, add_binvox_run, importer}, error);
    }
    if (kind == HM_FILE_FLOOR_PLAN) {
        return read_floor_plan(importer, path, options, error);
    }
    if (hm_is_twin(kind)) {
        return read_twin(importer, path, options, error);
    }
    return hm_map_load(importer->context, path, &importer->map, error);
}

hm_status hm_map_open(hm_context *context, const char *path, const hm_exchange_options *options, hm_map **map,
                      hm_error *error) {
    map_import importer = {.context = context};
    const hm_status status = read_file(&importer, path, options, error);
    if (status != HM_OK) {
        hm_map_destroy(importer.map);
        return status;
    }

    if (importer.edit.grid) {
        hm_edit_finish(&importer.edit);
    }
    *map = importer.map;
    return HM_OK;
}
