// The installation check with rough scans, wrong models, absent objects and frames that differ.
#include "formats/io/output.h"
#include "host/analysis/inspect/inspection.h"
#include "tests/support/twins.h"

// The partition leaves the room no symmetry.
static const hm_box room = {{0, 0, 0}, {10, 7, 3}}, partition = {{3, 6, 0}, {3.2, 7, 3}};
static const double stations[][2] = {{1.2, 1.2}, {8.7, 1.1}, {8.8, 5.8}, {1.3, 5.7}, {5, 3.4}};

static void add_shape(hm_twin *twin, const char *name, hm_mesh mesh, double x, double y) {
    REQUIRE(hm_array_push(&twin->shapes, ((hm_twin_shape){.mesh = mesh})));
    const hm_pose pose = hm_pose_from_angles((const double[3]){x, y, 0}, 0, 0, 0);
    OK(hm_twin_add_object(twin, name, twin->shapes.count - 1, &pose, &test_error));
}

static void add_block(hm_twin *twin, double x, double y, double length, double width, double height) {
    hm_mesh mesh = {0};
    hm_mesh_add_box(&mesh, (hm_box){{-length / 2, -width / 2, 0}, {length / 2, width / 2, height}});
    add_shape(twin, formatted("block_%zu", twin->objects.count), mesh, x, y);
}

static hm_twin empty_room(void) {
    hm_twin twin = {0};
    hm_mesh mesh = {0};
    hm_mesh_add_box(&mesh, room);
    hm_mesh_add_box(&mesh, partition);
    add_shape(&twin, "building", mesh, 0, 0);
    return twin;
}

// Four blocks, of which the first three are shifted along x.
static hm_twin furnished_room(double shift) {
    hm_twin twin = empty_room();
    add_block(&twin, 3 + shift, 2, 1.6, 1, 1);
    add_block(&twin, 7 + shift, 2.2, 1, 1.4, 0.9);
    add_block(&twin, 6.8 + shift, 4.8, 1.4, 0.8, 1.1);
    add_block(&twin, 3.2, 4.6, 1, 1, 0.8);
    return twin;
}

// Frees the twin, as does layout_of.
static const hm_scene *scene_of(hm_twin twin) {
    hm_mesh mesh = {0};
    hm_twin_flatten(&twin, (const double[3]){0}, &mesh);
    hm_twin_free(&twin);
    return scene_of_mesh(&mesh);
}

static const char *layout_of(hm_twin twin) {
    const char *layout = layout_of_twin(&twin);
    hm_twin_free(&twin);
    return layout;
}

static const char *write_scans(hm_twin built, hm_pose survey_from_hall) {
    const hm_scene *scene = scene_of(built);
    OK(hm_make_folder(scratch("scans"), &test_error));
    for (size_t i = 0; i < HM_COUNT_OF(stations); i++) {
        test_scan scan = scan_scene(scene, preset("blk360"), 300, 125, pose_at(stations[i][0], stations[i][1], 1.6), i);
        scan.pose = hm_pose_multiply(&survey_from_hall, &scan.pose);
        scan_file(formatted("scans/%zu.pcd", i), &scan);
    }
    return scratch("scans");
}

static const cJSON *object_at(const cJSON *report, int index) {
    return cJSON_GetArrayItem(hm_json_member(report, "objects"), index);
}

static void require_status(const cJSON *report, int index, const char *status) {
    REQUIRE(strcmp(text_of(object_at(report, index), "status"), status) == 0, "%s",
            cJSON_PrintUnformatted(object_at(report, index)));
}

static void require_covered(const cJSON *object, int axis, double truth, double most_deviation) {
    const double deviation = coordinate_of(object, "offset_deviation", axis);
    NEAR(coordinate_of(object, "offset", axis), truth, 3 * deviation);
    REQUIRE(deviation < most_deviation, "%s", cJSON_PrintUnformatted(object));
}

Test(inspect_trust, the_answer_depends_on_neither_outputs_nor_threads) {
    const char *scans = write_scans(furnished_room(0.3), hm_pose_identity()), *layout = layout_of(furnished_room(0));
    const cJSON *plain = answer_of(WORDS("inspect", layout, scans, "--threads", "1"));
    const cJSON *drawn = answer_of(WORDS("inspect", layout, scans, "--threads", "3", "-o", scratch("page.html")));

    require_status(plain, 1, "shifted");
    REQUIRE(cJSON_Compare(hm_json_member(plain, "objects"), hm_json_member(drawn, "objects"), true));
    REQUIRE(cJSON_Compare(hm_json_member(plain, "extras"), hm_json_member(drawn, "extras"), true));
}

