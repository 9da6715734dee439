// Reads routes, and plans new ones around them.
#include "host/fleet/state/reservations.h"

#include "base/json.h"

static const double server_seconds = 5, probe_seconds = 0.1;

static const char *text_in(const cJSON *json, const char *name) {
    const char *text = cJSON_GetStringValue(hm_json_member(json, name));
    return text ? text : "";
}

static double number_in(const cJSON *json, const char *name) {
    return cJSON_GetNumberValue(hm_json_member(json, name));
}

static double axis_of(const cJSON *corner, int axis) {
    return cJSON_GetNumberValue(cJSON_GetArrayItem(corner, axis));
}

const cJSON *hm_route_of(const cJSON *routes, const char *robot) {
    const cJSON *route = routes && robot ? routes->child : NULL;
    while (route && strcmp(text_in(route, "robot"), robot) != 0) {
        route = route->next;
    }
    return route;
}

bool hm_route_is(const cJSON *route, const char *state) {
    return strcmp(text_in(route, "state"), state) == 0;
}

// Moves `corner` on to the last one before the time.
static void place_on(const cJSON **corner, double time, double at[2]) {
    while (*corner && (*corner)->next && axis_of((*corner)->next, 2) <= time) {
        *corner = (*corner)->next;
    }
    const cJSON *from = *corner, *to = from && from->next ? from->next : from;
    const double share = from == to ? 0 : fmax(time - axis_of(from, 2), 0) / (axis_of(to, 2) - axis_of(from, 2));
    for (int axis = 0; axis < 2; axis++) {
        at[axis] = axis_of(from, axis) + share * (axis_of(to, axis) - axis_of(from, axis));
    }
}

void hm_route_place(const cJSON *route, double time, double at[2]) {
    place_on(&(const cJSON *){cJSON_GetArrayItem(hm_json_member(route, "path"), 0)}, time, at);
}

bool hm_route_meets(const cJSON *route, double time, const hm_box *box) {
    const cJSON *corner = cJSON_GetArrayItem(hm_json_member(route, "path"), 0);
    const double steps = fmin((number_in(route, "arrival") - time) / probe_seconds, 1e6),
                 radius = number_in(route, "radius");
    bool meets = false;
    for (int step = 0; step < steps && !meets; step++) {
        double at[2];
        place_on(&corner, time + step * probe_seconds, at);
        meets = hypot(fmax(fmax(box->min[0] - at[0], at[0] - box->max[0]), 0),
                      fmax(fmax(box->min[1] - at[1], at[1] - box->max[1]), 0)) < radius;
    }
    return meets;
}

// The latest time so far at which the route was as near to a place as it ever was.
static double progress_of(const cJSON *route, double time, const double at[2]) {
    const cJSON *corner = cJSON_GetArrayItem(hm_json_member(route, "path"), 0);
    const double began = axis_of(corner, 2),
                 steps = fmin((fmin(time, number_in(route, "arrival")) - began) / probe_seconds, 1e6);
    double least = INFINITY, progress = began;
    for (int step = 0; step <= steps; step++) {
        double own[2];
        place_on(&corner, began + step * probe_seconds, own);
        const double gap = fmax(hypot(own[0] - at[0], own[1] - at[1]), 0.05);
        progress = gap <= least ? began + step * probe_seconds : progress;
        least = fmin(least, gap);
    }
    return progress;
}

static bool copy_member(cJSON *to, const cJSON *from, const char *name) {
    return !hm_json_member(from, name) || hm_json_add_copy(to, name, hm_json_member(from, name));
}

cJSON *hm_route_remainder(const cJSON *route, double time, const double at[2]) {
    const double progress = hm_route_is(route, "moving") ? progress_of(route, time, at) : -INFINITY;
    cJSON *errand = cJSON_CreateObject(), *stops = hm_json_add_array(errand, "stops");
    const cJSON *stop = NULL;
    bool added = stops && hm_json_add_numbers(errand, "from", at, 2) && copy_member(errand, route, "robot") &&
                 copy_member(errand, route, "radius") && copy_member(errand, route, "speed") &&
                 copy_member(errand, route, "of_mission");
    cJSON_ArrayForEach(stop, hm_json_member(route, "stops")) {
        added = added && ((stop->next && number_in(stop, "arrives") + number_in(stop, "dwell") < progress) ||
                          hm_json_add_copy(stops, NULL, stop));
    }
    return hm_json_kept(errand, added);
}

