// The installation check, on simulated scans.
#include "formats/io/output.h"
#include "host/analysis/inspect/inspection.h"
#include "tests/support/twins.h"

enum { BUILDING, CABINET, TANK, ARM, BENT_ARM, BENCH, SHAPES };

typedef struct item {
    const char *name;
    int shape;
    double x, y, yaw;
} item;

static const item design[] = {
    {"building", BUILDING, 0, 0, 0}, {"row_1", CABINET, 3, 7, 0},   {"row_2", CABINET, 3.9, 7, 0},
    {"row_3", CABINET, 4.8, 7, 0},   {"tank", TANK, 8, 6, 0},       {"arm", ARM, 8, 2, 0},
    {"=bench", BENCH, 4, 2, 0.3},    {"turned", BENCH, 11, 4, 1.5}, {"gone", CABINET, 11, 7, 0},
    {"hidden", CABINET, 16, 4, 0},   {"nudged", CABINET, 1.5, 4, 1}};
static const item built[] = {
    {"building", BUILDING, 0, 0, 0}, {"row_1", CABINET, 3.35, 7, 0},     {"row_2", CABINET, 4.25, 7, 0},
    {"row_3", CABINET, 5.15, 7, 0},  {"tank", TANK, 8, 6, 0.9},          {"arm", BENT_ARM, 8, 2, 0},
    {"=bench", BENCH, 4, 2, 0.3},    {"turned", BENCH, 11, 4, 2.1},      {"stranger", TANK, 6, 0.8, 0},
    {"hidden", CABINET, 16, 4, 0},   {"nudged", CABINET, 1.508, 3.99, 1}};

static void add_shapes(hm_twin *twin) {
    REQUIRE(hm_array_resize(&twin->shapes, SHAPES));
    hm_twin_shape *shapes = memset(twin->shapes.items, 0, SHAPES * sizeof *shapes);
    hm_mesh_add_box(&shapes[BUILDING].mesh, (hm_box){{0, 0, 0}, {18, 9, 4}});
    hm_mesh_add_box(&shapes[BUILDING].mesh, (hm_box){{13.5, 0, 0}, {13.7, 9, 4}});
    hm_mesh_add_box(&shapes[CABINET].mesh, (hm_box){{-0.4, -0.25, 0}, {0.4, 0.25, 1.9}});
    hm_mesh_add_cylinder(&shapes[TANK].mesh, (const double[3]){0}, (const double[3]){0, 0, 1.6}, 0.45);
    hm_mesh_add_box(&shapes[BENCH].mesh, (hm_box){{-0.9, -0.3, 0}, {0.9, 0.3, 0.8}});
    for (int shape = ARM; shape <= BENT_ARM; shape++) {
        hm_mesh_add_box(&shapes[shape].mesh, (hm_box){{-0.4, -0.3, 0}, {0.4, 0.3, 0.9}});
        hm_mesh_add_cylinder(&shapes[shape].mesh, (const double[3]){0, 0, 0.8},
                             (const double[3]){shape == ARM ? 0.9 : -0.9, 0, 2.3}, 0.16);
    }
}

static hm_twin twin_of(const item *items, const double corner[3]) {
    hm_twin twin = {0};
    add_shapes(&twin);
    for (size_t i = 0; i < HM_COUNT_OF(design); i++) {
        const hm_pose pose = hm_pose_from_angles(
            (const double[3]){corner[0] + items[i].x, corner[1] + items[i].y, corner[2]}, 0, 0, items[i].yaw);
        OK(hm_twin_add_object(&twin, items[i].name, (size_t)items[i].shape, &pose, &test_error));
    }
    return twin;
}

