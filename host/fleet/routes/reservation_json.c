// Reads and writes reserved routes, and translates to and from the router's JSON.
#include "host/fleet/routes/reservation_json.h"

#include <stdio.h>

#include "base/json.h"
#include "base/number.h"

static bool add_stops(const hm_reserved_stops *stops, cJSON *json) {
    cJSON *list = hm_json_add_array(json, "stops");
    bool added = list != NULL;
    for (size_t i = 0; i < stops->count && added; i++) {
        const hm_reserved_stop *stop = &stops->items[i];
        cJSON *item = hm_json_add_object(list, NULL);
        added = hm_json_add_numbers(item, "at", stop->at, 2);
        if (stop->is_scheduled) {
            added = added && hm_json_add_number(item, "arrives", stop->arrival) &&
                    hm_json_add_number(item, "dwell", stop->dwell);
        }
    }
    return added;
}

static bool add_path(const hm_reservation *route, cJSON *json) {
    cJSON *list = hm_json_add_array(json, "path");
    bool added = list != NULL;
    for (size_t i = 0; i < route->path.count && added; i++) {
        const hm_waypoint *waypoint = &route->path.items[i];
        added = hm_json_add_numbers(list, NULL, (const double[3]){waypoint->at[0], waypoint->at[1], waypoint->time}, 3);
    }
    return added;
}

static bool add_state_and_vehicle(const hm_reservation *route, cJSON *json) {
    bool added = hm_json_add_text(json, "state", hm_reservation_state_names[route->state]) &&
                 hm_json_add_number(json, "radius", route->vehicle.radius) &&
                 hm_json_add_number(json, "speed", route->vehicle.speed);
    if (route->vehicle.is_on_mission) {
        added = added && hm_json_add_flag(json, "of_mission", true);
    }
    if (route->clock_offset != 0) {
        added = added && hm_json_add_number(json, "clock_offset", route->clock_offset);
    }
    return added;
}

cJSON *hm_reservation_to_json(const hm_reservation *route) {
    cJSON *json = cJSON_CreateObject();
    bool added = hm_json_add_text(json, "robot", route->vehicle.name);
    if (route->state == HM_RESERVATION_MOVING) {
        added = added && hm_json_add_number(json, "arrival", route->arrival) &&
                hm_json_add_number(json, "moving", route->moving_seconds) &&
                hm_json_add_number(json, "waiting", route->waiting_seconds) &&
                hm_json_add_number(json, "halts", route->halts) && add_stops(&route->stops, json) &&
                add_path(route, json) && add_state_and_vehicle(route, json);
    } else {
        added = added && add_stops(&route->stops, json) && hm_json_add_number(json, "arrival", route->arrival) &&
                add_state_and_vehicle(route, json) && add_path(route, json);
    }
    return hm_json_kept(json, added);
}

cJSON *hm_reservations_to_json(const hm_reservations *routes) {
    cJSON *list = cJSON_CreateArray();
    bool added = list != NULL;
    for (size_t i = 0; i < routes->count && added; i++) {
        added = hm_json_add(list, NULL, hm_reservation_to_json(&routes->items[i]));
    }
    return hm_json_kept(list, added);
}

// These are NaN where there is no such number.
static double number_in(const cJSON *object, const char *name) {
    return cJSON_GetNumberValue(hm_json_member(object, name));
}

static double number_at(const cJSON *array, int index) {
    return cJSON_GetNumberValue(cJSON_GetArrayItem(array, index));
}

static hm_status read_stops(const cJSON *list, hm_reserved_stops *stops, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, list) {
        hm_reserved_stop stop = {.is_scheduled = hm_json_member(item, "arrives") != NULL,
                                 .arrival = number_in(item, "arrives"),
                                 .dwell = number_in(item, "dwell")};
        HM_TRY(hm_json_numbers(item, "at", stop.at, 2, error));
        HM_TRY_ALLOC(hm_array_push(stops, stop), error);
    }
    return HM_OK;
}

