// Holds a plan against its tasks, and the robots against each other in continuous time.
#include <assert.h>

#include "host/analysis/route/routing.h"

// On a grid, two that follow each other round a corner come within 0.71 cells, and two that meet or swap within none.
static const double unit_radius = 0.3;

static bool is_step(const hm_graph *graph, const hm_errand *errand, const hm_visit *from, const hm_visit *to) {
    bool is = false;
    for (uint32_t i = graph->firsts.items[from->place]; i < graph->firsts.items[from->place + 1]; i++) {
        is = is || graph->steps.items[i].to == to->place;
    }
    const double length = hm_distance(graph->places.items[from->place].at, graph->places.items[to->place].at);
    return is && length <= 1.0001 * errand->speed * hm_tick_seconds(graph) * (to->arrives - from->leaves) &&
           (!graph->is_unit || to->arrives == from->leaves + 1);
}

static bool does_errand(const hm_graph *graph, const hm_errand *errand) {
    const hm_visit *visits = errand->route.items;
    const size_t count = errand->route.count;
    bool does = count > 0 && visits[0].place == errand->start && visits[0].arrives == 0 &&
                visits[count - 1].leaves == HM_FOREVER &&
                visits[count - 1].place == errand->stops.items[errand->stops.count - 1].place;
    size_t stop = 0;
    for (size_t i = 0; i < count && does; i++) {
        int32_t spare = visits[i].leaves - visits[i].arrives;
        for (; stop < errand->stops.count && errand->stops.items[stop].place == visits[i].place &&
               errand->stops.items[stop].dwell <= spare;
             stop++) {
            spare -= errand->stops.items[stop].dwell;
        }
        does = spare >= 0 && (i == 0 || is_step(graph, errand, &visits[i - 1], &visits[i]));
    }
    return does && stop == errand->stops.count;
}

static bool track_of(const hm_graph *graph, const hm_errand *errand, hm_track *track) {
    track->radius = graph->is_unit ? unit_radius : errand->radius;
    bool fits = true;
    for (const hm_visit *visit = errand->route.items; visit < hm_array_end(&errand->route); visit++) {
        const double *at = graph->places.items[visit->place].at;
        fits = fits && hm_array_push(&track->corners, ((hm_point){{at[0], at[1], visit->arrives}})) &&
               (visit->leaves == visit->arrives ||
                hm_array_push(&track->corners, ((hm_point){{at[0], at[1], visit->leaves}})));
    }
    return fits;
}

// Moves `next` on to the first corner after the time, and adds the robot's place with a sign.
static void add_place(const hm_track *track, size_t *next, double time, double sign, double sum[2]) {
    assert(track->corners.items);
    while (*next < track->corners.count && track->corners.items[*next].at[2] <= time) {
        ++*next;
    }
    const double *from = track->corners.items[*next - (*next > 0)].at,
                 *to = track->corners.items[*next - (*next == track->corners.count)].at;
    const double share = from == to ? 0 : (time - from[2]) / (to[2] - from[2]);
    sum[0] += sign * (from[0] + share * (to[0] - from[0]));
    sum[1] += sign * (from[1] + share * (to[1] - from[1]));
}

// Between corners, the way from one to the other changes along a straight line.
static bool keep_apart(const hm_track *a, const hm_track *b) {
    const double least = a->radius + b->radius - 1e-6;
    size_t next[2] = {0, 0};
    double last[2] = {0, 0};
    for (double time = 0; time < INFINITY;) {
        double now[2] = {0, 0};
        add_place(a, &next[0], time, 1, now);
        add_place(b, &next[1], time, -1, now);
        const double x = time > 0 ? last[0] - now[0] : 0, y = time > 0 ? last[1] - now[1] : 0;
        const double share = fmin(fmax(-(now[0] * x + now[1] * y) / (x * x + y * y + 1e-30), 0), 1),
                     u = now[0] + share * x, v = now[1] + share * y;
        if (u * u + v * v < least * least) {
            return false;
        }
        last[0] = now[0], last[1] = now[1];
        time = fmin(next[0] < a->corners.count ? a->corners.items[next[0]].at[2] : INFINITY,
                    next[1] < b->corners.count ? b->corners.items[next[1]].at[2] : INFINITY);
    }
    return true;
}

// A grid has thousands of robots, so there only those that share a cell at a tick, or a tick apart, are compared.
static bool find_meetings(const hm_routing *routing, uint8_t *meet) {
    const size_t count = routing->errands.count;
    int32_t last = 0;
    for (size_t i = 0; i < count; i++) {
        last = hm_max(last, routing->errands.items[i].route.items[routing->errands.items[i].route.count - 1].arrives);
    }
    size_t *visits = calloc(count + routing->graph.places.count + 1, sizeof *visits);
    for (int64_t time = 0; time <= last && visits; time++) {
        for (size_t robot = 0; robot < count; robot++) {
            const hm_visit *route = routing->errands.items[robot].route.items;
            visits[robot] += route[visits[robot]].leaves < time;
            size_t *mark = &visits[count + route[visits[robot]].place];
            if (*mark / count >= (size_t)time + 1 && *mark % count != robot) {
                meet[robot * count + *mark % count] = meet[*mark % count * count + robot] = 1;
            }
            *mark = ((size_t)time + 2) * count + robot;
        }
    }
    free(visits);
    return visits != NULL;
}

static hm_status check_robot(const hm_routing *routing, size_t robot, hm_track *tracks, const uint8_t *meet,
                             hm_error *error) {
    const size_t count = routing->errands.count;
    const hm_errand *errand = &routing->errands.items[robot];
    HM_TRY(track_of(&routing->graph, errand, &tracks[robot]) ? HM_OK : hm_fail_memory(error));
    for (size_t other = 0; other < robot + routing->tracks.count; other++) {
        if ((other >= robot || !meet || meet[robot * count + other]) &&
            !keep_apart(&tracks[robot], other < robot ? &tracks[other] : &routing->tracks.items[other - robot])) {
            return hm_fail_input(error, "the plan fails its check: robot %s meets %s", errand->name,
                                 other < robot ? routing->errands.items[other].name : "one that has a route already");
        }
    }
    return HM_OK;
}

hm_status hm_check_routes(const hm_routing *routing, hm_error *error) {
    const size_t count = routing->errands.count;
    for (size_t i = 0; i < count; i++) {
        if (!does_errand(&routing->graph, &routing->errands.items[i])) {
            return hm_fail_input(error, "the plan fails its check: robot %s does not drive to its stops",
                                 routing->errands.items[i].name);
        }
    }
    hm_track *tracks = calloc(count + 1, sizeof *tracks);
    uint8_t *meet = routing->graph.is_unit ? calloc(count + 1, count + 1) : NULL;
    hm_status status =
        tracks && (!routing->graph.is_unit || (meet && find_meetings(routing, meet))) ? HM_OK : hm_fail_memory(error);
    for (size_t i = 0; i < count && status == HM_OK; i++) {
        status = check_robot(routing, i, tracks, meet, error);
    }
    for (size_t i = 0; i < count && tracks; i++) {
        hm_array_free(&tracks[i].corners);
    }
    free(meet);
    free(tracks);
    return status;
}
