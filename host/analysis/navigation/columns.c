// Reads columns of cells from the tree's bitplanes.
#include "host/analysis/navigation/columns.h"

// In metres. A cell is the largest power of two of voxels that is no longer than this, or than half of it if it is
// fine.
static const double longest_cell = 0.14;

// A brick has 8 voxels along each edge, so these bits of a voxel's coordinate are its offset in its brick.
enum { BRICK_EDGE = 8, IN_BRICK = BRICK_EDGE - 1 };

// The keys of the nodes that cover the bounds within reach of a point, along x and y.
static hm_box nodes_in_bounds(const hm_box *bounds, const double point[3], double reach, double node_edge) {
    hm_box nodes = hm_box_empty();
    for (int axis = 0; axis < 2; axis++) {
        nodes.min[axis] = floor(fmax(bounds->min[axis], point[axis] - reach) / node_edge);
        nodes.max[axis] = floor(fmin(bounds->max[axis], point[axis] + reach) / node_edge);
    }
    return nodes;
}

// The bounds of the keys of the tree's nodes that are within reach of a point, along x and y.
static hm_box nodes_in_tree(const hm_tree *tree, const double point[3], double reach, double node_edge) {
    hm_box nodes = hm_box_empty();
    for (uint32_t node = 0; node < tree->node_count; node++) {
        const hm_key key = tree->keys[node];
        if (fabs((key.x + 0.5) * node_edge - point[0]) <= reach + node_edge &&
            fabs((key.y + 0.5) * node_edge - point[1]) <= reach + node_edge) {
            hm_box_add(&nodes, (const double[3]){key.x, key.y, key.z});
        }
    }
    return nodes;
}

bool hm_columns_around(const hm_map *map, const double point[3], double reach, const hm_box *bounds, bool are_fine,
                       hm_columns *columns) {
    *columns = (hm_columns){.tree = hm_grid_tree(&map->grid), .voxels = 1};
    const double longest = are_fine ? longest_cell / 2 : longest_cell;
    while (2 * columns->voxels * map->resolution <= longest) {
        columns->voxels *= 2;
    }
    columns->cell = columns->voxels * map->resolution;

    const double node_edge = HM_NODE_EDGE * map->resolution;
    const bool has_bounds = bounds->min[0] <= bounds->max[0];
    const hm_box nodes = has_bounds ? nodes_in_bounds(bounds, point, reach, node_edge)
                                    : nodes_in_tree(&columns->tree, point, reach, node_edge);
    for (int axis = 0; axis < 2; axis++) {
        const bool holds_point =
            point[axis] >= nodes.min[axis] * node_edge && point[axis] < (nodes.max[axis] + 1) * node_edge;
        if (!holds_point) {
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

// Adds one brick's share of a column: the voxels of `footprint` in the layers from `begin` to `end` - 1. Bit 0 is the
// cell that begins at the layer `bottom`.
static void read_brick(const hm_columns *columns, uint32_t slot, uint64_t footprint, int bottom, int begin, int end,
                       hm_column_bits *bits) {
    const int shift = hm_lowest_bit((uint64_t)columns->voxels);
    for (int z = begin; z < end; z++) {
        const uint64_t cell = (uint64_t)1 << ((z - bottom) >> shift);
        if (slot & HM_SLOT_ALL_FREE) {
            bits->crossed |= cell;
            continue;
        }

        const uint64_t occupied = hm_slot_word(&columns->tree, slot, HM_BITPLANE_OCCUPIED, z) & footprint;
        const uint64_t free = hm_slot_word(&columns->tree, slot, HM_BITPLANE_FREE, z) & footprint;
        bits->occupied |= occupied ? cell : 0;
        bits->crossed |= free ? cell : 0;
        bits->free &= free == footprint ? UINT64_MAX : ~cell;
    }
}

hm_column_bits hm_columns_read(const hm_columns *columns, int x, int y, int lowest, int count) {
    const int edge = columns->voxels, bottom = lowest * edge, top = (lowest + count) * edge;

    // Every cell is free until a voxel shows otherwise.
    hm_column_bits bits = {.free = count > 0 ? UINT64_MAX >> (HM_COLUMN_CELLS - count) : 0};
    for (int voxel_y = y * edge; voxel_y < (y + 1) * edge; voxel_y += BRICK_EDGE) {
        for (int voxel_x = x * edge; voxel_x < (x + 1) * edge; voxel_x += BRICK_EDGE) {
            const int first_x = voxel_x & IN_BRICK, first_y = voxel_y & IN_BRICK;
            const uint64_t footprint = hm_layer_rectangle(first_x, first_x + edge - 1, first_y, first_y + edge - 1);
            for (int z = bottom; z < top;) {
                const int end = hm_min((z | IN_BRICK) + 1, top);
                const uint32_t slot = hm_tree_slot(&columns->tree, columns->base, voxel_x, voxel_y, z);
                read_brick(columns, slot, footprint, bottom, z, end, &bits);
                z = end;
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
