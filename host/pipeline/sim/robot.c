// It drives its paths exactly, on a clock of its own, and is stuck where it would touch something.
#include "host/pipeline/sim/robot.h"

#include <time.h>

#include "base/json.h"
#include "base/random.h"

enum { MOST_EVENTS = 20000 };

// In metres. A radius includes a margin that the robot can do without.
static const double stride = 0.1, lidar_spacing = 2, margin = 0.15;

typedef struct robot {
    hm_robot_run *run;
    cJSON *reply, *stations;
    hm_point_list unsent;
    uint64_t seq;
    double began, time, travel, last_lidar, bumps, coverage;
} robot;

static hm_status send_scan(robot *own, hm_scanner *scanner, const double position[3], hm_error *error) {
    const hm_robot_run *run = own->run;
    const hm_pose pose = hm_pose_from_angles(position, 0, 0, (double)own->seq);
    HM_TRY(hm_stage_scan(run->stage, scanner, run->pool, &pose, hm_random_stream(run->seed, own->seq).state, error));
    cJSON *sensor = hm_sensor_to_json(&scanner->sensor);
    const hm_wire_scan scan = {run->name,
                               run->boot,
                               own->seq++,
                               sensor,
                               scanner->believed_pose,
                               hm_packed_points(scanner->points.items, scanner->points.count / 3)};
    cJSON *request = sensor ? hm_wire_scan_request(&scan) : NULL;
    cJSON_Delete(sensor);
    return hm_client_ask(run->client, hm_json_kept(request, hm_json_add_number(request, "time", own->time)),
                         &scan.points, NULL, error);
}

static hm_status tell(robot *own, const char *event, const cJSON *fields, hm_error *error) {
    cJSON *request = hm_wire_request("mission");
    const bool added = hm_json_add_text(request, "robot", own->run->name) &&
                       hm_json_add_text(request, "event", event) && hm_json_add_number(request, "time", own->time) &&
                       hm_json_add_numbers(request, "position", own->run->position, 3) &&
                       (!fields || hm_json_add_members(request, fields));
    cJSON_Delete(own->reply);
    own->reply = NULL;
    HM_TRY(hm_client_ask(own->run->client, hm_json_kept(request, added), NULL, &own->reply, error));
    const char *problem = cJSON_GetStringValue(hm_json_member(own->reply, "problem"));
    return problem ? hm_fail_input(error, "the server finds no goal: %s", problem) : HM_OK;
}

static hm_status scan_here(robot *own, hm_error *error) {
    hm_robot_run *run = own->run;
    own->time += run->planning.scan_seconds;
    own->coverage = hm_stage_cover(run->stage, &run->tripod.sensor, run->position);
    cJSON *station = hm_json_add_object(own->stations, NULL);
    const bool added =
        hm_json_add_point(station, "position", run->position) &&
        hm_json_add_number(station, "coverage", hm_round_to_millionths(own->coverage)) &&
        (!run->sends_scans_last ||
         hm_array_push(&own->unsent, ((hm_point){{run->position[0], run->position[1], run->position[2]}})));
    HM_TRY(added ? HM_OK : hm_fail_memory(error));
    HM_TRY(run->sends_scans_last ? HM_OK : send_scan(own, &run->tripod, run->position, error));
    return tell(own, "scan_finished", NULL, error);
}

static hm_status drive_to(robot *own, const double to[3], bool *is_stuck, hm_error *error) {
    hm_robot_run *run = own->run;
    for (double left = 0; (left = hypot(to[0] - run->position[0], to[1] - run->position[1])) > 1e-6 && !*is_stuck;) {
        const double step = fmin(stride, left);
        double next[3] = {0, 0, run->position[2]};
        for (int axis = 0; axis < 2; axis++) {
            next[axis] = run->position[axis] + (to[axis] - run->position[axis]) * step / left;
        }
        hm_stage_settle(run->stage, next);
        *is_stuck = hm_stage_is_blocked(run->stage, next, run->planning.robot_radius - margin) &&
                    !hm_stage_is_blocked(run->stage, run->position, run->planning.robot_radius - margin);
        memcpy(run->position, next, *is_stuck ? 0 : sizeof next);
        own->travel += step;
        own->time += step / run->planning.speed;
        if (own->travel - own->last_lidar >= lidar_spacing) {
            own->last_lidar = own->travel;
            HM_TRY(send_scan(own, &run->lidar, run->position, error));
        }
    }
    return HM_OK;
}

static hm_status follow_goal(robot *own, hm_error *error) {
    hm_point_list path = {0};
    bool is_stuck = false;
    hm_status status =
        hm_json_places(hm_json_member(hm_json_member(own->reply, "mission"), "goal"), "path", &path, error);
    status = status == HM_OK ? tell(own, "goal_accepted", NULL, error) : status;
    for (size_t i = 0; i < path.count && status == HM_OK; i++) {
        status = drive_to(own, path.items[i].at, &is_stuck, error);
    }
    hm_array_free(&path);
    HM_TRY(status);
    own->bumps += is_stuck;
    HM_TRY(send_scan(own, &own->run->lidar, own->run->position, error));
    return tell(own, is_stuck ? "stuck" : "arrived", NULL, error);
}

static const char *said_of(const robot *own, const char *name) {
    const char *text = cJSON_GetStringValue(hm_json_member(hm_json_member(own->reply, "mission"), name));
    return text ? text : "";
}

static hm_status carry_out(robot *own, const cJSON *fields, hm_error *error) {
    HM_TRY(send_scan(own, &own->run->lidar, own->run->position, error));
    HM_TRY(tell(own, "start", fields, error));
    for (int event = 0; strcmp(said_of(own, "state"), "idle") != 0; event++) {
        if (event == MOST_EVENTS || strcmp(said_of(own, "state"), "teleoperated") == 0) {
            return hm_fail_input(error, "the mission was taken over, or does not end");
        }
        if (strcmp(said_of(own, "state"), "scanning") == 0) {
            HM_TRY(scan_here(own, error));
        } else {
            HM_TRY(strcmp(said_of(own, "state"), "stuck") == 0 ? tell(own, "stopped", NULL, error)
                                                               : follow_goal(own, error));
        }
    }
    for (size_t i = 0; i < own->unsent.count; i++) {
        HM_TRY(send_scan(own, &own->run->tripod, own->unsent.items[i].at, error));
    }
    return HM_OK;
}

hm_status hm_robot_run_mission(hm_robot_run *run, const cJSON *fields, cJSON *answer, hm_error *error) {
    robot own = {.run = run, .stations = hm_json_add_array(answer, "stations"), .began = (double)time(NULL)};
    own.time = own.began;
    hm_status status = carry_out(&own, fields, error);
    if (status == HM_OK && !(hm_json_add_number(answer, "coverage", hm_round_to_millionths(own.coverage)) &&
                             hm_json_add_number(answer, "travel", round(own.travel)) &&
                             hm_json_add_number(answer, "duration", round(own.time - own.began)) &&
                             hm_json_add_number(answer, "bumps", own.bumps) &&
                             hm_json_add_text(answer, "reason", said_of(&own, "reason")))) {
        status = hm_fail_memory(error);
    }
    cJSON_Delete(own.reply);
    hm_array_free(&own.unsent);
    return status;
}
