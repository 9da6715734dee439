// Finds the unobserved cells that a scan could observe.
#include "host/analysis/plan/gaps.h"

#include "host/analysis/plan/map_targets.h"
#include "kernels/observed.h"

enum {
    CELL_EDGE = 4,  // voxels, so that a brick has eight cells
    SAMPLES = 40000 // points that are tried over the whole ground
};

// In metres. No scan proves the space this near to a surface empty, so a cell there may stay unobserved for good.
static const double surface_margin = 0.1;
// Rays 1.5 degrees apart, as a sparse lidar's are, lie a voxel apart at this many voxels.
static const double range_in_voxels = 40;
// In metres. At a fine resolution a station must still reach past its own blind zone.
static const double least_range = 3;

typedef struct map_cell {
    hm_tree tree;
    hm_key node;
    int corner[3]; // the cell's lowest voxel, from the node's corner
    uint32_t slot; // of its brick
} map_cell;

static map_cell cell_around(const hm_map *map, const double point[3]) {
    int64_t voxel[3];
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = hm_lattice_voxel(map->resolution, point[axis]) & -CELL_EDGE;
    }

    map_cell cell = {.tree = hm_grid_tree(&map->grid)};
    cell.node = hm_lattice_split(voxel, cell.corner);
    cell.slot = hm_tree_slot(&cell.tree, cell.node, cell.corner[0], cell.corner[1], cell.corner[2]);
    return cell;
}

bool hm_is_observed(const hm_map *map, const double point[3]) {
    const map_cell cell = cell_around(map, point);
    int octant = 0;
    for (int axis = 0; axis < 3; axis++) {
        if (cell.corner[axis] & CELL_EDGE) {
            octant |= 1 << axis;
        }
    }
    return hm_observed_cells(&cell.tree, cell.slot, hm_history_observing_rule(&map->history)) >> octant & 1;
}

static bool has_free_voxel(const map_cell *cell) {
    uint64_t free = 0;
    for (int z = 0; z < CELL_EDGE; z++) {
        free |= hm_slot_word(&cell->tree, cell->slot, HM_BITPLANE_FREE, cell->corner[2] + z);
    }

    const int x = cell->corner[0] & 7, y = cell->corner[1] & 7; // within the brick
    return free & hm_layer_rectangle(x, x + CELL_EDGE - 1, y, y + CELL_EDGE - 1);
}

// Whether the cell around a point keeps the margin from the floor and from every surface.
static bool is_clear_of_surfaces(const hm_map *map, const hm_ground *ground, const map_cell *cell,
                                 const double point[3]) {
    const int margin = hm_clamp((int)lround(surface_margin / map->resolution), 1, HM_MAX_TOLERANCE);
    const double bottom = (double)(hm_key_corner(cell->node, 2) + cell->corner[2]) * map->resolution;
    if (hm_ground_height_of(ground, (const double[3]){point[0], point[1], bottom}) < margin * map->resolution) {
        return false;
    }

    const int half = CELL_EDGE / 2;
    const int middle[3] = {cell->corner[0] + half, cell->corner[1] + half, cell->corner[2] + half};
    return !hm_near_surface(&cell->tree, cell->node, middle, half + margin);
}

static bool is_gap(const void *user, const double point[3]) {
    const hm_station_search *search = user;
    const hm_map *map = search->request->map;
    const hm_ground *ground = &search->ground;
    const map_cell cell = cell_around(map, point);

    // Other unknown space may be inside an object or outside the building, and has targets of its own.
    if (!has_free_voxel(&cell) && !(ground->flags.items[hm_ground_column(ground, point)] & HM_GROUND_OPEN)) {
        return false;
    }
    if (hm_is_observed(map, point) || hm_is_observed(search->scanned, point)) {
        return false;
    }
    return is_clear_of_surfaces(map, ground, &cell, point);
}

void hm_sample_gaps(const hm_station_search *search, hm_targets *targets) {
    const hm_space_sampling sampling = {.scope = &search->request->planning->scope,
                                        .band = {search->band[0], search->band[1]},
                                        .count = SAMPLES,
                                        .favours_floor = true, // since that is where things stand
                                        .is_wanted = is_gap,
                                        .user = search};
    hm_random random = {0};
    hm_sample_space(&search->ground, &sampling, &random, targets);
}

hm_sensor hm_sensor_for_gaps(const hm_station_search *search) {
    const double closing_range = fmax(range_in_voxels * search->request->map->resolution, least_range);
    hm_sensor sensor = search->sensor;
    sensor.max_range = fmin(sensor.max_range, closing_range);
    return sensor;
}
