// Okumura's LaCAM: a depth-first search over the places of all robots at once. A state's successors are made lazily,
// each with the moves of a few robots fixed and the rest chosen by priority inheritance, so in the end every one is
// tried.
#include <xxhash.h>

#include "base/machine.h"
#include "host/analysis/route/planner.h"

enum { NOBODY = -1, MOST_WORDS = 1 << 27, MOST_CHOICES = 32 };

// A robot's word in a state has its place, and above that the stops that it has done.
enum { STAGE_SHIFT = 24, PLACE_MASK = (1 << STAGE_SHIFT) - 1 };

typedef struct state {
    uint32_t parent, depth;
    uint64_t tried; // successors so far, which number the fixed moves
} state;

typedef struct joint {
    hm_planner *planner;
    size_t count;
    HM_ARRAY(state) states;
    HM_ARRAY(uint32_t) words, table, stack;
    const uint32_t *now;
    int32_t *next, *here, *claimed; // each robot's next place; and for each place, who is there and who goes there
    uint64_t *order;
} joint;

static uint32_t place_of(const joint *job, size_t robot) {
    return job->now[robot] & PLACE_MASK;
}

static const int32_t *table_of(const joint *job, size_t robot) {
    return hm_table_for(job->planner, robot, job->now[robot] >> STAGE_SHIFT);
}

static double gap(const joint *job, uint32_t a, uint32_t b) {
    return hm_distance(job->planner->graph->places.items[a].at, job->planner->graph->places.items[b].at);
}

// Its own place is the first.
static size_t list_choices(const joint *job, size_t robot, uint32_t choices[MOST_CHOICES]) {
    const hm_graph *graph = job->planner->graph;
    const uint32_t place = choices[0] = place_of(job, robot);
    size_t count = 1;
    for (uint32_t i = graph->firsts.items[place]; i < graph->firsts.items[place + 1] && count < MOST_CHOICES; i++) {
        choices[count++] = graph->steps.items[i].to;
    }
    return count;
}

// A robot that keeps this one from a place, or NOBODY. One with a size keeps others from both ends of its step.
static int32_t hindrance(const joint *job, size_t robot, uint32_t to) {
    const hm_errand *errands = job->planner->routing->errands.items;
    if (job->planner->graph->is_unit) {
        const int32_t there = job->here[to];
        return job->claimed[to] != NOBODY || there == NOBODY || job->next[there] != (int32_t)place_of(job, robot)
                   ? job->claimed[to]
                   : there;
    }
    for (size_t other = 0; other < job->count && to != place_of(job, robot); other++) {
        const double least = hm_clearance(job->planner->graph, errands[robot].radius + errands[other].radius + 2e-5);
        if (other != robot && (gap(job, to, place_of(job, other)) < least ||
                               (job->next[other] != NOBODY && gap(job, to, (uint32_t)job->next[other]) < least))) {
            return (int32_t)other;
        }
    }
    return NOBODY;
}

static bool take(const joint *job, size_t robot, uint32_t to) {
    job->next[robot] = (int32_t)to;
    job->claimed[to] = (int32_t)robot;
    return true;
}

// A robot with a size that is pushed prefers to get away from the one that pushes it.
static bool push(const joint *job, size_t robot, int32_t pusher) {
    const bool is_unit = job->planner->graph->is_unit;
    uint32_t choices[MOST_CHOICES];
    uint64_t ranked[MOST_CHOICES];
    const size_t count = list_choices(job, robot, choices);
    for (size_t i = 0; i < count; i++) {
        const uint64_t cost =
            !is_unit && pusher != NOBODY
                ? (uint64_t)(HM_FOREVER - fmin(1000 * gap(job, choices[i], place_of(job, (size_t)pusher)), 1e6))
                : (uint64_t)table_of(job, robot)[choices[i]];
        ranked[i] = cost << 32 | (hm_random_bits(&job->planner->random) & 0xFFFF00) | i;
    }
    qsort(ranked, count, sizeof *ranked, hm_order_u64);
    for (size_t i = 0; i < count; i++) {
        const uint32_t to = choices[ranked[i] & 0xFF];
        const int32_t other = hindrance(job, robot, to), there = is_unit ? job->here[to] : NOBODY;
        if (other == NOBODY && take(job, robot, to) &&
            (there == NOBODY || job->next[there] != NOBODY || push(job, (size_t)there, (int32_t)robot))) {
            return true;
        }
        if (!is_unit && job->next[other] == NOBODY) {
            job->next[robot] = (int32_t)place_of(job, robot);
            push(job, (size_t)other, (int32_t)robot);
        }
    }
    take(job, robot, place_of(job, robot));
    return false;
}