static bool add_traits(cJSON *route, const cJSON *errand, const char *state, double radius, double speed) {
    return hm_json_add_text(route, "state", state) && hm_json_add_number(route, "radius", radius) &&
           hm_json_add_number(route, "speed", speed) && copy_member(route, errand, "of_mission");
}

static bool add_stopped(const hm_rerouting *job, const cJSON *errand, const char *state, cJSON *changed) {
    const cJSON *from = hm_json_member(errand, "from");
    cJSON *route = hm_json_add_object(changed, NULL);
    return copy_member(route, errand, "robot") && copy_member(route, errand, "stops") &&
           hm_json_add_number(route, "arrival", job->time) &&
           add_traits(route, errand, state, number_in(errand, "radius"), number_in(errand, "speed")) &&
           hm_json_add_point(hm_json_add_array(route, "path"), NULL,
                             (const double[3]){axis_of(from, 0), axis_of(from, 1), job->time});
}

static hm_status add_track(const hm_rerouting *job, const cJSON *route, hm_routing *routing, hm_error *error) {
    HM_TRY(hm_array_push(&routing->tracks, ((hm_track){.radius = number_in(route, "radius")})) ? HM_OK
                                                                                               : hm_fail_memory(error));
    hm_point_list *corners = &routing->tracks.items[routing->tracks.count - 1].corners;
    const cJSON *corner = NULL;
    cJSON_ArrayForEach(corner, hm_json_member(route, "path")) {
        const hm_point spot = {{axis_of(corner, 0), axis_of(corner, 1), (axis_of(corner, 2) - job->time) / HM_TICK}};
        HM_TRY(hm_array_push(corners, spot) ? HM_OK : hm_fail_memory(error));
    }
    routing->tracks.count -= corners->count == 0;
    return HM_OK;
}

// Scan stations lie off the roadmap, so a mission drives on the grid.
static hm_status open_graph(const hm_rerouting *job, const cJSON *errands, const cJSON **roadmap, hm_graph *graph,
                            hm_error *error) {
    hm_ground_options options = hm_ground_options_for(&job->planning);
    const cJSON *errand = NULL, *from = hm_json_member(errands->child, "from");
    *roadmap = job->roadmap;
    options.robot_radius = 0;
    cJSON_ArrayForEach(errand, errands) {
        options.robot_radius = fmax(options.robot_radius, number_in(errand, "radius"));
        *roadmap = hm_json_member(errand, "of_mission") ? NULL : *roadmap;
    }
    if (*roadmap) {
        return hm_graph_from_roadmap(*roadmap, &job->planning.keep_out, options.robot_radius, graph, error);
    }
    const double start[3] = {axis_of(from, 0), axis_of(from, 1), job->map->history.last_position[2]};
    if (job->map->history.scans == 0 || hm_lattice_check(start, NULL) != HM_OK) {
        return hm_fail_input(error, "without a roadmap, routes need a scan in the map, and \"from\" as [x, y]");
    }
    hm_ground ground = {0};
    hm_status status = hm_ground_find(job->context, job->map, start, &options, &ground, error);
    status = status == HM_OK ? hm_graph_from_ground(&ground, graph, error) : status;
    hm_ground_free(&ground);
    return status;
}

static hm_status set_up(const hm_rerouting *job, const cJSON *errands, const cJSON *changed, hm_routing *routing,
                        hm_error *error) {
    const cJSON *item = NULL, *roadmap = NULL;
    HM_TRY(open_graph(job, errands, &roadmap, &routing->graph, error));
    cJSON_ArrayForEach(item, errands) {
        cJSON *plain = cJSON_Duplicate(item, true);
        cJSON_DeleteItemFromObjectCaseSensitive(plain, "of_mission");
        const hm_status status =
            plain ? hm_routing_add_errand(routing, plain, roadmap, 0, 1, error) : hm_fail_memory(error);
        cJSON_Delete(plain);
        HM_TRY(status);
    }
    cJSON_ArrayForEach(item, job->routes) {
        const char *robot = text_in(item, "robot");
        HM_TRY(hm_route_of(errands, robot) || hm_route_of(changed, robot) ? HM_OK
                                                                          : add_track(job, item, routing, error));
    }
    cJSON_ArrayForEach(item, changed) {
        HM_TRY(add_track(job, item, routing, error));
    }
    return HM_OK;
}

