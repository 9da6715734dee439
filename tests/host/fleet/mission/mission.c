// Missions, through the real server.
#include <signal.h>

#include "tests/support/twins.h"

static const named_box rooms[] = {{"building", {{0, 0, 0}, {16, 8, 3.5}}},
                                  {"partition", {{8, 0, 0}, {8.2, 5.5, 3.5}}},
                                  {"lathe", {{4, 3, 0}, {5.5, 4.5, 1.8}}},
                                  {"press", {{11.5, 3, 0}, {13, 4.5, 2}}}};

static const hm_scene *rooms_scene(void) {
    return scene_of_boxes((const hm_box[]){rooms[0].box, rooms[1].box, rooms[2].box, rooms[3].box}, 4);
}

static void send_from(const server *running, const char *sensor, double x, double y) {
    static int seq;
    const test_scan scan = scan_scene(rooms_scene(), preset(sensor), 900, 300, pose_at(x, y, 1), 1);
    send_scan(running, "mapper", seq++, &scan);
}

// The lidar has seen all but the far side of the press.
static server *explored_server(void) {
    server *running = start_server(WORDS("--resolution", "0.1"));
    static const double places[][2] = {{6.8, 6.5}, {10, 6.8}, {10, 1.5}, {6.8, 1.5}, {2, 6}, {2, 2}};
    for (size_t i = 0; i < HM_COUNT_OF(places); i++) {
        send_from(running, "ouster-os0", places[i][0], places[i][1]);
    }
    return running;
}

static const cJSON *tell(const server *running, const char *event, const char *fields, const char *state) {
    const cJSON *reply = ask(running, formatted("{'op': 'mission', 'robot': 'r1', 'event': '%s'%s}", event, fields));
    const cJSON *mission = hm_json_member(reply, "mission");
    REQUIRE(!hm_json_member(reply, "problem"), "%s", text_of(reply, "problem"));
    REQUIRE(strcmp(text_of(mission, "state"), state) == 0, "%s after %s", text_of(mission, "state"), event);
    return mission;
}

static const cJSON *goal_of(const cJSON *mission, const char *kind) {
    const cJSON *goal = hm_json_member(mission, "goal");
    REQUIRE(strcmp(text_of(goal, "kind"), kind) == 0, "%s", text_of(goal, "kind"));
    for (size_t i = 1; i < HM_COUNT_OF(rooms); i++) {
        REQUIRE(path_gap(hm_json_member(goal, "path"), &rooms[i].box) > 0.35);
    }
    return goal;
}

static double apart(const cJSON *a, const cJSON *b) {
    return hypot(coordinate_of(a, "position", 0) - coordinate_of(b, "position", 0),
                 coordinate_of(a, "position", 1) - coordinate_of(b, "position", 1));
}

static const char *refusal(const server *running, const char *text) {
    return text_of(hm_json_member(exchange(running, json_text(text), NULL, 0), "error"), "message");
}

Test(mission, goes_through_every_state) {
    const server *running = explored_server();
    CONTAINS(refusal(running, "{'op': 'mission', 'robot': 'r1', 'event': 'pause'}"), "has no mission");
    tell(running, "start", ", 'position': [2, 2, 1], 'max_scans': 3", "scanning");
    CONTAINS(refusal(running, "{'op': 'mission', 'robot': 'r1', 'event': 'arrived'}"), "while the mission is scanning");
    CONTAINS(refusal(running, "{'op': 'mission', 'robot': 'r1', 'event': 'timeout'}"), "event");
    const cJSON *first = goal_of(tell(running, "scan_finished", "", "ready_to_move"), "station");
    tell(running, "goal_accepted", "", "moving");
    REQUIRE(!hm_json_member(tell(running, "pause", "", "idle"), "goal"));
    NEAR(apart(goal_of(tell(running, "resume", "", "moving"), "station"), first), 0, 0.01);
    tell(running, "take_over", "", "teleoperated");
    const cJSON *replanned = goal_of(tell(running, "release", ", 'position': [2, 6, 1]", "moving"), "station");
    NEAR(gap_to(hm_json_member(replanned, "path")->child, &(hm_box){{2, 6, 0}, {2, 6, 0}}), 0, 1e-6);
    tell(running, "stuck", "", "stuck");
    NEAR(coordinate_of(goal_of(tell(running, "stopped", "", "stopped"), "checkpoint"), "position", 1), 2, 0.1);
    tell(running, "goal_accepted", "", "going_back");
    tell(running, "arrived", "", "scanning");
    REQUIRE(apart(goal_of(tell(running, "scan_finished", "", "ready_to_move"), "station"), first) >= 1);
    REQUIRE(number_of(tell(running, "clear_local_map", "", "ready_to_move"), "clear_local_map") == 1);
    tell(running, "scan_here", ", 'position': [6.8, 6.5, 1]", "scanning");
    const cJSON *ended = tell(running, "scan_finished", "", "ended");
    REQUIRE(number_of(ended, "scans") == 3 && strcmp(text_of(ended, "reason"), "max_scans") == 0);
    NEAR(coordinate_of(goal_of(ended, "home"), "position", 0), 2, 0.1);
    tell(running, "arrived", "", "idle");
}

