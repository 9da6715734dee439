// A* in space and time, with waiting. All the ticks in which a place is free without a break are one state, since it is
// never worse to be there early. A stop that has been reached is gone back on only if there is no way on from it.
#include "host/analysis/route/planner.h"

enum { INDEX_BITS = 28, MOST_NODES = 1 << 24, FIRST_MARKS = 1 << 15 };

typedef struct search {
    hm_planner *planner;
    size_t robot;
    const hm_errand *errand;
    int32_t latest, last_stage, goal_free;
    int32_t later[HM_MAX_STOPS + 1]; // the ticks from reaching each stop to the end
    size_t marked;
} search;

static hm_search_mark *mark_for(const hm_planner *planner, uint64_t key) {
    const size_t mask = planner->marks.count - 1;
    size_t at = key * 0x9E3779B97F4A7C15U >> 32 & mask;
    while (planner->marks.items[at].search == planner->searches && planner->marks.items[at].key != key) {
        at = (at + 1) & mask;
    }
    return &planner->marks.items[at];
}

static uint64_t key_of(const hm_search_node *node) {
    return (uint64_t)node->stage << 54 | (uint64_t)node->until << 24 | node->place;
}

static bool grow_marks(hm_planner *planner) {
    const size_t count = planner->marks.count ? 2 * planner->marks.count : FIRST_MARKS;
    if (!hm_array_resize(&planner->marks, count)) {
        return false;
    }
    memset(planner->marks.items, 0, count * sizeof *planner->marks.items);
    for (const hm_search_node *node = planner->nodes.items; node < hm_array_end(&planner->nodes); node++) {
        *mark_for(planner, key_of(node)) = (hm_search_mark){key_of(node), planner->searches, node->ready};
    }
    return true;
}

static void offer(search *job, hm_search_node node) {
    hm_planner *planner = job->planner;
    const int32_t left =
        node.stage > job->last_stage
            ? 0
            : hm_table_for(planner, job->robot, (size_t)node.stage)[node.place] + job->later[node.stage];
    const int32_t bound = hm_max(node.ready + left, job->goal_free);
    if (bound > job->latest || node.ready > node.until) {
        return;
    }
    if (planner->nodes.count >= MOST_NODES || (2 * job->marked >= planner->marks.count && !grow_marks(planner))) {
        planner->exhausted = true;
        return;
    }
    hm_search_mark *mark = mark_for(planner, key_of(&node));
    if (mark->search == planner->searches && mark->ready <= node.ready) {
        return;
    }
    job->marked += mark->search != planner->searches;
    *mark = (hm_search_mark){key_of(&node), planner->searches, node.ready};
    // Of equal ones the latest comes first, which is the farthest along.
    const uint64_t entry = (uint64_t)(job->last_stage + 1 - node.stage) << 56 | (uint64_t)bound << INDEX_BITS |
                           (((uint64_t)1 << INDEX_BITS) - 1 - planner->nodes.count);
    planner->exhausted =
        planner->exhausted || !hm_array_push(&planner->nodes, node) || !hm_heap_push(&planner->heap, entry);
}

// Offers the first arrival in each free interval of the step's end.
static void try_step(search *job, uint32_t index, const hm_step *step) {
    const hm_planner *planner = job->planner;
    const hm_search_node from = planner->nodes.items[index];
    const hm_bookings *list = &planner->bookings[step->to];
    const int32_t ticks = hm_step_ticks(planner->graph, job->errand, step->length),
                  lead = planner->graph->is_unit ? 0 : ticks;
    int32_t opens = 0, swaps_at = -1;
    for (size_t i = 0; i <= list->count && opens - ticks + 2 * lead <= from.until && opens < HM_FOREVER; i++) {
        if (i < list->count && !hm_hinders(planner, &list->items[i], job->robot)) {
            continue;
        }
        const int32_t closes = i < list->count ? list->items[i].begins - 1 : HM_FOREVER;
        int32_t arrives = hm_max(from.ready + ticks, opens + lead);
        arrives += arrives == swaps_at;
        if (arrives <= closes && arrives - ticks + lead <= from.until) {
            offer(job, (hm_search_node){step->to, index, arrives, arrives, closes, from.stage});
        }
        if (i < list->count) {
            opens = hm_max(opens, list->items[i].ends + 1);
            swaps_at = planner->graph->is_unit && list->items[i].next == step->from ? opens : -1;
        }
    }
}

