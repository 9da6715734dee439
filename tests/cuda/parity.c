// The CUDA back end against the CPU's, on whole halls and real scans. These run on the stand-in, and on a GPU if there
// is one.
#include "host/analysis/plan/next.h"
#include "host/pipeline/compare/comparison.h"
#include "host/pipeline/mapping/mapping.h"
#include "tests/support/program.h"

static char *findings(hm_context *context, hm_map *model, const hm_map *map) {
    cJSON *answer = cJSON_CreateObject();
    hm_rules every_cluster = hm_default_rules();
    every_cluster.min_voxels = 1;
    hm_comparison comparison = {.model = &(hm_model){.map = model}, .map = map};
    OK(hm_comparison_update(&comparison, context, &every_cluster, 1, &test_error));
    OK(hm_comparison_answer(&comparison, context, answer, &test_error));
    hm_comparison_clear(&comparison);

    hm_stations *stations = NULL;
    OK(hm_next(context, map, NULL, &stations, &test_error));
    REQUIRE(hm_stations_add_json(stations, answer));
    hm_stations_destroy(stations);

    char *text = at_end(free, hm_json_print(answer));
    cJSON_Delete(answer);
    return text;
}

// The first maps were built on the CPU, and the second on the GPU.
static void require_parity(hm_map *const on_cpu[2], hm_map *const on_gpu[2]) {
    for (int i = 0; i < 2; i++) {
        cr_assert_str_eq(digest_of(on_gpu[i]), digest_of(on_cpu[i]));
    }

    const char *expected = findings(test_context(), on_cpu[0], on_cpu[1]);
    REQUIRE(length_of(parsed(expected), "clusters") > 0 && length_of(parsed(expected), "stations") > 0);
    cr_assert_str_eq(findings(gpu_context(), on_gpu[0], on_gpu[1]), expected);
}

static void require_parity_in_hall(const char *sensor, double resolution, size_t count) {
    hm_context *gpu = gpu_context();
    hm_map *on_cpu[2], *on_gpu[2];
    for (int i = 0; i < 2; i++) {
        const test_scan *scans = scan_hall(test_hall(16, 10, 2, 2 * i), sensor, (uint64_t)i, count);
        on_cpu[i] = map_of(test_context(), resolution, scans, count);
        on_gpu[i] = map_of(gpu, resolution, scans, count);
    }
    require_parity(on_cpu, on_gpu);
}

Test(parity, in_a_hall_that_a_lidar_drives_through) {
    require_parity_in_hall("ouster-os0", 0.1, 6);
}

Test(parity, in_a_hall_that_a_tripod_surveys) {
    require_parity_in_hall("blk360", 0.05, 2);
}

Test(parity, on_the_real_yard_odd_scans_against_even) {
    hm_context *contexts[2] = {test_context(), gpu_context()};
    char *rest = NULL, *line = strtok_r(file_contents(shared_data("lidar_yard/poses.txt"), NULL), "\n", &rest);
    hm_map *maps[2][2] = {{test_map(0.1), test_map(0.1)}, {test_map(0.1), test_map(0.1)}};

    for (int i = 0; line; i++, line = strtok_r(NULL, "\n", &rest)) {
        const char *path = shared_data(formatted("lidar_yard/%03d.pcd", i));
        const hm_survey survey = {.paths = &path, .path_count = 1, .poses_path = scratch_text("pose.txt", line)};
        for (int side = 0; side < 2; side++) {
            OK(hm_survey_insert(&(hm_mapping){.context = contexts[side], .map = maps[side][i % 2]}, &survey,
                                &test_error));
        }
    }

    REQUIRE(hm_map_scan_count(maps[1][0]) == 12);
    for (int i = 0; i < 2; i++) {
        cr_assert_str_eq(digest_of(maps[1][i]), digest_of(maps[0][i]));
    }

    // Nothing changed in the yard, so a scan in the wrong place provides the findings.
    const char *path = shared_data("lidar_yard/000.pcd");
    const hm_survey displaced = {
        .paths = &path, .path_count = 1, .poses_path = scratch_text("pose.txt", "0 -8 3 -0.2 0 0 0 1")};
    for (int side = 0; side < 2; side++) {
        OK(hm_survey_insert(&(hm_mapping){.context = contexts[side], .map = maps[side][1]}, &displaced, &test_error));
    }
    require_parity(maps[0], maps[1]);
}

Test(parity, when_back_ends_take_turns_on_one_map) {
    const test_scan *scans = scan_hall(test_hall(12, 8, 3, 0), "ouster-os0", 1, 6);
    hm_map *map = test_map(0.1);
    for (size_t i = 0; i < 6; i++) {
        insert_scan(i % 3 == 2 ? test_context() : gpu_context(), map, &scans[i]);
    }
    cr_assert_str_eq(digest_of(map), digest_of(map_of(test_context(), 0.1, scans, 6)));
}

// More points than the staging buffers and the first table of hits hold, and more rays than one buffer does.
Test(parity, for_batches_beyond_every_first_capacity) {
    enum { POINTS = 1300000, RAYS = 450000 };
    hm_context *gpu = gpu_context();
    hm_random random = hm_random_stream(4, 0);
    float *xyz = test_memory(sizeof(float[POINTS][3]));
    for (size_t i = 0; i < (size_t)3 * POINTS; i++) {
        xyz[i] = (float)hm_random_between(&random, -7, 7);
    }

    test_scan scan = {preset("blk360"), pose_at(0, 0, 0), xyz, hm_packed_points(xyz, POINTS)};
    scan.sensor.max_range = 9;
    hm_map *map = map_of(gpu, 0.025, &scan, 1);
    cr_assert_str_eq(digest_of(map), digest_of(map_of(test_context(), 0.025, &scan, 1)));

    hm_segment *segments = test_memory(RAYS * sizeof *segments);
    double *expected = test_memory(RAYS * sizeof *expected), *found = test_memory(RAYS * sizeof *found);
    for (size_t i = 0; i < (size_t)3 * RAYS; i++) {
        segments[i / 3].from[i % 3] = xyz[i] + 0.05;
        segments[i / 3].to[i % 3] = xyz[i] - 0.05 * (double)(i % 7);
    }

    OK(hm_map_cast(test_context(), map, segments, RAYS, expected, &test_error));
    OK(hm_map_cast(gpu, map, segments, RAYS, found, &test_error));
    for (size_t i = 0; i < RAYS; i++) {
        REQUIRE(found[i] == expected[i]);
    }
}
