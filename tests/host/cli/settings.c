// Settings reach the code that they are for: each test gives one on the command line, and sees the answer change.
#include <png.h>
#include <signal.h>

#include "formats/text/poses.h"
#include "tests/support/mcap.h"
#include "tests/support/twins.h"

static const hm_box room[] = {{{0, 0, 0}, {9, 6, 3}}, {{5, 2, 0}, {6.5, 3, 1.5}}};

static const cJSON *first_of(const cJSON *answer, const char *list) {
    REQUIRE(length_of(answer, list) > 0, "%s is empty", list);
    return hm_json_member(answer, list)->child;
}

// Declares a topic and its type, and begins its one message, in the encoding of ROS 1.
static long begin_message(FILE *to, uint64_t channel, const char *topic, const char *type) {
    put_channel(to, channel, topic, type);

    const long start = begin_record(to, MCAP_MESSAGE);
    put_whole(to, channel, 2);
    put_whole(to, 0, 20); // a sequence number and two times
    return start;
}

static void put_header(FILE *to, const char *frame) {
    put_whole(to, 0, 12); // a sequence number and a time
    put_text(to, frame);
}

static void put_cloud_of_one_point(FILE *to, uint64_t channel, const char *topic, float x) {
    enum { FLOAT32 = 7 };
    const float point[3] = {x, 0, 0};
    const long start = begin_message(to, channel, topic, "sensor_msgs/PointCloud2");
    put_header(to, "lidar");
    put_whole(to, 1, 4); // its height
    put_whole(to, 1, 4); // its width

    put_whole(to, 3, 4);
    for (size_t axis = 0; axis < 3; axis++) {
        put_text(to, formatted("%c", "xyz"[axis]));
        put_whole(to, axis * sizeof *point, 4);
        put_whole(to, FLOAT32, 1);
        put_whole(to, 1, 4);
    }

    put_whole(to, 0, 1);            // it is not big-endian
    put_whole(to, sizeof point, 4); // the bytes of a point
    put_whole(to, sizeof point, 4); // those of a row
    put_whole(to, sizeof point, 4); // those of the data
    put_bytes(to, point, sizeof point);
    end_record(to, start);
}

static void put_shift(FILE *to, const char *parent, const char *child, double x) {
    const double position_and_quaternion[7] = {x, 0, 0, 0, 0, 0, 1};
    put_header(to, parent);
    put_text(to, child);
    put_bytes(to, position_and_quaternion, sizeof position_and_quaternion);
}

// The lidar is at x = 10 in "odom", and so at x = 110 in "map". It sees x = 1 on /near and x = 2 on /far.
static const char *recording(void) {
    FILE *file = fopen(scratch("drive.mcap"), "wb");
    REQUIRE(file);
    put_bytes(file, "\x89MCAP0\r\n", 8);

    const long start = begin_message(file, 1, "/tf_static", "tf2_msgs/TFMessage");
    put_whole(file, 2, 4);
    put_shift(file, "map", "odom", 100);
    put_shift(file, "odom", "lidar", 10);
    end_record(file, start);

    put_cloud_of_one_point(file, 2, "/near", 1);
    put_cloud_of_one_point(file, 3, "/far", 2);
    end_record(file, begin_record(file, MCAP_DATA_END));
    REQUIRE(fclose(file) == 0);
    return scratch("drive.mcap");
}

Test(settings, topics_choose_the_clouds_of_a_recording) {
    const char *file = recording();
    require_failure(1, "choose among /near,/far with --topics", WORDS("info", file));
    NEAR(coordinate_of(answer_of(WORDS("info", file, "--topics", "/near")), "max", 0), 111, 0);
    NEAR(coordinate_of(answer_of(WORDS("info", file, "--topics", "/far")), "min", 0), 112, 0);
    REQUIRE(number_of(answer_of(WORDS("info", file, "--topics", "near,far")), "scans") == 2);
}