Test(mission, follows_a_plan_and_survives_being_killed) {
    server *running = explored_server();
    tell(running, "start", ", 'position': [2, 2, 1], 'stations': [[2, 2], [8.1, 3], [10, 2], [2, 6]]", "scanning");
    const cJSON *before = tell(running, "scan_finished", ", 'step': 1", "ready_to_move");
    // The one in the partition is passed over.
    NEAR(coordinate_of(goal_of(before, "planned"), "position", 0), 10, 0.1);
    REQUIRE(cJSON_Compare(tell(running, "scan_finished", ", 'step': 1", "ready_to_move"), before, true));
    for (int clean = 0; clean < 2; clean++) {
        stop_server(running, clean ? SIGTERM : SIGKILL);
        running = start_server(WORDS("--resolution", "0.1"));
        REQUIRE(cJSON_Compare(hm_json_member(ask(running, "{'op': 'mission'}"), "missions")->child, before, true));
    }
    NEAR(coordinate_of(goal_of(tell(running, "unreachable", "", "ready_to_move"), "planned"), "position", 1), 6, 0.1);
    goal_of(tell(running, "go_home", "", "ended"), "home");
}

static const cJSON *mission_at(const server *running, int time) {
    return hm_json_member(ask(running, formatted("{'op': 'mission', 'robot': 'r1', 'time': %d}", time)), "mission");
}

Test(mission, scans_where_it_is_when_a_drive_takes_too_long_and_ends_in_time) {
    const server *running = explored_server();
    tell(running, "start", ", 'position': [2, 2, 1], 'time': 0, 'move_seconds': 100, 'max_seconds': 1000", "scanning");
    tell(running, "scan_finished", ", 'time': 200", "ready_to_move");
    tell(running, "goal_accepted", ", 'time': 210", "moving");
    CONTAINS(text_of(mission_at(running, 309), "state"), "moving");
    CONTAINS(text_of(mission_at(running, 311), "reason"), "move_seconds");
    tell(running, "pause", ", 'time': 400", "idle");
    tell(running, "resume", ", 'time': 2400", "scanning");
    tell(running, "scan_finished", ", 'time': 2500", "ready_to_move");
    CONTAINS(text_of(mission_at(running, 3001), "reason"), "max_seconds");
}

static const cJSON *best_for(const server *running, const char *robot) {
    const cJSON *reply =
        ask(running, formatted("{'op': 'next', 'robot': '%s', 'from': [2, 2, 1], 'sensor': 'blk360'}", robot));
    REQUIRE(length_of(reply, "stations") > 0);
    return hm_json_member(reply, "stations")->child;
}

Test(mission, gives_each_robot_its_own_station_and_drops_one_that_is_unreachable) {
    const server *running = explored_server();
    const cJSON *first = best_for(running, "a");
    NEAR(apart(best_for(running, "a"), first), 0, 0);
    ask(running, formatted("{'op': 'unreachable', 'position': [%g, %g, 1]}", coordinate_of(first, "position", 0),
                           coordinate_of(first, "position", 1)));
    const cJSON *second = best_for(running, "a"), *other = best_for(running, "b");
    REQUIRE(apart(second, first) >= 1 && apart(other, first) >= 1 && apart(other, second) > 3);
}

Test(mission, takes_an_estimate_for_a_scan_until_the_real_one_comes) {
    server *running = explored_server();
    const double untouched = number_of(best_for(running, "a"), "surface");
    const double x = coordinate_of(best_for(running, "a"), "position", 0),
                 y = coordinate_of(best_for(running, "a"), "position", 1);
    tell(running, "start", formatted(", 'position': [%g, %g, 1], 'max_scans': 1", x, y), "scanning");
    tell(running, "scan_finished", "", "ended");
    const double estimated = number_of(best_for(running, "a"), "surface");
    send_from(running, "blk360", x, y);
    const double real = number_of(best_for(running, "a"), "surface");
    REQUIRE(estimated < 0.8 * untouched, "%g of %g", estimated, untouched);
    NEAR(estimated / real, 1, 0.3);
    stop_server(running, SIGTERM);
    running = start_server(WORDS("--resolution", "0.1"));
    NEAR(number_of(best_for(running, "a"), "surface"), real, 0);
}

static const cJSON *rehearsal(const char *strategy, const char *last) {
    const server *running = start_server(WORDS("--resolution", "0.1"));
    const cJSON *run =
        answer_of(WORDS("rehearse", "--server", running->endpoint, "--twin", layout_of_boxes(rooms, HM_COUNT_OF(rooms)),
                        "--start", "2,2,1", "--max-scans", "12", "--rays", "900,300", "--strategy", strategy, last));
    REQUIRE(number_of(run, "bumps") == 0 && strcmp(text_of(run, "reason"), "low_gain") == 0, "%s",
            cJSON_PrintUnformatted(run));
    return run;
}

// The upright faces are all that a scanner at 1 m can see of the two machines, and 0.835 of their surface.
Test(mission, a_simulated_robot_covers_the_equipment_and_comes_home) {
    REQUIRE(number_of(rehearsal("surface", "--seed=1"), "coverage") > 0.8);
}

Test(mission, it_does_so_too_when_its_scans_come_only_afterwards) {
    REQUIRE(number_of(rehearsal("surface", "--late-scans"), "coverage") > 0.8);
}

Test(mission, the_frontier_baseline_finds_the_second_room) {
    const cJSON *stations = hm_json_member(rehearsal("frontier", "--seed=1"), "stations");
    double farthest = 0;
    for (const cJSON *station = stations->child; station; station = station->next) {
        farthest = fmax(farthest, coordinate_of(station, "position", 0));
    }
    REQUIRE(farthest > 8.2);
}
