// `convert`, and models of every format.
#include "host/core/exchange/exchange.h"

#include "kernels/edit.h"
#include "tests/support/clouds.h"
#include "tests/support/program.h"

static const char cube_obj[] = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 1\nv 1 0 1\nv 1 1 1\nv 0 1 1\n"
                               "f 1 2 3 4\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n";

static void destroy_map(void *map) {
    hm_map_destroy(map);
}

static hm_map *opened(const char *path) {
    const hm_exchange_options options = hm_default_exchange_options(0.1, (hm_warnings){0});
    hm_map *map = NULL;
    OK(hm_map_open(test_context(), path, &options, &map, &test_error));
    return at_end(destroy_map, map);
}

static void require_bounds(const cJSON *answer, hm_box expected, double tolerance) {
    hm_box box;
    OK(hm_json_numbers(answer, "min", box.min, 3, &test_error));
    OK(hm_json_numbers(answer, "max", box.max, 3, &test_error));
    NEAR(hm_distance(box.min, expected.min) + hm_distance(box.max, expected.max), 0, tolerance);
}

static hm_map *random_map(uint64_t seed, const uint32_t *states, uint32_t count) {
    hm_random random = hm_random_stream(seed, 0);
    hm_map *map = test_map(0.07);
    hm_edit edit = hm_edit_begin(&map->grid, UINT64_MAX);
    for (int box = 0; box < 40; box++) {
        int64_t low[3], high[3];
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = (int64_t)hm_random_below(&random, 150) - 100;
            high[axis] = low[axis] + 1 + hm_random_below(&random, 40);
        }
        OK(hm_edit_fill(&edit, low, high, states[hm_random_below(&random, count)], &test_error));
    }
    hm_edit_finish(&edit);
    return map;
}

Test(exchange, octomap_files_keep_every_voxel) {
    const uint32_t states[] = {HM_VOXEL_SOLID, HM_VOXEL_FREE | 3, HM_VOXEL_FREE | 7, HM_VOXEL_STRUCK | 8,
                               HM_VOXEL_STRUCK | 11};
    const hm_exchange_options options = {0};
    for (uint64_t seed = 0; seed < 4; seed++) {
        hm_map *map = random_map(seed, states, seed % 2 ? 5 : 2);
        const char *path = scratch(seed % 2 ? "map.ot" : "map.bt");
        OK(hm_map_write(test_context(), map, path, &options, &test_error));
        cr_assert_str_eq(digest_of(opened(path)), digest_of(map));
    }
}

Test(exchange, merging_adds_evidence_in_either_order) {
    const uint32_t weak[] = {HM_VOXEL_STRUCK | 9}, empty[] = {HM_VOXEL_EMPTY};
    hm_map *a = random_map(1, weak, 1), *b = random_map(2, empty, 1);
    OK(hm_map_merge(test_context(), a, random_map(2, empty, 1), &test_error));
    REQUIRE(hm_map_summarise(a).free_voxels == hm_map_summarise(b).free_voxels &&
            hm_map_summarise(a).occupied_voxels > 0);
    OK(hm_map_merge(test_context(), b, random_map(1, weak, 1), &test_error));
    cr_assert_str_eq(digest_of(a), digest_of(b));
    REFUSED(hm_map_merge(test_context(), a, test_map(0.1), &test_error), "resolution");
}

Test(exchange, binvox_runs_along_y_then_z) {
    static const char bytes[] = "#binvox 1\ndim 2 2 2\ntranslate 1 2 3\nscale 0.2\ndata\n\0\2\1\1\0\5";
    const hm_map *map = opened(scratch_bytes("part.binvox", bytes, sizeof bytes - 1));
    REQUIRE(state_at(map, 1.05, 2.05, 3.15) == HM_OCCUPIED && hm_map_summarise(map).free_voxels == 7);
}

Test(exchange, an_occupancy_map_goes_both_ways) {
    scratch_text("plan.pgm", "P2\n2 2\n255\n0 254\n205 254\n");
    const char *path = scratch_text(
        "plan.yaml",
        "image: plan.pgm\nresolution: 0.5\norigin: [-1, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n");
    hm_map *map = opened(path);
    REQUIRE(state_at(map, -0.7, 2.7, 1) == HM_OCCUPIED && state_at(map, -0.2, 2.2, 1) == HM_FREE &&
            state_at(map, -0.7, 2.2, 1) == HM_UNKNOWN);
    answer_of(WORDS("convert", path, "-o", scratch("again.yaml")));
    cr_assert_str_eq(digest_of(opened(scratch("again.yaml"))), digest_of(map));
    require_failure(2, "--heights",
                    WORDS("convert", scratch("again.yaml"), "--heights", "3,1", "-o", scratch("none.yaml")));
}

