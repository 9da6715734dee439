// A lazy greedy choice of stations, and then rounds that take a few out and put the best ones back in.
#include "host/analysis/plan/choice.h"

#include <assert.h>

#include "base/heap.h"
#include "base/random.h"

// The local search ends after so many rounds, or once it has read so many words of the visibility matrix.
enum { MOST_ROUNDS = 150, MOST_WORDS = 1500000000 };

#define NO_STATION SIZE_MAX

typedef struct chooser {
    hm_pool *pool;
    const hm_views *views;
    const hm_choice_constraints *constraints;
    hm_chosen *chosen; // with room for the most stations
    uint64_t *covered; // a row of the targets that the chosen stations see
    double *gains;     // for each station, the area that it would add to `covered`
    size_t *scratch;   // room for a copy of the chosen stations
    hm_heap by_gain;   // the stations that the greedy choice may still take
    hm_heap deferred;  // entries that the constraints forbid until another station is chosen; in no order
    double words_read;
} chooser;

static size_t fixed_count(const chooser *choice) {
    return choice->constraints->fixes_first ? 1 : 0;
}

static void add_station(const chooser *choice, size_t station) {
    assert(choice->chosen->count < choice->chosen->capacity);
    choice->chosen->items[choice->chosen->count++] = station;
}

static void remove_station(const chooser *choice, size_t index) {
    hm_chosen *chosen = choice->chosen;
    assert(index < chosen->count);
    chosen->count--;
    memmove(chosen->items + index, chosen->items + index + 1, (chosen->count - index) * sizeof *chosen->items);
}

// Sets `covered` to what the chosen stations see, except for the one at an index, and returns its area.
static double cover_all_but(const chooser *choice, size_t left_out) {
    memset(choice->covered, 0, choice->views->words * sizeof *choice->covered);
    for (size_t i = 0; i < choice->chosen->count; i++) {
        if (i != left_out) {
            hm_views_cover(choice->views, choice->chosen->items[i], choice->covered);
        }
    }
    return hm_views_area(choice->views, choice->covered, NULL);
}

static double cover_all(const chooser *choice) {
    return cover_all_but(choice, SIZE_MAX);
}

static double gain_of(const chooser *choice, size_t station) {
    return hm_views_area(choice->views, hm_view_of(choice->views, station), choice->covered);
}

static bool overlap_enough(const chooser *choice, size_t a, size_t b) {
    return hm_views_overlap(choice->views, a, b) >= choice->constraints->min_overlap;
}

// Whether stations are connected by their overlaps. The breadth-first search reorders all but the first.
static bool are_connected(const chooser *choice, size_t *stations, size_t count) {
    if (choice->constraints->min_overlap <= 0) {
        return true;
    }

    size_t reached = 1;
    for (size_t done = 0; done < reached && reached < count; done++) {
        for (size_t i = reached; i < count; i++) {
            const size_t station = stations[i];
            if (overlap_enough(choice, stations[done], station)) {
                stations[i] = stations[reached];
                stations[reached++] = station;
            }
        }
    }
    return reached >= count;
}

static bool part_has_room(const chooser *choice, size_t station) {
    const uint8_t *parts = choice->constraints->parts;
    if (!parts) {
        return true;
    }

    size_t in_part = 0;
    for (size_t i = 0; i < choice->chosen->count; i++) {
        in_part += parts[choice->chosen->items[i]] == parts[station];
    }
    return in_part < choice->constraints->most_in_part;
}

static bool connects_to_chosen(const chooser *choice, size_t station) {
    if (choice->constraints->min_overlap == 0 || choice->chosen->count == 0) {
        return true;
    }

    for (size_t i = 0; i < choice->chosen->count; i++) {
        if (overlap_enough(choice, choice->chosen->items[i], station)) {
            return true;
        }
    }
    return false;
}

static bool may_add(const chooser *choice, size_t station) {
    return part_has_room(choice, station) && connects_to_chosen(choice, station);
}

// The heap gives the highest gain first, and of equal gains the lowest station. The bits of a positive float are in the
// order of its values.
static uint64_t heap_entry(double gain, size_t station) {
    const float rounded = (float)gain;
    uint32_t bits = 0;
    memcpy(&bits, &rounded, sizeof bits);
    return (uint64_t)~bits << 32 | station;
}

// False where memory runs out.
static bool requeue_deferred(chooser *choice) {
    while (choice->deferred.count > 0) {
        if (!hm_heap_push(&choice->by_gain, choice->deferred.items[--choice->deferred.count])) {
            return false;
        }
    }
    return true;
}

// Gains only fall as more is covered, so a station whose gain is still what the heap says is the best.
static hm_status choose_greedily(chooser *choice, hm_error *error) {
    const hm_choice_constraints *constraints = choice->constraints;
    for (size_t station = 0; station < choice->views->count; station++) {
        HM_TRY_ALLOC(hm_heap_push(&choice->by_gain, heap_entry(INFINITY, station)), error);
    }

    double area = cover_all(choice);
    while (choice->by_gain.count > 0 && choice->chosen->count < constraints->most && area < constraints->enough) {
        const uint64_t queued = hm_heap_pop(&choice->by_gain);
        const size_t station = (uint32_t)queued;
        const double gain = gain_of(choice, station);
        if (gain < constraints->least_gain || gain == 0) {
            continue;
        }

        const uint64_t updated = heap_entry(gain, station);
        if (updated != queued) {
            HM_TRY_ALLOC(hm_heap_push(&choice->by_gain, updated), error);
        } else if (!may_add(choice, station)) {
            HM_TRY_ALLOC(hm_array_push(&choice->deferred, updated), error);
        } else {
            add_station(choice, station);
            hm_views_cover(choice->views, station, choice->covered);
            area += gain;
            HM_TRY_ALLOC(requeue_deferred(choice), error);
        }
    }
    return HM_OK;
}

