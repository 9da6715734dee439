// Compares two trees brick by brick, and grades the voxels that differ by the shape of the surface around them.
#include "host/analysis/version1/cells.h"

#include <assert.h>

// A window of 8 x 8 x 8 voxels has a cell in its middle, with this many voxels on every side.
enum { WINDOW_RIM = 2 };
// The strides between the bits of neighbouring voxels in a layer.
enum { ALONG_X = 1, ALONG_Y = 8 };

// The voxels of a layer that have a set bit within `reach` along x, given the layers to its left and right.
static uint64_t dilate_x(const uint64_t layers[3], int reach) {
    uint64_t near = layers[1];
    for (int step = 1; step <= reach; step++) {
        const uint64_t low = hm_layer_rectangle(0, step - 1, 0, 7), high = hm_layer_rectangle(8 - step, 7, 0, 7);
        near |= (layers[1] << step & ~low) | (layers[0] >> (8 - step) & low);
        near |= (layers[1] >> step & ~high) | (layers[2] << (8 - step) & high);
    }
    return near;
}

// The voxels of a layer that have a set bit within `reach` along y, given the layers before and behind it.
static uint64_t dilate_y(const uint64_t layers[3], int reach) {
    uint64_t near = layers[1];
    for (int step = 1; step <= reach; step++) {
        near |= layers[1] << 8 * step | layers[0] >> 8 * (8 - step);
        near |= layers[1] >> 8 * step | layers[2] << 8 * (8 - step);
    }
    return near;
}

// The voxels of the layer with its corner at these offsets that lie within `reach` of a struck voxel.
static uint64_t near_hits(const hm_tree *tree, hm_key base, int x, int y, int z, int reach) {
    uint64_t rows[3];
    for (int row = 0; row < 3; row++) {
        uint64_t columns[3] = {0};
        for (int column = 0; column < 3; column++) {
            uint32_t slot = 0;
            for (int height = z - reach; height <= z + reach; height++) {
                // The slot changes only from one brick to the next.
                if (height == z - reach || (height & 7) == 0) {
                    slot = hm_tree_slot(tree, base, x + 8 * (column - 1), y + 8 * (row - 1), height);
                }
                columns[column] |= hm_slot_word(tree, slot, HM_BITPLANE_STRUCK, height);
            }
        }
        rows[row] = dilate_x(columns, reach);
    }
    return dilate_y(rows, reach);
}

// The occupied voxels of the window around a cell, laid out as in a brick.
static void read_window(const hm_tree *tree, const hm_version1_cell *cell, uint64_t window[8]) {
    const int x = cell->x - WINDOW_RIM, y = cell->y - WINDOW_RIM, z = cell->z - WINDOW_RIM;
    const uint64_t from_left = hm_layer_rectangle(0, 7 - (x & 7), 0, 7);

    // Each layer of the window straddles 2 x 2 bricks.
    uint32_t slots[4] = {0};
    for (int layer = 0; layer < 8; layer++) {
        uint64_t words[4], rows[2];
        for (int i = 0; i < 4; i++) {
            if (layer == 0 || ((z + layer) & 7) == 0) {
                slots[i] = hm_tree_slot(tree, tree->keys[cell->node], x + 8 * (i & 1), y + 4 * (i & 2), z + layer);
            }
            words[i] = hm_slot_word(tree, slots[i], HM_BITPLANE_OCCUPIED, z + layer);
        }

        for (size_t row = 0; row < 2; row++) {
            rows[row] = (words[2 * row] >> (x & 7) & from_left) | (words[2 * row + 1] << (8 - (x & 7)) & ~from_left);
        }
        window[layer] = rows[0] >> 8 * (y & 7) | rows[1] << 8 * (7 - (y & 7)) << 8;
    }
}

// Dilates a layer of a window by one voxel. Bits that wrap around a row end up in the window's rim.
static uint64_t dilate(uint64_t layer, int stride) {
    return layer | layer << stride | layer >> stride;
}

// Erodes a layer of a window by one voxel. Bits that wrap around a row end up in the window's rim.
static uint64_t erode(uint64_t layer, int stride) {
    return layer & layer << stride & layer >> stride;
}

// The middle of one of a window's layers, as bits of the window's cell.
static uint64_t cell_layer(uint64_t window_layer, int layer) {
    return hm_version1_square(window_layer, WINDOW_RIM, WINDOW_RIM) << 16 * (layer - WINDOW_RIM);
}

