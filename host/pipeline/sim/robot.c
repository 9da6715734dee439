// Plays a robot's part in a mission. It drives its paths exactly, on a clock of its own, and is stuck where it would
// touch something.
#include "host/pipeline/sim/robot.h"

#include <time.h>

#include "base/json.h"
#include "base/random.h"

// A mission that takes more steps is taken to be endless.
enum { MAX_MISSION_STEPS = 20000 };

// The robot moves in steps of this length, and looks for a collision after each.
static const double step_length = 0.1;
// It has reached a waypoint that is this near.
static const double arrival_distance = 1e-6;
// It sends a lidar scan each time that it has driven this far.
static const double lidar_spacing = 2;
// The radius that paths are planned for includes this margin, which the robot can do without.
static const double safety_margin = 0.15;

typedef struct robot_state {
    hm_robot_run *run;
    cJSON *last_reply;             // to a mission request
    cJSON *answer_stations;        // belongs to the answer
    hm_point_list unsent_stations; // where tripod scans were taken that are to be sent last
    uint64_t next_seq;
    double start_time, time; // on the simulated clock
    double travel, travel_at_last_lidar;
    double coverage;
    int bumps; // how often it was stuck
} robot_state;

// Returns null where memory runs out.
static cJSON *scan_request(const robot_state *robot, const hm_scanner *scanner, const hm_points *points) {
    cJSON *sensor = hm_sensor_to_json(&scanner->sensor);
    if (!sensor) {
        return NULL;
    }

    const hm_wire_scan scan = {.robot = robot->run->name,
                               .boot = robot->run->boot,
                               .seq = robot->next_seq,
                               .sensor = sensor,
                               .hall_from_sensor = scanner->believed_pose,
                               .points = *points};
    cJSON *request = hm_wire_scan_request(&scan);
    cJSON_Delete(sensor);

    // The simulated clock runs ahead of the server's.
    const bool added = hm_json_add_number(request, "time", robot->time) && hm_json_add_flag(request, "keep_time", true);
    return hm_json_kept(request, added);
}

static hm_status send_scan(robot_state *robot, hm_scanner *scanner, const double position[3], hm_error *error) {
    const hm_robot_run *run = robot->run;

    // Each scan has another heading and other noise.
    const hm_pose hall_from_sensor = hm_pose_from_angles(position, 0, 0, (double)robot->next_seq);
    const uint64_t seed = hm_random_stream(run->seed, robot->next_seq).state;
    HM_TRY(hm_environment_scan(run->environment, scanner, run->pool, &hall_from_sensor, seed, error));

    const hm_points points = hm_scanner_points(scanner);
    cJSON *request = scan_request(robot, scanner, &points);
    robot->next_seq++;
    return hm_client_ask(run->client, request, &points, NULL, error);
}

static hm_status send_lidar_scan(robot_state *robot, hm_error *error) {
    return send_scan(robot, &robot->run->lidar, robot->run->position, error);
}

// Returns null where memory runs out. The further fields may be null.
static cJSON *mission_request(const robot_state *robot, const char *event, const cJSON *fields) {
    cJSON *request = hm_wire_request("mission");
    bool is_whole = hm_json_add_text(request, "robot", robot->run->name) && hm_json_add_text(request, "event", event) &&
                    hm_json_add_number(request, "time", robot->time) &&
                    hm_json_add_numbers(request, "position", robot->run->position, 3);
    if (is_whole && fields) {
        is_whole = hm_json_add_members(request, fields);
    }
    return hm_json_kept(request, is_whole);
}

// Tells the server of an event, and keeps its reply.
static hm_status send_event(robot_state *robot, const char *event, const cJSON *fields, hm_error *error) {
    cJSON_Delete(robot->last_reply);
    robot->last_reply = NULL;
    HM_TRY(hm_client_ask(robot->run->client, mission_request(robot, event, fields), NULL, &robot->last_reply, error));

    const char *problem = cJSON_GetStringValue(hm_json_member(robot->last_reply, "problem"));
    if (problem) {
        return hm_fail_input(error, "the server finds no goal: %s", problem);
    }
    return HM_OK;
}

// A member of the mission in the last reply, or null.
static const cJSON *mission_member(const robot_state *robot, const char *name) {
    return hm_json_member(hm_json_member(robot->last_reply, "mission"), name);
}

// It is empty where the mission has no such text.
static const char *mission_text(const robot_state *robot, const char *name) {
    const char *text = cJSON_GetStringValue(mission_member(robot, name));
    return text ? text : "";
}

static bool mission_is(const robot_state *robot, const char *state) {
    return strcmp(mission_text(robot, "state"), state) == 0;
}

static hm_status scan_at_station(robot_state *robot, hm_error *error) {
    hm_robot_run *run = robot->run;
    robot->time += run->planning.scan_seconds;
    robot->coverage = hm_environment_add_coverage(run->environment, &run->tripod.sensor, run->position);

    cJSON *station = hm_json_add_object(robot->answer_stations, NULL);
    HM_TRY_ALLOC(hm_json_add_point(station, "position", run->position), error);
    HM_TRY_ALLOC(hm_json_add_number(station, "coverage", hm_round_to_millionths(robot->coverage)), error);

    if (run->sends_scans_last) {
        const hm_point position = {{run->position[0], run->position[1], run->position[2]}};
        HM_TRY_ALLOC(hm_array_push(&robot->unsent_stations, position), error);
    } else {
        HM_TRY(send_scan(robot, &run->tripod, run->position, error));
    }
    return send_event(robot, "scan_finished", NULL, error);
}

