// The command line, as a user meets it.
#include "tests/support/clouds.h"
#include "tests/support/program.h"

static const hm_box room[] = {{{0, 0, 0}, {9, 6, 3}}, {{5, 2, 0}, {6, 3, 1}}};

static test_scan room_scan(size_t boxes) {
    return scan_scene(scene_of_boxes(room, boxes), preset("ouster-os0"), 1024, 128, pose_at(2.5, 3, 1), boxes);
}

Test(cli, does_the_main_job_on_simulated_scans) {
    const cJSON *truth = answer_of(WORDS("simulate", "--size", "14,8,4", "--changes", "1", "--scans", "3", "--sensor",
                                         "blk360", "--rays", "1200,500", "-o", scratch("after")));
    answer_of(WORDS("simulate", "--size=14x8x4", "--round=2", "--scans=3", "--sensor=blk360", "--rays=1200,500", "-o",
                    scratch("before")));
    const cJSON *map = NULL;
    for (int i = 0; i < 2; i++) {
        const char *folder = scratch(i ? "after" : "before");
        map = answer_of(WORDS("map", formatted("%s/000000.pcd", folder), "--sensor", "blk360",
                              formatted("%s/000001.pcd", folder), formatted("%s/000002.pcd", folder), "--resolution",
                              "0,05", "-o", formatted("%s.h5", folder)));
    }
    const cJSON *info = answer_of(WORDS("info", scratch("after.h5")));
    REQUIRE(number_of(info, "scans") == 3 && number_of(info, "resolution") == 0.05);
    cr_assert_str_eq(text_of(info, "digest"), text_of(map, "digest"));
    REQUIRE(length_of(answer_of(WORDS("compare", scratch("before.h5"), scratch("after.h5"))), "clusters") ==
            length_of(truth, "changes"));
    CONTAINS(run_program(WORDS("compare", scratch("before.h5"), scratch("after.h5"))).out, "exceeding");
    REQUIRE(length_of(answer_of(WORDS("next", scratch("after.h5"), "--count", "2")), "stations") == 2);
    const char *points = scratch_text("points.xyz", "7 4 3\n7 4 30\nnan 0 0\n");
    cr_assert_str_eq(run_program(WORDS("query", scratch("after.h5"), points)).out, "free\nunknown\nunknown\n");
}

Test(cli, info_counts_valid_points_and_bounds_them_after_the_pose) {
    const char *cloud = scratch_text("a.xyz", "1 2 3\n0 0 0\nnan 1 1\n-1 0 0.5\n"),
               *poses = scratch_text("poses.txt", "1 0 0 500000 0 1 0 0 0 0 1 0\n");
    cr_assert_str_eq(run_program(WORDS("info", cloud, "--poses", poses, "--json")).out,
                     "{\"scans\":1,\"points\":2,\"invalid_points\":2,\"min\":[499999,0,0.5],\"max\":[500001,2,3]}\n");
    REQUIRE(number_of(answer_of(WORDS("info", scratch_text("none.xyz", ""))), "points") == 0);
}

Test(cli, points_in_survey_coordinates_give_the_map_that_the_sensors_own_give) {
    test_scan scan = room_scan(2);
    scan.pose = hm_pose_from_angles((const double[3]){500002.5, 5800003, 301}, 0, 0, 0);
    const test_cloud cloud = read_cloud(scan_file("scan.pcd", &scan));
    char *text = test_memory(cloud.count * 80), *end = text;
    for (size_t i = 0; i < 3 * cloud.count; i++) {
        end += snprintf(end, 26, "%.17g%c", cloud.xyz.items[i], i % 3 == 2 ? '\n' : ' ');
    }
    const char *world = scratch_text("world.xyz", text),
               *poses = scratch_text("poses.txt", "0 500002.5 5800003 301 0 0 0 1\n");
    cr_assert_str_eq(
        text_of(answer_of(WORDS("map", world, "--poses", poses, "--points-in", "world", "-o", scratch("a.h5"))),
                "digest"),
        text_of(answer_of(WORDS("map", scratch("scan.pcd"), "-o", scratch("b.h5"))), "digest"));
    require_failure(1, "--points-in world", WORDS("map", world, "--poses", poses, "-o", scratch("c.h5")));
}