Test(inspect_trust, measures_objects_whose_models_have_the_wrong_size_or_parts) {
    const char *scans = write_scans(furnished_room(0), hm_pose_identity());

    // The first model is 4 % too large and the second 3 % too small. The third lacks a panel of 3 cm on one side, and
    // the fourth has a box that the object lacks.
    hm_twin design = empty_room();
    add_block(&design, 3, 2, 1.6 * 1.04, 1.04, 1.04);
    add_block(&design, 7.05, 2.2, 0.97, 1.4 * 0.97, 0.9 * 0.97);
    add_block(&design, 6.8, 4.8, 1.37, 0.8, 1.1);
    add_block(&design, 3.2, 4.6, 1, 1, 0.8);
    hm_mesh_add_box(&design.shapes.items[4].mesh, (hm_box){{0.5, -0.3, 0.2}, {0.7, 0.3, 0.7}});
    design.objects.items[3].hall_from_shape.position[0] -= 0.015;
    const cJSON *report = answer_of(WORDS("inspect", layout_of(design), scans));

    require_status(report, 1, "in_place");
    require_covered(object_at(report, 1), 0, 0, 0.005);
    NEAR(coordinate_of(object_at(report, 1), "scale", 0), 1 / 1.04, 0.005);
    CONTAINS(text_of(object_at(report, 1), "shape"), "differs");
    require_status(report, 2, "shifted");
    require_covered(object_at(report, 2), 0, -0.05, 0.005);
    require_covered(object_at(report, 3), 0, 0, 0.02);
    require_status(report, 4, "in_place");
    require_covered(object_at(report, 4), 0, 0, 0.005);
}

Test(inspect_trust, an_object_with_more_on_top_than_its_model_is_in_place) {
    hm_twin built = furnished_room(0);
    hm_mesh_add_box(&built.shapes.items[2].mesh, (hm_box){{-0.5, -0.7, 0.9}, {0.2, 0.7, 1.2}});
    const char *scans = write_scans(built, hm_pose_identity());
    const cJSON *report = answer_of(WORDS("inspect", layout_of(furnished_room(0)), scans));

    require_status(report, 2, "in_place");
    require_covered(object_at(report, 2), 2, 0, 0.06);
}

// Adds the errors along x and y, in deviations, of a drive that is inspected as if a tripod scanner had made it.
static void add_errors_of_drive(const hm_hall *hall, uint64_t round, double *squares, double *count) {
    enum { SCANS = 24 };
    hm_scanner scanner;
    OK(hm_scanner_named("rings-16", &scanner, &test_error));
    scanner.columns = 450;
    scanner.effects =
        HM_EFFECT_PEOPLE | HM_EFFECT_POLISHED_FLOOR | HM_EFFECT_DRIFT | HM_EFFECT_MIXED_PIXELS | HM_EFFECT_DUST;

    hm_inspection inspection;
    const hm_inspect_options options = hm_default_inspect_options();
    OK(hm_inspection_begin(&inspection, test_context(), &hall->twin, &options, &test_error));
    for (size_t i = 0; i < SCANS; i++) {
        OK(hm_scanner_scan_round(&scanner, test_context()->pool, hall, round, i, SCANS, &test_error));
        const hm_points points = hm_scanner_points(&scanner);
        OK(hm_inspection_begin_scan(&inspection, &scanner.believed_pose, true, &test_error));
        OK(hm_inspection_add_points(&inspection, &points, &test_error));
    }
    OK(hm_inspection_finish(&inspection, &test_error));
    NEAR(inspection.sensor.range_noise, 0.012, 0.004);

    for (size_t i = 1; i < inspection.objects.count; i++) {
        const hm_inspected_object *object = &inspection.objects.items[i];
        REQUIRE(object->verdict != HM_INSPECTED_MISSING);
        for (int axis = 0; axis < 2 && object->is_found; axis++) {
            *squares += pow(object->offset[axis] / object->deviations[axis], 2);
            ++*count;
        }
    }
    hm_inspection_free(&inspection);
    hm_scanner_free(&scanner);
}

Test(inspect_trust, deviations_match_the_errors_of_a_drifting_lidar_that_was_not_named) {
    const hm_hall *hall = test_hall(12, 8, 1, 0);
    double squares = 0, count = 0;
    for (uint64_t round = 0; round < 3; round++) {
        add_errors_of_drive(hall, round, &squares, &count);
    }

    const double ratio = sqrt(squares / count);
    REQUIRE(count >= 40 && ratio > 0.3 && ratio < 1.3, "%g errors of %g deviations", count, ratio);
}

