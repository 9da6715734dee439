// Linking changed cells into clusters with a lock-free union-find, and measuring them in integers.
#ifndef HM_KERNELS_CLUSTER_H
#define HM_KERNELS_CLUSTER_H

#include "kernels/change.h"

// The size, centre and bounds of a set of voxels, in voxel indices of the whole lattice.
typedef struct hm_moments {
    int64_t voxels;         // how many there are
    int64_t sum[3];         // of their indices
    int64_t min[3], max[3]; // inclusive
} hm_moments;

// A product with these repeats a row of a cell in all of its rows, or a layer of it in all of its layers.
#define HM_EVERY_CELL_ROW 0x1111111111111111U
#define HM_EVERY_CELL_LAYER 0x0001000100010001U

// A disjoint-set forest over cells, which many threads may link at once.
typedef struct hm_cell_forest {
    const hm_cell *cells; // in the order of their keys
    uint32_t *parents;    // at first the cell itself; a parent never has a higher index than its child
    uint32_t count;
} hm_cell_forest;

// The root of a cell's tree, which is the lowest cell of its cluster once all links are made. It shortens the path that
// it follows.
HM_KERNEL uint32_t hm_forest_root(const hm_cell_forest *forest, uint32_t cell) {
    for (;;) {
        const uint32_t parent = hm_atomic_load(&forest->parents[cell]);
        if (parent == cell) {
            return cell;
        }

        const uint32_t grandparent = hm_atomic_load(&forest->parents[parent]);
        if (grandparent != parent) {
            hm_atomic_cas_32(&forest->parents[cell], parent, grandparent);
        }
        cell = grandparent;
    }
}

// Joins the trees of two cells, under the lower root. It tries again if another thread has linked the higher root
// first.
HM_KERNEL void hm_forest_join(const hm_cell_forest *forest, uint32_t a, uint32_t b) {
    while (a != b) {
        const uint32_t root_a = hm_forest_root(forest, a), root_b = hm_forest_root(forest, b);
        a = root_a < root_b ? root_a : root_b;
        b = root_a < root_b ? root_b : root_a;
        if (a != b && hm_atomic_cas_32(&forest->parents[b], b, a) == b) {
            return;
        }
    }
}

// The index of the cell with this key, or the number of cells if there is none. The search selects and does not branch.
HM_KERNEL uint32_t hm_forest_find(const hm_cell_forest *forest, uint64_t key) {
    uint32_t low = 0, high = forest->count;
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        const bool is_before = forest->cells[middle].key < key;
        low = is_before ? middle + 1 : low;
        high = is_before ? high : middle;
    }
    return low < forest->count && forest->cells[low].key == key ? low : forest->count;
}

// Which of a cell's four columns on one axis lie within `reach` of a coordinate: `width` bits for each.
HM_KERNEL uint64_t hm_cell_span(int coordinate, int reach, int width) {
    const int low = hm_max(coordinate - reach, 0), high = hm_min(coordinate + reach, 3);
    return low > high ? 0 : UINT64_MAX >> (64 - width * (high - low + 1)) << width * low;
}

// The voxels of a cell that are within `reach` of a position: along z, and on a circle in x and y.
HM_KERNEL uint64_t hm_cell_cylinder(int x, int y, int z, int reach) {
    // For whole numbers, reach * (reach + 1) stands for the square of reach + 1 / 2.
    uint64_t disc = 0;
    HM_UNROLL
    for (int column = 0; column < 16; column++) {
        const int dx = (column & 3) - x, dy = (column >> 2) - y;
        disc |= (uint64_t)(dx * dx + dy * dy <= reach * (reach + 1)) << column;
    }
    return disc * HM_EVERY_CELL_LAYER & hm_cell_span(z, reach, 16);
}

