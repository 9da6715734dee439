// The ground as a floor plan with walls.
#include "host/analysis/plan/targets.h"
#include "kernels/edit.h"

hm_status hm_flatten_ground(hm_context *context, const hm_ground *ground, hm_map **flat, hm_error *error) {
    const hm_columns *columns = &ground->columns;
    HM_TRY(hm_map_new(columns->cell, flat, error));
    hm_edit edit = hm_edit_begin(&(*flat)->grid, context->budget_bytes);
    const int64_t bottom = hm_lattice_voxel(columns->cell, ground->start[2] - 1) & -8,
                  top = (hm_lattice_voxel(columns->cell, ground->start[2] + 1) | 7) + 1;
    const size_t width = (size_t)columns->size[0];
    hm_status status = HM_OK;
    for (size_t first = 0, end = 1; first < ground->flags.count && status == HM_OK; first = end++) {
        const uint8_t kind = ground->flags.items[first] & (HM_GROUND_SOLID | HM_GROUND_OPEN);
        while (end % width != 0 && (ground->flags.items[end] & (HM_GROUND_SOLID | HM_GROUND_OPEN)) == kind) {
            end++;
        }
        const int64_t x = llround(columns->origin[0] / columns->cell) + (int64_t)(first % width),
                      y = llround(columns->origin[1] / columns->cell) + (int64_t)(first / width);
        const uint32_t state = kind == HM_GROUND_SOLID ? HM_VOXEL_OCCUPIED | HM_VOXEL_STRUCK : HM_VOXEL_FREE;
        status = kind ? hm_edit_fill(&edit, (const int64_t[3]){x, y, bottom},
                                     (const int64_t[3]){x + (int64_t)(end - first), y + 1, top}, state, error)
                      : HM_OK;
    }
    hm_edit_finish(&edit);
    return status;
}

// One for each side of a solid column that is not another's.
static bool side_of(const hm_ground *ground, size_t column, int side, double normal[3]) {
    const int *size = ground->columns.size, dx = (side == 0) - (side == 1), dy = (side == 2) - (side == 3);
    const int x = (int)(column % (size_t)size[0]) + dx, y = (int)(column / (size_t)size[0]) + dy;
    normal[0] = dx, normal[1] = dy, normal[2] = 0;
    return ground->flags.items[column] & HM_GROUND_SOLID && x >= 0 && x < size[0] && y >= 0 && y < size[1] &&
           !(ground->flags.items[(size_t)y * (size_t)size[0] + (size_t)x] & HM_GROUND_SOLID);
}

static bool faces_open_ground(const hm_targets *targets, const hm_sampling *sampling, const double point[3],
                              const double normal[3]) {
    bool faces = false;
    for (int step = 1; step <= 4 && !faces; step++) {
        const double out = step * targets->map->resolution;
        faces = hm_map_query(targets->map, (const double[3]){point[0] + out * normal[0], point[1] + out * normal[1],
                                                             point[2]}) == HM_FREE;
    }
    return faces && hm_in_scope(sampling->scope, point) &&
           (sampling->counts_shell || !hm_is_shell(targets->map, point, normal));
}

static void sample_walls(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets) {
    double normal[3], point[3];
    size_t sides = 0;
    for (size_t i = 0; i < 4 * ground->flags.count; i++) {
        sides += side_of(ground, i / 4, (int)(i % 4), normal);
    }
    const size_t every = sides / sampling->count + 1;
    for (size_t i = 0, seen = 0; i < 4 * ground->flags.count; i++) {
        if (side_of(ground, i / 4, (int)(i % 4), normal) && seen++ % every == 0) {
            hm_ground_station(ground, i / 4, point);
            point[2] = ground->start[2];
            if (faces_open_ground(targets, sampling, point, normal)) {
                hm_targets_add(targets, point, normal, HM_FACES_FRONT, HM_NO_OBJECT);
            }
        }
    }
    hm_targets_close(targets, sampling->purpose, (double)every * ground->columns.cell);
}

void hm_sample_plane(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets) {
    sample_walls(ground, sampling, targets);
    const size_t width = (size_t)ground->columns.size[0],
                 every = (size_t)sqrt((double)ground->flags.count / (double)sampling->count) + 1;
    for (size_t column = 0; column < ground->flags.count && sampling->counts_shell; column++) {
        double point[3];
        if (column % width % every == 0 && column / width % every == 0 &&
            ground->flags.items[column] & HM_GROUND_OPEN) {
            hm_ground_station(ground, column, point);
            point[2] = ground->start[2];
            if (hm_in_scope(sampling->scope, point)) {
                hm_targets_add(targets, point, NULL, HM_FACES_ALL_ROUND, HM_NO_OBJECT);
            }
        }
    }
    hm_targets_close(targets, sampling->purpose, pow((double)every * ground->columns.cell, 2));
}