// Plans these errands around all other routes.
static hm_status attempt(const hm_rerouting *job, const cJSON *errands, cJSON *changed, hm_error *error) {
    hm_routing routing = hm_default_routing();
    routing.seconds = server_seconds;
    hm_status status = errands->child ? set_up(job, errands, changed, &routing, error) : HM_OK;
    status = status == HM_OK && errands->child ? hm_route_fleet(job->context->pool, &routing, error) : status;
    const cJSON *asked = errands->child;
    for (size_t i = 0; i < routing.errands.count && status == HM_OK && asked; i++, asked = asked->next) {
        const hm_errand *errand = &routing.errands.items[i];
        cJSON *route = hm_json_add_object(changed, NULL);
        status = hm_errand_add_json(&routing, errand, job->time, route) &&
                         add_traits(route, asked, "moving", errand->radius, errand->speed)
                     ? HM_OK
                     : hm_fail_memory(error);
    }
    hm_routing_free(&routing);
    return status;
}

// The errands of the other robots that are under way.
static bool add_bystanders(const hm_rerouting *job, cJSON *errands) {
    const cJSON *route = NULL;
    bool added = errands != NULL;
    cJSON_ArrayForEach(route, job->routes) {
        double at[2];
        hm_route_place(route, job->time, at);
        added = added && (!hm_route_is(route, "moving") || number_in(route, "arrival") <= job->time ||
                          hm_route_of(job->errands, text_in(route, "robot")) ||
                          hm_json_add(errands, NULL, hm_route_remainder(route, job->time, at)));
    }
    return added;
}

static bool stop_all(const hm_rerouting *job, const cJSON *errands, cJSON *changed) {
    bool added = true;
    for (const cJSON *errand = errands->child; errand; errand = errand->next) {
        added = added && add_stopped(job, errand, "blocked", changed);
    }
    return added;
}

// First the robots alone; then with all others; and at last the others around those robots where they stand.
static hm_status escalate(const hm_rerouting *job, cJSON *lists[3], cJSON *changed, hm_error *error) {
    cJSON *wanted = lists[0], *others = lists[1], *all = lists[2];
    const cJSON *errand = NULL;
    bool added = wanted && add_bystanders(job, others) && add_bystanders(job, all);
    cJSON_ArrayForEach(errand, job->errands) {
        added = added && (hm_json_member(errand, "held")
                              ? add_stopped(job, errand, "held", changed)
                              : hm_json_add_copy(wanted, NULL, errand) && hm_json_add_copy(all, NULL, errand));
    }
    HM_TRY(added ? HM_OK : hm_fail_memory(error));
    hm_status status = changed->child ? HM_ERROR_INPUT : attempt(job, wanted, changed, error);
    status = status != HM_OK && (others->child || changed->child) ? attempt(job, all, changed, error) : status;
    if (status == HM_OK || job->must_succeed) {
        return status;
    }
    return stop_all(job, wanted, changed) &&
                   (attempt(job, others, changed, error) == HM_OK || stop_all(job, others, changed))
               ? HM_OK
               : hm_fail_memory(error);
}

hm_status hm_reroute(const hm_rerouting *job, cJSON *changed, hm_error *error) {
    cJSON *lists[3] = {cJSON_CreateArray(), cJSON_CreateArray(), cJSON_CreateArray()};
    const hm_status status = changed ? escalate(job, lists, changed, error) : hm_fail_memory(error);
    for (size_t i = 0; i < HM_COUNT_OF(lists); i++) {
        cJSON_Delete(lists[i]);
    }
    return status;
}
