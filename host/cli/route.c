// hallmap route
#include <stdio.h>

#include "formats/text/json_file.h"
#include "formats/twins/file_kind.h"
#include "host/analysis/route/routing.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

typedef struct router {
    hm_call *call;
    hm_planning planning;
    cJSON *tasks, *roadmap;
    hm_movingai_grid grid;
    hm_ground ground;
    hm_routing routing;
} router;

static hm_status read_tasks(const char *path, cJSON **tasks, hm_error *error) {
    if (hm_has_extension(path, "json")) {
        HM_TRY(hm_json_read(path, tasks, error));
        if (hm_json_member(*tasks, "vertices")) {
            return hm_fail_input(error, "%s is a roadmap; route takes that first, and then the tasks", path);
        }
        HM_TRY_AT(hm_json_check_names(*tasks, (const char *const[]){"robots"}, 1, error), error, "%s", path);
    } else {
        *tasks = cJSON_CreateObject();
        HM_TRY(hm_movingai_read_tasks(path, hm_json_add_array(*tasks, "robots"), error));
    }
    const cJSON *robots = hm_json_member(*tasks, "robots");
    return cJSON_IsArray(robots) && robots->child ? HM_OK
                                                  : hm_fail_input(error, "%s: it has no \"robots\" to route", path);
}

// The floor is found from the first robot, as if it had a scanner where the map's last one was.
static hm_status survey_ground(router *job, hm_error *error) {
    hm_call *call = job->call;
    const cJSON *first = hm_json_member(job->tasks, "robots")->child;
    const bool is_plan = hm_file_kind_of(call->operands[0], true) == HM_FILE_FLOOR_PLAN;
    hm_exchange_options exchange = hm_exchange_options_from(call->settings);
    exchange.heights[0] = 0.15, exchange.heights[1] = 3;
    HM_TRY(hm_map_open(call->context, call->operands[0], &exchange, &call->map, error));
    double start[3] = {hm_coordinate_in(first, "from", 0), hm_coordinate_in(first, "from", 1),
                       hm_coordinate_in(first, "from", 2)};
    start[2] = is_plan || isnan(start[2])
                   ? (call->map->history.sensor_origins.count > 0 ? call->map->history.last_position[2] : 1)
                   : start[2];
    if (!hm_is_finite(start)) {
        return hm_fail_input(error, "%s: on a map, \"from\" must be [x, y]", call->operands[1]);
    }
    HM_TRY(hm_lattice_check(start, error));
    hm_ground_options options = hm_ground_options_for(&job->planning);
    options.flat_floor = is_plan ? 0 : NAN;
    HM_TRY(hm_ground_find(call->context, call->map, start, &options, &job->ground, error));
    return hm_graph_from_ground(&job->ground, &job->routing.graph, error);
}

static hm_status open_graph(router *job, hm_error *error) {
    const char *path = job->call->operands[0];
    if (hm_has_extension(path, "map")) {
        HM_TRY(hm_movingai_read_grid(path, &job->grid, error));
        HM_TRY_AT(hm_graph_from_grid(&job->grid, &job->routing.graph, error), error, "%s", path);
        return HM_OK;
    }
    if (!hm_has_extension(path, "json")) {
        return survey_ground(job, error);
    }
    HM_TRY(hm_json_read(path, &job->roadmap, error));
    HM_TRY_AT(hm_graph_from_roadmap(job->roadmap, &job->planning.keep_out, job->planning.robot_radius,
                                    &job->routing.graph, error),
              error, "%s", path);
    return HM_OK;
}

static hm_status route(router *job, hm_error *error) {
    const hm_settings *settings = job->call->settings;
    const char *path = job->call->operands[1];
    if (hm_has_extension(path, "map")) {
        return hm_fail_input(error, "%s is a grid; route takes that first, and then the tasks", path);
    }
    HM_TRY(hm_planning_from(job->call, &job->planning, error));
    HM_TRY(read_tasks(path, &job->tasks, error));
    const double usual_radius = job->planning.robot_radius;
    const cJSON *robots = hm_json_member(job->tasks, "robots"), *robot = NULL;
    job->planning.robot_radius = 0;
    cJSON_ArrayForEach(robot, robots) {
        const double radius = hm_json_member(robot, "radius") ? hm_number_in(robot, "radius") : usual_radius;
        job->planning.robot_radius = fmin(fmax(job->planning.robot_radius, radius), HM_MAX_ROBOT_RADIUS);
    }
    HM_TRY(open_graph(job, error));
    cJSON_ArrayForEach(robot, robots) {
        HM_TRY_AT(hm_routing_add_errand(&job->routing, robot, job->roadmap, usual_radius, job->planning.speed, error),
                  error, "%s", path);
    }
    job->routing.ordering = (hm_ordering)hm_number_of(settings, HM_SET_ORDER);
    job->routing.seconds = hm_number_of(settings, HM_SET_TIME_LIMIT);
    memcpy(job->routing.weights, settings->values[HM_SET_WEIGHTS].numbers, sizeof job->routing.weights);
    HM_TRY(hm_route_fleet(job->call->context->pool, &job->routing, error));
    return hm_routing_add_json(&job->routing, job->call->answer) ? HM_OK : hm_fail_memory(error);
}

static hm_status run(hm_call *call, hm_error *error) {
    router job = {.call = call, .routing = hm_default_routing()};
    const hm_status status = route(&job, error);
    hm_routing_free(&job.routing);
    hm_ground_free(&job.ground);
    hm_array_free(&job.grid.is_open);
    cJSON_Delete(job.tasks);
    cJSON_Delete(job.roadmap);
    return status;
}

static void print(const cJSON *answer) {
    enum { MOST_ROWS = 40 };
    const cJSON *robots = hm_json_member(answer, "robots");
    int rows = 0;
    printf("%-16s %12s %12s %12s %6s\n", "robot", "arrival [s]", "moving [s]", "waiting [s]", "halts");
    for (const cJSON *robot = robots->child; robot && rows < MOST_ROWS; robot = robot->next, rows++) {
        printf("%-16s %12.1f %12.1f %12.1f %6.0f\n", hm_text_in(robot, "robot"), hm_number_in(robot, "arrival"),
               hm_number_in(robot, "moving"), hm_number_in(robot, "waiting"), hm_number_in(robot, "halts"));
    }
    if (rows < cJSON_GetArraySize(robots)) {
        printf("and %d more; --json gives them all.\n", cJSON_GetArraySize(robots) - rows);
    }
    hm_print_members(answer);
}

const hm_command hm_route_command = {"route",
                                     HM_FOR_ROUTE,
                                     "GRID TASKS",
                                     2,
                                     2,
                                     "Plan routes on which a fleet's robots never meet",
                                     "roadmap.json tasks.json --robot-radius 0.4",
                                     NULL,
                                     run,
                                     print};
