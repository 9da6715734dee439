// Interpolates reserved routes, and keeps the lists of routes and of tasks.
#include "host/fleet/routes/reservation.h"

#include <assert.h>

const char *const hm_reservation_state_names[HM_RESERVATION_STATES] = {"moving", "held", "blocked"};

// A route is sampled this often, and at most this many times, which bounds the work for a very slow robot.
static const double sample_seconds = 0.1, most_samples = 1e6;

// Within this many metres of a place, all points of a route count as equally near to it.
static const double same_place = 0.05;

void hm_reservation_free(hm_reservation *route) {
    hm_array_free(&route->stops);
    hm_array_free(&route->path);
}

// `waypoint` moves on to the last one before the time, so that a series of rising times goes through the path once.
static void interpolate(const hm_reservation *route, size_t *waypoint, double time, double at[2]) {
    assert(*waypoint < route->path.count);
    const size_t last = route->path.count - 1;
    while (*waypoint < last && route->path.items[*waypoint + 1].time <= time) {
        (*waypoint)++;
    }

    const hm_waypoint *from = &route->path.items[*waypoint], *to = from;
    double share = 0;
    if (*waypoint < last) {
        to = from + 1;
        share = fmax(time - from->time, 0) / (to->time - from->time);
    }
    for (int axis = 0; axis < 2; axis++) {
        at[axis] = from->at[axis] + share * (to->at[axis] - from->at[axis]);
    }
}

void hm_reservation_shift(hm_reservation *route, double seconds) {
    route->arrival += seconds;
    for (size_t i = 0; i < route->stops.count; i++) {
        route->stops.items[i].arrival += seconds;
    }
    for (size_t i = 0; i < route->path.count; i++) {
        route->path.items[i].time += seconds;
    }
}

void hm_reservation_position(const hm_reservation *route, double time, double at[2]) {
    size_t waypoint = 0;
    interpolate(route, &waypoint, time, at);
}

static double distance_along_floor(const hm_box *box, const double at[2]) {
    const double x = fmax(fmax(box->min[0] - at[0], at[0] - box->max[0]), 0);
    const double y = fmax(fmax(box->min[1] - at[1], at[1] - box->max[1]), 0);
    return hypot(x, y);
}

bool hm_reservation_meets(const hm_reservation *route, double time, const hm_box *box) {
    const double samples = fmin((route->arrival - time) / sample_seconds, most_samples);
    size_t waypoint = 0;
    for (int sample = 0; sample < samples; sample++) {
        double at[2];
        interpolate(route, &waypoint, time + sample * sample_seconds, at);
        if (distance_along_floor(box, at) < route->vehicle.radius) {
            return true;
        }
    }
    return false;
}

// How far along its route a robot at a place has come: the latest time so far at which the route was nearest to it.
static double progress_time(const hm_reservation *route, double time, const double place[2]) {
    const double start = route->path.items[0].time;
    const double samples = fmin((fmin(time, route->arrival) - start) / sample_seconds, most_samples);

    double least_gap = INFINITY, progress = start;
    size_t waypoint = 0;
    for (int sample = 0; sample <= samples; sample++) {
        const double then = start + sample * sample_seconds;
        double at[2];
        interpolate(route, &waypoint, then, at);

        const double gap = fmax(hypot(at[0] - place[0], at[1] - place[1]), same_place);
        if (gap <= least_gap) {
            least_gap = gap;
            progress = then;
        }
    }
    return progress;
}

// Fills an empty list. False where memory runs out.
static bool copy_stops(hm_reserved_stops *copy, const hm_reserved_stops *stops) {
    if (!hm_array_resize(copy, stops->count)) {
        return false;
    }
    for (size_t i = 0; i < stops->count; i++) {
        copy->items[i] = stops->items[i];
    }
    return true;
}

void hm_reservations_free(hm_reservations *routes) {
    for (size_t i = 0; i < routes->count; i++) {
        hm_reservation_free(&routes->items[i]);
    }
    hm_array_free(routes);
}

// The index of the robot's route, or the number of routes.
static size_t index_of(const hm_reservations *routes, const char *robot) {
    size_t index = 0;
    while (index < routes->count && strcmp(routes->items[index].vehicle.name, robot) != 0) {
        index++;
    }
    return index;
}