Test(exchange, clouds_keep_their_points_in_every_format_and_place) {
    enum { COUNT = 300 };
    hm_random random = hm_random_stream(1, 0);
    for (int far = 0; far < 2; far++) {
        double points[COUNT][3];
        const char *text = "";
        for (int i = 0; i < 3 * COUNT; i++) {
            points[i / 3][i % 3] = hm_random_between(&random, -50, 50) + far * 5e6;
            text = formatted("%s%.7f%c", text, points[i / 3][i % 3], i % 3 == 2 ? '\n' : ' ');
        }
        for (const char *const *name = WORDS("a.ply", "a.pcd", "a.las", "a.xyz"); *name; name++) {
            answer_of(WORDS("convert", scratch_text("in.xyz", text), "-o", scratch(*name)));
            require_points(scratch(*name), (const double(*)[3])points, COUNT, 1e-3);
        }
    }
}

Test(exchange, clouds_are_merged_cropped_and_thinned) {
    const char *a = scratch_text("a.xyz", "1.01 1 1\n1.02 1 1\n9 1 1\n"),
               *b = scratch_text("b.xyz", "1.03 1 1\n2 1 1\n");
    answer_of(WORDS("convert", a, b, "--box", "5,5,5,0,0,0", "--thin", "0.25", "-o", scratch("c.ply")));
    require_points(scratch("c.ply"), (const double[][3]){{1.01, 1, 1}, {2, 1, 1}}, 2, 1e-6);
    require_failure(1, "one of the inputs", WORDS("convert", a, b, "-o", a));
}

Test(exchange, a_layout_is_sampled_scanned_and_compared) {
    scratch_text("Würfel.obj", cube_obj);
    const char *layout = scratch_text(
        "layout.csv", "Hall 2\r\n\r\nfilename;Node name;X [m];Y [m];Z [m];RX [rad];RY [rad];RZ [rad]\r\n"
                      "Würfel;\"a;b\";2,55;0,05;0,05;0;0;1,5707963\r\nWürfel.obj;c;-3,05;0,05;0,05;0;0;0\r\n");
    const hm_box bounds = {{-3.05, 0.05, 0.05}, {2.55, 1.05, 1.05}};
    require_bounds(answer_of(WORDS("info", layout)), bounds, 1e-5);
    NEAR(number_of(answer_of(WORDS("convert", layout, "--resolution", "0.05", "-o", scratch("a.pcd"))), "points"), 4800,
         1);
    require_bounds(answer_of(WORDS("info", scratch("a.pcd"))), bounds, 1e-5);
    answer_of(WORDS("simulate", "--twin", layout, "--poses", scratch_text("poses.txt", "0 0 0.5 0.5 0 0 0 1\n"), "-o",
                    scratch("scans")));
    answer_of(WORDS("map", scratch("scans"), "-o", scratch("map.h5")));
    REQUIRE(state_at(opened(scratch("map.h5")), 1.55, 0.5, 0.5) == HM_OCCUPIED &&
            state_at(opened(layout), 1.55, 0.5, 0.5) == HM_OCCUPIED);
    REQUIRE(length_of(answer_of(WORDS("compare", layout, scratch("map.h5"))), "clusters") == 0);
}

Test(exchange, damaged_headers_are_refused_rather_than_misread) {
    require_refusal(scratch_text("a.ply", "ply\nformat ascii 1.0\nelement\xC2\xA0"
                                          "face 1\nelement vertex 1\nproperty float x\nproperty float y\nproperty "
                                          "float z\nend_header\n3 0 1 2\n1 2 3\n"),
                    "line 3");
    require_failure(1, "Node name",
                    WORDS("info", scratch_text("layout.csv", "X,Y,Z,RX,RY,RZ,Filename\n1,2,3,0,0,0,part\n")));
}

Test(exchange, a_mesh_in_millimetres_is_warned_of) {
    CONTAINS(run_program(WORDS("info", scratch_text("rack.obj", "v 0 0 0\nv 2700 0 0\nv 0 1100 6000\nf 1 2 3\n"))).err,
             "millimetres");
}

Test(exchange, the_public_warehouse_maps_and_recordings_load) {
    const cJSON *warehouse = answer_of(WORDS("info", shared_data("warehouse/worlds/small_warehouse.world")));
    require_bounds(warehouse, (hm_box){{-7, -10.46, -0.1}, {7, 10.46, 10.1}}, 0.1);
    for (const char *const *name = WORDS("octomap/geb079.bt", "octomap/colour.ot", "floor_plans/depot.yaml"); *name;
         name++) {
        REQUIRE(hm_map_summarise(opened(shared_data(*name))).occupied_voxels > 1000);
    }
    REQUIRE(read_cloud(shared_data("recordings/luminar.bag")).valid > 10000 &&
            read_cloud(shared_data("recordings/ouster.mcap")).valid > 10000);
}