Test(cli, warns_once_of_scans_without_a_pose) {
    test_scan scan = room_scan(1);
    scan.pose = hm_pose_identity();
    const char *file = scan_file("scan.pcd", &scan);
    const outcome done =
        run_program(WORDS("map", file, file, file, "-o", scratch("map.h5"), "--json", "--backend=cpu"));
    CONTAINS(done.err, "scan.pcd and 2 more: no pose");
    REQUIRE(done.status == 0 && strchr(done.err, '\n')[1] == '\0' && number_of(parsed(done.out), "scans") == 3);
}

Test(cli, a_failed_map_writes_nothing_and_harms_nothing) {
    const test_scan scan = room_scan(1);
    const char *file = scan_file("scan.pcd", &scan), *map = scratch("map.h5"), *pose = "0 1 2 3 0 0 0 1\n";
    require_failure(1, "no point is usable", WORDS("map", scratch_text("none.xyz", "0 0 0\n"), "-o", map));
    REQUIRE(!file_exists(map));
    const char *digest = text_of(answer_of(WORDS("map", file, "-o", map)), "digest");
    require_failure(1, "absent.pcd", WORDS("map", file, scratch("absent.pcd"), "-o", map));
    require_failure(1, "1 pose for 2 scans",
                    WORDS("map", file, file, "--poses", scratch_text("one.txt", pose), "-o", map));
    require_failure(1, "2 poses for 1 scan",
                    WORDS("map", file, "--poses", scratch_text("two.txt", formatted("%s%s", pose, pose)), "-o", map));
    require_failure(1, "budget", WORDS("map", file, "--resolution", "0.01", "--memory-mb", "1", "-o", map));
    require_failure(1, "is not a snapshot, so it is left alone", WORDS("map", "-o", file, file));
    require_failure(1, "map writes a snapshot", WORDS("map", file, "-o", scratch("map.bt")));
    require_failure(1, "where a point cloud is needed", WORDS("query", map, map));
    require_failure(1, "not a snapshot", WORDS("query", file, map));
    cr_assert_str_eq(text_of(answer_of(WORDS("info", map)), "digest"), digest);
}

Test(cli, wrong_usage_exits_with_2_and_leads_to_the_remedy) {
    require_failure(2, "did you mean \"compare\"", WORDS("compair"));
    require_failure(2, "did you mean --resolution", WORDS("map", "a", "--resoluton", "1"));
    require_failure(2, "did you mean --json", WORDS("info", "a", "-json"));
    require_failure(2, "belongs to other commands", WORDS("query", "a", "b", "--resolution", "0.1"));
    require_failure(2, "from 0.005 to 1", WORDS("map", "a", "--resolution", "5"));
    require_failure(2, "needs a value", WORDS("map", "a", "--resolution", "--json"));
    require_failure(2, "whole number", WORDS("simulate", "--scans", "1,000"));
    require_failure(2, "X,Y,Z", WORDS("next", "a", "--from", "1,2"));
    require_failure(2, "auto|cpu|cuda", WORDS("info", "a", "--backend", "gpu"));
    require_failure(2, "MODEL MAP", WORDS("compare", "a"));
    require_failure(2, "-o MAP.h5", WORDS("map", "a"));
    require_failure(2, "--data", WORDS("serve"));
    require_failure(1, "did you mean \"blk360\"", WORDS("next", "a", "--sensor", "BLK-360"));
}

static const char *const commands[] = {"info",    "map",      "convert",   "query",    "compare", "report",
                                       "inspect", "register", "calibrate", "plan",     "next",    "similarity",
                                       "route",   "grasp",    "serve",     "keygen",   "backup",  "check",
                                       "repair",  "replay",   "simulate",  "rehearse", "ask",     "doctor"};

Test(cli, the_overview_lists_exactly_the_commands) {
    const char *line = strstr(run_program(WORDS("--help")).out, "\n  ");
    REQUIRE(line);
    for (size_t i = 0; i < HM_COUNT_OF(commands); i++) {
        const char *wanted = formatted("\n  %s ", commands[i]);
        REQUIRE(strncmp(line, wanted, strlen(wanted)) == 0, "%s is not at%.30s", commands[i], line);
        line = strchr(line + 1, '\n');
    }
    REQUIRE(line[1] == '\n', "the list goes on with%.30s", line);
}