const hm_reservation *hm_reservations_find(const hm_reservations *routes, const char *robot) {
    if (!robot) {
        return NULL;
    }
    const size_t index = index_of(routes, robot);
    return index < routes->count ? &routes->items[index] : NULL;
}

void hm_reservations_remove(hm_reservations *routes, const char *robot) {
    const size_t index = index_of(routes, robot);
    if (index == routes->count) {
        return;
    }

    hm_reservation_free(&routes->items[index]);
    routes->count--;
    memmove(&routes->items[index], &routes->items[index + 1], (routes->count - index) * sizeof *routes->items);
}

// Appends a copy of a route, with these stops and waypoints in place of its own.
static bool append(hm_reservations *routes, const hm_reservation *route, const hm_reserved_stops *stops,
                   const hm_waypoint *path, size_t path_count) {
    assert(path_count > 0);
    hm_reservation copy = *route;
    copy.stops = (hm_reserved_stops){0};
    memset(&copy.path, 0, sizeof copy.path);

    if (!copy_stops(&copy.stops, stops) || !hm_array_resize(&copy.path, path_count) || !hm_array_push(routes, copy)) {
        hm_reservation_free(&copy);
        return false;
    }
    memcpy(copy.path.items, path, path_count * sizeof *path);
    return true;
}

bool hm_reservations_append(hm_reservations *routes, const hm_reservation *more, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!append(routes, &more[i], &more[i].stops, more[i].path.items, more[i].path.count)) {
            return false;
        }
    }
    return true;
}

bool hm_reservations_add_standing(hm_reservations *routes, const hm_reservation_task *task, hm_reservation_state state,
                                  double time) {
    assert(state != HM_RESERVATION_MOVING && !task->request);

    // Waypoints are rounded to millionths, as the router's are.
    const hm_waypoint here = {{hm_round_to_millionths(task->from[0]), hm_round_to_millionths(task->from[1])},
                              hm_round_to_millionths(time)};
    const hm_reservation route = {.vehicle = task->vehicle, .state = state, .arrival = time};
    return append(routes, &route, &task->stops, &here, 1);
}

void hm_reservation_tasks_free(hm_reservation_tasks *tasks) {
    for (size_t i = 0; i < tasks->count; i++) {
        hm_array_free(&tasks->items[i].stops);
    }
    hm_array_free(tasks);
}

bool hm_reservation_tasks_add(hm_reservation_tasks *tasks, const hm_reservation_task *task) {
    hm_reservation_task copy = *task;
    copy.stops = (hm_reserved_stops){0};
    if (!copy_stops(&copy.stops, &task->stops) || !hm_array_push(tasks, copy)) {
        hm_array_free(&copy.stops);
        return false;
    }
    return true;
}

// The last stop always remains, since the robot stays there.
static void drop_stops_before(hm_reserved_stops *stops, double time) {
    size_t kept = 0;
    for (size_t i = 0; i < stops->count; i++) {
        const hm_reserved_stop stop = stops->items[i];
        const bool is_done = i + 1 < stops->count && stop.is_scheduled && stop.arrival + stop.dwell < time;
        if (!is_done) {
            stops->items[kept++] = stop;
        }
    }
    stops->count = kept;
}

hm_reservation_task *hm_reservation_tasks_add_remainder(hm_reservation_tasks *tasks, const hm_reservation *route,
                                                        double time, const double at[2]) {
    const hm_reservation_task whole = {.vehicle = route->vehicle, .from = {at[0], at[1]}, .stops = route->stops};
    if (!hm_reservation_tasks_add(tasks, &whole)) {
        return NULL;
    }

    hm_reservation_task *task = &tasks->items[tasks->count - 1];
    if (route->state == HM_RESERVATION_MOVING) {
        drop_stops_before(&task->stops, progress_time(route, time, at));
    }
    return task;
}

bool hm_reservation_tasks_include(const hm_reservation_tasks *tasks, const char *robot) {
    for (size_t i = 0; i < tasks->count; i++) {
        if (strcmp(tasks->items[i].vehicle.name, robot) == 0) {
            return true;
        }
    }
    return false;
}