Test(settings, a_skipped_file_is_listed_with_the_flag_that_it_needs) {
    const char *cloud = scratch_text("a.xyz", "1 2 3\n");
    const cJSON *answer = answer_of(WORDS("map", cloud, recording(), "--keep-going", "-o", scratch("map.h5")));
    CONTAINS(cJSON_GetStringValue(first_of(answer, "skipped")), "with --topics");
}

Test(settings, frame_chooses_the_coordinates_of_a_recording) {
    NEAR(coordinate_of(answer_of(WORDS("info", recording(), "--topics", "/near", "--frame", "odom")), "max", 0), 11, 0);
}

Test(settings, depth_scale_gives_the_unit_of_a_depth_image) {
    const uint16_t depths[] = {2000, 2000, 2000, 2000};
    png_image image = {.version = PNG_IMAGE_VERSION, .width = 2, .height = 2, .format = PNG_FORMAT_LINEAR_Y};
    const char *file = scratch("depth.png");
    REQUIRE(png_image_write_to_file(&image, file, 0, depths, 0, NULL));

    NEAR(coordinate_of(answer_of(WORDS("info", file, "--intrinsics", "9,9,1,1")), "max", 2), 2, 0);
    NEAR(coordinate_of(answer_of(WORDS("info", file, "--intrinsics", "9,9,1,1", "--depth-scale", "5000")), "max", 2),
         0.4, 0);
}

Test(settings, model_poses_place_the_models_scans_and_not_the_maps) {
    test_scan scan = scan_scene(scene_of_boxes(room, 2), preset("ouster-os0"), 512, 128, pose_at(2.5, 3, 1), 1);
    const char *map = scan_file("map.pcd", &scan);
    const char *poses = scratch("poses.txt");
    OK(hm_poses_write(poses, &scan.pose, 1, &test_error));
    scan.pose.position[0] += 1;
    const char *model = scan_file("model.pcd", &scan);

    require_failure(1, "moved by 1.0", WORDS("compare", model, map, "--resolution", "0.1"));
    REQUIRE(length_of(answer_of(WORDS("compare", model, map, "--resolution", "0.1", "--model-poses", poses)),
                      "clusters") == 0);
}

static const char *room_layout(void) {
    return layout_of_boxes((const named_box[]){{"building", room[0]}, {"cabinet", room[1]}}, 2);
}

// Scans the room from two corners, with the cabinet turned about its middle and then shifted along x.
static void scan_room_as_built(double turn, double shift) {
    const hm_pose cabinet_pose = hm_pose_from_angles((const double[3]){5.75 + shift, 2.5, 0}, 0, 0, turn);
    hm_mesh mesh = {0}, cabinet = {0};
    hm_mesh_add_box(&cabinet, (hm_box){{-0.75, -0.5, 0}, {0.75, 0.5, 1.5}});
    hm_mesh_add_mesh(&mesh, &cabinet, &cabinet_pose);
    hm_mesh_free(&cabinet);
    hm_mesh_add_box(&mesh, room[0]);

    const hm_scene *scene = scene_of_mesh(&mesh);
    const test_scan first = scan_scene(scene, preset("blk360"), 600, 250, pose_at(3, 1, 1.8), 1);
    const test_scan second = scan_scene(scene, preset("blk360"), 600, 250, pose_at(8.2, 5, 1.8), 2);
    scan_file("first.pcd", &first);
    scan_file("second.pcd", &second);
}

static const char *cabinet_status(const char *flag, const char *value) {
    const cJSON *answer = answer_of(WORDS("inspect", room_layout(), scratch("first.pcd"), scratch("second.pcd"),
                                          "--sensor", "blk360", "--tolerance", "0.05", flag, value));
    const cJSON *cabinet = cJSON_GetArrayItem(hm_json_member(answer, "objects"), 1);
    cr_assert_str_eq(text_of(cabinet, "name"), "cabinet");
    return text_of(cabinet, "status");
}

Test(settings, angle_tolerance_decides_whether_a_turned_object_is_in_place) {
    scan_room_as_built(0.03, 0);
    cr_assert_str_eq(cabinet_status("--angle-tolerance", "0.01"), "shifted");
    cr_assert_str_eq(cabinet_status("--angle-tolerance", "0.05"), "in_place");
}

