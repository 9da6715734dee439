// Fills blocks, and turns them into maps.
#include "tests/support/block.h"

block new_block(hm_key base, int edge) {
    return (block){base, edge, test_memory((size_t)edge * (size_t)edge * (size_t)edge)};
}

static uint8_t *find_voxel(const block *voxels, int x, int y, int z) {
    const int half = voxels->edge / 2;
    const bool inside = x >= -half && x < half && y >= -half && y < half && z >= -half && z < half;
    return inside ? &voxels->voxels[((z + half) * voxels->edge + y + half) * voxels->edge + x + half] : NULL;
}

uint8_t block_voxel(const block *voxels, int x, int y, int z) {
    const uint8_t *voxel = find_voxel(voxels, x, y, z);
    return voxel ? *voxel : 0;
}

void set_voxel(const block *voxels, int x, int y, int z, uint8_t state) {
    uint8_t *voxel = find_voxel(voxels, x, y, z);
    if (voxel) {
        *voxel = state;
    }
}

void fill_box(const block *voxels, const int low[3], const int size[3], uint8_t state) {
    for (int i = 0; i < size[0] * size[1] * size[2]; i++) {
        set_voxel(voxels, low[0] + i % size[0], low[1] + i / size[0] % size[1], low[2] + i / size[0] / size[1], state);
    }
}

uint8_t free_state(int proof) {
    return (uint8_t)(HM_VOXEL_FREE | (HM_LEVEL_SEEN - proof));
}

uint8_t occupied_state(int level) {
    return (uint8_t)(HM_VOXEL_STRUCK | level);
}

uint8_t random_state(hm_random *random) {
    const int amount = (int)hm_random_below(random, 8);
    const uint8_t states[] = {0, free_state(amount), free_state(amount) | HM_VOXEL_STRUCK, occupied_state(8 + amount),
                              occupied_state(8 + amount)};
    return states[hm_random_below(random, HM_COUNT_OF(states))];
}

uint8_t random_state_or_crossed(hm_random *random) {
    const uint32_t crossings = hm_random_below(random, 16);
    return crossings >= 1 && crossings <= HM_CROSSING_PROOF ? (uint8_t)(HM_LEVEL_SEEN - crossings)
                                                            : random_state(random);
}

block random_block(hm_key base, int edge, hm_random *random) {
    const block voxels = new_block(base, edge);
    memset(voxels.voxels, free_state(3), (size_t)edge * (size_t)edge * (size_t)edge);
    for (int i = 0; i < 10 * edge; i++) {
        const bool is_region = i < 20;
        int low[3], size[3];
        for (int axis = 0; axis < 3; axis++) {
            size[axis] =
                1 + (int)hm_random_below(random, is_region ? (uint32_t)edge / 2 : 1 + hm_random_below(random, 9));
            low[axis] = (int)hm_random_below(random, (uint32_t)edge) - edge / 2 - size[axis] / 2;
        }
        fill_box(&voxels, low, size, is_region ? (i % 5 ? free_state(i % 8) : 0) : random_state(random));
    }
    return voxels;
}

static hm_brick gather_brick(const block *voxels, int x, int y, int z) {
    hm_brick brick = {0};
    for (int i = 0; i < 512; i++) {
        const uint8_t state = block_voxel(voxels, x + i % 8, y + i / 8 % 8, z + i / 64);
        for (int plane = 0; plane < HM_BITPLANES; plane++) {
            brick.bitplanes[plane][i / 64] |= (uint64_t)(state >> plane & 1) << i % 64;
        }
    }
    return brick;
}

void put_block(hm_map *map, const block *voxels) {
    const int across = voxels->edge / 8, count = across * across * across;
    hm_update *updates = test_memory((size_t)count * sizeof *updates);
    hm_brick *bricks = test_memory((size_t)count * sizeof *bricks);
    for (int i = 0; i < count; i++) {
        const int x = 8 * (i % across) - voxels->edge / 2, y = 8 * (i / across % across) - voxels->edge / 2;
        const int z = 8 * (i / across / across) - voxels->edge / 2;
        bricks[i] = gather_brick(voxels, x, y, z);
        const uint32_t slot = hm_brick_slot(&bricks[i]);
        updates[i] = (hm_update){.brick = hm_pack_brick(hm_pack_node(x, y, z), hm_slot_place(x, y, z)),
                                 .slot = slot & HM_SLOT_DENSE ? slot | (uint32_t)i : slot};
    }
    const hm_updates all = {voxels->base, &(hm_update_list){updates, (size_t)count, bricks}, 1};
    OK(hm_grid_reserve(&map->grid, &all, UINT64_MAX, &test_error));
    hm_grid_apply(&map->grid, &all, test_context()->pool);
}

hm_map *map_of_block(const block *voxels) {
    hm_map *map = test_map(0.1);
    put_block(map, voxels);
    return map;
}
