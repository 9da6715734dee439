// Grasps, checked against the raw points.
#include "host/analysis/grasp/grasping.h"
#include "tests/support/program.h"
#include "tests/support/twins.h"

static void read_pair(const cJSON *grasp, const char *name, double pair[2][3]) {
    for (int i = 0; i < 6; i++) {
        pair[i / 3][i % 3] =
            cJSON_GetArrayItem(cJSON_GetArrayItem(hm_json_member(grasp, name), i / 3), i % 3)->valuedouble;
    }
}

typedef struct placed_gripper {
    hm_pose gripper_from_hall;
    double half_width;
} placed_gripper;

// The default gripper's fingers and palm, less a millimetre or two for the merging of points.
static hm_status require_outside(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)error;
    if (!is_valid) {
        return HM_OK;
    }

    const placed_gripper *gripper = user;
    double at[3];
    hm_pose_apply(&gripper->gripper_from_hall, point, at);
    at[0] = fabs(at[0]);

    const hm_box finger = {{gripper->half_width + 0.005, -0.008, -0.048}, {gripper->half_width + 0.008, 0.008, 0.008}};
    const hm_box palm = {{0, -0.022, -0.127}, {0.055, 0.022, -0.053}};
    REQUIRE(!hm_box_holds(&finger, at, 0), "a finger");
    REQUIRE(!hm_box_holds(&palm, at, 0), "the palm");
    return HM_OK;
}

static void require_sound(const cJSON *grasp, const char *path) {
    double contacts[2][3], normals[2][3], axis[3];
    read_pair(grasp, "contacts", contacts);
    read_pair(grasp, "normals", normals);
    hm_subtract(contacts[1], contacts[0], axis);
    hm_normalise(axis);
    REQUIRE(fmin(-hm_dot(axis, normals[0]), hm_dot(axis, normals[1])) > cos(atan(0.5)) - 1e-3);
    NEAR(hm_distance(contacts[0], contacts[1]), number_of(grasp, "width"), 1e-5);

    placed_gripper gripper = {.half_width = number_of(grasp, "width") / 2};
    hm_pose pose;
    OK(hm_json_pose(grasp, "pose", &pose, &test_error));
    gripper.gripper_from_hall = hm_pose_inverse(&pose);
    OK(hm_survey_visit_points(&(hm_survey){.paths = &path, .path_count = 1}, require_outside, &gripper, &(uint64_t){0},
                              &test_error));
}

Test(grasp, the_best_on_public_clouds_are_opposed_and_collide_with_nothing) {
    for (const char *const *name =
             WORDS("drill_cloud.txt", "hammer_cloud.txt", "mug_cloud.txt", "wood_cloud.txt", "table_mug.pcd");
         *name; name++) {
        const char *path = shared_data(formatted("grasp/%s", *name));
        const cJSON *answer = answer_of(WORDS("grasp", path, "--count", "3"));
        REQUIRE(length_of(answer, "grasps") == 3, "%s", *name);
        for (const cJSON *grasp = hm_json_member(answer, "grasps")->child; grasp; grasp = grasp->next) {
            REQUIRE(!grasp->next || number_of(grasp, "score") >= number_of(grasp->next, "score"));
            require_sound(grasp, path);
        }
    }
}

// A bar of 40 x 150 mm, and a block that is too wide.
static const hm_box table[] = {{{-0.4, -0.4, 0.7}, {0.4, 0.4, 0.75}},
                               {{-0.12, -0.075, 0.75}, {-0.08, 0.075, 0.8}},
                               {{0.05, -0.07, 0.75}, {0.19, 0.07, 0.82}}};

static test_scan view_from(int corner) {
    const double around = HM_PI / 4 + corner * HM_PI / 2;
    hm_sensor camera = preset("depth-camera");
    camera.range_noise = 0.0003;
    camera.position_error = camera.angle_error = 0;
    const hm_pose pose =
        hm_pose_from_angles((double[]){0.55 * cos(around), 0.55 * sin(around), 1.2}, -2.25, 0, around + HM_PI / 2);
    return scan_scene(scene_of_boxes(table, 3), camera, 480, 360, pose, 1);
}

static void require_across_the_bar(const cJSON *answer) {
    const cJSON *best = hm_json_member(answer, "grasps")->child;
    REQUIRE(best);
    NEAR(number_of(best, "width"), 0.04, 0.003);
    NEAR(coordinate_of(hm_json_member(best, "pose"), "position", 0), -0.1, 0.003);
    NEAR(coordinate_of(hm_json_member(best, "pose"), "position", 1), 0, 0.02);
    NEAR(number_of(hm_json_member(answer, "support"), "offset"), 0.75, 0.002);
}

Test(grasp, views_are_merged_and_the_bar_is_taken_across_its_middle) {
    const char *files[4];
    for (int i = 0; i < 4; i++) {
        const test_scan view = view_from(i);
        files[i] = scan_file(formatted("view%d.pcd", i), &view);
    }
    const cJSON *answer = answer_of(WORDS("grasp", scratch(""), "--gripper", source_file("configs/gripper.json"),
                                          "--shifts", scratch("s.csv"), "-o", scratch("g.ply")));
    require_across_the_bar(answer);
    REQUIRE(length_of(answer, "parts") == 2);
    CONTAINS(file_contents(scratch("s.csv"), NULL), "shift x");
    REQUIRE(number_of(answer_of(WORDS("info", scratch("g.ply"))), "points") >
            number_of(answer_of(WORDS("info", scratch("s.csv"))), "points"));
    CONTAINS(run_program(WORDS("grasp", files[0], files[2], "--opening", "0.02")).out, "No grasp");
    require_failure(1, "did you mean \"opening\"",
                    WORDS("grasp", files[0], "--gripper", scratch_text("g.json", "{\"openning\": 0.1}")));
}

Test(grasp, the_server_grasps_in_a_box_from_a_robots_views) {
    const server *running = start_server(WORDS("--resolution", "0.1"));
    const char *question = "{'op': 'grasp', 'robot': 'r1', 'box': [-0.2, -0.2, 0, 0.2], 'gripper': {'opening': 0.08}}";
    CONTAINS(text_of(hm_json_member(exchange(running, json_text(question), NULL, 0), "error"), "message"),
             "has sent no");
    for (int i = 0; i < 5; i++) {
        const test_scan view = view_from(i);
        cJSON *request = (cJSON *)parsed(
            json_text(i == 1 ? "{'op': 'view', 'robot': 'r1', 'first': true}" : "{'op': 'view', 'robot': 'r1'}"));
        REQUIRE(hm_json_add_pose(request, "pose", &view.pose));
        NEAR(number_of(exchange(running, at_end(free, hm_json_print(request)), view.xyz, 12 * view.points.count),
                       "views"),
             i ? i : 1, 0);
    }
    require_across_the_bar(ask(running, question));
    NEAR(number_of(ask(running, "{'op': 'status'}"), "scans"), 0, 0);
}