// Writes the scans, as if the hall stood at a pose, and returns the design's layout at a corner.
static const char *write_scans(const hm_pose *place, const double corner[3]) {
    static const double stations[][2] = {{2.5, 5.3}, {6.5, 4.2}, {9.6, 1}, {6.6, 8.2}, {12.6, 5.8}, {1, 1}};
    hm_twin twin = twin_of(built, (const double[3]){0});
    hm_mesh mesh = {0};
    hm_twin_flatten(&twin, (const double[3]){0}, &mesh);
    hm_twin_free(&twin);
    const hm_scene *scene = scene_of_mesh(&mesh);
    OK(hm_make_folder(scratch("scans"), &test_error));
    for (size_t i = 0; i < HM_COUNT_OF(stations); i++) {
        test_scan scan = scan_scene(scene, preset("blk360"), 800, 330, pose_at(stations[i][0], stations[i][1], 1.2), i);
        scan.pose = hm_pose_multiply(place, &scan.pose);
        scan_file(formatted("scans/%zu.pcd", i), &scan);
    }
    twin = twin_of(design, corner);
    const char *layout = layout_of_twin(&twin);
    hm_twin_free(&twin);
    return layout;
}

static const cJSON *object_with(const cJSON *report, const char *name, const char *status) {
    const cJSON *object = hm_json_member(report, "objects")->child;
    while (object && strcmp(text_of(object, "name"), name) != 0) {
        object = object->next;
    }
    REQUIRE(object && strcmp(text_of(object, "status"), status) == 0, "%s", cJSON_PrintUnformatted(object));
    return object;
}

static void require_verdicts(const cJSON *report) {
    for (int i = 1; i <= 3; i++) {
        NEAR(coordinate_of(object_with(report, formatted("row_%d", i), "shifted"), "offset", 0), 0.35, 0.005);
    }
    const cJSON *nudged = object_with(report, "nudged", "shifted"), *tank = object_with(report, "tank", "in_place");
    NEAR(coordinate_of(nudged, "offset", 0), 0.008, 3 * coordinate_of(nudged, "offset_deviation", 0));
    NEAR(coordinate_of(nudged, "offset", 1), -0.01, 0.004);
    NEAR(coordinate_of(nudged, "offset_deviation", 0), 0.0012, 0.001);
    REQUIRE(number_of(nudged, "seen") > 0.5 && number_of(nudged, "residual") < 0.005);
    NEAR(coordinate_of(object_with(report, "turned", "shifted"), "rotation", 2), 0.6, 0.004);
    REQUIRE(length_of(tank, "unconstrained") >= 1 && fabs(coordinate_of(tank, "rotation", 2)) < 0.01);
    CONTAINS(text_of(object_with(report, "arm", "in_place"), "shape"), "differs");
    CONTAINS(text_of(object_with(report, "=bench", "in_place"), "shape"), "as_designed");
    object_with(report, "building", "in_place");
    object_with(report, "gone", "missing");
    REQUIRE(!hm_json_member(object_with(report, "hidden", "unobserved"), "offset"));
    REQUIRE(length_of(report, "extras") == 2, "%s", cJSON_PrintUnformatted(hm_json_member(report, "extras")));
    CONTAINS(text_of(hm_json_member(report, "extras")->child->next, "beside"), "arm");
}

Test(inspect, judges_each_object_in_survey_coordinates_and_writes_what_follows_from_it) {
    const double corner[3] = {500000, 5800000, 300};
    const hm_pose place = hm_pose_from_angles(corner, 0, 0, 0);
    const char *layout = write_scans(&place, corner), *scans = scratch("scans");
    const cJSON *report =
        answer_of(WORDS("inspect", layout, scans, "--tolerance", "0.006", "-o", scratch("report.json"), "--as-built",
                        scratch("built.csv"), "--density", scratch("density.ply")));
    require_verdicts(report);
    NEAR(coordinate_of(hm_json_member(report, "extras")->child, "min", 0), 500005.55, 0.05);
    NEAR(number_of(hm_json_member(report, "density")->child->prev, "share"), 0.3, 0.15);
    REQUIRE(number_of(answer_of(WORDS("info", scratch("density.ply"))), "points") > 10000);

    const outcome again =
        run_program(WORDS("inspect", scratch("built.csv"), scans, "-o", scratch("table.csv"), "--fail-on-findings"));
    REQUIRE(again.status == 3, "%s", again.err);
    CONTAINS(again.out, "9 in place, 0 shifted, 0 missing and 1 unobserved");
    CONTAINS(file_contents(scratch("table.csv"), NULL), "\"'=bench\",\"in_place\"");

    const cJSON *plan = answer_of(WORDS("plan", layout, "--start", "500015,5800001,301", "--revisit",
                                        scratch("report.json"), "--candidates", "100"));
    NEAR(number_of(plan, "surface"), 2 * (0.8 + 0.5) * 1.9 + 0.4, 0.2);
}

