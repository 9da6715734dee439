// The pools behind a tree.
#include "tests/support/block.h"

Test(grid, holds_what_was_put_into_it_and_nothing_else) {
    hm_random random = hm_random_stream(12, 0);
    hm_map *map = test_map(0.1);
    block blocks[12];
    for (int i = 0; i < 12; i++) {
        blocks[i] = random_block((hm_key){3 * i - 9, -3 * i, i * 100000000}, 32, &random);
        put_block(map, &blocks[i]);
    }

    const hm_tree tree = hm_grid_tree(&map->grid);
    for (int i = 0; i < 12; i++) {
        FOR_EACH_VOXEL(&blocks[i]) {
            REQUIRE(hm_tree_voxel(&tree, blocks[i].base, x, y, z) == block_voxel(&blocks[i], x, y, z));
            REQUIRE(hm_tree_voxel(&tree, blocks[i].base, x + 64, y, z) == 0);
        }
    }
}

Test(grid, reuses_the_bricks_that_became_uniform) {
    hm_random random = hm_random_stream(13, 0);
    const block mixed = random_block((hm_key){0, 0, 0}, 48, &random), empty = new_block(mixed.base, 48);
    hm_map *map = map_of_block(&mixed);
    const size_t bricks = map->grid.bricks.count;
    const char *digest = digest_of(map);

    put_block(map, &empty);
    REQUIRE(hm_grid_bytes(&map->grid) == hm_grid_bytes_for(8, 0));
    cr_assert_str_eq(digest_of(map), digest_of(test_map(0.1)));

    put_block(map, &mixed);
    REQUIRE(bricks > 0 && map->grid.bricks.count == bricks);
    cr_assert_str_eq(digest_of(map), digest);
}

Test(grid, a_copy_follows_changes_and_only_when_asked) {
    hm_random random = hm_random_stream(14, 0);
    hm_map *source = test_map(0.1), *copy = test_map(0.1);
    for (int i = 0; i < 20; i++) {
        const block voxels = random_block((hm_key){i % 7 * 2, 0, 0}, 32, &random);
        const char *before = digest_of(copy);
        put_block(source, &voxels);
        cr_assert_str_eq(digest_of(copy), before);
        if (i % 3) {
            OK(hm_map_follow(copy, source, &test_error));
            cr_assert_str_eq(digest_of(copy), digest_of(source));
        }
    }
}