Test(inspect_trust, does_not_fit_an_absent_object_to_something_else) {
    hm_twin built = empty_room();
    add_block(&built, 3, 2.4, 2, 1.6, 1.2);
    add_block(&built, 7, 2.2, 0.5, 0.5, 1.7);
    add_block(&built, 7, 4.8, 0.8, 0.6, 1);
    const char *scans = write_scans(built, hm_pose_identity());

    // The first would fit a corner of the large block, and the second the top and a side of the narrow one. The third
    // is there. The fourth could lie in the floor, and the fifth against the wall.
    hm_twin design = empty_room();
    add_block(&design, 4.1, 1.55, 0.8, 0.6, 1.2);
    add_block(&design, 7.4, 2.5, 0.9, 0.5, 1.7);
    add_block(&design, 7.3, 4.6, 0.8, 0.6, 1);
    add_block(&design, 3.5, 4.6, 1.2, 0.8, 0.1);
    add_block(&design, 5, 0.2, 0.9, 0.25, 1.8);
    const cJSON *report = answer_of(WORDS("inspect", layout_of_twin(&design), scans));
    for (int i = 1; i <= 5; i++) {
        require_status(report, i, i == 3 ? "shifted" : "missing");
    }
    REQUIRE(length_of(report, "extras") == 2);

    // Without the building, the floor and the walls are there for the taking too.
    hm_twin equipment = design;
    equipment.objects.items++;
    equipment.objects.count--;
    report = answer_of(WORDS("inspect", layout_of_twin(&equipment), scans));
    for (int i = 0; i < 5; i++) {
        require_status(report, i, i == 2 ? "shifted" : "missing");
    }
    hm_twin_free(&design);
}

// Open shelves, with or without goods.
static void add_shelves(hm_twin *twin, double x, double y, bool are_loaded) {
    hm_mesh mesh = {0};
    for (int i = 0; i < 3; i++) {
        hm_mesh_add_box(&mesh, (hm_box){{-0.8, -0.3, 0.3 + 0.6 * i}, {0.8, 0.3, 0.35 + 0.6 * i}});
        if (are_loaded) {
            hm_mesh_add_box(&mesh, (hm_box){{-0.7, -0.24, 0.35 + 0.6 * i}, {0.7, 0.24, 0.8 + 0.6 * i}});
        }
    }
    hm_mesh_add_box(&mesh, (hm_box){{-0.85, -0.3, 0}, {-0.8, 0.3, 1.55}});
    hm_mesh_add_box(&mesh, (hm_box){{0.8, -0.3, 0}, {0.85, 0.3, 1.55}});
    add_shape(twin, "shelves", mesh, x, y);
}

Test(inspect_trust, still_finds_objects_that_are_loaded_raised_or_turned_round) {
    hm_twin twins[2] = {empty_room(), empty_room()};
    for (int is_built = 0; is_built < 2; is_built++) {
        hm_twin *twin = &twins[is_built];
        add_shelves(twin, 3, 2 + 0.3 * is_built, is_built);
        add_block(twin, 7, 2.2, 1, 0.8, 0.7);
        twin->objects.items[2].hall_from_shape.position[2] = 0.12 * is_built;

        add_block(twin, 6.8, 4.8, 1, 0.8, 1);
        add_block(twin, 3.2, 4.6, 1, 1, 0.8);
        twin->objects.items[4].hall_from_shape.position[2] = 0.02 * is_built;
        hm_mesh_add_box(&twin->shapes.items[3].mesh, (hm_box){{0.1, -0.4, 1}, {0.5, 0.4, 1.6}});
        twin->objects.items[3].hall_from_shape =
            hm_pose_from_angles((const double[3]){6.8, 4.8, 0}, 0, 0, HM_PI * is_built);
    }
    const char *scans = write_scans(twins[1], hm_pose_identity());
    const cJSON *report = answer_of(WORDS("inspect", layout_of(twins[0]), scans));

    for (int i = 1; i <= 4; i++) {
        require_status(report, i, "shifted");
    }
    require_covered(object_at(report, 1), 1, 0.3, 0.02);
    require_covered(object_at(report, 2), 2, 0.12, 0.01);
    require_covered(object_at(report, 4), 2, 0.02, 0.02);
    NEAR(fabs(coordinate_of(object_at(report, 3), "rotation", 2)), HM_PI, 0.01);
}