// Successor n fixes no move if it is 0; the next few fix the first robot's; then come all pairs for the first two; and
// so on.
static int fix_moves(const joint *job, uint64_t number) {
    uint32_t choices[MOST_CHOICES];
    bool is_valid = true;
    size_t depth = 0;
    for (uint64_t ways = 1; number >= ways; ways *= list_choices(job, (uint32_t)job->order[depth++], choices)) {
        if (depth == job->count) {
            return -1;
        }
        number -= ways;
    }
    for (size_t i = 0; i < depth && is_valid; i++) {
        const size_t robot = (uint32_t)job->order[i], count = list_choices(job, robot, choices);
        is_valid =
            hindrance(job, robot, choices[number % count]) == NOBODY && take(job, robot, choices[number % count]);
        number /= count;
    }
    return is_valid;
}

static uint32_t word_for(const joint *job, size_t robot, uint32_t place, uint32_t stage) {
    const hm_errand *errand = &job->planner->routing->errands.items[robot];
    while (stage + 1 < errand->stops.count && errand->stops.items[stage].place == place) {
        stage++;
    }
    return stage << STAGE_SHIFT | place;
}

// Writes a successor after the last state. Returns 1, or 0 if this one is invalid, or -1 if there are no more.
static int make_successor(joint *job, uint32_t index, uint32_t *words) {
    job->now = job->words.items + index * job->count;
    for (size_t robot = 0; robot < job->count; robot++) {
        // Those that have arrived come last, and the others in an order that differs from state to state.
        const uint64_t rank = table_of(job, robot)[place_of(job, robot)] == 0
                                  ? UINT32_MAX
                                  : hm_random_stream(job->states.items[index].depth / 64, robot).state >> 33;
        job->order[robot] = rank << 32 | robot;
        job->here[place_of(job, robot)] = (int32_t)robot;
        job->next[robot] = NOBODY;
    }
    qsort(job->order, job->count, sizeof *job->order, hm_order_u64);
    int outcome = fix_moves(job, job->states.items[index].tried++);
    for (size_t i = 0; i < job->count && outcome == 1; i++) {
        outcome = job->next[(uint32_t)job->order[i]] != NOBODY || push(job, (uint32_t)job->order[i], NOBODY) ||
                  !job->planner->graph->is_unit;
    }
    for (size_t robot = 0; robot < job->count; robot++) {
        uint32_t choices[MOST_CHOICES];
        for (size_t i = list_choices(job, robot, choices); i-- > 0;) {
            job->here[choices[i]] = job->claimed[choices[i]] = NOBODY;
        }
        words[robot] =
            outcome == 1 ? word_for(job, robot, (uint32_t)job->next[robot], job->now[robot] >> STAGE_SHIFT) : 0;
    }
    return outcome;
}

// The entry for the state after the last; it holds 0 unless that is known already.
static uint32_t *entry_for(const joint *job, const uint32_t *words) {
    const size_t bytes = job->count * sizeof *words;
    size_t at = XXH3_64bits(words, bytes) & (job->table.count - 1);
    while (job->table.items[at] &&
           memcmp(job->words.items + (job->table.items[at] - 1) * job->count, words, bytes) != 0) {
        at = (at + 1) & (job->table.count - 1);
    }
    return &job->table.items[at];
}

static bool make_room(joint *job) {
    const size_t count = job->states.count;
    if (2 * count >= job->table.count) {
        if (!hm_array_resize(&job->table, count ? 4 * count : 1024)) {
            return false;
        }
        memset(job->table.items, 0, job->table.count * sizeof *job->table.items);
        for (size_t i = 0; i < count; i++) {
            *entry_for(job, job->words.items + i * job->count) = (uint32_t)i + 1;
        }
    }
    return hm_array_reserve(&job->words, (count + 1) * job->count) && hm_array_reserve(&job->states, count + 1) &&
           hm_array_reserve(&job->stack, count + 1);
}

// Whether it is the goal.
static bool add_state(joint *job, uint32_t parent) {
    const uint32_t index = (uint32_t)job->states.count;
    job->now = job->words.items + index * job->count;
    uint32_t *entry = entry_for(job, job->now);
    bool is_goal = !*entry;
    if (!*entry) {
        job->states.items[job->states.count++] = (state){parent, index ? job->states.items[parent].depth + 1 : 0, 0};
        job->stack.items[job->stack.count++] = index;
        *entry = index + 1;
    }
    for (size_t robot = 0; robot < job->count && is_goal; robot++) {
        is_goal = table_of(job, robot)[place_of(job, robot)] == 0;
    }
    return is_goal;
}

