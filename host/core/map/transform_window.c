// Places a window around the source of a node, and unpacks the bricks in it.
#include "host/core/map/transform_window.h"

enum { BRICK_EDGE = 8, BRICK_CELLS = 4, BRICK_VOXELS = BRICK_EDGE * BRICK_EDGE * BRICK_EDGE };
// In voxels. The middle of a cell that hm_transform_cube_meets_node accepts is at most three beyond the node's extent.
// The margin lies around that, and one more is for rounding.
enum { BORDER = 3 + HM_TRANSFORM_MARGIN + 1 };

// The extent of a unit cube along a direction, which is given by its parts along the cube's axes.
static double cube_extent(double x, double y, double z) {
    return fabs(x) + fabs(y) + fabs(z);
}

// Half of a node's extent along one of the source's axes, with the border.
static double half_span(const hm_pose *target_from_source, int axis) {
    const double(*rotation)[3] = target_from_source->rotation;
    return HM_NODE_EDGE * cube_extent(rotation[0][axis], rotation[1][axis], rotation[2][axis]) / 2 + BORDER;
}

bool hm_transform_window_init(hm_transform_window *window, const hm_pose *target_from_source) {
    *window = (hm_transform_window){0};
    for (int axis = 0; axis < 3; axis++) {
        // The span may begin anywhere in its first brick.
        window->size[axis] = ((int)ceil(2 * half_span(target_from_source, axis) / BRICK_EDGE) + 1) * BRICK_EDGE;
    }

    const size_t bricks = (size_t)hm_transform_brick_count(window);
    window->slots = calloc(bricks, sizeof *window->slots);
    window->states = calloc(bricks, BRICK_VOXELS);
    window->points = calloc(bricks * HM_BRICK_POINTS, sizeof *window->points);
    return window->slots && window->states && window->points;
}

void hm_transform_window_free(hm_transform_window *window) {
    free(window->slots);
    free(window->states);
    free(window->points);
    *window = (hm_transform_window){0};
}

void hm_transform_brick_corner(const hm_transform_window *window, int brick, int corner[3]) {
    for (int axis = 0; axis < 3; axis++) {
        const int bricks = window->size[axis] / BRICK_EDGE;
        corner[axis] = brick % bricks * BRICK_EDGE;
        brick /= bricks;
    }
}

bool hm_transform_cube_meets_node(const hm_transform_window *window, const int corner[3], int edge, int margin) {
    const double half_edge = edge / 2.0, half_node = HM_NODE_EDGE / 2.0;
    double middle[3] = {corner[0] + half_edge, corner[1] + half_edge, corner[2] + half_edge};
    hm_pose_apply(&window->node_from_window, middle, middle);

    for (int axis = 0; axis < 3; axis++) {
        const double *row = window->node_from_window.rotation[axis];
        if (fabs(middle[axis] - half_node) > half_node + (half_edge + margin) * cube_extent(row[0], row[1], row[2])) {
            return false;
        }
    }
    return true;
}

// Sets `node_from_window`, and gives the window's lowest voxel on the source's lattice.
static void place_window(hm_transform_window *window, const hm_pose *target_from_source, hm_key node,
                         int64_t origin[3]) {
    hm_pose node_from_source = *target_from_source;
    for (int axis = 0; axis < 3; axis++) {
        node_from_source.position[axis] -= (double)hm_key_corner(node, axis);
    }

    const hm_pose source_from_node = hm_pose_inverse(&node_from_source);
    double middle[3] = {HM_NODE_EDGE / 2.0, HM_NODE_EDGE / 2.0, HM_NODE_EDGE / 2.0};
    hm_pose_apply(&source_from_node, middle, middle);

    hm_pose source_from_window = hm_pose_identity();
    for (int axis = 0; axis < 3; axis++) {
        origin[axis] = (int64_t)floor(middle[axis] - half_span(target_from_source, axis)) & -BRICK_EDGE;
        source_from_window.position[axis] = (double)origin[axis];
    }
    window->node_from_window = hm_pose_multiply(&node_from_source, &source_from_window);
}

