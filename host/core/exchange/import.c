// Fills a map from what the readers of map files find.
#include "formats/maps/binvox.h"
#include "formats/maps/floor_plan.h"
#include "formats/maps/octomap.h"
#include "formats/twins/file_kind.h"
#include "host/core/exchange/exchange.h"
#include "kernels/edit.h"

typedef struct import {
    hm_context *context;
    hm_map *map;
    hm_edit edit;
    int64_t corner[3]; // of a binvox cube
} import;

hm_exchange_options hm_default_exchange_options(double resolution, hm_warnings warnings) {
    return (hm_exchange_options){resolution, {0.2, 2}, warnings};
}

uint32_t hm_voxel_from_log_odds(float log_odds) {
    const float level = HM_VOXEL_OCCUPIED + roundf(log_odds / HM_OCTOMAP_MISS);
    return log_odds >= 0 ? (uint32_t)fminf(level, 15) | HM_VOXEL_STRUCK
                         : (uint32_t)fmaxf(fminf(level, HM_LEVEL_SEEN), 0) | HM_VOXEL_FREE;
}

static hm_status begin(void *user, double resolution, hm_error *error) {
    import *job = user;
    HM_TRY(hm_map_new(resolution, &job->map, error));
    job->edit = hm_edit_begin(&job->map->grid, job->context->budget_bytes);
    return HM_OK;
}

static hm_status add_leaf(void *user, const hm_octomap_leaf *leaf, hm_error *error) {
    import *job = user;
    const int64_t low[3] = {leaf->corner[0], leaf->corner[1], leaf->corner[2]};
    const int64_t high[3] = {low[0] + leaf->edge, low[1] + leaf->edge, low[2] + leaf->edge};
    return hm_edit_fill(&job->edit, low, high, hm_voxel_from_log_odds(leaf->log_odds), error);
}

static hm_status begin_cube(void *user, double resolution, const double corner[3], hm_error *error) {
    import *job = user;
    HM_TRY(hm_lattice_check(corner, error));
    HM_TRY(begin(user, resolution, error));
    for (int axis = 0; axis < 3; axis++) {
        job->corner[axis] = llround(corner[axis] / resolution);
    }
    return HM_OK;
}

static hm_status add_run(void *user, const int64_t first[3], int64_t length, bool is_filled, hm_error *error) {
    import *job = user;
    const int64_t low[3] = {job->corner[0] + first[0], job->corner[1] + first[1], job->corner[2] + first[2]};
    const int64_t high[3] = {low[0] + 1, low[1] + length, low[2] + 1};
    return hm_edit_fill(&job->edit, low, high, is_filled ? HM_VOXEL_SOLID : HM_VOXEL_EMPTY, error);
}

// Each column takes the cell that its centre lies in, so a plan may be turned.
static hm_status add_plan(import *job, const hm_floor_plan *plan, const double heights[2], hm_error *error) {
    const double edge = plan->resolution, origin[3] = {plan->origin[0], plan->origin[1], 0};
    HM_TRY(hm_lattice_check(origin, error));
    HM_TRY(begin(job, edge, error));
    const hm_pose hall_from_plan = hm_pose_from_angles(origin, 0, 0, plan->origin[2]),
                  plan_from_hall = hm_pose_inverse(&hall_from_plan);
    hm_box bounds = hm_box_empty();
    for (int i = 0; i < 4; i++) {
        double corner[3];
        hm_pose_apply(
            &hall_from_plan,
            (const double[3]){i & 1 ? (double)plan->width * edge : 0, i & 2 ? (double)plan->height * edge : 0, 0},
            corner);
        hm_box_add(&bounds, corner);
    }
    const int64_t bottom = llround(heights[0] / edge), top = llround(fmax(heights[1] / edge, (double)bottom + 1));
    for (int64_t y = hm_lattice_voxel(edge, bounds.min[1]); y <= hm_lattice_voxel(edge, bounds.max[1]); y++) {
        for (int64_t x = hm_lattice_voxel(edge, bounds.min[0]); x <= hm_lattice_voxel(edge, bounds.max[0]); x++) {
            // A hair off the centre, where the edges of a plan that is half a cell off the lattice would lie.
            double at[3];
            hm_pose_apply(&plan_from_hall, (const double[3]){((double)x + 0.501) * edge, ((double)y + 0.501) * edge, 0},
                          at);
            const double column = at[0] / edge, row = at[1] / edge;
            const bool is_inside =
                column >= 0 && row >= 0 && column < (double)plan->width && row < (double)plan->height;
            const uint8_t cell =
                is_inside ? plan->cells.items[(size_t)row * plan->width + (size_t)column] : HM_PLAN_UNKNOWN;
            if (cell != HM_PLAN_UNKNOWN) {
                HM_TRY(hm_edit_fill(&job->edit, (const int64_t[3]){x, y, bottom}, (const int64_t[3]){x + 1, y + 1, top},
                                    cell == HM_PLAN_FREE ? HM_VOXEL_EMPTY : HM_VOXEL_SOLID, error));
            }
        }
    }
    return HM_OK;
}

static hm_status read_plan(import *job, const char *path, const hm_exchange_options *options, hm_error *error) {
    hm_floor_plan plan = {0};
    hm_status status = hm_floor_plan_read(path, &plan, error);
    if (status == HM_OK) {
        status = add_plan(job, &plan, options->heights, error);
        status = hm_placed(status, error, "%s", path);
    }
    hm_array_free(&plan.cells);
    return status;
}

static hm_status read_twin(import *job, const char *path, const hm_exchange_options *options, hm_error *error) {
    HM_TRY(hm_map_new(options->resolution, &job->map, error));
    hm_twin twin = {0};
    hm_status status = hm_twin_read(path, &options->warnings, &twin, error);
    if (status == HM_OK) {
        status = hm_twin_voxelise(job->context, &twin, job->map, error);
        status = hm_placed(status, error, "%s", path);
    }
    hm_twin_free(&twin);
    return status;
}

static hm_status read_any(import *job, const char *path, const hm_exchange_options *options, hm_error *error) {
    const hm_file_kind kind = hm_file_kind_of(path, true);
    switch (kind) {
    case HM_FILE_OCTOMAP:
        return hm_octomap_read(path, &(hm_octomap_reader){begin, add_leaf, job}, error);
    case HM_FILE_BINVOX:
        return hm_binvox_read(path, &(hm_binvox_reader){begin_cube, add_run, job}, error);
    case HM_FILE_FLOOR_PLAN:
        return read_plan(job, path, options, error);
    default:
        return hm_is_twin(kind) ? read_twin(job, path, options, error)
                                : hm_map_load(job->context, path, &job->map, error);
    }
}

hm_status hm_map_open(hm_context *context, const char *path, const hm_exchange_options *options, hm_map **map,
                      hm_error *error) {
import job = {.context = context };
    const hm_status status = read_any(&job, path, options, error);
    if (status != HM_OK) {
        hm_map_destroy(job.map);
        return status;
    }
    if (job.edit.grid) {
        hm_edit_finish(&job.edit);
    }
    *map = job.map;
    return HM_OK;
}
