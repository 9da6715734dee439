// Reads columns of cells from the tree's bit planes.
#include "host/analysis/navigation/columns.h"

// A cell is the largest power of two of voxels that is no longer than this.
static const double longest_cell = 0.14;

bool hm_columns_around(const hm_map *map, const double point[3], double reach, const hm_box *bounds, bool are_fine,
                       hm_columns *columns) {
    *columns = (hm_columns){.tree = hm_grid_tree(&map->grid), .voxels = 1};
    while (2 * columns->voxels * map->resolution <= longest_cell / (1 + are_fine)) {
        columns->voxels *= 2;
    }
    columns->cell = columns->voxels * map->resolution;

    const double node_edge = HM_NODE_EDGE * map->resolution;
    const bool has_bounds = bounds->min[0] <= bounds->max[0];
    hm_box nodes = hm_box_empty(); // in units of nodes
    for (int axis = 0; axis < 2 && has_bounds; axis++) {
        nodes.min[axis] = floor(fmax(bounds->min[axis], point[axis] - reach) / node_edge);
        nodes.max[axis] = floor(fmin(bounds->max[axis], point[axis] + reach) / node_edge);
    }
    for (uint32_t node = 0; node < columns->tree.node_count && !has_bounds; node++) {
        const hm_key key = columns->tree.keys[node];
        const double corner[3] = {key.x, key.y, key.z};
        if (fabs((key.x + 0.5) * node_edge - point[0]) <= reach + node_edge &&
            fabs((key.y + 0.5) * node_edge - point[1]) <= reach + node_edge) {
            hm_box_add(&nodes, corner);
        }
    }
    for (int axis = 0; axis < 2; axis++) {
        if (!(point[axis] >= nodes.min[axis] * node_edge && point[axis] < (nodes.max[axis] + 1) * node_edge)) {
            return false;
        }
        columns->size[axis] = (int)(nodes.max[axis] - nodes.min[axis] + 1) * (HM_NODE_EDGE / columns->voxels);
    }
    columns->base = (hm_key){(int32_t)nodes.min[0], (int32_t)nodes.min[1], (int32_t)floor(point[2] / node_edge)};
    for (int axis = 0; axis < 3; axis++) {
        columns->origin[axis] = (double)hm_key_corner(columns->base, axis) * map->resolution;
    }
    return true;
}

// Adds one brick's share of a column: the voxels of `square` in the layers from `z` to `end` - 1, counted from
// `bottom`.
static void read_brick(const hm_columns *columns, uint32_t slot, uint64_t square, int bottom, int z, int end,
                       hm_column_bits *bits) {
    const int shift = hm_lowest_bit((uint64_t)columns->voxels);
    for (; z < end; z++) {
        const uint64_t cell = (uint64_t)1 << ((z - bottom) >> shift);
        if (slot & HM_SLOT_ALL_FREE) {
            bits->crossed |= cell;
            continue;
        }
        const uint64_t free = hm_slot_word(&columns->tree, slot, HM_BITPLANE_FREE, z) & square;
        bits->occupied |= hm_slot_word(&columns->tree, slot, HM_BITPLANE_OCCUPIED, z) & square ? cell : 0;
        bits->free &= free == square ? UINT64_MAX : ~cell;
        bits->crossed |= free ? cell : 0;
    }
}

hm_column_bits hm_columns_read(const hm_columns *columns, int x, int y, int lowest, int count) {
    const int edge = columns->voxels, bottom = lowest * edge, top = (lowest + count) * edge;
    hm_column_bits bits = {.free = count > 0 ? UINT64_MAX >> (HM_COLUMN_CELLS - count) : 0};
    for (int voxel_y = y * edge; voxel_y < (y + 1) * edge; voxel_y += 8) {
        for (int voxel_x = x * edge; voxel_x < (x + 1) * edge; voxel_x += 8) {
            const uint64_t square =
                hm_layer_rectangle(voxel_x & 7, (voxel_x & 7) + edge - 1, voxel_y & 7, (voxel_y & 7) + edge - 1);
            for (int z = bottom; z < top; z = (z | 7) + 1) {
                const uint32_t slot = hm_tree_slot(&columns->tree, columns->base, voxel_x, voxel_y, z);
                read_brick(columns, slot, square, bottom, z, hm_min((z | 7) + 1, top), &bits);
            }
        }
    }
    return bits;
}

double hm_columns_in_cells(const hm_columns *columns, int axis, double coordinate) {
    return (coordinate - columns->origin[axis]) / columns->cell;
}

double hm_columns_in_metres(const hm_columns *columns, int axis, double cells) {
    return columns->origin[axis] + cells * columns->cell;
}
