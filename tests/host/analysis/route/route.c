// Routes on grids and roadmaps, and the checker.
#include "host/analysis/route/checker.h"
#include "host/analysis/route/routing.h"
#include "host/core/map/context.h"
#include "tests/support/program.h"
#include "tests/support/twins.h"

static const char *grid_file(const char *rows) {
    const size_t width = strcspn(rows, "\n");
    return scratch_text(
        "grid.map", formatted("type octile\nheight %zu\nwidth %zu\nmap\n%s", strlen(rows) / (width + 1), width, rows));
}

static const char *tasks_file(const char *robots) {
    return scratch_text("tasks.json", json_text(formatted("{'robots': [%s]}", robots)));
}

static int cell_at(const cJSON *robot, int time) {
    const cJSON *cell = cJSON_GetArrayItem(hm_json_member(robot, "path"), hm_min(time, length_of(robot, "path") - 1));
    return cell->child->valueint + 1000 * cell->child->next->valueint;
}

static const cJSON *on_grid(const char *rows, const char *robots) {
    const cJSON *answer = answer_of(WORDS("route", grid_file(rows), tasks_file(robots)));
    const cJSON *task = hm_json_member(parsed(json_text(formatted("{'robots': [%s]}", robots))), "robots")->child;
    const int end = (int)number_of(answer, "last_arrival"), stride = (int)strcspn(rows, "\n") + 1;
    for (const cJSON *robot = hm_json_member(answer, "robots")->child; robot; robot = robot->next, task = task->next) {
        NEAR(cell_at(robot, 0), coordinate_of(task, "from", 0) + 1000 * coordinate_of(task, "from", 1), 0);
        NEAR(cell_at(robot, end), coordinate_of(task, "to", 0) + 1000 * coordinate_of(task, "to", 1), 0);
        for (int time = 0; time < end; time++) {
            const int here = cell_at(robot, time), next = cell_at(robot, time + 1);
            REQUIRE(rows[next % 1000 + next / 1000 * stride] == '.' &&
                    (abs(next - here) <= 1 || abs(next - here) == 1000));
            for (const cJSON *other = robot->next; other; other = other->next) {
                REQUIRE(cell_at(other, time + 1) != next &&
                        (cell_at(other, time) != next || cell_at(other, time + 1) != here));
            }
        }
    }
    return answer;
}

Test(route, two_robots_swap_ends_of_a_corridor_with_one_bay) {
    const cJSON *answer =
        on_grid("@@@@.@@@@\n.........\n", "{'from': [0, 1], 'to': [8, 1]}, {'from': [8, 1], 'to': [0, 1]}");
    CONTAINS(text_of(answer, "method"), "joint");
}

Test(route, robots_reverse_their_order_in_a_dead_end) {
    const cJSON *answer =
        on_grid("..@@@@\n......\n..@@@@\n",
                "{'from': [5, 1], 'to': [3, 1]}, {'from': [4, 1], 'to': [4, 1]}, {'from': [3, 1], 'to': [5, 1]}");
    CONTAINS(text_of(answer, "method"), "joint");
}

Test(route, a_parked_robot_leaves_a_narrow_aisle_and_comes_back) {
    const cJSON *answer =
        on_grid(".@@@@@@@\n........\n.@@@@@@@\n.@@@@@@@\n",
                "{'from': [3, 1], 'to': [3, 1]}, {'from': [6, 1], 'to': [0, 0]}, {'from': [0, 1], 'to': [7, 1]}");
    CONTAINS(text_of(answer, "method"), "joint");
}

Test(route, crowded_random_grids_are_solved) {
    hm_random random = hm_random_stream(2, 0);
    for (int round = 0; round < 10; round++) {
        int cells[2][12];
        const char *robots = "";
        for (int i = 0; i < 24; i++) {
            const uint32_t other = hm_random_below(&random, (uint32_t)i % 12 + 1);
            cells[i / 12][i % 12] = i % 12;
            cells[i / 12][i % 12] = cells[i / 12][other];
            cells[i / 12][other] = i % 12;
        }
        for (int i = 0; i < 7; i++) {
            robots = formatted("%s%s{'from': [%d, %d], 'to': [%d, %d]}", robots, i ? ", " : "", cells[0][i] % 4,
                               cells[0][i] / 4, cells[1][i] % 4, cells[1][i] / 4);
        }
        on_grid("....\n....\n....\n", robots);
    }
}

Test(route, says_why_there_is_no_plan) {
    require_failure(1, "there is no plan",
                    WORDS("route", grid_file("....\n"),
                          tasks_file("{'from': [0, 0], 'to': [3, 0]}, {'from': [3, 0], 'to': [0, 0]}")));
    require_failure(1, "even alone", WORDS("route", grid_file(".@..\n"), tasks_file("{'from': [0, 0], 'to': [3, 0]}")));
    require_failure(1, "not an open cell",
                    WORDS("route", grid_file(".@..\n"), tasks_file("{'from': [1, 0], 'to': [3, 0]}")));
    require_failure(1, "takes that first", WORDS("route", tasks_file(""), grid_file("..\n")));
    require_failure(1, "line 2 is no task",
                    WORDS("route", grid_file("..\n"), scratch_text("a.scen", "version 1\n0 a.map 2 1 0 0\n")));
}

Test(route, stops_are_visited_in_order_and_dwelt_at) {
    const cJSON *robot =
        hm_json_member(on_grid(".....\n", "{'from': [0, 0], 'stops': [{'at': [4, 0], 'dwell': 3}], 'to': [1, 0]}"),
                       "robots")
            ->child;
    NEAR(number_of(robot, "arrival"), 10, 0);
    NEAR(number_of(robot, "moving"), 7, 0);
    NEAR(number_of(robot, "waiting"), 0, 0);
    REQUIRE(cell_at(robot, 4) == 4 && cell_at(robot, 7) == 4);
}