Test(settings, max_shift_bounds_the_search_for_an_object) {
    scan_room_as_built(0, -1.8);
    cr_assert_str_eq(cabinet_status("--max-shift", "0.5"), "missing");
    cr_assert_str_eq(cabinet_status("--max-shift", "2.5"), "shifted");
}

#define PLAN(...) answer_of(WORDS("plan", room_layout(), "--start", "2,2,1", "--candidates", "40", __VA_ARGS__))

Test(settings, scan_seconds_count_towards_a_plans_duration) {
    const double quick = number_of(PLAN("--count", "2", "--scan-seconds", "10"), "duration");
    NEAR(number_of(PLAN("--count", "2", "--scan-seconds", "110"), "duration") - quick, 200, 0.01);
}

Test(settings, ray_spacing_bounds_the_range_at_which_a_density_is_reached) {
    const double fine = number_of(PLAN("--count", "1", "--min-density", "2000", "--ray-spacing", "0.001"), "coverage");
    const double coarse = number_of(PLAN("--count", "1", "--min-density", "2000", "--ray-spacing", "0.01"), "coverage");
    REQUIRE(fine > 0.1 && coarse < fine / 2, "%g and %g", fine, coarse);
}

static const char *saved_map(const char *name, const hm_box *boxes, size_t count, const char *sensor, hm_pose pose) {
    const test_scan scan = scan_scene(scene_of_boxes(boxes, count), preset(sensor), 1024, 256, pose, 1);
    OK(hm_map_save(test_context(), map_of(test_context(), 0.1, &scan, 1), scratch(name), &test_error));
    return scratch(name);
}

static double best_gain(const char *const *words) {
    const cJSON *answer = answer_of(words);
    return length_of(answer, "stations") > 0 ? number_of(first_of(answer, "stations"), "gain") : 0;
}

Test(settings, static_and_scanned_take_what_a_tripod_has_seen_off_the_gain) {
    const char *lidar = saved_map("lidar.h5", room, 2, "ouster-os0", pose_at(2.5, 3, 1));
    const char *tripod = saved_map("tripod.h5", room, 2, "blk360", pose_at(2.5, 3, 1));
    OK(hm_map_save(test_context(), test_map(0.1), scratch("empty.h5"), &test_error));
    const char *pending = scratch_text("pending.txt", "0 2.5 3 1 0 0 0 1\n");

    const double unscanned = best_gain(WORDS("next", lidar, "--static", scratch("empty.h5")));
    const double scanned = best_gain(WORDS("next", lidar, "--static", tripod));
    const double estimated = best_gain(WORDS("next", lidar, "--static", scratch("empty.h5"), "--scanned", pending));
    REQUIRE(scanned < 0.7 * unscanned && estimated < 0.7 * unscanned, "%g, %g and %g", unscanned, scanned, estimated);

    OK(hm_map_save(test_context(), test_map(0.2), scratch("coarse.h5"), &test_error));
    require_failure(1, "build both with the same one", WORDS("next", lidar, "--static", scratch("coarse.h5")));
}

Test(settings, neighbourhood_keeps_the_first_search_near_the_robot) {
    const hm_box hall[] = {{{0, 0, 0}, {24, 8, 3}}, {{16, 2, 0}, {18, 6, 2.5}}};
    const char *map = saved_map("map.h5", hall, 2, "blk360", pose_at(3, 4, 1));
    const double near =
        number_of(first_of(answer_of(WORDS("next", map, "--neighbourhood", "4")), "stations"), "travel");
    const double far = number_of(first_of(answer_of(WORDS("next", map)), "stations"), "travel");
    REQUIRE(near <= 8 && far > 10, "%g and %g", near, far);
}

