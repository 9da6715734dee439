// Closes the gaps between a drawn cube's rays and builds its pyramids. Neighbouring threads take neighbouring texels.
#include "kernels/cuda/state.cuh"

namespace hm {

// A block reduces a square of the finest level through this many more, so that two launches make all levels.
constexpr int tile_levels = 6;
static_assert(1 << tile_levels == HM_CUBE_STEP, "faces are whole tiles");

// The passes of bridging, in their order; see hm_bridge_texel.
enum class pass { rows, columns, last_rows };

// One thread for each texel of level 0.
template <pass kind> HM_GLOBAL bridge_texels(const uint16_t *from, uint16_t *to, int size, float angle) {
    const auto texel = static_cast<int>(thread_index());
    const int u = texel % size, v = texel / size % size;
    const int along = kind == pass::columns ? v : u;
    const int across = kind == pass::columns ? u : v;

    uint16_t depth = from[texel];
    if (depth == HM_NO_RAY) {
        depth = hm_bridge_texel(from + texel, kind == pass::columns ? size : 1, along, size,
                                hm_bridge_limit(size, angle, along, across));
    }
    to[texel] = kind == pass::last_rows ? hm_finish_texel(depth) : depth;
}

// One block for each tile of level 0, which it reduces to a single texel.
HM_GLOBAL reduce_tiles(HM_GRID_CONSTANT hm_cube cube) {
    const int tiles = cube.size >> tile_levels; // along a face's edge
    const auto tile = static_cast<int>(blockIdx.x);
    const int face = tile / tiles / tiles;

    for (int level = 1; level <= tile_levels; level++) {
        const int shift = tile_levels - level; // the tile's edge at this level is 1 << shift
        for (int i = static_cast<int>(threadIdx.x); i < 1 << 2 * shift; i += block_threads) {
            const int u = (tile % tiles << shift) + (i & ((1 << shift) - 1));
            const int v = (tile / tiles % tiles << shift) + (i >> shift);
            hm_cube_reduce_texel(&cube, level, face, u, v);
        }
        __syncthreads();
    }
}

// One block for each face, which makes the levels that are coarser than a tile.
HM_GLOBAL reduce_tops(HM_GRID_CONSTANT hm_cube cube) {
    for (int level = tile_levels + 1; level < HM_CUBE_LEVELS; level++) {
        const int edge = hm_level_size(cube.size, level), i = static_cast<int>(threadIdx.x);
        if (i < edge * edge) {
            hm_cube_reduce_texel(&cube, level, static_cast<int>(blockIdx.x), i % edge, i / edge);
        }
        __syncthreads();
    }
}

// One thread for each texel of every level.
HM_GLOBAL fill_windows(HM_GRID_CONSTANT hm_cube cube) {
    if (thread_index() >= cube.starts[HM_CUBE_LEVELS]) {
        return;
    }

    int level = 0;
    while (level + 1 < HM_CUBE_LEVELS && thread_index() >= cube.starts[level + 1]) {
        level++;
    }

    const int edge = hm_level_size(cube.size, level), texel = static_cast<int>(thread_index() - cube.starts[level]);
    hm_cube_window_texel(&cube, level, texel / edge / edge, texel % edge, texel / edge % edge);
}

hm_status build_pyramids(runtime &gpu, const hm_view &view) {
    const hm_cube &cube = view.cube;
    const size_t texels = cube.starts[1];

    // The finest levels of the other two pyramids are free to hold what lies between the passes.
    HM_TRY(launch(gpu, bridge_texels<pass::rows>, texels, cube.least, cube.window, cube.size, view.rule.bridged_angle));
    HM_TRY(
        launch(gpu, bridge_texels<pass::columns>, texels, cube.window, cube.most, cube.size, view.rule.bridged_angle));
    HM_TRY(
        launch(gpu, bridge_texels<pass::last_rows>, texels, cube.most, cube.least, cube.size, view.rule.bridged_angle));

    HM_TRY(launch(gpu, reduce_tiles, (texels >> 2 * tile_levels) * block_threads, cube));
    HM_TRY(launch(gpu, reduce_tops, size_t{HM_FACES} * block_threads, cube));
    return launch(gpu, fill_windows, cube.starts[HM_CUBE_LEVELS], cube);
}

} // namespace hm