static bool trace(const search *job, uint32_t index, hm_route *route) {
    const hm_planner *planner = job->planner;
    const hm_search_node *nodes = planner->nodes.items;
    size_t count = 1;
    for (uint32_t at = index; at > 0; at = nodes[at].parent) {
        count += nodes[at].place != nodes[nodes[at].parent].place;
    }
    if (!hm_array_resize(route, count)) {
        return false;
    }
    route->items[--count] = (hm_visit){nodes[index].place, nodes[index].arrives, HM_FOREVER, nodes[index].stage};
    for (uint32_t at = index; at > 0; at = nodes[at].parent) {
        const hm_search_node *before = &nodes[nodes[at].parent];
        const hm_step *step = &planner->graph->steps.items[planner->graph->firsts.items[before->place]];
        if (before->place != nodes[at].place) {
            while (step->to != nodes[at].place) {
                step++;
            }
            route->items[--count] =
                (hm_visit){before->place, before->arrives,
                           nodes[at].arrives - hm_step_ticks(planner->graph, job->errand, step->length), before->stage};
        }
    }
    return true;
}

static void begin(search *job) {
    hm_planner *planner = job->planner;
    const hm_stop *stops = job->errand->stops.items;
    for (int32_t stage = job->last_stage; stage >= 0; stage--) {
        const int32_t leg =
            stage < job->last_stage ? hm_table_for(planner, job->robot, (size_t)stage + 1)[stops[stage].place] : 0;
        job->later[stage] = job->later[stage + 1] + stops[stage].dwell + leg;
    }
    const hm_bookings *first = &planner->bookings[job->errand->start],
                      *last = &planner->bookings[stops[job->last_stage].place];
    int32_t until = HM_FOREVER;
    for (size_t i = 0; i < first->count; i++) {
        until = hm_hinders(planner, &first->items[i], job->robot) ? hm_min(until, first->items[i].begins - 1) : until;
    }
    for (size_t i = 0; i < last->count; i++) {
        job->goal_free = hm_hinders(planner, &last->items[i], job->robot)
                             ? hm_max(job->goal_free, last->items[i].ends + 1)
                             : job->goal_free;
    }
    planner->searches++;
    planner->nodes.count = planner->heap.count = 0;
    offer(job, (hm_search_node){job->errand->start, 0, 0, 0, until, 0});
}

bool hm_search_route(hm_planner *planner, size_t robot, int32_t latest, hm_route *route) {
    const hm_errand *errand = &planner->routing->errands.items[robot];
    search job = {.planner = planner,
                  .robot = robot,
                  .errand = errand,
                  .latest = hm_min(latest, HM_FOREVER - 1),
                  .last_stage = (int32_t)errand->stops.count - 1};
    for (begin(&job); planner->heap.count > 0 && !planner->exhausted; planner->effort += 8) {
        const uint32_t index = (uint32_t)(~hm_heap_pop(&planner->heap) & (((uint64_t)1 << INDEX_BITS) - 1));
        const hm_search_node node = planner->nodes.items[index];
        if (node.stage > job.last_stage) {
            planner->exhausted = !trace(&job, index, route);
            return !planner->exhausted;
        }
        if (mark_for(planner, key_of(&node))->ready < node.ready) {
            continue;
        }
        for (uint32_t i = planner->graph->firsts.items[node.place]; i < planner->graph->firsts.items[node.place + 1];
             i++) {
            try_step(&job, index, &planner->graph->steps.items[i]);
        }
        const hm_stop *stop = &errand->stops.items[node.stage];
        if (node.place == stop->place && (node.stage < job.last_stage || node.until == HM_FOREVER)) {
            offer(&job, (hm_search_node){node.place, index, node.arrives, node.ready + stop->dwell, node.until,
                                         node.stage + 1});
        }
    }
    return false;
}
