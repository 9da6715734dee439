// Lazy greedy choice, then rounds that take a few stations out and put the best ones back in.
#include "host/analysis/plan/choice.h"

#include "base/heap.h"
#include "base/random.h"

// The words of rows that the search for swaps may read in all, and the most rounds.
enum { MOST_WORDS = 1500000000, MOST_ROUNDS = 150 };

typedef struct chooser {
    hm_pool *pool;
    const hm_views *views;
    const hm_demand *demand;
    hm_chosen *chosen;
    uint64_t *covered;
    double *gains;
    double words_read;
} chooser;

static double cover_all_but(const chooser *job, size_t left_out) {
    memset(job->covered, 0, job->views->words * sizeof *job->covered);
    for (size_t i = 0; i < job->chosen->count; i++) {
        if (i != left_out) {
            hm_views_cover(job->views, job->chosen->items[i], job->covered);
        }
    }
    return hm_views_worth(job->views, job->covered, NULL);
}

// Whether the chosen stations hang together by overlap. It puts them in the order in which they are reached.
static bool are_joined(const chooser *job, size_t *stations, size_t count) {
    size_t joined = job->demand->min_overlap > 0 ? 1 : count;
    for (size_t done = 0; done < joined && joined < count; done++) {
        for (size_t i = joined; i < count; i++) {
            if (hm_views_overlap(job->views, stations[done], stations[i]) >= job->demand->min_overlap) {
                const size_t swapped = stations[joined];
                stations[joined++] = stations[i];
                stations[i] = swapped;
            }
        }
    }
    return joined >= count;
}

static bool may_add(const chooser *job, size_t station) {
    const hm_demand *demand = job->demand;
    size_t in_part = 0;
    bool overlaps = demand->min_overlap == 0 || job->chosen->count == 0;
    for (size_t i = 0; i < job->chosen->count; i++) {
        in_part += demand->parts && demand->parts[job->chosen->items[i]] == demand->parts[station];
        overlaps = overlaps || hm_views_overlap(job->views, job->chosen->items[i], station) >= demand->min_overlap;
    }
    return overlaps && (!demand->parts || in_part < demand->most_in_part);
}

// The heap gives the highest gain first, and of equal gains the lowest station.
static uint64_t heap_entry(double gain, size_t station) {
    const float rounded = (float)gain;
    uint32_t bits = 0;
    memcpy(&bits, &rounded, sizeof bits);
    return (uint64_t)~bits << 32 | station;
}

// Gains only fall as more is covered, so a station whose gain is still what the heap says is the best.
static bool choose_greedily(const chooser *job) {
    hm_heap heap = {0}, waiting = {0};
    bool fits = true;
    for (size_t station = 0; station < job->views->count && fits; station++) {
        fits = hm_heap_push(&heap, heap_entry(INFINITY, station));
    }
    for (double worth = cover_all_but(job, SIZE_MAX);
         fits && heap.count > 0 && job->chosen->count < job->demand->most && worth < job->demand->enough;) {
        const uint64_t entry = hm_heap_pop(&heap);
        const size_t station = (uint32_t)entry;
        const double gain = hm_views_worth(job->views, hm_view_of(job->views, station), job->covered);
        if (gain < job->demand->least_gain || gain == 0) {
            continue;
        }
        if (heap_entry(gain, station) != entry || !may_add(job, station)) {
            fits = hm_heap_push(heap_entry(gain, station) != entry ? &heap : &waiting, heap_entry(gain, station));
            continue;
        }
        job->chosen->items[job->chosen->count++] = station;
        hm_views_cover(job->views, station, job->covered);
        worth += gain;
        while (fits && waiting.count > 0) {
            fits = hm_heap_push(&heap, waiting.items[--waiting.count]);
        }
    }
    hm_array_free(&heap);
    hm_array_free(&waiting);
    return fits;
}

static void find_gains(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const chooser *job = user;
    for (size_t station = begin; station < end; station++) {
        job->gains[station] = hm_views_worth(job->views, hm_view_of(job->views, station), job->covered);
    }
}