Test(cli, every_command_has_help_with_an_example_and_the_manual_has_every_flag) {
    const char *manual = file_contents(source_file("docs/commands.md"), NULL);
    for (size_t i = 0; i < HM_COUNT_OF(commands); i++) {
        const outcome help = run_program(WORDS(commands[i], "--help"));
        REQUIRE(help.status == 0 && strstr(help.out, formatted("Example:\n  hallmap %s ", commands[i])), "%s",
                commands[i]);
        REQUIRE(strstr(manual, formatted("\n## %s\n", commands[i])), "the manual lacks %s", commands[i]);

        for (const char *line = strstr(help.out, "\n  --"); line; line = strstr(line + 1, "\n  --")) {
            const char *flag = formatted("%.*s", (int)strcspn(line + 3, " "), line + 3);
            REQUIRE(strstr(manual, formatted("`%s ", flag)) || strstr(manual, formatted("`%s`", flag)),
                    "the manual lacks %s", flag);
        }
    }
}

Test(cli, help_gives_the_default_resolution_of_each_command) {
    CONTAINS(run_program(WORDS("map", "--help")).out, "a voxel's edge in metres (default 0.1)");
    CONTAINS(run_program(WORDS("compare", "--help")).out, "a voxel's edge in metres (default that of the coarser map");
}

Test(cli, a_config_sets_what_flags_do_not_and_its_paths_start_at_its_folder) {
    const test_scan scan = room_scan(1);
    const char *file = scan_file("scan.pcd", &scan);
    scratch_text("short.json", "{\"preset\": \"ouster-os0\", \"max_range\": 3}");
    const char *config =
        scratch_text("config.json", "\xEF\xBB\xBF{\"resolution\": 0.2, \"output\": \"out.h5\", \"sensor\": "
                                    "\"short.json\", \"robot_radius\": 1, \"from\": [1, 2, 3]}");
    const cJSON *answer = answer_of(WORDS("map", file, "--config", config));
    REQUIRE(number_of(answer, "resolution") == 0.2 && file_exists(scratch("out.h5")) &&
            number_of(hm_json_member(answer, "point_counts"), "too_far") > 1000);
    REQUIRE(number_of(answer_of(WORDS("map", "--resolution", "0.5", file, "--config", config)), "resolution") == 0.5);
    require_failure(1, "did you mean \"robot_radius\"",
                    WORDS("info", file, "--config", scratch_text("a.json", "{\"robot_radus\": 1}")));
    require_failure(1, "b.json: \"resolution\"",
                    WORDS("info", file, "--config", scratch_text("b.json", "{\"resolution\": true}")));
    require_failure(1, "did you mean \"max_range\"",
                    WORDS("next", file, "--sensor", scratch_text("c.json", "{\"maxrange\": 1}")));
    require_failure(1, "radians", WORDS("next", file, "--sensor", scratch_text("d.json", "{\"min_elevation\": -15}")));
    answer_of(WORDS("info", file, "--config", source_file("configs/server.json")));
    answer_of(WORDS("map", file, "--sensor", source_file("configs/vlp-16.json"), "-o", scratch("out.h5")));
}

Test(cli, maps_the_real_yard_and_offers_a_station_on_its_open_ground) {
    const char *words[32] = {"map", "--poses", shared_data("lidar_yard/poses.txt"), "-o", scratch("yard.h5")};
    for (int i = 0; i < 23; i++) {
        words[5 + i] = shared_data(formatted("lidar_yard/%03d.pcd", i));
    }
    answer_of(words);
    const hm_map *map = loaded_map(scratch("yard.h5"));
    const test_cloud spots = read_cloud(shared_data("lidar_yard/open_spots.txt"));
    for (size_t i = 0; i < spots.count; i++) {
        REQUIRE(state_at(map, spots.xyz.items[3 * i], spots.xyz.items[3 * i + 1], spots.xyz.items[3 * i + 2] + 0.7) ==
                    HM_FREE,
                "spot %zu", i);
    }
    double station[3];
    OK(hm_json_numbers(cJSON_GetArrayItem(hm_json_member(answer_of(WORDS("next", scratch("yard.h5"))), "stations"), 0),
                       "position", station, 3, &test_error));
    REQUIRE(hm_map_query(map, station) == HM_FREE && hm_distance(station, map->history.last_position) > 1);
}
