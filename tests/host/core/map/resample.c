// Resampling against a count over plain arrays.
#include "host/core/map/resample.h"

#include "tests/support/block.h"

enum { EDGE = 48 };

static uint32_t reference_state(const block *fine, const int coarse[3], double scale, double ratio) {
    int occupied = 0, free = 0, unknown = 0, proof = 7, level = 0, struck = 0;
    const int side = (int)scale + 3;
    for (int i = 0; i < side * side * side; i++) {
        int at[3] = {i % side, i / side % side, i / side / side};
        bool is_inside = true;
        for (int axis = 0; axis < 3; axis++) {
            at[axis] += (int)floor(coarse[axis] * scale) - 1;
            is_inside =
                is_inside && at[axis] + 0.5 >= coarse[axis] * scale && at[axis] + 0.5 < (coarse[axis] + 1) * scale;
        }
        const int state = is_inside ? block_voxel(fine, at[0], at[1], at[2]) : 0;
        unknown += is_inside && state == 0;
        occupied += (state & HM_VOXEL_OCCUPIED) != 0;
        free += (state & HM_VOXEL_FREE) != 0;
        struck |= state & HM_VOXEL_STRUCK;
        level = hm_max(level, state & 15);
        if (state & HM_VOXEL_FREE) {
            proof = hm_min(proof, 7 - (state & 7));
        }
    }

    if (occupied > ratio * (occupied + free)) {
        return (uint32_t)level | HM_VOXEL_STRUCK;
    }
    if (free == 0) {
        return 0;
    }

    const int coarse_proof = unknown ? 0 : hm_min((int)(proof * scale), 7);
    return free_state(coarse_proof) | (ratio == 0 ? (uint32_t)struck : 0);
}

Test(resample, counts_each_voxel_where_its_middle_is_and_follows_changes) {
    const double cases[][2] = {{2, 0}, {2.5, 0}, {1.25, 0.3}, {5, 0.1}, {9, 0}};
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        hm_random random = hm_random_stream(i, 3);
        block voxels = random_block((hm_key){0}, EDGE, &random);
        hm_map *fine = map_of_block(&voxels), *coarse = test_map(fine->resolution * cases[i][0]);
        OK(hm_map_resample(test_context(), coarse, fine, 0, cases[i][1], 0, &test_error));
        const uint64_t revision = fine->grid.revision;
        voxels = random_block((hm_key){0}, EDGE, &random);
        put_block(fine, &voxels);
        OK(hm_map_resample(test_context(), coarse, fine, revision, cases[i][1], 0, &test_error));
        const hm_tree tree = hm_grid_tree(&coarse->grid);
        const block span = {.edge = 2 * (int)(EDGE / 2.0 / cases[i][0]) + 4};
        FOR_EACH_VOXEL(&span) {
            const uint32_t expected =
                reference_state(&voxels, (const int[3]){x, y, z}, coarse->resolution / fine->resolution, cases[i][1]);
            REQUIRE(hm_tree_voxel(&tree, (hm_key){0}, x, y, z) == expected, "case %zu at %d %d %d", i, x, y, z);
        }
    }
    REFUSED(hm_map_resample(test_context(), test_map(1), test_map(0.01), 0, 0, 0, &test_error), "32 times");
}

// Each ray along x crosses two fine voxels of a coarse one.
Test(resample, single_rays_through_a_coarse_voxel_add_up_but_do_not_free_it) {
    const block voxels = new_block((hm_key){0}, 16);
    for (int ray = 0; ray < 6; ray++) {
        const int y = ray < 2 ? ray : 2 + ray % 2, z = ray < 2 ? 0 : ray / 2 - 1;
        fill_box(&voxels, (const int[3]){0, y, z}, (const int[3]){2, 1, 1}, HM_LEVEL_SEEN - 1);
    }

    const hm_map *fine = map_of_block(&voxels);
    hm_map *coarse = test_map(2 * fine->resolution);
    OK(hm_map_resample(test_context(), coarse, fine, 0, 0, HM_CROSSING_PROOF, &test_error));
    const hm_tree tree = hm_grid_tree(&coarse->grid);
    REQUIRE(hm_tree_voxel(&tree, (hm_key){0}, 0, 0, 0) == HM_LEVEL_SEEN - 2);
    REQUIRE(hm_tree_voxel(&tree, (hm_key){0}, 0, 1, 0) == HM_LEVEL_SEEN - HM_CROSSING_PROOF);
    REQUIRE(hm_map_summarise(coarse).free_voxels == 0);
}
