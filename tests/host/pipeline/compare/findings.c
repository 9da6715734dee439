// What `compare` says of each cluster, and the files that it writes.
#include "base/random.h"
#include "host/analysis/change/detector.h"
#include "tests/support/clouds.h"
#include "tests/support/program.h"

typedef struct crate {
    double x, y, yaw, size[3];
    bool is_round;
} crate;

// From four corners of a room.
static test_scan *scan_crates(const crate *crates, size_t count, uint64_t seed) {
    hm_mesh mesh = {0};
    hm_mesh_add_box(&mesh, (hm_box){{0, 0, 0}, {10, 8, 3}});
    for (const crate *one = crates; one < crates + count; one++) {
        hm_mesh part = {0};
        if (one->is_round) {
            hm_mesh_add_cylinder(&part, (const double[3]){0}, (const double[3]){0, 0, one->size[2]}, one->size[0] / 2);
        } else {
            hm_mesh_add_box(&part, (hm_box){{-one->size[0] / 2, -one->size[1] / 2, 0},
                                            {one->size[0] / 2, one->size[1] / 2, one->size[2]}});
        }
        const hm_pose pose = hm_pose_from_angles((const double[3]){one->x, one->y, 0}, 0, 0, one->yaw);
        hm_mesh_add_mesh(&mesh, &part, &pose);
        hm_mesh_free(&part);
    }
    const hm_scene *scene = scene_of_mesh(&mesh);
    test_scan *scans = test_memory(4 * sizeof *scans);
    for (int i = 0; i < 4; i++) {
        scans[i] = scan_scene(scene, preset("blk360"), 900, 400, pose_at(i % 2 ? 9 : 1, i / 2 ? 7 : 1, 1.4),
                              4 * seed + (uint64_t)i);
    }
    return scans;
}

static const char *snapshot_of(const char *name, double resolution, const crate *crates, size_t count) {
    OK(hm_map_save(test_context(), map_of(test_context(), resolution, scan_crates(crates, count, strlen(name)), 4),
                   scratch(name), &test_error));
    return scratch(name);
}

static const cJSON *item_of(const cJSON *json, const char *name, int index) {
    return cJSON_GetArrayItem(hm_json_member(json, name), index);
}

static void require_numbers(const cJSON *json, const char *name, const double expected[3], double tolerance) {
    double found[3];
    OK(hm_json_numbers(json, name, found, 3, &test_error));
    REQUIRE(hm_distance(found, expected) <= tolerance, "%s is %g %g %g", name, found[0], found[1], found[2]);
}

static const crate before[] = {{3, 4, 0.5, {1.2, 0.8, 1}, false}, {5, 2, 0, {0.5, 0.5, 1.8}, false}},
                   after[] = {{7, 5, -0.3, {1.2, 0.8, 1}, false}, {5, 6, 0, {0.6, 0.4, 0.4}, false}};

Test(findings, have_oriented_boxes_evidence_and_moves_at_any_two_resolutions) {
    const double pairs[][2] = {{0.05, 0.05}, {0.02, 0.05}, {0.05, 0.03}};
    for (size_t i = 0; i < HM_COUNT_OF(pairs); i++) {
        const cJSON *answer = answer_of(
            WORDS("compare", snapshot_of("a.h5", pairs[i][0], before, 2), snapshot_of("bb.h5", pairs[i][1], after, 2)));
        REQUIRE(length_of(answer, "clusters") == 4 && length_of(answer, "moves") == 1 &&
                number_of(answer, "resolution") == 0.05);
        const cJSON *move = item_of(answer, "moves", 0),
                    *come = item_of(answer, "clusters", (int)number_of(move, "exceeding"));
        require_numbers(move, "displacement", (const double[3]){4, 1, 0}, 0.08);
        require_numbers(hm_json_member(come, "box"), "size", (const double[3]){1.25, 0.85, 1.025}, 0.13);
        NEAR(number_of(hm_json_member(come, "box"), "yaw"), -0.3, 0.04);
        NEAR(number_of(hm_json_member(item_of(answer, "clusters", (int)number_of(move, "missing")), "box"), "yaw"), 0.5,
             0.04);
        const cJSON *evidence = hm_json_member(come, "evidence"), *least = item_of(answer, "clusters", 3);
        REQUIRE(number_of(evidence, "proof") > 5 && number_of(evidence, "broad_voxels") > 1000 &&
                number_of(least, "confidence") > 0.5);
        REQUIRE(number_of(hm_json_member(answer, "coverage"), "observed") > 0.9);
    }
}