static hm_point place_at(const cJSON *robot, double time) {
    const cJSON *corner = hm_json_member(robot, "path")->child;
    while (corner->next && cJSON_GetArrayItem(corner->next, 2)->valuedouble <= time) {
        corner = corner->next;
    }
    hm_point ends[2];
    for (int i = 0; i < 6; i++) {
        ends[i / 3].at[i % 3] = cJSON_GetArrayItem(i >= 3 && corner->next ? corner->next : corner, i % 3)->valuedouble;
    }
    const double share = corner->next ? (time - ends[0].at[2]) / (ends[1].at[2] - ends[0].at[2]) : 0;
    return (hm_point){{ends[0].at[0] + share * (ends[1].at[0] - ends[0].at[0]),
                       ends[0].at[1] + share * (ends[1].at[1] - ends[0].at[1]), 0}};
}

static void require_apart(const cJSON *answer, double least) {
    const cJSON *first = hm_json_member(answer, "robots")->child;
    for (int step = 0; step < 100 * number_of(answer, "last_arrival"); step++) {
        REQUIRE(hm_distance(place_at(first, step / 100.0).at, place_at(first->next, step / 100.0).at) >= least - 1e-4,
                "at %d", step);
    }
}

Test(route, sized_robots_keep_apart_on_curves_and_at_crossings) {
    const char *roadmap = scratch_text(
        "roadmap.json", json_text("{'vertices': [{'id': 'w', 'position': [0, 0]}, {'id': 'e', 'position': [10, 0]}, "
                                  "{'id': 's', 'position': [5, -2]}, {'id': 'n', 'position': [5, 9]}],"
                                  "'edges': [{'from': 'w', 'to': 'e', 'controls': [[0, 5.523], [10, 5.523]], "
                                  "'one_way': true}, {'from': 's', 'to': 'n'}]}"));
    const cJSON *answer = answer_of(WORDS("route", roadmap,
                                          tasks_file("{'from': 'w', 'to': 'e', 'radius': 0.6, 'speed': 1}, {'from': "
                                                     "'s', 'to': 'n', 'radius': 0.4, 'speed': 0.86}")));
    require_apart(answer, 1);
    const cJSON *first = hm_json_member(answer, "robots")->child;
    NEAR(place_at(first, number_of(first, "arrival") - number_of(first, "moving") / 2).at[1], 0.75 * 5.523, 0.15);
    REQUIRE(number_of(first, "waiting") + number_of(first->next, "waiting") > 0.5);
    require_failure(1, "no vertex has the id \"E\"", WORDS("route", roadmap, tasks_file("{'from': 'E', 'to': 'w'}")));
    require_failure(1, "is a roadmap", WORDS("route", tasks_file(""), roadmap));
    require_failure(1, "even alone", WORDS("route", roadmap, tasks_file("{'from': 'e', 'to': 'w'}")));
}

Test(route, robots_pass_each_other_on_a_map_and_keep_off_its_walls) {
    const hm_box boxes[] = {{{0, 0, 0}, {12, 6, 3}}, {{5.5, 0, 0}, {6, 4, 3}}};
    test_scan scans[4];
    for (int i = 0; i < 4; i++) {
        scans[i] = scan_scene(scene_of_boxes(boxes, 2), preset("ouster-os0"), 900, 300,
                              pose_at(2 + 2.6 * i, i % 3 ? 5 : 2, 1), 1);
    }
    OK(hm_map_save(test_context(), map_of(test_context(), 0.1, scans, 4), scratch("map.h5"), &test_error));
    const cJSON *answer = answer_of(WORDS(
        "route", scratch("map.h5"), tasks_file("{'from': [2, 2], 'to': [9.8, 2]}, {'from': [9.8, 2], 'to': [2, 2]}"),
        "--robot-radius", "0.35"));
    require_apart(answer, 0.7);
    REQUIRE(path_gap(hm_json_member(hm_json_member(answer, "robots")->child, "path"), &boxes[1]) > 0.3);
}

Test(route, the_checker_refuses_plans_that_were_tampered_with) {
    hm_routing routing = hm_default_routing();
    const hm_movingai_grid grid = {.width = 3, .height = 3, .is_open = {memset(test_memory(9), 1, 9), 9, 9}};
    OK(hm_graph_from_grid(&grid, &routing.graph, &test_error));
    for (const char *const *task = WORDS("{'from': [0, 1], 'to': [2, 1]}", "{'from': [1, 0], 'to': [1, 2]}"); *task;
         task++) {
        OK(hm_routing_read_task(&routing, parsed(json_text(*task)), NULL, 0, 1, &test_error));
    }
    OK(hm_route_fleet(test_context()->pool, &routing, &test_error));
    for (size_t i = 0; i < 6; i++) {
        hm_visit *visit = &routing.tasks.items[i / 3].route.items[i % 3];
        visit->arrives = (int32_t)(i % 3);
        visit->leaves = i % 3 == 2 ? HM_FOREVER : visit->arrives;
    }
    REQUIRE(hm_check_routes(&routing, &test_error) != HM_OK, "both are in the middle");
    routing.tasks.count = 1;
    OK(hm_check_routes(&routing, &test_error));
    routing.tasks.items->route.items[1].place = 2;
    REQUIRE(hm_check_routes(&routing, &test_error) != HM_OK, "it jumps");
    routing.tasks.count = 2;
    hm_routing_free(&routing);
}