static void find_gains(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const chooser *choice = user;
    for (size_t station = begin; station < end; station++) {
        choice->gains[station] = gain_of(choice, station);
    }
}

// Adds the station that gains most. False where none that may be added gains anything.
static bool add_best(chooser *choice) {
    enum { STATIONS_PER_TASK = 128 };
    cover_all(choice);
    hm_parallel_for(choice->pool, choice->views->count, STATIONS_PER_TASK, find_gains, choice);
    choice->words_read += (double)(choice->views->count * choice->views->words);

    size_t best = NO_STATION;
    double best_gain = 0;
    for (size_t station = 0; station < choice->views->count; station++) {
        if (choice->gains[station] > best_gain && may_add(choice, station)) {
            best = station;
            best_gain = choice->gains[station];
        }
    }
    if (best == NO_STATION) {
        return false;
    }
    add_station(choice, best);
    return true;
}

// Removes two or three stations at random, and adds a random one. The first round changes nothing.
static void perturb(const chooser *choice, hm_random *random, size_t round) {
    const size_t fixed = fixed_count(choice);
    const int removals = round == 0 ? 0 : hm_min(2 + (int)(round % 2), (int)(choice->chosen->count - fixed));
    for (int i = 0; i < removals; i++) {
        remove_station(choice, fixed + hm_random_below(random, (uint32_t)(choice->chosen->count - fixed)));
    }

    const size_t station = hm_random_below(random, (uint32_t)choice->views->count);
    if (removals > 0 && may_add(choice, station)) {
        add_station(choice, station);
    }
}

// Fills the choice up to `count`, and then replaces each station in turn by the best for the others. False if the
// result is too short or not connected.
static bool refill_and_swap(chooser *choice, size_t count) {
    while (choice->chosen->count < count) {
        if (!add_best(choice)) {
            return false;
        }
    }

    const size_t fixed = fixed_count(choice);
    for (size_t i = fixed; i < count; i++) {
        remove_station(choice, fixed);
        if (!add_best(choice)) {
            return false;
        }
    }
    return are_connected(choice, choice->chosen->items, count);
}

// Removes one station, if the rest see enough and stay connected without it.
static void drop_spare_station(const chooser *choice) {
    const size_t count = choice->chosen->count;
    if (count <= 1) {
        return;
    }

    size_t *rest = choice->scratch;
    for (size_t i = fixed_count(choice); i < count; i++) {
        memcpy(rest, choice->chosen->items, count * sizeof *rest);
        rest[i] = rest[count - 1];
        if (cover_all_but(choice, i) >= choice->constraints->enough && are_connected(choice, rest, count - 1)) {
            remove_station(choice, i);
            return;
        }
    }
}

// Iterated local search. A round is undone unless it covers more.
static void refine(chooser *choice) {
    hm_random random = hm_random_stream(1, 0);
    hm_chosen *chosen = choice->chosen;
    for (size_t round = 0; round < MOST_ROUNDS; round++) {
        if (choice->words_read >= MOST_WORDS || chosen->count <= fixed_count(choice)) {
            break;
        }

        const size_t count = chosen->count;
        const double area_before = cover_all(choice);
        memcpy(choice->scratch, chosen->items, count * sizeof *chosen->items);

        perturb(choice, &random, round);
        if (!refill_and_swap(choice, count) || cover_all(choice) <= area_before) {
            chosen->count = count;
            memcpy(chosen->items, choice->scratch, count * sizeof *chosen->items);
        }
        drop_spare_station(choice);
    }
}

static hm_status choose(chooser *choice, hm_error *error) {
    const hm_choice_constraints *constraints = choice->constraints;
    choice->chosen->count = 0;
    HM_TRY_ALLOC(choice->covered && choice->gains && choice->scratch, error);
    HM_TRY_ALLOC(hm_array_reserve(choice->chosen, constraints->most + 1), error);

    if (constraints->fixes_first) {
        add_station(choice, 0);
    }
    HM_TRY(choose_greedily(choice, error));
    if (constraints->refines) {
        refine(choice);
    }
    return HM_OK;
}

hm_status hm_choose_stations(hm_pool *pool, const hm_views *views, const hm_choice_constraints *constraints,
                             hm_chosen *chosen, hm_error *error) {
    chooser choice = {.pool = pool,
                      .views = views,
                      .constraints = constraints,
                      .chosen = chosen,
                      .covered = calloc(views->words + 1, sizeof(uint64_t)),
                      .gains = calloc(views->count + 1, sizeof(double)),
                      .scratch = calloc(constraints->most + 1, sizeof(size_t))};
    const hm_status status = choose(&choice, error);

    free(choice.covered);
    free(choice.gains);
    free(choice.scratch);
    hm_array_free(&choice.by_gain);
    hm_array_free(&choice.deferred);
    return status;
}
