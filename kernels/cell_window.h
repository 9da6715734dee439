// The shapes that the voxels of a cell of 4 x 4 x 4 belong to, found by binary morphology on the bits around the cell.
//
// A function that gives "the voxels of the cell" returns voxel (x, y, z) as bit x + 4 y + 16 z. Within a window's
// layer, a shift by 1 moves along x and a shift by 8 along y.
#ifndef HM_KERNELS_CELL_WINDOW_H
#define HM_KERNELS_CELL_WINDOW_H

#include "kernels/neighbourhood.h"

// On each axis, the cell takes the voxels of its window from HM_WINDOW_MARGIN to HM_WINDOW_CELL_END - 1.
enum { HM_WINDOW_MARGIN = 2, HM_WINDOW_CELL_END = HM_WINDOW_MARGIN + 4 };

// A window is 8 x 8 x 8 bits of a bitplane, with a cell in its middle. Shifting a layer of it by up to two voxels wraps
// bits around its rows, but never into the cell.
typedef struct hm_window {
    uint64_t layers[8];
} hm_window;

// The window around the cell whose lowest voxel is at these offsets from the base node's corner.
HM_KERNEL hm_window hm_window_around(const hm_tree *tree, int bitplane, hm_key base, const int corner[3]) {
    hm_window window;
    hm_read_window(tree, bitplane, base, corner[0] - HM_WINDOW_MARGIN, corner[1] - HM_WINDOW_MARGIN,
                   corner[2] - HM_WINDOW_MARGIN, window.layers);
    return window;
}

// The voxels of the cell that are set in one layer of its window. The layer is one of the cell's four.
HM_KERNEL uint64_t hm_window_middle(uint64_t bits, int layer) {
    return hm_layer_quarter(bits >> hm_layer_bit(HM_WINDOW_MARGIN, HM_WINDOW_MARGIN), 0)
           << 16 * (layer - HM_WINDOW_MARGIN);
}

// The bits that have a set one within a voxel along x and y.
HM_KERNEL uint64_t hm_window_widen(uint64_t bits) {
    const uint64_t rows = bits | bits << 1 | bits >> 1;
    return rows | rows << 8 | rows >> 8;
}

// The voxels of the cell whose bits are set in the window.
HM_KERNEL uint64_t hm_voxels_at(const hm_window *window) {
    return hm_window_middle(window->layers[2], 2) | hm_window_middle(window->layers[3], 3) |
           hm_window_middle(window->layers[4], 4) | hm_window_middle(window->layers[5], 5);
}

// The voxels of the cell that are at or next to a set bit.
HM_KERNEL uint64_t hm_voxels_next_to(const hm_window *window) {
    uint64_t voxels = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        const uint64_t near = window->layers[layer - 1] | window->layers[layer] | window->layers[layer + 1];
        voxels |= hm_window_middle(hm_window_widen(near), layer);
    }
    return voxels;
}

// The voxels of the cell that lie in an upright square of 3 x 3 occupied voxels that faces x (0) or y (1). The square
// may stray by a voxel along that axis, as a slanted or noisy surface does.
HM_KERNEL uint64_t hm_facing_voxels(const hm_window *occupied, int axis) {
    const int depth = axis ? 8 : 1;
    const int across = axis ? 1 : 8;

    // The middles of level runs of three.
    uint64_t wide[8];
    HM_UNROLL
    for (int layer = 0; layer < 8; layer++) {
        const uint64_t bits = occupied->layers[layer];
        const uint64_t seen = bits | bits << depth | bits >> depth;
        wide[layer] = seen & seen << across & seen >> across;
    }

    // Three such runs on top of each other make a square, and the layer may be any of the three.
    uint64_t facing = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        const uint64_t middles =
            wide[layer] & ((wide[layer - 2] & wide[layer - 1]) | (wide[layer - 1] & wide[layer + 1]) |
                           (wide[layer + 1] & wide[layer + 2]));
        facing |= hm_window_middle(middles | middles << across | middles >> across, layer);
    }
    return facing;
}

// The voxels of the cell that lie in an upright run of three occupied voxels, which may stray sideways by a voxel.
HM_KERNEL uint64_t hm_tall_voxels(const hm_window *occupied) {
    uint64_t near[8], tall = 0;
    HM_UNROLL
    for (int layer = 0; layer < 8; layer++) {
        near[layer] = hm_window_widen(occupied->layers[layer]);
    }

    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        const uint64_t below = near[layer - 1], above = near[layer + 1];
        tall |= hm_window_middle((below & near[layer - 2]) | (below & above) | (above & near[layer + 2]), layer);
    }
    return tall;
}