Test(inspect_trust, without_a_building_the_datum_is_what_most_objects_agree_on) {
    // All five are off by a shift and a turn about the origin, and two of them by 2 cm more.
    hm_inspected_object objects[5];
    const double turn = 0.001;
    for (int i = 0; i < 5; i++) {
        const double x = 2 * i, y = i * i % 5;
        objects[i] = (hm_inspected_object){.built = hm_pose_from_angles((const double[3]){x, y, 0}, 0, 0, 0),
                                           .is_found = true,
                                           .offset = {0.005 - turn * y + 0.02 * (i % 2), turn * x, 0, 0, 0, turn},
                                           .deviations = {0.001, 0.001, 0.001, 0.001, 0.001, 0.001}};
    }

    const hm_datum datum = hm_refine_datum(&(hm_inspection){.objects = {.items = objects, .count = 5}});
    NEAR(datum.hall_from_survey.position[0], -0.005, 1e-4);
    NEAR(datum.hall_from_survey.rotation[1][0], -turn, 2e-5);
}

Test(inspect_trust, aligns_by_the_building_though_most_objects_are_shifted_alike) {
    const hm_pose away = hm_pose_from_angles((const double[3]){-40, 17, 2}, 0, 0, 2.2);
    const char *scans = write_scans(furnished_room(0.02), away), *layout = layout_of(furnished_room(0));
    require_failure(1, "--align", WORDS("inspect", layout, scans));

    const cJSON *report = answer_of(WORDS("inspect", layout, scans, "--align"));
    const cJSON *alignment = hm_json_member(report, "alignment");
    NEAR(coordinate_of(alignment, "transform", 5), -2.2, 0.001);
    NEAR(number_of(alignment, "position_deviation"), 0.002, 0.0015);
    NEAR(coordinate_of(object_at(report, 0), "offset", 0), 0, 0.0003);
    for (int i = 1; i <= 4; i++) {
        require_status(report, i, i < 4 ? "shifted" : "in_place");
        require_covered(object_at(report, i), 0, i < 4 ? 0.02 : 0, 0.004);
        REQUIRE(coordinate_of(object_at(report, i), "offset_deviation", 0) >
                number_of(alignment, "position_deviation"));
    }
}

Test(inspect_trust, aligns_with_a_twin_that_is_only_the_building) {
    const char *scans = write_scans(furnished_room(0), hm_pose_from_angles((const double[3]){3, -20, 0}, 0, 0, -1));
    const cJSON *report = answer_of(WORDS("inspect", layout_of(empty_room()), scans, "--align"));

    NEAR(coordinate_of(hm_json_member(report, "alignment"), "transform", 5), 1, 0.001);
    require_status(report, 0, "in_place");
    REQUIRE(length_of(report, "extras") == 4 && !hm_json_member(object_at(report, 0), "is_shell"));
}

Test(inspect_trust, refuses_to_align_in_a_symmetric_room) {
    hm_twin twins[2] = {0};
    for (int i = 0; i < 2; i++) {
        hm_mesh mesh = {0};
        hm_mesh_add_box(&mesh, room);
        add_shape(&twins[i], "building", mesh, 0, 0);
    }

    const char *scans = write_scans(twins[0], hm_pose_from_angles((const double[3]){-40, 17, 0}, 0, 0, 1));
    require_failure(1, "it fits as well in another place", WORDS("inspect", layout_of(twins[1]), scans, "--align"));
}

static const cJSON *real_pallet(const char *recording, const char *pose) {
    const char *layout =
        scratch_text("layout.csv", formatted("Node name,X [m],Y [m],Z [m],RX [rad],RY [rad],RZ [rad],Filename\n"
                                             "corner,0,0,0,0,0,0,%s\npallet,%s,%s\n",
                                             shared_data("ship/corner.stl"), pose, shared_data("ship/pallet.stl")));
    return object_at(answer_of(WORDS("inspect", layout, shared_data(recording))), 1);
}

Test(inspect_trust, a_real_pallet_is_in_one_place_wherever_its_design_is) {
    const cJSON *near = real_pallet("ship/second", "1,3.16,0,0,0,1.571");
    const cJSON *far = real_pallet("ship/second", "0.9,3.4,0,0,0,1.5");
    const double apart[2] = {-0.1, 0.24};
    for (int axis = 0; axis < 2; axis++) {
        require_covered(far, axis, coordinate_of(near, "offset", axis) - apart[axis], 0.06);
    }

    // The first place is bare floor, and the second is among clutter.
    CONTAINS(text_of(real_pallet("ship/second", "0.93,4.3,0,0,0,0"), "status"), "missing");
    REQUIRE(!hm_json_member(real_pallet("ship/first", "2,5.5,0,0,0,0"), "offset"));
}