Test(findings, a_slide_is_as_long_as_what_it_vacated) {
    const crate slid[] = {{5, 4, 0, {2, 1, 1}, false}, {5.5, 4, 0, {2, 1, 1}, false}};
    const cJSON *answer =
        answer_of(WORDS("compare", snapshot_of("a.h5", 0.05, slid, 1), snapshot_of("bb.h5", 0.05, slid + 1, 1)));
    require_numbers(item_of(answer, "moves", 0), "displacement", (const double[3]){0.5, 0, 0}, 0.08);
}

Test(findings, obey_regions_thresholds_and_ratios_and_set_the_exit_status) {
    const char *a = snapshot_of("a.h5", 0.05, before, 2), *b = snapshot_of("bb.h5", 0.05, after, 2);
    REQUIRE(length_of(answer_of(WORDS("compare", a, b, "--search", "0,0,0,10,3,3", "--search", "6,3,0,10,8,3")),
                      "clusters") == 2);
    REQUIRE(length_of(answer_of(WORDS("compare", a, b, "--min-volume", "0.1")), "clusters") == 3);
    const cJSON *cut =
        item_of(answer_of(WORDS("compare", a, b, "--search=4,1,-1,6,3,3", "--ignore", "0,0,1,10,8,3")), "clusters", 0);
    NEAR(cJSON_GetNumberValue(item_of(cut, "max", 2)), 1, 1e-9);
    // A face fills a third or more of the 15 cm cells that it passes through, but seldom all that is known of them.
    const double loose = number_of(
        item_of(answer_of(WORDS("compare", a, b, "--resolution", "0.15", "--search", "6,3,0,10,8,3")), "clusters", 0),
        "voxels");
    const cJSON *strict = answer_of(WORDS("compare", a, b, "--resolution", "0.15", "--search", "6,3,0,10,8,3",
                                          "--exceeding-ratio", "0.9", "--min-voxels", "1"));
    REQUIRE(length_of(strict, "clusters") > 0 && number_of(item_of(strict, "clusters", 0), "voxels") < 0.8 * loose);
    CONTAINS(run_program(WORDS("compare", a, b, "--missing-ratio", "0.1")).err, "need a coarser model");
    require_failure(1, "7 voxels", WORDS("compare", a, b, "--tolerance", "1"));
    const outcome found = run_program(WORDS("compare", a, b, "--fail-on-findings"));
    REQUIRE(found.status == 3 && strstr(found.out, "moved by") &&
            run_program(WORDS("compare", a, a, "--fail-on-findings")).status == 0);
}