// Whether a member of one cell is within `reach` of a member of another, whose corner lies at these offsets from its.
HM_KERNEL bool hm_cells_touch(uint64_t members, uint64_t others, int x, int y, int z, int reach) {
    for (; members; members &= members - 1) {
        const int bit = hm_lowest_bit(members);
        const int at[3] = {(bit & 3) - x, (bit >> 2 & 3) - y, (bit >> 4) - z};

        // The box around the cylinder costs less, and rules most out.
        const uint64_t in_box = others & hm_cell_span(at[0], reach, 1) * HM_EVERY_CELL_ROW &
                                hm_cell_span(at[1], reach, 4) * HM_EVERY_CELL_LAYER & hm_cell_span(at[2], reach, 16);
        if (in_box != 0 && (in_box & hm_cell_cylinder(at[0], at[1], at[2], reach)) != 0) {
            return true;
        }
    }
    return false;
}

// Joins a cell to those that it touches in one half of its neighbourhood. The cells in the other half do the rest.
HM_KERNEL void hm_forest_link(const hm_cell_forest *forest, const hm_tree *surfaces, int reach, uint32_t index) {
    const hm_cell cell = forest->cells[index];
    const hm_key base = surfaces->keys[hm_cell_node(cell.key)];
    const int radius = (reach + 3) / 4; // in cells
    const int side = 2 * radius + 1;

    for (int neighbour = 0; neighbour < side * side * side / 2; neighbour++) {
        const int dx = 4 * (neighbour % side - radius);
        const int dy = 4 * (neighbour / side % side - radius);
        const int dz = 4 * (neighbour / (side * side) - radius);
        const int x = hm_cell_corner(cell.key, 0) + dx;
        const int y = hm_cell_corner(cell.key, 1) + dy;
        const int z = hm_cell_corner(cell.key, 2) + dz;

        // A brick without surfaces has no cells, so its summary spares the search.
        const uint32_t node = hm_tree_node(surfaces, hm_key_at(base, x, y, z));
        if (!(hm_node_slot(surfaces, node, hm_slot_place(x, y, z)) & HM_SLOT_ANY_STRUCK)) {
            continue;
        }

        const uint32_t other = hm_forest_find(forest, hm_cell_key(node, x, y, z));
        if (other < forest->count && hm_cells_touch(cell.members, forest->cells[other].members, dx, dy, dz, reach)) {
            hm_forest_join(forest, index, other);
        }
    }
}

// The moments of a cell's members, of which there must be at least one.
HM_KERNEL hm_moments hm_cell_moments(const hm_cell *cell, const hm_tree *surfaces) {
    const hm_key key = surfaces->keys[hm_cell_node(cell->key)];
    const int32_t node[3] = {key.x, key.y, key.z};

    // The voxels of a cell whose x, whose y and whose z is 0.
    const uint64_t first_columns[3] = {HM_EVERY_CELL_ROW, 0xF * HM_EVERY_CELL_LAYER, 0xFFFFU};

    hm_moments moments;
    moments.voxels = hm_count_bits(cell->members);
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int64_t corner = (int64_t)node[axis] * HM_NODE_EDGE + hm_cell_corner(cell->key, axis);
        int sum = 0, least = 3, most = 0;
        HM_UNROLL
        for (int column = 0; column < 4; column++) {
            const int count = hm_count_bits(cell->members & first_columns[axis] << (column << 2 * axis));
            sum += count * column;
            least = count ? hm_min(least, column) : least;
            most = count ? column : most;
        }

        moments.sum[axis] = corner * moments.voxels + sum;
        moments.min[axis] = corner + least;
        moments.max[axis] = corner + most;
    }
    return moments;
}

// The moments of two disjoint sets of voxels together. Neither may be empty.
HM_KERNEL hm_moments hm_moments_merge(const hm_moments *a, const hm_moments *b) {
    hm_moments both;
    both.voxels = a->voxels + b->voxels;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        both.sum[axis] = a->sum[axis] + b->sum[axis];
        both.min[axis] = a->min[axis] < b->min[axis] ? a->min[axis] : b->min[axis];
        both.max[axis] = a->max[axis] > b->max[axis] ? a->max[axis] : b->max[axis];
    }
    return both;
}

#endif
