// Holds a plan against its tasks, and the robots against each other in continuous time.
#include "host/analysis/route/checker.h"

#include <assert.h>

// The radius of a robot on a MovingAI grid, in cells. Two that follow each other round a corner come within 0.71 cells
// and must pass the check. Two that meet or swap come within none.
static const double grid_radius = 0.3;

// These allow for rounding: a factor on a robot's speed, and metres of overlap between two robots.
static const double speed_tolerance = 1.0001, overlap_tolerance = 1e-6;

static bool has_step(const hm_graph *graph, uint32_t from, uint32_t to) {
    const hm_step_range steps = hm_graph_steps_from(graph, from);
    for (const hm_step *step = steps.begin; step < steps.end; step++) {
        if (step->to == to) {
            return true;
        }
    }
    return false;
}

static bool can_drive(const hm_graph *graph, const hm_routing_task *task, const hm_visit *from, const hm_visit *to) {
    const int32_t ticks = to->arrives - from->leaves;
    if (!has_step(graph, from->place, to->place) || (graph->is_unit && ticks != 1)) {
        return false;
    }

    const double length = hm_graph_distance(graph, from->place, to->place);
    return length <= speed_tolerance * task->speed * hm_tick_seconds(graph) * ticks;
}

static bool has_right_ends(const hm_routing_task *task) {
    if (task->route.count == 0) {
        return false;
    }

    const hm_visit *first = &task->route.items[0], *last = &task->route.items[task->route.count - 1];
    return first->place == task->start && first->arrives == 0 && last->place == hm_last_stop(task)->place &&
           last->leaves == HM_FOREVER;
}

static bool fulfils_task(const hm_graph *graph, const hm_routing_task *task) {
    if (!has_right_ends(task)) {
        return false;
    }

    const hm_stop *stop = task->stops.items, *end = stop + task->stops.count;
    for (size_t i = 0; i < task->route.count; i++) {
        const hm_visit *visit = &task->route.items[i];
        int32_t spare_ticks = visit->leaves - visit->arrives;
        if (spare_ticks < 0 || (i > 0 && !can_drive(graph, task, visit - 1, visit))) {
            return false;
        }

        for (; stop < end && stop->place == visit->place && stop->dwell <= spare_ticks; stop++) {
            spare_ticks -= stop->dwell;
        }
    }
    return stop == end;
}

// Fills in a zeroed track from a robot's route. False where memory runs out.
static bool make_track(const hm_graph *graph, const hm_routing_task *task, hm_track *track) {
    track->radius = graph->is_unit ? grid_radius : task->radius;
    if (!hm_array_reserve(&track->corners, 2 * task->route.count)) {
        return false;
    }

    hm_point_list *corners = &track->corners;
    for (size_t i = 0; i < task->route.count; i++) {
        const hm_visit *visit = &task->route.items[i];
        const double *at = hm_graph_position(graph, visit->place);
        corners->items[corners->count++] = (hm_point){{at[0], at[1], visit->arrives}};
        if (visit->leaves != visit->arrives) {
            corners->items[corners->count++] = (hm_point){{at[0], at[1], visit->leaves}};
        }
    }
    return true;
}

// Follows a track forwards in time.
typedef struct track_cursor {
    const hm_point_list *corners;
    size_t next; // the first corner after the present time
} track_cursor;

// Moves the cursor on to a time, and gives the robot's position then.
static void advance_to(track_cursor *cursor, double time, double at[2]) {
    const hm_point_list *corners = cursor->corners;
    assert(corners->items && corners->count > 0);
    while (cursor->next < corners->count && corners->items[cursor->next].at[2] <= time) {
        cursor->next++;
    }

    // Before the first corner and after the last, the robot stands still.
    const double *from = corners->items[cursor->next > 0 ? cursor->next - 1 : 0].at;
    const double *to = corners->items[cursor->next < corners->count ? cursor->next : corners->count - 1].at;
    const double share = from == to ? 0 : (time - from[2]) / (to[2] - from[2]);
    at[0] = from[0] + share * (to[0] - from[0]);
    at[1] = from[1] + share * (to[1] - from[1]);
}

static double next_corner_time(const track_cursor *cursor) {
    return cursor->next < cursor->corners->count ? cursor->corners->items[cursor->next].at[2] : INFINITY;
}

// The squared distance from the origin to the nearest point of a line segment.
static double squared_distance_to_segment(const double from[2], const double to[2]) {
    const double dx = to[0] - from[0], dy = to[1] - from[1];
    const double squared_length = dx * dx + dy * dy + 1e-30; // never 0, to divide by
    const double share = fmin(fmax(-(from[0] * dx + from[1] * dy) / squared_length, 0), 1);
    const double x = from[0] + share * dx, y = from[1] + share * dy;
    return x * x + y * y;
}