Test(findings, name_a_twins_objects_and_say_what_was_not_observed) {
    scratch_text("crate.obj", "v -0.6 -0.4 0\nv 0.6 -0.4 0\nv 0.6 0.4 0\nv -0.6 0.4 0\nv -0.6 -0.4 1\nv 0.6 -0.4 1\nv "
                              "0.6 0.4 1\nv -0.6 0.4 1\n"
                              "f 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n");
    scratch_text("hall.obj",
                 "v 0 0 0\nv 10 0 0\nv 10 8 0\nv 0 8 0\nv 0 0 3\nv 10 0 3\nv 10 8 3\nv 0 8 3\nf 1 2 3 4\nf 5 6 7 8\n"
                 "f 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n");
    const char *twin =
        scratch_text("layout.csv", "Node name;X;Y;Z;RX;RY;RZ;Filename\nhall;0;0;0;0;0;0;hall\n"
                                   "\"=SUM(1,\"\"ü\"\")\";3;4;0;0;0;0.5;crate\nin the yard;12;4;0;0;0;0;crate\n");
    const char *map = snapshot_of("a.h5", 0.05, after, 2);
    const cJSON *answer = answer_of(WORDS("compare", twin, map, "-o", scratch("a.csv"))),
                *coverage = hm_json_member(answer, "coverage");
    REQUIRE(length_of(answer, "clusters") == 3 && !hm_json_member(item_of(answer, "clusters", 2), "object"));
    cr_assert_str_eq(text_of(item_of(answer, "moves", 0), "object"), "=SUM(1,\"ü\")");
    CONTAINS(file_contents(scratch("a.csv"), NULL), "\r\n\"missing\",\"'=SUM(1,\"\"ü\"\")\",,");
    REQUIRE(length_of(coverage, "unobserved_objects") == 1 && number_of(coverage, "observed") < 0.99 &&
            number_of(coverage, "observed") > 0.8);
    cr_assert_str_eq(cJSON_GetStringValue(item_of(coverage, "unobserved_objects", 0)), "in the yard");
    REQUIRE(cJSON_GetNumberValue(item_of(item_of(coverage, "unobserved", 0), "max", 0)) > 12.5);
    answer_of(WORDS("compare", twin, map, "-o", scratch("a.ply")));
    double voxels = 0;
    for (int i = 0; i < 3; i++) {
        voxels += number_of(item_of(answer, "clusters", i), "voxels");
    }
    REQUIRE((double)read_cloud(scratch("a.ply")).valid == voxels);
    require_failure(1, "one of the inputs", WORDS("compare", twin, map, "-o", twin));
}

Test(findings, an_octomap_file_serves_as_the_model) {
    answer_of(WORDS("convert", snapshot_of("a.h5", 0.05, before, 2), "-o", scratch("a.bt")));
    REQUIRE(length_of(answer_of(WORDS("compare", scratch("a.bt"), snapshot_of("bb.h5", 0.05, after, 2))), "clusters") ==
            4);
}

Test(findings, two_clouds_compare_directly_and_planes_keep_the_box) {
    const crate both[] = {{3, 3, 0.4, {0.8, 0.6, 0.7}, false}, {2, 5, 0, {0.6, 0.6, 1.7}, true}};
    const char *a = scan_file("a.pcd", scan_crates(NULL, 0, 1)), *b = scan_file("b.pcd", scan_crates(both, 2, 2));
    REQUIRE(length_of(answer_of(WORDS("compare", a, b, "--sensor", "blk360", "--export", scratch("out"))),
                      "clusters") == 2);
    REQUIRE(file_exists(scratch("out/002-exceeding.ply")));
    const cJSON *answer =
        answer_of(WORDS("compare", b, a, "--sensor", "blk360", "--planes", "--export", scratch("out")));
    REQUIRE(length_of(answer, "clusters") == 1 && !file_exists(scratch("out/002-exceeding.ply")));
    const test_cloud points = read_cloud(scratch("out/001-missing.ply"));
    REQUIRE(points.valid > 1000 && hm_box_holds(&(hm_box){{2.5, 2.5, 0}, {3.5, 3.5, 0.7}}, points.bounds.min, 0.03));
    NEAR(points.bounds.max[2], 0.7, 0.02);
    // Without origins, the shadows count too.
    answer_of(WORDS("convert", a, "-o", scratch("a.las")));
    answer_of(WORDS("convert", b, "-o", scratch("b.ply")));
    const outcome plain =
        run_program(WORDS("compare", scratch("a.las"), scratch("b.ply"), "--resolution", "0.05", "--json"));
    CONTAINS(plain.err, "merely hidden");
    REQUIRE(length_of(parsed(plain.out), "clusters") > 2 && strstr(plain.out, "\"exceeding\""));
}

