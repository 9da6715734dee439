// The depth cube: six images around the sensor, along the hall's axes, of how far the rays went.
//
// Face 2 a looks along +axis a and face 2 a + 1 along -axis a. A texel holds the least distance along that axis, so all
// voxels of one slice of the lattice share a depth and project onto a regular grid. Each face reaches a little past 45
// degrees, so that what surrounds a voxel can be read from one face alone.
#ifndef HM_KERNELS_CUBE_H
#define HM_KERNELS_CUBE_H

#include "kernels/portable.h"

enum {
    HM_FACES = 6,
    HM_CUBE_STEP = 64,       // a face's edge is a multiple of this
    HM_CUBE_MAX_SIZE = 1024, // texels along a face's edge
    HM_CUBE_LEVELS = 11,     // which take the largest face down to one texel
    HM_CUBE_SLACK = 32,      // texels past the last image that a vector may read
    HM_DEPTH_STEPS = 4,      // a depth counts in these parts of a voxel
    HM_NO_RAY = 0xFFFF,      // in a drawn cube; after bridging, such a texel has depth 0
    HM_BEYOND_FACE = 0xFFFE, // what bridging finds past a face's edge: a depth beyond any real one
    HM_BRIDGE_TILE = 32,     // texels each way that share a bridging limit
    HM_BRIDGE_LONGEST = 64   // the widest gap that is bridged, in texels
};

// Three pyramids of depths with one layout: level after level, face after face, row after row. Each level has half the
// edge of the one before. The cube does not own them.
typedef struct hm_cube {
    uint16_t *least;                     // the least depth under each texel; its level 0 is the cube as it is drawn
    uint16_t *most;                      // the greatest depth; its level 0 is not stored, as it equals that of `least`
    uint16_t *window;                    // the least of the 4 x 4 texels around each texel's low corner
    int32_t size;                        // texels along a face's edge at level 0
    uint32_t starts[HM_CUBE_LEVELS + 1]; // of each level, and the end of the last
} hm_cube;

// The hall's axis that runs from column to column on the faces of an axis.
HM_KERNEL int hm_face_u(int axis) {
    return axis == 0 ? 1 : 0;
}

// The hall's axis that runs from row to row on the faces of an axis.
HM_KERNEL int hm_face_v(int axis) {
    return axis == 2 ? 1 : 2;
}

// Texels from a face's middle to 45 degrees. That leaves a sixteenth of the edge on each side for the overlap.
HM_KERNEL float hm_cube_scale(int size) {
    return (float)size * (7.0F / 16);
}

// Texels along a face's edge at a level, given those at level 0.
HM_KERNEL int hm_level_size(int size, int level) {
    return ((size - 1) >> level) + 1;
}

// The layout of a cube with this many texels along a face's edge. Its pyramids are still null.
HM_KERNEL hm_cube hm_cube_layout(int size) {
    hm_cube cube;
    memset(&cube, 0, sizeof cube);
    cube.size = size;

    for (int level = 0; level < HM_CUBE_LEVELS; level++) {
        const int edge = hm_level_size(size, level);
        cube.starts[level + 1] = cube.starts[level] + (uint32_t)(HM_FACES * edge * edge);
    }
    return cube;
}

// The index, in any of the pyramids, of a face's first texel at a level.
HM_KERNEL uint32_t hm_cube_face_start(const hm_cube *cube, int level, int face) {
    const int edge = hm_level_size(cube->size, level);
    return cube->starts[level] + (uint32_t)(face * edge * edge);
}

// The pyramid that holds the greatest depths of a level.
HM_KERNEL const uint16_t *hm_cube_most(const hm_cube *cube, int level) {
    return level == 0 ? cube->least : cube->most;
}