Test(inspect, takes_the_transform_that_register_finds) {
    const hm_pose place = hm_pose_from_angles((const double[3]){0.4, -0.3, 0.1}, 0, 0, 0.05);
    const char *layout = write_scans(&place, (const double[3]){0}), *scans = scratch("scans");
    answer_of(WORDS("register", layout, scans, "-o", scratch("transform.txt")));
    require_verdicts(
        answer_of(WORDS("inspect", layout, scans, "--transform", scratch("transform.txt"), "--tolerance", "0.006")));
    require_failure(1, "one twin first", WORDS("inspect", scratch("scans/0.pcd"), layout));
    require_failure(
        1, "no point of the scans lies within",
        WORDS("inspect", layout, scans, "--transform", scratch_text("far.txt", "1 0 0 900 0 1 0 0 0 0 1 0")));
    require_failure(1, "one of the inputs", WORDS("inspect", layout, scans, "--as-built", layout));
}

Test(inspect, a_turn_within_the_angle_tolerance_is_in_place) {
    const hm_pose place = hm_pose_identity();
    const char *layout = write_scans(&place, place.position), *scans = scratch("scans");

    // The bench is turned by 0.6 rad about its own origin.
    object_with(answer_of(WORDS("inspect", layout, scans, "--angle-tolerance", "0.55")), "turned", "shifted");
    const cJSON *report = answer_of(WORDS("inspect", layout, scans, "--angle-tolerance", "0.65"));
    object_with(report, "turned", "in_place");
    NEAR(number_of(report, "angle_tolerance"), 0.65, 0);
}

Test(inspect, an_object_beyond_the_max_shift_is_missing) {
    const hm_pose place = hm_pose_identity();
    write_scans(&place, place.position);

    // The tank that was built is 1.2 m from the place that this design gives it.
    item moved[HM_COUNT_OF(design)];
    memcpy(moved, design, sizeof moved);
    moved[4].y -= 1.2;
    hm_twin twin = twin_of(moved, place.position);
    const char *layout = layout_of_twin(&twin), *scans = scratch("scans");
    hm_twin_free(&twin);

    object_with(answer_of(WORDS("inspect", layout, scans)), "tank", "missing");
    const cJSON *report = answer_of(WORDS("inspect", layout, scans, "--max-shift", "1.5"));
    NEAR(coordinate_of(object_with(report, "tank", "shifted"), "offset", 1), 1.2, 0.005);
}

Test(inspect, needs_few_of_the_points) {
    const hm_pose place = hm_pose_identity();
    hm_twin twin = {0};
    OK(hm_twin_read(write_scans(&place, place.position), &(hm_warnings){0}, &twin, &test_error));
    hm_inspection inspection;
    hm_path_list files = {0};
    hm_inspect_options options = hm_default_inspect_options();
    options.most_points = 150000;
    options.tolerance = 0.006;
    OK(hm_list_scans(WORDS(scratch("scans")), 1, &files, &test_error));
    OK(hm_inspection_begin(&inspection, test_context(), &twin, &options, &test_error));
    OK(hm_inspection_add_survey(
        &inspection, &(hm_survey){.paths = (const char *const *)files.items, .path_count = files.count}, &test_error));
    OK(hm_inspection_finish(&inspection, &test_error));
    cJSON *report = cJSON_CreateObject();
    REQUIRE(hm_inspection_add_json(&inspection, report) && inspection.points.count <= 150000 &&
            inspection.points_read > 1400000);
    require_verdicts(report);
    cJSON_Delete(report);
    hm_inspection_free(&inspection);
    hm_path_list_free(&files);
    hm_twin_free(&twin);
}