// A robot that touches something already may still move, so that it can get clear.
static bool would_collide(const hm_robot_run *run, const double next[3]) {
    const double radius = run->planning.robot_radius - safety_margin;
    return hm_environment_is_blocked(run->environment, next, radius) &&
           !hm_environment_is_blocked(run->environment, run->position, radius);
}

// Takes one step towards a waypoint that is `distance` away. It returns false, and stays where it is, if it would
// collide. Such a step still counts for the travel and the time.
static bool step_towards(robot_state *robot, const double waypoint[3], double distance) {
    hm_robot_run *run = robot->run;
    const double step = fmin(step_length, distance);
    robot->travel += step;
    robot->time += step / run->planning.speed;

    double next[3] = {0, 0, run->position[2]};
    for (int axis = 0; axis < 2; axis++) {
        next[axis] = run->position[axis] + (waypoint[axis] - run->position[axis]) * step / distance;
    }
    hm_environment_follow_floor(run->environment, next);
    if (would_collide(run, next)) {
        return false;
    }

    memcpy(run->position, next, sizeof next);
    return true;
}

// Drives straight to a waypoint, unless it is stuck or gets stuck.
static hm_status drive_to(robot_state *robot, const double waypoint[3], bool *is_stuck, hm_error *error) {
    const double *position = robot->run->position;
    while (!*is_stuck) {
        const double distance = hypot(waypoint[0] - position[0], waypoint[1] - position[1]);
        if (!(distance > arrival_distance)) {
            break;
        }
        *is_stuck = !step_towards(robot, waypoint, distance);

        if (robot->travel - robot->travel_at_last_lidar >= lidar_spacing) {
            robot->travel_at_last_lidar = robot->travel;
            HM_TRY(send_lidar_scan(robot, error));
        }
    }
    return HM_OK;
}

static hm_status follow_path(robot_state *robot, const hm_point_list *path, hm_error *error) {
    HM_TRY(send_event(robot, "goal_accepted", NULL, error));

    bool is_stuck = false;
    for (size_t i = 0; i < path->count; i++) {
        HM_TRY(drive_to(robot, path->items[i].at, &is_stuck, error));
    }
    robot->bumps += is_stuck;

    HM_TRY(send_lidar_scan(robot, error));
    return send_event(robot, is_stuck ? "stuck" : "arrived", NULL, error);
}

static hm_status drive_to_goal(robot_state *robot, hm_error *error) {
    hm_point_list path = {0};
    hm_status status = hm_json_places(mission_member(robot, "goal"), "path", &path, error);
    if (status == HM_OK) {
        status = follow_path(robot, &path, error);
    }
    hm_array_free(&path);
    return status;
}

// Does what the mission's state asks for, and tells the server.
static hm_status take_mission_step(robot_state *robot, hm_error *error) {
    if (mission_is(robot, "scanning")) {
        return scan_at_station(robot, error);
    }
    if (mission_is(robot, "stuck")) {
        return send_event(robot, "stopped", NULL, error);
    }
    return drive_to_goal(robot, error);
}

static hm_status carry_out_mission(robot_state *robot, const cJSON *fields, hm_error *error) {
    // The server needs a map to find the first goal in.
    HM_TRY(send_lidar_scan(robot, error));
    HM_TRY(send_event(robot, "start", fields, error));

    for (int step = 0; !mission_is(robot, "idle"); step++) {
        if (step == MAX_MISSION_STEPS || mission_is(robot, "teleoperated")) {
            return hm_fail_input(error, "the mission was taken over, or does not end");
        }
        HM_TRY(take_mission_step(robot, error));
    }

    for (size_t i = 0; i < robot->unsent_stations.count; i++) {
        HM_TRY(send_scan(robot, &robot->run->tripod, robot->unsent_stations.items[i].at, error));
    }
    return HM_OK;
}

static hm_status add_totals(const robot_state *robot, cJSON *answer, hm_error *error) {
    const bool is_whole = hm_json_add_number(answer, "coverage", hm_round_to_millionths(robot->coverage)) &&
                          hm_json_add_number(answer, "travel", round(robot->travel)) &&
                          hm_json_add_number(answer, "duration", round(robot->time - robot->start_time)) &&
                          hm_json_add_number(answer, "bumps", robot->bumps) &&
                          hm_json_add_text(answer, "reason", mission_text(robot, "reason"));
    HM_TRY_ALLOC(is_whole, error);
    return HM_OK;
}

hm_status hm_robot_run_mission(hm_robot_run *run, const cJSON *fields, cJSON *answer, hm_error *error) {
    const double now = (double)time(NULL);
    robot_state robot = {
        .run = run, .answer_stations = hm_json_add_array(answer, "stations"), .start_time = now, .time = now};

    hm_status status = carry_out_mission(&robot, fields, error);
    if (status == HM_OK) {
        status = add_totals(&robot, answer, error);
    }

    cJSON_Delete(robot.last_reply);
    hm_array_free(&robot.unsent_stations);
    return status;
}