Test(findings, only_what_a_scan_touched_is_compared_again_with_the_same_result) {
    const hm_hall *halls[2] = {test_hall(60, 12, 3, 0), test_hall(60, 12, 3, 8)};
    test_scan *scans[2] = {scan_hall(halls[0], "ouster-os0", 1, 12), scan_hall(halls[1], "ouster-os0", 2, 12)};
    for (int i = 0; i < 24; i++) {
        scans[i / 12][i % 12].sensor.max_range = 8;
    }
    for (int is_finer = 0; is_finer < 2; is_finer++) {
        const hm_map *model = map_of(test_context(), 0.07, scans[0], 12);
        hm_map *map = test_map(is_finer ? 0.05 : 0.07);
        const hm_rules rules = hm_default_rules();
        hm_detector kept = {.model = model, .map = map};
        hm_differences found = {0}, expected = {0};
        for (int i = 0; i < 12; i++) {
            insert_scan(test_context(), map, &scans[1][i]);
            hm_detector fresh = {.model = model, .map = map};
            hm_detector *const detectors[2] = {&kept, &fresh};
            for (int j = 0; j < (i % 6 == 5 ? 2 : 1); j++) {
                OK(hm_detector_update(detectors[j], test_context(), &rules, 0.1, j ? &expected : &found, &test_error));
                const hm_overlay overlay = hm_detector_overlay(detectors[j]);
                OK(hm_coverage_update(&detectors[j]->coverage, test_context()->pool, &overlay, &test_error));
            }
            REQUIRE(i % 6 < 5 ||
                    (found.list.count == expected.list.count && found.voxels.count == expected.voxels.count &&
                     kept.coverage.total.unobserved == fresh.coverage.total.unobserved));
            REQUIRE(i < 11 || (found.list.count > 3 && 10 * kept.compared_nodes < 6 * fresh.compared_nodes),
                    "%zu of %zu", kept.compared_nodes, fresh.compared_nodes);
            hm_detector_clear(&fresh);
        }
        hm_detector_clear(&kept);
        hm_differences_free(&found);
        hm_differences_free(&expected);
    }
}

// The model is the same real frame, in which the rays that met the mug go on to the table.
Test(findings, the_defaults_find_a_mug_in_one_real_depth_frame) {
    const char *frame = shared_data("grasp/table_mug.pcd");
    const test_cloud cloud = read_cloud(frame);
    const double plane[4] = {0.0162, 0.8376, 0.546, 0.5288}, mug[3] = {0.06, -0.058, -0.751};
    test_scan without = {preset("depth-camera"),
                         hm_pose_from_angles((const double[3]){0}, HM_PI, 0, 0),
                         test_memory(cloud.count * sizeof(float[3])),
                         {0}};
    for (size_t i = 0; i < cloud.count; i++) {
        const double *point = &cloud.xyz.items[3 * i],
                     along = plane[0] * point[0] + plane[1] * point[1] + plane[2] * point[2];
        const double scale = hm_distance(point, mug) < 0.12 && along + plane[3] > 0.005 ? -plane[3] / along : 1;
        for (size_t axis = 0; axis < 3; axis++) {
            without.xyz[3 * i + axis] = (float)(point[axis] * (axis ? -scale : scale));
        }
    }
    without.points = hm_packed_points(without.xyz, cloud.count);
    const char *bare = scan_file("bare.pcd", &without);
    for (int removed = 0; removed < 2; removed++) {
        const cJSON *answer = answer_of(WORDS("compare", removed ? frame : bare, removed ? bare : frame));
        REQUIRE(number_of(answer, "resolution") == 0.01 && length_of(answer, "clusters") == 1);
        cr_assert_str_eq(text_of(item_of(answer, "clusters", 0), "kind"), removed ? "missing" : "exceeding");
        require_numbers(item_of(answer, "clusters", 0), "centroid", mug, 0.04);
    }
}

// A block that stands on the table of the real frame. Its place is along the table, from the foot of the mug.
typedef struct table_block {
    double x, y, width, height;
} table_block;

