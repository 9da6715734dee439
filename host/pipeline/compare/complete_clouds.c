// Fills the space between a map's surfaces with free voxels.
#include "host/pipeline/compare/complete_clouds.h"

#include "host/core/exchange/exchange.h"
#include "kernels/edit.h"

bool hm_lacks_origin(const hm_map *map) {
    return map->history.scans > 0 && map->history.sensor_origins.count == 0;
}

static hm_layer free_unless_occupied(const hm_layer *in_map, const hm_layer *in_box, const void *user) {
    (void)user;
    hm_layer filled = *in_map;
    filled.bitplanes[HM_BITPLANE_FREE] |=
        in_box->bitplanes[HM_BITPLANE_FREE] & ~in_map->bitplanes[HM_BITPLANE_OCCUPIED];
    return filled;
}

static hm_status fill_with_empty(hm_context *context, hm_map *map, const hm_box *box, hm_error *error) {
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = llround(box->min[axis] / map->resolution);
        high[axis] = llround(box->max[axis] / map->resolution);
    }

    hm_edit edit = hm_edit_begin(&map->grid, context->budget_bytes);
    const hm_status status = hm_edit_fill(&edit, low, high, HM_VOXEL_EMPTY, error);
    hm_edit_finish(&edit);
    return status;
}

hm_status hm_assume_empty(hm_context *context, hm_map *map, const hm_box *box, hm_error *error) {
    hm_map *empty = NULL;
    HM_TRY(hm_map_new(map->resolution, &empty, error));

    hm_status status = fill_with_empty(context, empty, box, error);
    if (status == HM_OK) {
        const hm_tree tree = hm_grid_tree(&empty->grid);
        status = hm_grid_combine(&map->grid, context->budget_bytes, &tree, free_unless_occupied, NULL, error);
    }
    hm_map_destroy(empty);
    return status;
}
