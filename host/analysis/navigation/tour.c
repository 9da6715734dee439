// A nearest-neighbour tour, shortened by iterated local search with 2-opt and Or-opt moves.
#include "host/analysis/navigation/tour.h"

#include <stdlib.h>
#include <string.h>

#include "base/random.h"

enum {
    LONGEST_RUN = 3,      // of stations that an Or-opt move shifts
    RANDOM_REVERSALS = 3, // that lead from the best tour to a new start for the local search
    MOST_ROUNDS = 200,
    MOST_WORK = 20000000 // rounds times pairs of stations, which gives a long tour fewer rounds
};

// A move must save this much, so that rounding cannot make the search go in circles.
static const double least_saving = 1e-9;

typedef struct tour {
    const double *lengths;
    size_t count;
    size_t *order;
} tour;

double hm_tour_length(const double *lengths, size_t count, const size_t *order) {
    double length = 0;
    for (size_t i = 1; i < count; i++) {
        length += lengths[order[i - 1] * count + order[i]];
    }
    return length;
}

// The length between two indices of the order. A tour may end anywhere, so a leg to the index past the last is free.
static double leg(const tour *trip, size_t from, size_t to) {
    return to == trip->count ? 0 : trip->lengths[trip->order[from] * trip->count + trip->order[to]];
}

static void reverse(const tour *trip, size_t first, size_t last) {
    for (; first < last; first++, last--) {
        const size_t station = trip->order[first];
        trip->order[first] = trip->order[last];
        trip->order[last] = station;
    }
}

// Exchanges the part of a stretch before `cut` with the part from there on, if that is shorter. `to_beat` is for the
// two legs that join the stretch to the rest.
static bool try_exchange(const tour *trip, size_t first, size_t cut, size_t last, double to_beat) {
    const double exchanged = leg(trip, first - 1, cut) + leg(trip, last, first) + leg(trip, cut - 1, last + 1);
    if (exchanged < to_beat + leg(trip, cut - 1, cut)) {
        reverse(trip, first, cut - 1);
        reverse(trip, cut, last);
        reverse(trip, first, last);
        return true;
    }
    return false;
}

// Reverses the stretch from `first` to `last`, or moves a short run from one of its ends to the other, if that is
// shorter.
static bool improve_stretch(const tour *trip, size_t first, size_t last) {
    const double to_beat = leg(trip, first - 1, first) + leg(trip, last, last + 1) - least_saving;
    if (leg(trip, first - 1, last) + leg(trip, first, last + 1) < to_beat) {
        reverse(trip, first, last);
        return true;
    }

    for (size_t run = 1; run <= LONGEST_RUN && run <= last - first; run++) {
        if (try_exchange(trip, first, first + run, last, to_beat) ||
            try_exchange(trip, first, last + 1 - run, last, to_beat)) {
            return true;
        }
    }
    return false;
}

static void descend_to_local_minimum(const tour *trip) {
    bool has_improved = true;
    while (has_improved) {
        has_improved = false;
        for (size_t first = 1; first < trip->count; first++) {
            for (size_t last = first + 1; last < trip->count; last++) {
                has_improved |= improve_stretch(trip, first, last);
            }
        }
    }
}

static void perturb(const tour *trip, hm_random *random) {
    for (int i = 0; i < RANDOM_REVERSALS; i++) {
        const size_t first = 1 + hm_random_below(random, (uint32_t)trip->count - 1);
        const size_t last = first + hm_random_below(random, (uint32_t)(trip->count - first));
        reverse(trip, first, last);
    }
}

static void order_nearest_first(const tour *trip) {
    for (size_t i = 0; i < trip->count; i++) {
        trip->order[i] = i;
    }

    for (size_t i = 1; i < trip->count; i++) {
        for (size_t other = i + 1; other < trip->count; other++) {
            if (leg(trip, i - 1, other) < leg(trip, i - 1, i)) {
                reverse(trip, i, other);
            }
        }
    }
}

bool hm_order_tour(const double *lengths, size_t count, bool refines, size_t *order) {
    order_nearest_first(&(tour){lengths, count, order});
    if (!refines || count <= 2) {
        return true;
    }

    const tour trial = {lengths, count, calloc(count, sizeof *order)};
    if (!trial.order) {
        return false;
    }

    hm_random random = hm_random_stream(count, 0);
    for (size_t round = 0; round < MOST_ROUNDS && round * count * count < MOST_WORK; round++) {
        memcpy(trial.order, order, count * sizeof *order);
        if (round > 0) {
            perturb(&trial, &random);
        }
        descend_to_local_minimum(&trial);

        if (hm_tour_length(lengths, count, trial.order) < hm_tour_length(lengths, count, order)) {
            memcpy(order, trial.order, count * sizeof *order);
        }
    }
    free(trial.order);
    return true;
}
