// Keeps the reservation table. A robot on a MovingAI grid books only its own cell. A robot with a size books every
// place near one of its own, from when it sets out for that until it has reached the next.
#include "host/analysis/route/bookings.h"

// A track is booked at points as far apart as the graph's longest step. These bound their number.
static const double least_track_spacing = 0.05, most_track_points = 1e5;

// A booking that is to be made or cancelled on the places near a robot.
typedef struct booking_change {
    hm_planner *planner;
    hm_booking booking;
    double radius; // the robot's
    bool is_cancellation;
} booking_change;

static void remove_bookings(hm_bookings *list, uint32_t robot) {
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].robot != robot) {
            list->items[kept++] = list->items[i];
        }
    }
    list->count = kept;
}

// False where memory runs out.
static bool insert_booking(const hm_graph *graph, hm_bookings *list, hm_booking booking) {
    size_t at = list->count;
    while (at > 0 && list->items[at - 1].begins > booking.begins) {
        at--;
    }

    // Passing a place makes one booking, with the least room of the whole pass. A stay for good has its own.
    if (!graph->is_unit && at > 0) {
        hm_booking *before = &list->items[at - 1];
        if (before->robot == booking.robot && before->ends >= booking.begins && booking.ends < HM_FOREVER) {
            before->ends = hm_max(before->ends, booking.ends);
            before->room = hm_minf(before->room, booking.room);
            return true;
        }
    }

    if (!hm_array_reserve(list, list->count + 1)) {
        return false;
    }
    memmove(list->items + at + 1, list->items + at, (list->count - at) * sizeof booking);
    list->items[at] = booking;
    list->count++;
    return true;
}

// The largest radius that is safe at a distance from a robot. This is the inverse of hm_safe_distance.
static float room_at(const hm_graph *graph, double distance, double radius) {
    const double radii = sqrt(fmax(distance * distance - graph->longest_step * graph->longest_step / 2, 0));
    return (float)(radii - radius - HM_RADIUS_MARGIN);
}

static void change_place(void *user, uint32_t place, double distance) {
    const booking_change *change = user;
    hm_planner *planner = change->planner;
    hm_bookings *list = &planner->bookings[place];
    planner->effort++;
    if (change->is_cancellation) {
        remove_bookings(list, change->booking.robot);
        return;
    }

    hm_booking booking = change->booking;
    if (!planner->graph->is_unit) {
        booking.room = room_at(planner->graph, distance, change->radius);
    }
    if (!insert_booking(planner->graph, list, booking)) {
        planner->exhausted = true;
    }
}

// Changes every place on which the fleet's largest robot would be too close to a robot at this position.
static void change_places_near(booking_change *change, const double at[2]) {
    const hm_planner *planner = change->planner;
    const double reach = hm_safe_distance(planner->graph, change->radius + planner->largest_radius + HM_RADIUS_MARGIN);
    hm_graph_visit_near(planner->graph, at, reach, change_place, change);
}

static void change_route(hm_planner *planner, size_t robot, const hm_route *route, bool is_cancellation) {
    booking_change change = {.planner = planner,
                             .booking.robot = (uint32_t)robot,
                             .radius = hm_planner_task(planner, robot)->radius,
                             .is_cancellation = is_cancellation};
    for (size_t i = 0; i < route->count; i++) {
        const hm_visit *visit = &route->items[i];
        const bool is_last = i + 1 == route->count;
        if (planner->graph->is_unit) {
            change.booking.begins = visit->arrives;
            change.booking.ends = visit->leaves;
            change.booking.next = is_last ? visit->place : visit[1].place;
            change_place(&change, visit->place, 0);
        } else {
            change.booking.begins = i > 0 ? visit[-1].leaves : 0;
            change.booking.ends = is_last ? visit->leaves : visit[1].arrives;
            change_places_near(&change, hm_graph_position(planner->graph, visit->place));
        }
    }
}

void hm_book_route(hm_planner *planner, size_t robot, const hm_route *route) {
    change_route(planner, robot, route, false);
}

void hm_cancel_route(hm_planner *planner, size_t robot, const hm_route *route) {
    change_route(planner, robot, route, true);
}

static int32_t clamp_to_tick(double time) {
    return (int32_t)fmin(fmax(time, 0), HM_FOREVER);
}

// Books a track from one corner to the next, or the stay at the last corner, as if it were a chain of the graph's
// steps.
static void book_leg(booking_change *change, const hm_point_list *corners, size_t corner) {
    const bool is_last = corner + 1 == corners->count;
    const double *from = corners->items[corner].at;
    const double *to = is_last ? from : corners->items[corner + 1].at;

    // A robot whose track begins later stands at its first corner until then.
    const double begins = corner > 0 ? from[2] : fmin(from[2], 0);
    const double duration = is_last ? HM_FOREVER + fabs(begins) : to[2] - from[2];
    const bool is_still_to_end = from[2] + duration >= 0;
    if (!is_still_to_end) {
        return;
    }

    const double dx = to[0] - from[0], dy = to[1] - from[1];
    const double spacing = fmax(change->planner->graph->longest_step, least_track_spacing);
    const int steps = (int)fmin(hypot(dx, dy) / spacing, most_track_points) + 1;
    for (int step = 0; step <= steps; step++) {
        change->booking.begins = clamp_to_tick(step > 0 ? from[2] + duration * (step - 1) / steps : begins);
        change->booking.ends = clamp_to_tick(ceil(from[2] + duration * hm_min(step + 1, steps) / steps));
        if (change->booking.ends > 0) {
            change_places_near(change, (const double[2]){from[0] + dx * step / steps, from[1] + dy * step / steps});
        }
    }
}

void hm_book_tracks(hm_planner *planner) {
    for (size_t i = 0; i < planner->routing->tracks.count; i++) {
        const hm_track *track = &planner->routing->tracks.items[i];
        booking_change change = {
            .planner = planner, .booking.robot = (uint32_t)(planner->robot_count + i), .radius = track->radius};
        for (size_t corner = 0; corner < track->corners.count; corner++) {
            book_leg(&change, &track->corners, corner);
        }
    }
}