// False where no station may be added.
static bool add_best(chooser *job) {
    cover_all_but(job, SIZE_MAX);
    hm_parallel_for(job->pool, job->views->count, 128, find_gains, job);
    job->words_read += (double)(job->views->count * job->views->words);
    size_t best = SIZE_MAX;
    for (size_t station = 0; station < job->views->count; station++) {
        best =
            job->gains[station] > (best == SIZE_MAX ? 0 : job->gains[best]) && may_add(job, station) ? station : best;
    }
    if (best != SIZE_MAX) {
        job->chosen->items[job->chosen->count++] = best;
    }
    return best != SIZE_MAX;
}

static void take_out(const chooser *job, size_t index) {
    size_t *stations = job->chosen->items;
    memmove(stations + index, stations + index + 1, (--job->chosen->count - index) * sizeof *stations);
}

// Replaces a few stations, one of them at random, and then each in turn by the best for the others.
static bool shake(chooser *job, hm_random *random, size_t round) {
    const size_t fixed = job->demand->fixes_first, count = job->chosen->count;
    const size_t kicked = round == 0 ? 0 : (size_t)hm_min(2 + (int)(round % 2), (int)(count - fixed));
    for (size_t i = 0; i < kicked; i++) {
        take_out(job, fixed + hm_random_below(random, (uint32_t)(job->chosen->count - fixed)));
    }
    const size_t forced = hm_random_below(random, (uint32_t)job->views->count);
    if (kicked > 0 && may_add(job, forced)) {
        job->chosen->items[job->chosen->count++] = forced;
    }
    bool is_whole = true;
    while (is_whole && job->chosen->count < count) {
        is_whole = add_best(job);
    }
    for (size_t i = fixed; i < count && is_whole; i++) {
        take_out(job, fixed);
        is_whole = add_best(job);
    }
    return is_whole && are_joined(job, job->chosen->items, count);
}

// Takes out a station that the rest can do without.
static bool drop_spare(const chooser *job, size_t *scratch) {
    const size_t count = job->chosen->count;
    for (size_t i = job->demand->fixes_first; i < count && count > 1; i++) {
        memcpy(scratch, job->chosen->items, count * sizeof *scratch);
        scratch[i] = scratch[count - 1];
        if (cover_all_but(job, i) >= job->demand->enough && are_joined(job, scratch, count - 1)) {
            take_out(job, i);
            return true;
        }
    }
    return false;
}

static void refine(chooser *job, size_t *best) {
    hm_random random = hm_random_stream(1, 0);
    hm_chosen *chosen = job->chosen;
    for (size_t round = 0;
         round < MOST_ROUNDS && job->words_read < MOST_WORDS && chosen->count > job->demand->fixes_first; round++) {
        const size_t count = chosen->count;
        const double before = cover_all_but(job, SIZE_MAX);
        memcpy(best, chosen->items, count * sizeof *best);
        if (!shake(job, &random, round) || cover_all_but(job, SIZE_MAX) <= before) {
            chosen->count = count;
            memcpy(chosen->items, best, count * sizeof *best);
        }
        drop_spare(job, best);
    }
}

hm_status hm_choose_stations(hm_pool *pool, const hm_views *views, const hm_demand *demand, hm_chosen *chosen,
                             hm_error *error) {
    chooser job = {pool,
                   views,
                   demand,
                   chosen,
                   calloc(views->words + 1, sizeof(uint64_t)),
                   calloc(views->count + 1, sizeof(double)),
                   0};
    size_t *best = calloc(demand->most + 1, sizeof *best);
    chosen->count = 0;
    const bool fits = job.covered && job.gains && best && hm_array_reserve(chosen, demand->most + 1) &&
                      (!demand->fixes_first || hm_array_push(chosen, 0)) && choose_greedily(&job);
    if (fits && demand->refines) {
        refine(&job, best);
    }
    free(best);
    free(job.gains);
    free(job.covered);
    return fits ? HM_OK : hm_fail_memory(error);
}
