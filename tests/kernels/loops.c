// The vector loops against the bodies that a GPU runs, bit for bit.
#include "kernels/cpu/loops.h"
#include "tests/support/support.h"

#define FOR_EACH_LOOPS(loops)                                                                                          \
    for (hm_instructions set = HM_INSTRUCTIONS_PORTABLE; set <= HM_INSTRUCTIONS_AVX512; set++)                         \
        for (const hm_cpu_loops *(loops) = hm_cpu_loops_for(set); (loops); (loops) = NULL)

static hm_cube random_cube(int size, uint32_t deepest, hm_random *random) {
    hm_cube cube = hm_cube_layout(size);
    const size_t bytes = (cube.starts[HM_CUBE_LEVELS] + HM_CUBE_SLACK) * sizeof(uint16_t);
    cube.least = test_memory(bytes);
    cube.most = test_memory(bytes);
    cube.window = test_memory(bytes);
    for (uint32_t i = 0; i < cube.starts[HM_CUBE_LEVELS]; i++) {
        cube.least[i] = (uint16_t)hm_random_below(random, deepest);
        cube.window[i] = (uint16_t)hm_random_below(random, deepest);
    }
    return cube;
}

Test(loops, bridge_as_the_body_does) {
    enum { SIZE = 128 };
    hm_random random = hm_random_stream(7, 0);
    uint16_t face[SIZE * SIZE], bridged[3][SIZE];
    for (uint32_t sparseness = 2; sparseness < 200; sparseness *= 3) {
        for (int i = 0; i < SIZE * SIZE; i++) {
            face[i] = (uint16_t)(hm_random_below(&random, sparseness) ? HM_NO_RAY : hm_random_below(&random, 64000));
        }

        const float angle = (float)(sparseness - 2) / 40;
        FOR_EACH_LOOPS(loops) {
            for (int i = 0; i < SIZE * SIZE; i++) {
                const int u = i % SIZE, v = i / SIZE;
                if (u == 0) {
                    loops->bridge_row(face + i, SIZE, v, angle, false, bridged[0]);
                    loops->bridge_row(face + i, SIZE, v, angle, true, bridged[1]);
                    loops->bridge_columns(face + i, SIZE, v, angle, bridged[2]);
                }
                REQUIRE(bridged[0][u] == hm_bridge_texel(face + i, 1, u, SIZE, hm_bridge_limit(SIZE, angle, u, v)));
                REQUIRE(bridged[1][u] == hm_finish_texel(bridged[0][u]));
                REQUIRE(bridged[2][u] == hm_bridge_texel(face + i, SIZE, v, SIZE, hm_bridge_limit(SIZE, angle, v, u)));
            }
        }
    }
}

static void check_row(const hm_cpu_loops *loops, const hm_cube *cube, const hm_cube *expected, int level, int face,
                      int row) {
    const int edge = hm_level_size(cube->size, level);
    const uint32_t start = hm_cube_face_start(cube, level, face) + (uint32_t)(row * edge);
    loops->window_row(cube, level, face, row);
    for (int u = 0; u < edge; u++) {
        hm_cube_window_texel(expected, level, face, u, row);
        REQUIRE(cube->window[start + (uint32_t)u] == expected->window[start + (uint32_t)u]);
    }

    if (level + 1 < HM_CUBE_LEVELS && row % 2 == 0) {
        loops->reduce_row(cube, level + 1, face, row / 2);
        for (int u = 0; u < hm_level_size(cube->size, level + 1); u++) {
            hm_cube_reduce_texel(expected, level + 1, face, u, row / 2);
        }
    }
}

Test(loops, build_the_pyramids_as_the_bodies_do) {
    FOR_EACH_LOOPS(loops) {
        hm_random first = hm_random_stream(8, 0), second = first;
        const hm_cube cube = random_cube(192, 65536, &first), expected = random_cube(192, 65536, &second);
        for (int level = 0; level < HM_CUBE_LEVELS; level++) {
            for (int row = 0; row < HM_FACES * hm_level_size(192, level); row++) {
                check_row(loops, &cube, &expected, level, row / hm_level_size(192, level),
                          row % hm_level_size(192, level));
            }
        }

        REQUIRE(memcmp(cube.least, expected.least, cube.starts[HM_CUBE_LEVELS] * sizeof(uint16_t)) == 0);
        REQUIRE(memcmp(cube.most, expected.most, cube.starts[HM_CUBE_LEVELS] * sizeof(uint16_t)) == 0);
    }
}

Test(loops, test_a_brick_as_the_body_tests_its_voxels) {
    hm_random random = hm_random_stream(9, 0);
    for (int reach = 12; reach <= HM_MAX_REACH; reach *= 6) {
        hm_sliced_view sliced = {.view = {.frame.fraction = {0.5F, 0.123F, 0.5F},
                                          .rule = {.half_width = {0.5F, 0}, .overshoot = {0.7F, 0, 0}},
                                          .cube = random_cube(1024, (uint32_t)hm_min(8 * reach, 65536), &random)}};
        for (int table = 0; table < 3 * HM_DEPTH_TESTS; table++) {
            hm_slice *slices = (hm_slice *)test_memory(sizeof(hm_slice) * (size_t)(2 * reach + 8)) + reach;
            for (int voxel = -reach; voxel < reach + 8; voxel++) {
                slices[voxel] = hm_slice_at(&sliced.view, (hm_depth_test)(table / 3), table % 3, voxel);
            }
            sliced.slices[table / 3][table % 3] = slices;
        }

        for (int trial = 0; trial < 600; trial++) {
            const hm_depth_test test = (hm_depth_test)(trial % HM_DEPTH_TESTS);
            int corner[3];
            for (int axis = 0; axis < 3; axis++) {
                corner[axis] = (int)hm_random_below(&random, 2 * (uint32_t)reach) - reach;
            }
            FOR_EACH_LOOPS(loops) {
                uint64_t passed[8];
                loops->test_brick(&sliced, test, corner, passed);
                for (int z = 0; z < 8; z++) {
                    REQUIRE(passed[z] == hm_layer_test(&sliced.view, test, corner[0], corner[1], corner[2] + z), "%s",
                            loops->name);
                }
            }
        }
    }
}
