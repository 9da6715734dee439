// Draws points over the floor, and keeps those in unobserved cells that a scan could observe.
#include "host/analysis/plan/gaps.h"

#include "base/random.h"
#include "kernels/observed.h"

enum { CELL_EDGE = 4, SAMPLES = 40000 };

// In metres. No scan proves the space this near to a surface empty, so a cell there may stay unobserved for good.
static const double surface_margin = 0.1;
// Rays 1.5 degrees apart, as a sparse lidar's are, lie a voxel apart at this many voxels.
static const double range_in_voxels = 40;
// In metres. At a fine resolution a station must still reach past its own blind zone.
static const double least_range = 3;

// A cell, by its lowest voxel.
typedef struct map_cell {
    hm_tree tree;
    hm_key node;
    int corner[3];
    uint32_t slot;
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
    const int octant = (cell.corner[0] >> 2 & 1) | (cell.corner[1] >> 2 & 1) << 1 | (cell.corner[2] >> 2 & 1) << 2;
    return hm_observed_cells(&cell.tree, cell.slot, hm_history_observing_rule(&map->history)) >> octant & 1;
}

static bool has_free_voxel(const map_cell *cell) {
    const int x = cell->corner[0] & 7, y = cell->corner[1] & 7;
    uint64_t free = 0;
    for (int z = 0; z < CELL_EDGE; z++) {
        free |= hm_slot_word(&cell->tree, cell->slot, HM_BITPLANE_FREE, cell->corner[2] + z);
    }
    return free & hm_layer_rectangle(x, x + CELL_EDGE - 1, y, y + CELL_EDGE - 1);
}

static bool is_gap(const hm_search *search, const double point[3]) {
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

    const double bottom = (double)(hm_key_corner(cell.node, 2) + cell.corner[2]) * map->resolution;
    const int middle[3] = {cell.corner[0] + CELL_EDGE / 2, cell.corner[1] + CELL_EDGE / 2,
                           cell.corner[2] + CELL_EDGE / 2};
    const int margin = hm_clamp((int)lround(surface_margin / map->resolution), 1, HM_MAX_TOLERANCE);
    return hm_ground_height_of(ground, (const double[3]){point[0], point[1], bottom}) >= margin * map->resolution &&
           !hm_near_surface(&cell.tree, cell.node, middle, CELL_EDGE / 2 + margin);
}

void hm_sample_gaps(const hm_search *search, hm_targets *targets) {
    const hm_columns *columns = &search->ground.columns;
    const double length = columns->size[0] * columns->cell, width = columns->size[1] * columns->cell;
    const double spacing = sqrt(length * width / SAMPLES), height = search->band[1] - search->band[0];
    hm_random random = {0};
    for (int y = 0; y * spacing < width; y++) {
        for (int x = 0; x * spacing < length; x++) {
            double point[3] = {0};
            point[0] = columns->origin[0] + (x + hm_random_between(&random, 0, 1)) * spacing;
            point[1] = columns->origin[1] + (y + hm_random_between(&random, 0, 1)) * spacing;
            // Things stand on the floor. The square puts half of the points into the lowest quarter of the band.
            const double share = hm_random_between(&random, 0, 1);
            point[2] = search->band[0] + share * share * height - hm_ground_height_of(&search->ground, point);
            if (hm_in_scope(&search->request->planning->scope, point) && is_gap(search, point)) {
                hm_targets_add(targets, point, NULL, HM_FACES_ALL_ROUND, HM_NO_OBJECT);
            }
        }
    }
    hm_targets_close(targets, HM_FOR_SPACE, HM_SURFACE_IN_SPACE * spacing * spacing * height);
}

hm_sensor hm_sensor_for_gaps(const hm_search *search) {
    hm_sensor sensor = search->sensor;
    sensor.max_range = fmin(sensor.max_range, fmax(range_in_voxels * search->request->map->resolution, least_range));
    return sensor;
}