// From one corner of either track to the next, the offset between the robots changes along a straight line.
static bool keep_apart(const hm_track *a, const hm_track *b) {
    const double least = a->radius + b->radius - overlap_tolerance;
    track_cursor on_a = {&a->corners, 0}, on_b = {&b->corners, 0};
    double previous_offset[2] = {0, 0};
    double time = 0;
    while (time < INFINITY) {
        double at_a[2], at_b[2];
        advance_to(&on_a, time, at_a);
        advance_to(&on_b, time, at_b);
        const double offset[2] = {at_a[0] - at_b[0], at_a[1] - at_b[1]};
        if (squared_distance_to_segment(offset, time > 0 ? previous_offset : offset) < least * least) {
            return false;
        }

        memcpy(previous_offset, offset, sizeof offset);
        time = fmin(next_corner_time(&on_a), next_corner_time(&on_b));
    }
    return true;
}

// The robot that was last seen on a cell of a MovingAI grid.
typedef struct cell_use {
    uint32_t robot;
    int32_t recent_before; // the first tick at which that is more than a tick ago; 0 for a cell that is unused
} cell_use;

typedef struct plan_check {
    const hm_routing *routing;
    hm_track *tracks; // for each robot

    // These are null except on a MovingAI grid.
    uint8_t *may_meet;      // for each pair of robots
    size_t *present_visits; // for each robot
    cell_use *cell_uses;    // for each place
} plan_check;

// A MovingAI grid may have thousands of robots. So there, only those that are on one cell at the same tick, or a tick
// apart, are marked to be compared.
static void mark_possible_meetings(const plan_check *check) {
    const hm_routing_task *all = check->routing->tasks.items;
    const size_t count = check->routing->tasks.count;
    int32_t last_tick = 0;
    for (size_t robot = 0; robot < count; robot++) {
        last_tick = hm_max(last_tick, all[robot].route.items[all[robot].route.count - 1].arrives);
    }

    for (int32_t tick = 0; tick <= last_tick; tick++) {
        for (size_t robot = 0; robot < count; robot++) {
            const hm_visit *visits = all[robot].route.items;
            size_t *present = &check->present_visits[robot];
            if (visits[*present].leaves < tick) {
                (*present)++;
            }

            cell_use *use = &check->cell_uses[visits[*present].place];
            if (tick < use->recent_before && use->robot != robot) {
                check->may_meet[robot * count + use->robot] = true;
                check->may_meet[use->robot * count + robot] = true;
            }
            *use = (cell_use){(uint32_t)robot, tick + 2};
        }
    }
}

// Holds a robot against the robots before it, and against the settled tracks.
static hm_status check_meetings(const plan_check *check, size_t robot, hm_error *error) {
    const hm_routing *routing = check->routing;
    const char *name = routing->tasks.items[robot].name;
    const hm_track *track = &check->tracks[robot];
    for (size_t other = 0; other < robot; other++) {
        const bool may_meet = !check->may_meet || check->may_meet[robot * routing->tasks.count + other];
        if (may_meet && !keep_apart(track, &check->tracks[other])) {
            return hm_fail_input(error, "the plan fails its check: robot %s meets %s", name,
                                 routing->tasks.items[other].name);
        }
    }

    for (size_t i = 0; i < routing->tracks.count; i++) {
        if (!keep_apart(track, &routing->tracks.items[i])) {
            return hm_fail_input(error, "the plan fails its check: robot %s meets one that has a route already", name);
        }
    }
    return HM_OK;
}

static hm_status check_all_meetings(plan_check *check, hm_error *error) {
    const hm_routing *routing = check->routing;
    const size_t count = routing->tasks.count;
    check->tracks = calloc(count + 1, sizeof *check->tracks);
    HM_TRY_ALLOC(check->tracks, error);

    if (routing->graph.is_unit) {
        check->may_meet = calloc(count + 1, count + 1);
        check->present_visits = calloc(count + 1, sizeof *check->present_visits);
        check->cell_uses = calloc(routing->graph.places.count + 1, sizeof *check->cell_uses);
        HM_TRY_ALLOC(check->may_meet && check->present_visits && check->cell_uses, error);
        mark_possible_meetings(check);
    }

    for (size_t robot = 0; robot < count; robot++) {
        HM_TRY_ALLOC(make_track(&routing->graph, &routing->tasks.items[robot], &check->tracks[robot]), error);
        HM_TRY(check_meetings(check, robot, error));
    }
    return HM_OK;
}

static void free_check(plan_check *check) {
    if (check->tracks) {
        for (size_t robot = 0; robot < check->routing->tasks.count; robot++) {
            hm_array_free(&check->tracks[robot].corners);
        }
    }
    free(check->tracks);
    free(check->may_meet);
    free(check->present_visits);
    free(check->cell_uses);
}

hm_status hm_check_routes(const hm_routing *routing, hm_error *error) {
    for (size_t robot = 0; robot < routing->tasks.count; robot++) {
        const hm_routing_task *task = &routing->tasks.items[robot];
        if (!fulfils_task(&routing->graph, task)) {
            return hm_fail_input(error, "the plan fails its check: robot %s does not drive to its stops", task->name);
        }
    }

    plan_check check = {.routing = routing};
    const hm_status status = check_all_meetings(&check, error);
    free_check(&check);
    return status;
}