// How far apart, in texels, two rays on a line may be for the texels between them to count as covered. `along` and
// `across` place a texel on that line; the same angle takes more texels towards a face's edges.
HM_KERNEL int hm_bridge_limit(int size, float bridged_angle, int along, int across) {
    const float scale = hm_cube_scale(size);

    // The slopes of the direction through the middle of the texel's tile.
    const float a = (float)((along & -HM_BRIDGE_TILE) + ((HM_BRIDGE_TILE - size) >> 1)) / scale;
    const float b = (float)((across & -HM_BRIDGE_TILE) + ((HM_BRIDGE_TILE - size) >> 1)) / scale;

    const float stretch = (1 + a * a + b * b) / sqrtf(1 + b * b);
    return (int)hm_minf(bridged_angle * scale * stretch + 0.5F, HM_BRIDGE_LONGEST);
}

// A texel without a ray takes the lesser depth of the rays on either side of it, if they are at most `limit` apart. The
// line has `size` texels that lie `step` apart in memory, and this one is number `along`.
//
// A cube is bridged along its rows, its columns, and its rows again: where a slanted ring steps from one row to the
// next it leaves a column open, and the third pass closes what slips through.
HM_KERNEL uint16_t hm_bridge_texel(const uint16_t *texel, ptrdiff_t step, int along, int size, int limit) {
    int before = *texel, after = *texel, span = 0;
    for (int distance = 1; before == HM_NO_RAY && span < limit; distance++, span++) {
        before = distance <= along ? texel[-distance * step] : (int)HM_BEYOND_FACE;
    }

    for (int distance = 1; after == HM_NO_RAY && span < limit; distance++, span++) {
        after = along + distance < size ? texel[distance * step] : (int)HM_BEYOND_FACE;
    }

    // The two searches share one limit, so the second finds no ray if the first found none.
    return (uint16_t)(after == HM_NO_RAY ? after : hm_min(before, after));
}

// A texel's depth after the last pass of bridging: a direction without a ray shows nothing to be free.
HM_KERNEL uint16_t hm_finish_texel(uint16_t depth) {
    return depth == HM_NO_RAY ? 0 : depth;
}

// The least or the most of an inclusive rectangle of one face's image, which must overlap it.
HM_KERNEL int hm_image_extreme(const uint16_t *image, int edge, int low_u, int high_u, int low_v, int high_v,
                               bool most) {
    int extreme = most ? 0 : UINT16_MAX;
    for (int v = hm_max(low_v, 0); v <= hm_min(high_v, edge - 1); v++) {
        for (int u = hm_max(low_u, 0); u <= hm_min(high_u, edge - 1); u++) {
            extreme = most ? hm_max(extreme, image[v * edge + u]) : hm_min(extreme, image[v * edge + u]);
        }
    }
    return extreme;
}

// Fills one texel of `least` and `most` from the level below.
HM_KERNEL void hm_cube_reduce_texel(const hm_cube *cube, int level, int face, int u, int v) {
    const int finer_edge = hm_level_size(cube->size, level - 1);
    const uint32_t finer = hm_cube_face_start(cube, level - 1, face);
    const uint32_t texel = hm_cube_face_start(cube, level, face) + (uint32_t)(v * hm_level_size(cube->size, level) + u);

    cube->least[texel] =
        (uint16_t)hm_image_extreme(cube->least + finer, finer_edge, 2 * u, 2 * u + 1, 2 * v, 2 * v + 1, false);
    cube->most[texel] = (uint16_t)hm_image_extreme(hm_cube_most(cube, level - 1) + finer, finer_edge, 2 * u, 2 * u + 1,
                                                   2 * v, 2 * v + 1, true);
}

// Fills one texel of `window` from the same level of `least`.
HM_KERNEL void hm_cube_window_texel(const hm_cube *cube, int level, int face, int u, int v) {
    const int edge = hm_level_size(cube->size, level);
    const uint32_t start = hm_cube_face_start(cube, level, face);
    cube->window[start + (uint32_t)(v * edge + u)] =
        (uint16_t)hm_image_extreme(cube->least + start, edge, u - 2, u + 1, v - 2, v + 1, false);
}

#endif