// The table's frame has z up, and is given in that of the frame's file.
static hm_pose file_from_table(void) {
    const double up[3] = {0.0162, 0.8376, 0.546}, mug[3] = {0.06, -0.058, -0.751}, camera_height = 0.5288;
    double across[3] = {up[1], -up[0], 0}, along[3];
    hm_normalise(across);
    hm_cross(up, across, along);

    hm_pose pose = hm_pose_identity();
    for (int axis = 0; axis < 3; axis++) {
        pose.rotation[axis][0] = across[axis];
        pose.rotation[axis][1] = along[axis];
        pose.rotation[axis][2] = up[axis];
        pose.position[axis] = mug[axis] - (hm_dot(up, mug) + camera_height) * up[axis];
    }
    return pose;
}

// The share of the way from the camera to a point after which the ray enters the block, or 1 if it never does.
static double share_before(const table_block *block, const double camera[3], const double point[3]) {
    const double half = block->width / 2;
    const hm_box box = {{block->x - half, block->y - half, -0.01}, {block->x + half, block->y + half, block->height}};
    double enters = 0, leaves = 1;
    for (int axis = 0; axis < 3; axis++) {
        const double low = (box.min[axis] - camera[axis]) / (point[axis] - camera[axis]);
        const double high = (box.max[axis] - camera[axis]) / (point[axis] - camera[axis]);
        enters = fmax(enters, fmin(low, high));
        leaves = fmin(leaves, fmax(low, high));
    }
    return enters < leaves ? enters : 1;
}

// The real frame with its rays cut short at the block, where they get a millimetre of noise.
static const char *frame_with(const test_cloud *cloud, const table_block *block) {
    const hm_pose pose = file_from_table(), table_from_file = hm_pose_inverse(&pose);
    test_scan scan = {preset("depth-camera"),
                      hm_pose_from_angles((const double[3]){0}, HM_PI, 0, 0),
                      test_memory(cloud->count * sizeof(float[3])),
                      {0}};
    hm_random random = hm_random_stream(1, 0);
    for (size_t i = 0; i < cloud->count; i++) {
        const double *point = &cloud->xyz.items[3 * i];
        double on_table[3];
        hm_pose_apply(&table_from_file, point, on_table);
        double scale = share_before(block, table_from_file.position, on_table);
        if (scale < 1) {
            scale += hm_random_normal(&random, 0.001) / sqrt(hm_dot(point, point));
        }
        for (size_t axis = 0; axis < 3; axis++) {
            scan.xyz[3 * i + axis] = (float)(point[axis] * (axis ? -scale : scale));
        }
    }
    scan.points = hm_packed_points(scan.xyz, cloud->count);
    return scan_file("with_block.pcd", &scan);
}

Test(findings, flat_and_small_things_are_found_in_one_real_depth_frame) {
    static const table_block blocks[] = {{-0.15, 0, 0.05, 0.02},   {0.13, 0.02, 0.1, 0.02},   {-0.13, 0.1, 0.07, 0.03},
                                         {0.12, 0.13, 0.05, 0.03}, {-0.16, -0.06, 0.1, 0.03}, {0.14, -0.05, 0.07, 0.04},
                                         {-0.12, 0.2, 0.05, 0.05}, {0.15, 0.2, 0.1, 0.05}};
    const char *frame = shared_data("grasp/table_mug.pcd");
    const test_cloud cloud = read_cloud(frame);
    const hm_pose pose = file_from_table();
    for (const table_block *block = blocks; block < blocks + HM_COUNT_OF(blocks); block++) {
        const char *with_block = frame_with(&cloud, block);
        double middle[3];
        hm_pose_apply(&pose, (const double[3]){block->x, block->y, block->height / 2}, middle);

        for (int removed = 0; removed < 2; removed++) {
            const char *model = removed ? with_block : frame, *map = removed ? frame : with_block;
            const cJSON *answer = answer_of(WORDS("compare", model, map));
            REQUIRE(number_of(answer, "resolution") == 0.01 && length_of(answer, "clusters") == 1,
                    "%d clusters for a block %g m wide and %g m high", length_of(answer, "clusters"), block->width,
                    block->height);
            cr_assert_str_eq(text_of(item_of(answer, "clusters", 0), "kind"), removed ? "missing" : "exceeding");
            require_numbers(item_of(answer, "clusters", 0), "centroid", middle, block->width / 2 + 0.01);
        }
    }
}
