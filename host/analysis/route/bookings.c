// Who is where, when. A robot with a size books every place that it comes near, from when it sets out for a place until
// it has reached the next.
#include "host/analysis/route/planner.h"

typedef struct booker {
    hm_planner *planner;
    hm_booking booking;
    double radius;
    bool is_cancelled;
} booker;

static void cancel(hm_bookings *list, uint32_t robot) {
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        list->items[kept] = list->items[i];
        kept += list->items[i].robot != robot;
    }
    list->count = kept;
}

static void book(void *user, uint32_t place, double distance) {
    booker *job = user;
    const hm_graph *graph = job->planner->graph;
    hm_bookings *list = &job->planner->bookings[place];
    hm_booking booking = job->booking;
    job->planner->effort++;
    if (job->is_cancelled) {
        cancel(list, booking.robot);
        return;
    }
    if (!graph->is_unit) {
        booking.room = (float)(sqrt(fmax(distance * distance - graph->longest_step * graph->longest_step / 2, 0)) -
                               job->radius - 1e-5);
    }
    size_t at = list->count;
    while (at > 0 && list->items[at - 1].begins > booking.begins) {
        at--;
    }
    // Passing a place is one booking, with the least room of the whole pass.
    hm_booking *before = at > 0 ? &list->items[at - 1] : NULL;
    if (!graph->is_unit && before && before->robot == booking.robot && before->ends >= booking.begins &&
        booking.ends < HM_FOREVER) {
        before->ends = hm_max(before->ends, booking.ends);
        before->room = hm_minf(before->room, booking.room);
    } else if (hm_array_reserve(list, list->count + 1)) {
        memmove(list->items + at + 1, list->items + at, (list->count++ - at) * sizeof booking);
        list->items[at] = booking;
    } else {
        job->planner->exhausted = true;
    }
}

static void book_near(booker *job, const double at[2]) {
    hm_graph_visit_near(job->planner->graph, at,
                        hm_clearance(job->planner->graph, job->radius + job->planner->widest + 1e-5), book, job);
}

void hm_book_route(hm_planner *planner, size_t robot, const hm_route *route, bool is_cancelled) {
    booker job = {planner, {0}, planner->routing->errands.items[robot].radius, is_cancelled};
    for (size_t i = 0; i < route->count; i++) {
        const hm_visit *visit = &route->items[i];
        const bool is_last = i + 1 == route->count;
        if (planner->graph->is_unit) {
            job.booking = (hm_booking){visit->arrives, visit->leaves, (uint32_t)robot,
                                       .next = is_last ? visit->place : visit[1].place};
            book(&job, visit->place, 0);
        } else {
            job.booking = (hm_booking){.begins = i ? visit[-1].leaves : 0,
                                       .ends = is_last ? visit->leaves : visit[1].arrives,
                                       .robot = (uint32_t)robot};
            book_near(&job, planner->graph->places.items[visit->place].at);
        }
    }
}

static int32_t tick_of(double time) {
    return (int32_t)fmin(fmax(time, 0), HM_FOREVER);
}

// Each is cut into steps no longer than the graph's own.
void hm_book_tracks(hm_planner *planner) {
    for (size_t index = 0; index < planner->routing->tracks.count; index++) {
        const hm_track *track = &planner->routing->tracks.items[index];
        booker job = {planner, {.robot = (uint32_t)(planner->count + index)}, track->radius, false};
        for (size_t i = 0; i < track->corners.count; i++) {
            const double *from = track->corners.items[i].at,
                         *to = i + 1 < track->corners.count ? track->corners.items[i + 1].at : from;
            const double begins = i ? from[2] : fmin(from[2], 0),
                         span = (to == from ? HM_FOREVER + fabs(begins) : to[2] - from[2]);
            const int steps =
                (int)fmin(hypot(to[0] - from[0], to[1] - from[1]) / fmax(planner->graph->longest_step, 0.05), 1e5) + 1;
            for (int step = 0; step <= steps && from[2] + span >= 0; step++) {
                job.booking.begins = tick_of(step ? from[2] + span * (step - 1) / steps : begins);
                job.booking.ends = tick_of(ceil(from[2] + span * hm_min(step + 1, steps) / steps));
                if (job.booking.ends > 0) {
                    book_near(&job, (const double[2]){from[0] + (to[0] - from[0]) * step / steps,
                                                      from[1] + (to[1] - from[1]) * step / steps});
                }
            }
        }
    }
}
