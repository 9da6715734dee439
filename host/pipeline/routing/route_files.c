// Reads the robots' tasks and what they drive on, and routes them.
#include "host/pipeline/routing/route_files.h"

#include "formats/io/output.h"
#include "formats/text/json_file.h"
#include "formats/twins/file_kind.h"
#include "hallmap/plan.h"
#include "host/pipeline/routing/route_graph.h"

// A floor plan has no heights, so its walls are taken to span these, over a floor at 0.
static const double wall_heights[2] = {0.15, 3};
// The ground is found from this height on a map that does not say where its scanner was.
static const double assumed_scanner_height = 1;

typedef struct router {
    hm_context *context;
    const hm_route_files_options *options;
    cJSON *tasks;
    const cJSON *robots; // the array in the tasks
    // At most one of these three is read.
    hm_movingai_grid grid;
    cJSON *roadmap;
    hm_map *map;
    hm_routing routing;
} router;

static hm_status read_json_tasks(const char *path, cJSON **tasks, hm_error *error) {
    HM_TRY(hm_json_read(path, tasks, error));
    if (hm_json_member(*tasks, "vertices")) {
        return hm_fail_input(error, "%s is a roadmap; route takes that first, and then the tasks", path);
    }
    HM_TRY_AT(hm_json_check_names(*tasks, (const char *const[]){"robots"}, 1, error), error, "%s", path);
    return HM_OK;
}

static hm_status read_tasks(router *state, hm_error *error) {
    const char *path = state->options->tasks_path;
    if (hm_has_extension(path, "map")) {
        return hm_fail_input(error, "%s is a grid; route takes that first, and then the tasks", path);
    }

    if (hm_has_extension(path, "json")) {
        HM_TRY(read_json_tasks(path, &state->tasks, error));
    } else {
        state->tasks = cJSON_CreateObject();
        HM_TRY(hm_movingai_read_tasks(path, hm_json_add_array(state->tasks, "robots"), error));
    }

    state->robots = hm_json_member(state->tasks, "robots");
    if (!cJSON_IsArray(state->robots) || !state->robots->child) {
        return hm_fail_input(error, "%s: it has no \"robots\" to route", path);
    }
    return HM_OK;
}

// The robots have not been checked yet. A radius that is no number or too large is refused when its robot is added.
static double widest_radius(const router *state) {
    double widest = 0;
    const cJSON *robot = NULL;
    cJSON_ArrayForEach(robot, state->robots) {
        const cJSON *given = hm_json_member(robot, "radius");
        widest = fmax(widest, given ? cJSON_GetNumberValue(given) : state->options->planning.robot_radius);
    }
    return fmin(widest, HM_MAX_ROBOT_RADIUS);
}

// The ground is found from the first robot, as if it had a scanner as high as the map's last one was.
static hm_status find_start(const router *state, hm_drivable_area *area, hm_error *error) {
    const cJSON *from = hm_json_member(state->robots->child, "from");
    for (int axis = 0; axis < 3; axis++) {
        area->start[axis] = cJSON_GetNumberValue(cJSON_GetArrayItem(from, axis));
    }

    if (area->is_floor_plan || isnan(area->start[2])) {
        const hm_history *history = &area->map->history;
        area->start[2] = history->sensor_origins.count > 0 ? history->last_position[2] : assumed_scanner_height;
    }
    if (!hm_is_finite(area->start)) {
        return hm_fail_input(error, "%s: on a map, \"from\" must be [x, y]", state->options->tasks_path);
    }
    return hm_lattice_check(area->start, error);
}

static hm_status open_map(router *state, hm_drivable_area *area, hm_error *error) {
    const char *path = state->options->graph_path;
    hm_exchange_options exchange = state->options->exchange;
    memcpy(exchange.heights, wall_heights, sizeof wall_heights);

    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(path, HM_PLY_AS_MESH, &kind, error));
    area->is_floor_plan = kind == HM_FILE_FLOOR_PLAN;

    HM_TRY(hm_map_open(state->context, path, &exchange, &state->map, error));
    area->map = state->map;
    return find_start(state, area, error);
}

static hm_status open_graph(router *state, hm_error *error) {
    const char *path = state->options->graph_path;
    hm_graph *graph = &state->routing.graph;
    if (hm_has_extension(path, "map")) {
        HM_TRY(hm_movingai_read_grid(path, &state->grid, error));
        HM_TRY_AT(hm_graph_from_grid(&state->grid, graph, error), error, "%s", path);
        return HM_OK;
    }

    hm_drivable_area area = {.planning = &state->options->planning, .robot_radius = widest_radius(state)};
    if (hm_has_extension(path, "json")) {
        HM_TRY(hm_json_read(path, &state->roadmap, error));
        area.roadmap = state->roadmap;
        HM_TRY_AT(hm_route_graph_build(state->context, &area, graph, error), error, "%s", path);
        return HM_OK;
    }

    HM_TRY(open_map(state, &area, error));
    return hm_route_graph_build(state->context, &area, graph, error);
}

static hm_status route(router *state, cJSON *answer, hm_error *error) {
    const hm_route_files_options *options = state->options;
    hm_routing *routing = &state->routing;
    HM_TRY(read_tasks(state, error));
    HM_TRY(open_graph(state, error));

    const cJSON *robot = NULL;
    cJSON_ArrayForEach(robot, state->robots) {
        HM_TRY_AT(hm_routing_read_task(routing, robot, state->roadmap, options->planning.robot_radius,
                                       options->planning.speed, error),
                  error, "%s", options->tasks_path);
    }

    routing->ordering = options->ordering;
    routing->seconds = options->time_limit;
    memcpy(routing->weights, options->weights, sizeof routing->weights);
    HM_TRY(hm_route_fleet(state->context->pool, routing, error));

    HM_TRY_ALLOC(hm_routing_add_json(routing, answer), error);
    return HM_OK;
}

hm_status hm_route_files(hm_context *context, const hm_route_files_options *options, cJSON *answer, hm_error *error) {
    router state = {.context = context, .options = options, .routing = hm_default_routing()};
    const hm_status status = route(&state, answer, error);

    hm_routing_free(&state.routing);
    hm_map_destroy(state.map);
    hm_array_free(&state.grid.is_open);
    cJSON_Delete(state.tasks);
    cJSON_Delete(state.roadmap);
    return status;
}
