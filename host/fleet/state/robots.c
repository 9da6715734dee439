// A short list that is searched in full.
#include "host/fleet/state/robots.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// A robot's body is taken to reach this many metres above and below its sensor.
static const double body_reach = 2.5;

// A time long before any scan's, so that a robot's first scan is always tracked.
static const double never = -1e9;

hm_robot *hm_robots_find_any(const hm_robots *robots, const char *name) {
    for (size_t i = 0; i < robots->count; i++) {
        if (strcmp(robots->items[i].name, name) == 0) {
            return &robots->items[i];
        }
    }
    return NULL;
}

hm_robot *hm_robots_find(const hm_robots *robots, const char *name) {
    hm_robot *robot = hm_robots_find_any(robots, name);
    return robot && robot->is_placed ? robot : NULL;
}

static hm_robot *silent_for_longest(const hm_robots *robots) {
    hm_robot *oldest = &robots->items[0];
    for (size_t i = 1; i < robots->count; i++) {
        if (robots->items[i].last_time < oldest->last_time) {
            oldest = &robots->items[i];
        }
    }
    return oldest;
}

// Null where memory runs out.
static hm_robot *add_robot(hm_robots *robots, const char *name, double time) {
    hm_robot fresh = {.health = {.since = time}, .tracked_time = never};
    snprintf(fresh.name, sizeof fresh.name, "%s", name);

    if (robots->count == HM_MAX_FLEET) {
        hm_robot *replaced = silent_for_longest(robots);
        *replaced = fresh;
        return replaced;
    }
    if (!hm_array_push(robots, fresh)) {
        return NULL;
    }
    return &robots->items[robots->count - 1];
}

hm_robot *hm_robots_place(hm_robots *robots, const char *name, const double position[3], double time) {
    hm_robot *robot = hm_robots_find_any(robots, name);
    if (!robot) {
        robot = add_robot(robots, name, time);
    }

    if (robot) {
        robot->is_placed = true;
        memcpy(robot->position, position, sizeof robot->position);
        robot->last_time = time;
    }
    return robot;
}

hm_robot *hm_robots_set_health(hm_robots *robots, const char *name, const hm_health *health) {
    hm_robot *robot = hm_robots_find_any(robots, name);
    if (!robot) {
        robot = add_robot(robots, name, health->since);
    }
    if (!robot) {
        return NULL;
    }

    robot->health = *health;
    if (!robot->is_placed) {
        robot->last_time = health->since;
    }
    return robot;
}

void hm_robots_forget_drift(hm_robots *robots) {
    for (size_t i = 0; i < robots->count; i++) {
        hm_drift_tracker *drift = &robots->items[i].drift;
        *drift = (hm_drift_tracker){.report = drift->report};
    }
}

double hm_robots_last_time(const hm_robots *robots) {
    double time = 0;
    for (size_t i = 0; i < robots->count; i++) {
        if (robots->items[i].is_placed) {
            time = fmax(time, robots->items[i].last_time);
        }
    }
    return time;
}

bool hm_robots_cover(const hm_robots *robots, double radius, const double point[3]) {
    for (size_t i = 0; i < robots->count; i++) {
        const double *at = robots->items[i].position;
        const double x = point[0] - at[0], y = point[1] - at[1];
        if (robots->items[i].is_placed && x * x + y * y < radius * radius && fabs(point[2] - at[2]) < body_reach) {
            return true;
        }
    }
    return false;
}