// Reads the members that the router's answers have too.
static hm_status read_schedule(const cJSON *json, hm_reservation *route, hm_error *error) {
    const char *robot = NULL;
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &robot, error));
    snprintf(route->vehicle.name, sizeof route->vehicle.name, "%s", robot);

    route->arrival = number_in(json, "arrival");
    route->moving_seconds = number_in(json, "moving");
    route->waiting_seconds = number_in(json, "waiting");
    route->halts = number_in(json, "halts");
    HM_TRY(read_stops(hm_json_member(json, "stops"), &route->stops, error));

    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "path")) {
        const hm_waypoint waypoint = {{number_at(item, 0), number_at(item, 1)}, number_at(item, 2)};
        HM_TRY_ALLOC(hm_array_push(&route->path, waypoint), error);
    }
    if (route->path.count == 0) {
        return hm_fail_input(error, "the route of \"%s\" has no path", robot);
    }
    return HM_OK;
}

// Reads a schedule into a route that has its other fields, and appends it.
static hm_status append_scheduled(hm_reservations *routes, hm_reservation route, const cJSON *json, hm_error *error) {
    hm_status status = read_schedule(json, &route, error);
    if (status == HM_OK && !hm_array_push(routes, route)) {
        status = hm_fail_memory(error);
    }
    if (status != HM_OK) {
        hm_reservation_free(&route);
    }
    return status;
}

hm_status hm_reservations_read(const cJSON *array, hm_reservations *routes, hm_error *error) {
    const cJSON *json = NULL;
    cJSON_ArrayForEach(json, array) {
        int state = HM_RESERVATION_MOVING;
        HM_TRY(
            hm_json_optional_choice(json, "state", hm_reservation_state_names, HM_RESERVATION_STATES, &state, error));

        const hm_vehicle vehicle = {.radius = number_in(json, "radius"),
                                    .speed = number_in(json, "speed"),
                                    .is_on_mission = hm_json_member(json, "of_mission") != NULL};
        hm_reservation route = {.vehicle = vehicle, .state = (hm_reservation_state)state};
        HM_TRY(hm_json_optional_number(json, "clock_offset", -HM_MAX_WHOLE, HM_MAX_WHOLE, &route.clock_offset, error));
        HM_TRY(append_scheduled(routes, route, json, error));
    }
    return HM_OK;
}

static bool add_request(const hm_reservation_task *task, cJSON *json) {
    static const char *const fields[] = {"from", "stops", "to", "speed"};
    bool added = true;
    for (size_t i = 0; i < HM_COUNT_OF(fields) && added; i++) {
        const cJSON *value = hm_json_member(task->request, fields[i]);
        if (value) {
            added = hm_json_add_copy(json, fields[i], value);
        }
    }
    return added;
}

static cJSON *task_to_json(const hm_reservation_task *task) {
    cJSON *json = cJSON_CreateObject();
    bool added =
        hm_json_add_text(json, "robot", task->vehicle.name) && hm_json_add_number(json, "radius", task->vehicle.radius);
    if (task->request) {
        added = added && add_request(task, json);
    } else {
        added = added && add_stops(&task->stops, json);
    }

    if (!hm_json_member(json, "from") && !isnan(task->from[0])) {
        added = added && hm_json_add_numbers(json, "from", task->from, 2);
    }
    if (!hm_json_member(json, "speed")) {
        added = added && hm_json_add_number(json, "speed", task->vehicle.speed);
    }
    return hm_json_kept(json, added);
}

hm_status hm_reservation_task_submit(const hm_reservation_task *task, const cJSON *roadmap, hm_routing *routing,
                                     hm_error *error) {
    cJSON *json = task_to_json(task);
    HM_TRY_ALLOC(json, error);

    const hm_status status =
        hm_routing_read_task(routing, json, roadmap, task->vehicle.radius, task->vehicle.speed, error);
    cJSON_Delete(json);
    return status;
}

hm_status hm_reservations_add_planned(hm_reservations *routes, const hm_routing *routing, size_t index,
                                      bool is_on_mission, double start, hm_error *error) {
    const hm_routing_task *planned = &routing->tasks.items[index];
    cJSON *json = cJSON_CreateObject();
    json = hm_json_kept(json, hm_routing_task_add_json(routing, planned, start, json));
    HM_TRY_ALLOC(json, error);

    const hm_vehicle vehicle = {.radius = planned->radius, .speed = planned->speed, .is_on_mission = is_on_mission};
    const hm_reservation route = {.vehicle = vehicle, .state = HM_RESERVATION_MOVING};
    const hm_status status = append_scheduled(routes, route, json, error);
    cJSON_Delete(json);
    return status;
}