// Takes bit i of a byte to the lowest bit of byte i.
static uint64_t spread_byte(uint64_t byte) {
    const uint64_t own_bits = byte * 0x0101010101010101U & 0x8040201008040201U;
    return (own_bits + 0x7F7F7F7F7F7F7F7FU) >> 7 & 0x0101010101010101U;
}

static void unpack_states(hm_transform_window *window, const hm_tree *tree, uint32_t slot, const int corner[3]) {
    for (int z = 0; z < BRICK_EDGE; z++) {
        const hm_layer layer = hm_slot_layer(tree, slot, z);
        for (int y = 0; y < BRICK_EDGE; y++) {
            uint64_t row = (slot & HM_VOXEL_BITS) * 0x0101010101010101U;
            if (slot & HM_SLOT_DENSE) {
                row = 0;
                HM_UNROLL
                for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
                    row |= spread_byte(layer.bitplanes[bitplane] >> BRICK_EDGE * y & UINT8_MAX) << bitplane;
                }
            }

            const int index = hm_transform_voxel_index(window, corner[0], corner[1] + y, corner[2] + z);
            memcpy(&window->states[index], &row, sizeof row);
        }
    }
}

// The brick is null where it has no points.
static void unpack_points(hm_transform_window *window, const hm_point_brick *brick, const int corner[3]) {
    static const hm_point_brick empty;
    const uint16_t *points = brick ? brick->points : empty.points;
    for (int cell = 0; cell < HM_BRICK_POINTS; cell += BRICK_CELLS) {
        const int y = corner[1] + 2 * (cell >> 2 & 3), z = corner[2] + 2 * (cell >> 4);
        memcpy(&window->points[hm_transform_cell_index(window, corner[0], y, z)], &points[cell],
               BRICK_CELLS * sizeof *points);
    }
}

// Whether a brick may have a voxel within the margin of a cell that meets the node, with one more for rounding.
static bool is_needed(const hm_transform_window *window, const int corner[3]) {
    return hm_transform_cube_meets_node(window, corner, BRICK_EDGE, 1 + HM_TRANSFORM_MARGIN + 1);
}

// Returns whether the source knows any of the bricks that reach into the node.
static bool load_slots(hm_transform_window *window, const hm_tree *tree, hm_key base, const int offsets[3]) {
    bool is_known = false;
    for (int brick = 0; brick < hm_transform_brick_count(window); brick++) {
        int corner[3];
        hm_transform_brick_corner(window, brick, corner);

        uint32_t slot = 0;
        if (is_needed(window, corner)) {
            slot = hm_tree_slot(tree, base, offsets[0] + corner[0], offsets[1] + corner[1], offsets[2] + corner[2]);
        }
        window->slots[brick] = slot;
        is_known = is_known || (slot != 0 && hm_transform_cube_meets_node(window, corner, BRICK_EDGE, 0));
    }
    return is_known;
}

bool hm_transform_window_load(hm_transform_window *window, const hm_map *source, const hm_pose *target_from_source,
                              hm_key node) {
    int64_t origin[3];
    place_window(window, target_from_source, node, origin);

    int offsets[3];
    const hm_key base = hm_lattice_split(origin, offsets);
    const hm_tree tree = hm_grid_tree(&source->grid);
    if (!load_slots(window, &tree, base, offsets)) {
        return false;
    }

    for (int brick = 0; brick < hm_transform_brick_count(window); brick++) {
        int corner[3];
        hm_transform_brick_corner(window, brick, corner);
        if (is_needed(window, corner)) {
            const int x = offsets[0] + corner[0], y = offsets[1] + corner[1], z = offsets[2] + corner[2];
            const hm_key key = hm_key_at(base, x, y, z);
            unpack_states(window, &tree, window->slots[brick], corner);
            unpack_points(window, hm_surface_points_find(&source->points, key, hm_slot_place(x, y, z)), corner);
        }
    }
    return true;
}