// The voxels of a cell that lie in an upright square of 3 x 3 occupied voxels, seen along x or y. The square may stray
// by a voxel towards or away from the viewer, as a slanted or noisy surface does.
static uint64_t broad_voxels(const hm_tree *surfaces, const hm_version1_cell *cell) {
    uint64_t window[8], broad = 0;
    read_window(surfaces, cell, window);

    for (int view = 0; view < 2; view++) {
        const int depth = view ? ALONG_Y : ALONG_X, across = view ? ALONG_X : ALONG_Y;
        uint64_t wide[8];
        for (int layer = 0; layer < 8; layer++) {
            wide[layer] = erode(dilate(window[layer], depth), across);
        }

        // A layer may be the top, the middle or the bottom of a square.
        for (int layer = WINDOW_RIM; layer < 8 - WINDOW_RIM; layer++) {
            const uint64_t tall = (wide[layer - 2] & wide[layer - 1]) | (wide[layer - 1] & wide[layer + 1]) |
                                  (wide[layer + 1] & wide[layer + 2]);
            broad |= cell_layer(dilate(wide[layer] & tall, across), layer);
        }
    }
    return broad;
}

uint64_t hm_version1_level_voxels(const hm_tree *surfaces, const hm_version1_cell *cell) {
    uint64_t window[8], level = 0;
    read_window(surfaces, cell, window);

    for (int layer = WINDOW_RIM; layer < 8 - WINDOW_RIM; layer++) {
        const uint64_t middles = erode(erode(window[layer - 1] | window[layer] | window[layer + 1], ALONG_X), ALONG_Y);
        level |= cell_layer(dilate(dilate(middles, ALONG_X), ALONG_Y), layer);
    }
    return level;
}

// The changed voxels of a brick by layer, and those among them that have full proof.
typedef struct changed_brick {
    uint32_t node, place;
    uint64_t members[8], certain[8];
} changed_brick;

// Appends a cell for each octant of the brick that has changed voxels. False where memory runs out.
static bool add_cells(const hm_tree *surfaces, const changed_brick *brick, hm_version1_cells *cells) {
    for (int octant = 0; octant < 8; octant++) {
        const int x = 4 * (octant & 1), y = 2 * (octant & 2), z = octant & 4;
        hm_version1_cell cell = {.node = brick->node,
                                 .x = (uint8_t)(hm_slot_corner(brick->place, 0) + x),
                                 .y = (uint8_t)(hm_slot_corner(brick->place, 1) + y),
                                 .z = (uint8_t)(hm_slot_corner(brick->place, 2) + z)};
        for (int layer = 0; layer < 4; layer++) {
            cell.members |= hm_version1_square(brick->members[z + layer], x, y) << 16 * layer;
            cell.certain |= hm_version1_square(brick->certain[z + layer], x, y) << 16 * layer;
        }
        if (cell.members == 0) {
            continue;
        }

        cell.broad = cell.members & broad_voxels(surfaces, &cell);
        cell.certain &= ~cell.broad;
        if (!hm_array_push(cells, cell)) {
            return false;
        }
    }
    return true;
}

// Fills in the brick's layers from its slots in both trees, and returns whether any voxel has changed.
static bool find_changed_voxels(const hm_tree *surfaces, uint32_t surface_slot, const hm_tree *empties,
                                uint32_t empty_slot, int tolerance, changed_brick *brick) {
    const hm_key key = surfaces->keys[brick->node];
    bool has_changed = false;
    for (int z = 0; z < 8; z++) {
        uint64_t members = hm_slot_word(surfaces, surface_slot, HM_BITPLANE_OCCUPIED, z) &
                           hm_slot_word(empties, empty_slot, HM_BITPLANE_FREE, z);
        if (members == 0) {
            continue;
        }

        // A free voxel has no proof at level 7, and full proof at level 0.
        const hm_layer empty = hm_slot_layer(empties, empty_slot, z);
        const uint64_t without_proof = empty.bitplanes[0] & empty.bitplanes[1] & empty.bitplanes[2];
        const uint64_t with_full_proof = ~(empty.bitplanes[0] | empty.bitplanes[1] | empty.bitplanes[2]);
        members &= ~without_proof;
        if (members != 0) {
            members &= ~near_hits(empties, key, hm_slot_corner(brick->place, 0), hm_slot_corner(brick->place, 1),
                                  hm_slot_corner(brick->place, 2) + z, tolerance);
        }

        brick->members[z] = members;
        brick->certain[z] = members & with_full_proof;
        has_changed = has_changed || members != 0;
    }
    return has_changed;
}

bool hm_version1_find_cells(const hm_tree *surfaces, const hm_tree *empties, uint32_t node, int tolerance,
                            hm_version1_cells *cells) {
    assert(tolerance < 8);

    const uint32_t empty_node = hm_tree_node(empties, surfaces->keys[node]);
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t surface_slot = hm_node_slot(surfaces, node, place);
        const uint32_t empty_slot = hm_node_slot(empties, empty_node, place);
        if (!(surface_slot & HM_SLOT_ANY_STRUCK) || empty_slot == 0) {
            continue;
        }

        changed_brick brick = {.node = node, .place = place};
        if (!find_changed_voxels(surfaces, surface_slot, empties, empty_slot, tolerance, &brick)) {
            continue;
        }
        if (!add_cells(surfaces, &brick, cells)) {
            return false;
        }
    }
    return true;
}