// The voxels of the cell that lie in a level square of 3 x 3 occupied voxels, which may stray up or down by a voxel.
HM_KERNEL uint64_t hm_level_voxels(const hm_window *occupied) {
    uint64_t level = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        const uint64_t seen = occupied->layers[layer - 1] | occupied->layers[layer] | occupied->layers[layer + 1];
        const uint64_t wide = seen & seen << 1 & seen >> 1;
        level |= hm_window_middle(hm_window_widen(wide & wide << 8 & wide >> 8), layer);
    }
    return level;
}

// The voxels of the cell in the middle of an upright square of 5 x 5 that their own map has not seen through.
HM_KERNEL uint64_t hm_opaque_voxels(const hm_window *open_here) {
    uint64_t opaque = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        uint64_t open = 0;
        HM_UNROLL
        for (int near = layer - 2; near <= layer + 2; near++) {
            open |= open_here->layers[near];
        }

        const uint64_t along_x = open | open << 1 | open << 2 | open >> 1 | open >> 2;
        const uint64_t along_y = open | open << 8 | open << 16 | open >> 8 | open >> 16;
        opaque |= hm_window_middle(~(along_x & along_y), layer);
    }
    return opaque;
}

// The voxels of the cell that the other map's rays cannot merely have grazed, since those went by on every side.
// Sampled rays leave holes, so either of the next two voxels on a side will do. Above and below need not be open where
// the surface goes on both ways, or where it is upright by being in a planar map.
HM_KERNEL uint64_t hm_flanked_voxels(const hm_window *occupied, const hm_window *other_open, bool is_planar) {
    uint64_t flanked = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        const uint64_t open = other_open->layers[layer];
        const uint64_t along_x = (open << 1 | open << 2) & (open >> 1 | open >> 2);
        const uint64_t along_y = (open << 8 | open << 16) & (open >> 8 | open >> 16);
        const uint64_t vertically = (other_open->layers[layer - 1] | other_open->layers[layer - 2]) &
                                    (other_open->layers[layer + 1] | other_open->layers[layer + 2]);
        const uint64_t upright = occupied->layers[layer - 1] & occupied->layers[layer + 1];
        flanked |= hm_window_middle(along_x & along_y & (vertically | upright | hm_spread_bit(is_planar, 0)), layer);
    }
    return flanked;
}

// The voxels of the cell that have an occupied one within two along x and y which is not open in the other map. Noise
// may have spread them from a face there, which the other map's rays went along and never hit.
HM_KERNEL uint64_t hm_fringe_voxels(const hm_window *occupied, const hm_window *other_open) {
    uint64_t fringe = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        const uint64_t unseen = occupied->layers[layer] & ~other_open->layers[layer];
        fringe |= hm_window_middle(hm_window_widen(hm_window_widen(unseen)), layer);
    }
    return fringe;
}

// The voxels of the cell within two of one that both maps have hit. The layer two below is left out, as that is where a
// floor lies.
HM_KERNEL uint64_t hm_rim_voxels(const hm_window *occupied, const hm_window *other_struck) {
    uint64_t rim = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        uint64_t shared = 0;
        HM_UNROLL
        for (int near = layer - 1; near <= layer + 2; near++) {
            shared |= occupied->layers[near] & other_struck->layers[near];
        }
        rim |= hm_window_middle(hm_window_widen(hm_window_widen(shared)), layer);
    }
    return rim;
}

// The voxels of upright faces, given by hm_facing_voxels, that have a set bit at, before or behind them. Noise and pose
// errors spread a face in depth, so its other neighbours say nothing about a voxel.
HM_KERNEL uint64_t hm_voxels_backed_by(const hm_window *window, const uint64_t facing[2]) {
    uint64_t along_x = 0, along_y = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        const uint64_t bits = window->layers[layer];
        along_x |= hm_window_middle(bits | bits << 1 | bits >> 1, layer);
        along_y |= hm_window_middle(bits | bits << 8 | bits >> 8, layer);
    }
    return (facing[0] & along_x) | (facing[1] & along_y);
}

// The voxels of the cell under a gap that rays have erased in a surface, such as a person's feet, which no pass
// reaches. An erased voxel is no gap where an occupied one lies beside it, nor where it is the topmost hit, as mixed
// pixels are.
HM_KERNEL uint64_t hm_voxels_under_erased(const hm_window *occupied, const hm_window *struck) {
    uint64_t voxels = 0;
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN; layer < HM_WINDOW_CELL_END; layer++) {
        const uint64_t gap =
            struck->layers[layer + 1] & struck->layers[layer + 2] & ~hm_window_widen(occupied->layers[layer + 1]);
        voxels |= hm_window_middle(hm_window_widen(gap), layer);
    }
    return voxels;
}

#endif