// All wait while any dwells, and for the slowest step. Returns the tick at which the next step begins.
static int32_t extend_routes(joint *job, int32_t time) {
    hm_errand *errands = job->planner->routing->errands.items;
    int32_t ready = time;
    for (size_t robot = 0; robot < job->count && !job->planner->exhausted; robot++) {
        hm_route *route = &errands[robot].route;
        hm_visit *last = &route->items[route->count - 1];
        int32_t done = time;
        if (last->place != place_of(job, robot)) {
            last->leaves = time;
            done +=
                hm_step_ticks(job->planner->graph, &errands[robot], (float)gap(job, last->place, place_of(job, robot)));
            const hm_visit visit = {place_of(job, robot), done, HM_FOREVER, last->stops_done};
            job->planner->exhausted = !hm_array_push(route, visit) || done >= HM_FOREVER / 2;
            last = &route->items[route->count - 1];
        }
        while (last->stops_done < (int32_t)(job->now[robot] >> STAGE_SHIFT)) {
            done += errands[robot].stops.items[last->stops_done++].dwell;
        }
        ready = hm_max(ready, done + !job->planner->graph->is_unit);
    }
    return ready;
}

// The stack holds the way to the goal.
static void write_routes(joint *job) {
    hm_errand *errands = job->planner->routing->errands.items;
    for (size_t robot = 0; robot < job->count; robot++) {
        errands[robot].route.count = 0;
        job->planner->exhausted |=
            !hm_array_push(&errands[robot].route, ((hm_visit){errands[robot].start, 0, HM_FOREVER, 0}));
    }
    int32_t time = 0;
    for (size_t i = 0; i < job->stack.count; i++) {
        job->now = job->words.items + job->stack.items[i] * job->count;
        time = extend_routes(job, time);
    }
    for (size_t robot = 0; robot < job->count && !job->planner->exhausted; robot++) {
        errands[robot].route.items[errands[robot].route.count - 1].stops_done++;
    }
}

static hm_status explore(joint *job, hm_error *error) {
    HM_TRY(make_room(job) ? HM_OK : hm_fail_memory(error));
    for (size_t robot = 0; robot < job->count; robot++) {
        job->words.items[robot] = word_for(job, robot, job->planner->routing->errands.items[robot].start, 0);
    }
    for (bool is_done = add_state(job, 0); !is_done;) {
        if (job->stack.count == 0) {
            return hm_fail_input(
                error,
                "there is no plan: the robots cannot get past each other, in any of the %zu ways that they can stand",
                job->states.count);
        }
        if (hm_seconds() > job->planner->deadline || job->states.count * (job->count + 8) > MOST_WORDS) {
            return hm_fail(error, HM_ERROR_LIMIT,
                           "the search ran out of %s before it found a plan, though there may be one; route fewer "
                           "robots, or search for longer with `hallmap route --time-limit`",
                           hm_seconds() > job->planner->deadline ? "time" : "room");
        }
        HM_TRY(make_room(job) ? HM_OK : hm_fail_memory(error));
        const uint32_t index = job->stack.items[job->stack.count - 1];
        const int outcome = make_successor(job, index, job->words.items + job->states.count * job->count);
        job->stack.count -= outcome < 0;
        is_done = outcome > 0 && add_state(job, index);
    }
    write_routes(job);
    return HM_OK;
}

hm_status hm_plan_jointly(hm_planner *planner, hm_error *error) {
    const size_t places = planner->graph->places.count, count = planner->count;
    int32_t *marks = malloc((count + 2 * places) * sizeof *marks);
    joint job = {.planner = planner, .count = count, .next = marks, .order = calloc(count, sizeof(uint64_t))};
    if (marks) {
        memset(marks, 0xFF, (count + 2 * places) * sizeof *marks);
        job.here = marks + count, job.claimed = marks + count + places;
    }
    const hm_status status = marks && job.order ? explore(&job, error) : hm_fail_memory(error);
    hm_array_free(&job.states);
    hm_array_free(&job.words);
    hm_array_free(&job.table);
    hm_array_free(&job.stack);
    free(job.order);
    free(marks);
    return status;
}
