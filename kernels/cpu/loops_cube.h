// A part of loops.c that bridges the rows of the depth cube and builds its pyramids.
#ifndef HM_KERNELS_CPU_LOOPS_CUBE_H
#define HM_KERNELS_CPU_LOOPS_CUBE_H

#include "kernels/cpu/lanes.h"

// hm_bridge_texel for a vector of texels, whose lines may be read for `room_before` and `room_after` steps. As
// HM_NO_RAY is all ones, AND keeps the first ray that a lane meets.
HM_KERNEL hm_depths bridge_lanes(const uint16_t *texels, ptrdiff_t step, int room_before, int room_after, int limit) {
    const hm_depths beyond = (hm_depths){0} + HM_BEYOND_FACE;
    hm_depths before = hm_load_depths(texels), after = before, span = {0};

    // A lane is all ones, or -1, while its search is still open. Subtracting it counts the lane's steps.
    hm_depths open_before = (hm_depths)(before == HM_NO_RAY), open_after = open_before;
    for (int distance = 1; distance < limit && hm_any_lane(open_before | open_after); distance++) {
        span -= open_before + open_after;
        before &= (distance <= room_before ? hm_load_depths(texels - distance * step) : beyond) | ~open_before;
        after &= (distance <= room_after ? hm_load_depths(texels + distance * step) : beyond) | ~open_after;
        open_before = (hm_depths)(before == HM_NO_RAY);
        open_after = (hm_depths)(after == HM_NO_RAY);
    }

    // The lesser of the two depths, or HM_NO_RAY where a ray is missing or the two are too far apart.
    const hm_depths first_is_less = (hm_depths)(before < after);
    return (before & first_is_less) | (after & ~first_is_less) | open_before | open_after |
           (hm_depths)(span > (uint16_t)limit);
}

// Whether a tile of a row has no ray, nor one near enough on both sides. Most of a lidar's cube is like that.
HM_KERNEL bool is_out_of_reach(const uint16_t *line, int tile, int size, int limit) {
    hm_depths inside = (hm_depths){0} + HM_NO_RAY, before = inside, after = inside;
    for (int u = 0; u < HM_BRIDGE_TILE; u += HM_LANES) {
        inside &= hm_load_depths(line + tile + u);
    }
    if (hm_any_lane(~inside)) {
        return false;
    }

    for (int u = 0; u < limit; u += HM_LANES) {
        before &= hm_load_depths(line + tile - HM_LANES - u);
        after &= hm_load_depths(line + hm_min(tile + HM_BRIDGE_TILE + u, size));
    }
    return !hm_any_lane(~before) || !hm_any_lane(~after);
}

// The `bridge_row` of hm_cpu_loops.
static void bridge_row(const uint16_t *texels, int size, int row, float bridged_angle, bool finishes,
                       uint16_t *bridged) {
    // A padded copy lets vectors read past the row's ends, and lets the result replace the row.
    uint16_t padded[HM_BRIDGE_LONGEST + HM_CUBE_MAX_SIZE + HM_BRIDGE_LONGEST];
    uint16_t *line = padded + HM_BRIDGE_LONGEST;
    for (int i = 0; i < HM_BRIDGE_LONGEST; i++) {
        line[size + i] = HM_BEYOND_FACE;
        padded[i] = HM_BEYOND_FACE;
    }
    memcpy(line, texels, (size_t)size * sizeof *line);

    for (int tile = 0; tile < size; tile += HM_BRIDGE_TILE) {
        const int limit = hm_bridge_limit(size, bridged_angle, tile, row);
        if (is_out_of_reach(line, tile, size, limit)) {
            memset(bridged + tile, finishes ? 0 : 0xFF, HM_BRIDGE_TILE * sizeof *bridged);
            continue;
        }

        for (int u = tile; u < tile + HM_BRIDGE_TILE; u += HM_LANES) {
            const hm_depths depths = bridge_lanes(line + u, 1, limit, limit, limit);
            hm_store_depths(bridged + u, finishes ? depths & (hm_depths)(depths != HM_NO_RAY) : depths);
        }
    }
}

// The `bridge_columns` of hm_cpu_loops.
static void bridge_columns(const uint16_t *texels, int size, int row, float bridged_angle, uint16_t *bridged) {
    for (int tile = 0; tile < size; tile += HM_BRIDGE_TILE) {
        const int limit = hm_bridge_limit(size, bridged_angle, row, tile);
        for (int u = tile; u < tile + HM_BRIDGE_TILE; u += HM_LANES) {
            hm_store_depths(bridged + u, bridge_lanes(texels + u, size, row, size - 1 - row, limit));
        }
    }
}

// The lesser of two depths. Unlike hm_min, it keeps a vector's lanes at 16 bits.
HM_KERNEL uint16_t lesser(uint16_t a, uint16_t b) {
    return a < b ? a : b;
}

// The greater of two depths, in 16 bits.
HM_KERNEL uint16_t greater(uint16_t a, uint16_t b) {
    return a > b ? a : b;
}

// The `reduce_row` of hm_cpu_loops.
static void reduce_row(const hm_cube *cube, int level, int face, int row) {
    const ptrdiff_t finer_edge = hm_level_size(cube->size, level - 1), edge = hm_level_size(cube->size, level);

    // Only the smallest levels have an odd edge. The body copes with their last row and column.
    if (finer_edge % 2) {
        for (int u = 0; u < edge; u++) {
            hm_cube_reduce_texel(cube, level, face, u, row);
        }
        return;
    }

    const ptrdiff_t finer = hm_cube_face_start(cube, level - 1, face) + 2 * finer_edge * row;
    const uint16_t *restrict low = cube->least + finer, *restrict high = hm_cube_most(cube, level - 1) + finer;
    uint16_t *restrict least = cube->least + hm_cube_face_start(cube, level, face) + row * edge;
    uint16_t *restrict most = cube->most + hm_cube_face_start(cube, level, face) + row * edge;

    for (ptrdiff_t u = 0; u < edge; u++) {
        least[u] =
            lesser(lesser(low[2 * u], low[2 * u + 1]), lesser(low[finer_edge + 2 * u], low[finer_edge + 2 * u + 1]));
    }
    for (ptrdiff_t u = 0; u < edge; u++) {
        most[u] = greater(greater(high[2 * u], high[2 * u + 1]),
                          greater(high[finer_edge + 2 * u], high[finer_edge + 2 * u + 1]));
    }
}

// The `window_row` of hm_cpu_loops.
static void window_row(const hm_cube *cube, int level, int face, int row) {
    const int edge = hm_level_size(cube->size, level);
    const uint32_t start = hm_cube_face_start(cube, level, face);

    // Beyond the face its outermost row is read again, which changes no minimum.
    const uint16_t *rows[4];
    for (int i = 0; i < 4; i++) {
        rows[i] = cube->least + start + (ptrdiff_t)hm_clamp(row - 2 + i, 0, edge - 1) * edge;
    }

    // The least of each column, with two neutral ones to the left and one to the right.
    uint16_t columns[2 + HM_CUBE_MAX_SIZE + 1];
    for (int u = 0; u < edge; u++) {
        columns[2 + u] = lesser(lesser(rows[0][u], rows[1][u]), lesser(rows[2][u], rows[3][u]));
    }
    columns[0] = columns[1] = columns[2 + edge] = UINT16_MAX;

    uint16_t *window = cube->window + start + (ptrdiff_t)row * edge;
    for (int u = 0; u < edge; u++) {
        window[u] = lesser(lesser(columns[u], columns[u + 1]), lesser(columns[u + 2], columns[u + 3]));
    }
}

#endif