Test(settings, robot_heights_decide_whether_a_robot_passes_under_a_beam) {
    const named_box boxes[] = {{"building", room[0]}, {"beam", {{4, 0, 1.5}, {4.4, 6, 1.8}}}};
    const char *layout = layout_of_boxes(boxes, HM_COUNT_OF(boxes));
    const char *tasks = scratch_text("tasks.json", json_text("{'robots': [{'from': [2, 3], 'to': [7, 3]}]}"));

    NEAR(number_of(answer_of(WORDS("route", layout, tasks, "--robot-heights", "0.1,1.2")), "last_arrival"), 5, 0.3);
    REQUIRE(run_program(WORDS("route", layout, tasks, "--robot-heights", "0.1,2")).status == 1);
    require_failure(1, "the lower one first", WORDS("route", layout, tasks, "--robot-heights", "2,1"));
}

// Two robots reach a crossing at once, so one of them waits for a step. The first has 2 steps to go, and the second 5.
static const cJSON *routes_at_a_crossing(const char *order, const char *weights) {
    const char *grid = scratch_text("crossing.map", "type octile\nheight 3\nwidth 6\nmap\n@.@@@@\n......\n@.@@@@\n");
    const char *tasks = scratch_text(
        "tasks.json", json_text("{'robots': [{'from': [1, 0], 'to': [1, 2]}, {'from': [0, 1], 'to': [5, 1]}]}"));
    return answer_of(WORDS("route", grid, tasks, "--order", order, "--weights", weights));
}

Test(settings, order_decides_which_robot_waits) {
    REQUIRE(number_of(routes_at_a_crossing("given", "1,1,1"), "last_arrival") == 6);
    REQUIRE(number_of(routes_at_a_crossing("longest", "1,1,1"), "last_arrival") == 5);
}

Test(settings, weights_make_up_the_cost_of_routes) {
    const cJSON *answer = routes_at_a_crossing("given", "100,10,1");
    NEAR(number_of(answer, "cost"), 100 * 6 + 10 * 4 + number_of(answer, "halts"), 1e-6);
    NEAR(number_of(routes_at_a_crossing("given", "0,1,0"), "cost"), 4, 1e-6);
}

// Robots cannot pass each other in a corridor, but to prove that of so many takes far more than a millisecond.
Test(settings, time_limit_ends_a_search_that_a_longer_one_completes) {
    const char *grid = scratch_text("corridor.map", "type octile\nheight 1\nwidth 16\nmap\n................\n");
    const char *tasks = scratch_text(
        "tasks.json", json_text("{'robots': [{'from': [0, 0], 'to': [15, 0]}, {'from': [1, 0], 'to': [14, 0]}, "
                                "{'from': [2, 0], 'to': [13, 0]}, {'from': [3, 0], 'to': [12, 0]}, "
                                "{'from': [4, 0], 'to': [11, 0]}]}"));
    require_failure(1, "search for longer", WORDS("route", grid, tasks, "--time-limit", "0.001"));

    const outcome complete = run_program(WORDS("route", grid, tasks, "--time-limit", "600"));
    REQUIRE(complete.status == 1 && !strstr(complete.err, "search for longer"), "%s", complete.err);
}

// The server cannot tell that the interface "lo" is loopback, so this test opens nothing to other machines.
Test(settings, insecure_lets_a_server_without_keys_listen_beyond_the_loopback_addresses) {
    require_failure(1, "give --keys DIR from `hallmap keygen`, or else --insecure",
                    WORDS("serve", "--data", scratch("data"), "--bind", "tcp://lo:*"));

    server *running = start_server(WORDS("--bind", "tcp://lo:*", "--insecure"));
    REQUIRE(number_of(ask(running, "{'op': 'status'}"), "scans") == 0);
    REQUIRE(stop_server(running, SIGTERM) == 0);
}

Test(settings, instructions_choose_the_cpus_code) {
    CONTAINS(text_of(answer_of(WORDS("doctor", "--backend", "cpu", "--instructions", "portable")), "cpu"), "portable");

    const outcome vectorised = run_program(WORDS("doctor", "--backend", "cpu", "--instructions", "avx2", "--json"));
    if (vectorised.status == 0) {
        CONTAINS(text_of(parsed(vectorised.out), "cpu"), "avx2");
    }
}
